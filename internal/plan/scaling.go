package plan

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/claim"
)

// Scaling has the fields of train.Scaling, which documents them.
type Scaling struct {
	Features       []string
	Centre, Spread []float64
	Value          float64
	Position       []float64
	Previous       bool
	Limits         []float64
	Rich           *Rich
	Listed         Holdings
}

// plainScaling feeds a network what the paper does: log(S/K), the state, the
// years left and the portfolio's value, each as it is.
func (p *Case) plainScaling() Scaling {
	w := &p.World
	n := len(p.Layout.Names)
	s := Scaling{
		Features: p.Layout.Names, Centre: make([]float64, n), Spread: slices.Repeat([]float64{1}, n),
		Value: 1, Position: slices.Repeat([]float64{1}, p.Instruments), Previous: p.Costly(),
	}
	if struck, ok := w.Claim.(claim.Struck); ok && len(w.Spot) == 1 && struck.StrikePrice() > 0 {
		s.Centre[p.Layout.Spot.First] = math.Log(struck.StrikePrice() / w.Spot[0])
	}
	return s
}

// Scaling brings every input and output to about unit size.
func (t *Pilot) Scaling(p *Case) Scaling {
	s := p.plainScaling()
	s.Value = t.Money
	for f, m := range t.features {
		s.Centre[f], s.Spread[f] = m.Mean, spreadOf(m)
	}
	for d, limit := range p.Bounds {
		// One unit of output moves about as much money as the claim's size in shares.
		s.Position[d] = p.Notional
		if ratio := t.shareMove(p) / t.gains[d].Deviation(); ratio > 1e-9 && ratio < 1e9 && (ratio < 0.5 || ratio > 2) {
			s.Position[d] *= ratio
		}
		if reach := max(-limit.Lower, limit.Upper); reach > 0 {
			s.Position[d] = min(s.Position[d], reach)
		}
	}
	return s
}

// spreadOf is an input's deviation, or 1 if it is constant.
func spreadOf(m estimate.Moments) float64 {
	if deviation := m.Deviation(); deviation > 1e-9*math.Abs(m.Mean) {
		return deviation
	}
	return 1
}

// moveRange returns the least and the greatest deviation of an asset's price over
// a period. If the two are alike it gives the first asset's for both.
func (t *Pilot) moveRange() (least, most float64) {
	least = math.Inf(1)
	for _, m := range t.moves {
		least, most = min(least, m.Deviation()), max(most, m.Deviation())
	}
	if most <= 4*least {
		return t.moves[0].Deviation(), t.moves[0].Deviation()
	}
	return least, most
}

// moneyUnit is the payoff's deviation. A claim that seldom pays has next to none,
// so there is a floor: 2% of the deviation of holding the claim's notional, to
// maturity, in the asset whose price moves least.
func (t *Pilot) moneyUnit(p *Case) float64 {
	drift := t.drift.Deviation()
	if least, _ := t.moveRange(); least < t.moves[0].Deviation() {
		drift *= least / t.moves[0].Deviation()
	}
	return max(t.Payoff.Deviation(), p.Notional*max(drift/50, 1e-6*p.World.Spot[0]))
}

// shareMove is the money that one share of the claim's notional moves in a period.
// Among assets that are not alike the payoff must tell it: where it pays, it
// varies about half as much as the shares behind it, in or out of the money.
func (t *Pilot) shareMove(p *Case) float64 {
	least, most := t.moveRange()
	if least == most || t.paid.N < 2 {
		return most
	}
	return min(most, 2*max(t.Money, t.paid.Deviation())/p.Notional/math.Sqrt(float64(p.Dates)))
}
