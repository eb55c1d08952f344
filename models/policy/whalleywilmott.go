package policy

import (
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// WhalleyWilmott trades only as far as the edge of a band around the delta. For
// small proportional costs c and exponential utility with aversion a, the best
// half-width is (Whalley and Wilmott, 1997)
//
//	(3 e^(−rτ) c S Γ² / 2a)^⅓.
//
// With several assets, each has a band from its own gamma.
type WhalleyWilmott struct {
	Delta    Delta     // it must be Supported
	Cost     []float64 // proportional, one for each asset
	Aversion float64   // positive, for each unit of currency
}

// Position implements [Rule].
func (w WhalleyWilmott) Position(o Observation, out [][]float64) {
	work := scratch.Get(len(w.Delta.Stock), len(out[0]))
	defer work.Release()
	w.Delta.hedge(o, out, work.Rows)
	s := w.Delta.Setting
	scale := 1.5 * s.Timeline().Interest(s.Days, o.Day) * o.Exposure * o.Exposure / w.Aversion
	for asset, instrument := range w.Delta.Stock {
		if w.Cost[asset] == 0 {
			continue
		}
		width := work.Rows[asset]
		vec.Mul(width, width, width)
		vec.Mul(width, width, o.Spot[asset])
		vec.Linear(width, width, scale*w.Cost[asset], 1e-300) // keeps the logarithm finite
		vec.Log(width, width)
		vec.Linear(width, width, 1.0/3, 0)
		vec.Exp(width, width)
		position := out[instrument]
		for i, delta := range position {
			previous := 0.0
			if o.Previous != nil {
				previous = o.Previous[instrument][i]
			}
			position[i] = max(delta-width[i], min(delta+width[i], previous))
		}
	}
}
