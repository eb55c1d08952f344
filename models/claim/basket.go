package claim

import (
	"cmp"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Basket is a European option on Σ wᵢSᵢ.
type Basket struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	// Weights are the shares of each asset, and may be negative. None means 1/n of each.
	Weights []float64 `json:"weights,omitempty"`
}

// Validate implements [Claim]. The strike must be positive unless a weight is negative.
func (c Basket) Validate(s Setting) error {
	if err := cmp.Or(checkSeveralAssets("basket", s), checkWeights(c.Weights, s, checkFinite)); err != nil {
		return err
	}
	if c.Notional(s) == 0 {
		return input.Errorf("weights", "are all zero; give the shares of each asset in the basket")
	}
	for _, w := range c.Weights {
		if w < 0 {
			return checkFinite("strike", c.Strike)
		}
	}
	return checkPositive("strike", c.Strike)
}

func (c Basket) weight(asset int, s Setting) float64 {
	if len(c.Weights) == 0 {
		return 1 / float64(len(s.Spot))
	}
	return c.Weights[asset]
}

// State implements [Claim].
func (Basket) State() []string { return nil }

// StrikePrice implements [Struck].
func (c Basket) StrikePrice() float64 { return c.Strike }

// Notional implements [Sized]: Σ|wᵢ|.
func (c Basket) Notional(Setting) float64 {
	if len(c.Weights) == 0 {
		return 1
	}
	total := 0.0
	for _, w := range c.Weights {
		total += math.Abs(w)
	}
	return total
}

// Start implements [Claim].
func (c Basket) Start(s Setting, paths int) Tracker {
	return atMaturity(s, paths, func(out []float64, spot [][]float64) {
		c.underlying(s, out, spot)
		intrinsic(out, out, c.Call, c.Strike)
	})
}

// underlying writes Σ wᵢSᵢ.
func (c Basket) underlying(s Setting, out []float64, spot [][]float64) {
	clear(out)
	for asset, prices := range spot {
		vec.AddScaled(out, prices, c.weight(asset, s))
	}
}

// Greeks implements [Differentiable]. An asset's delta is wᵢe^(−qτ) times the
// probability of exercise with that asset as numeraire. The positive and the
// negative part of Σ wᵢSᵢ − K are each taken as a geometric mean with the right
// forward, which is the approximation of Gentle (1993) for a basket and close to
// that of Bjerksund and Stensland (2014) for a spread. It is exact for one asset
// against cash, or against another asset (Margrabe, 1978).
func (c Basket) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	at = s.exDividends(at)
	n, eta := len(at.Spot), sign(c.Call)
	work := scratch.Get(n+6, len(at.Spot[0]))
	defer work.Release()
	r := work.Rows
	part, cov, mean, deviation, row, share := r[0:2], r[2], r[3], r[4], r[5], r[6:]
	side := func(asset int) int { // 0 in the positive part, 1 in the negative
		if c.weight(asset, s) < 0 {
			return 1
		}
		return 0
	}

	// share is the elasticity of part[0]/part[1] to each asset.
	const floor = 1e-100 // for a part with nothing in it
	vec.Fill(part[0], max(-c.Strike, floor))
	vec.Fill(part[1], max(c.Strike, floor))
	for i, spot := range at.Spot {
		h, w := newHorizon(s, m, i, at.Day), c.weight(i, s)
		vec.Linear(share[i], spot, w*h.share/h.cash, 0)
		vec.AddScaled(part[side(i)], share[i], math.Copysign(1, w))
	}
	for i := range share {
		vec.Div(share[i], share[i], part[side(i)])
	}
	vec.Div(mean, part[0], part[1])
	vec.Log(mean, mean)

	// For now delta holds each asset's covariance with the logarithm of that ratio.
	years := float64(s.Days-at.Day) * s.Dt
	vec.Fill(deviation, minVol*minVol*years)
	for i := range n {
		clear(delta[i])
		clear(cov) // with the asset's own part
		for j := range n {
			vec.AddScaled(delta[i], share[j], m.covariance(i, j)*years)
			if side(i) == side(j) {
				vec.AddScaled(cov, share[j], m.covariance(i, j)*years)
			}
		}
		vec.MulAdd(deviation, share[i], delta[i], deviation)
		vec.Mul(cov, cov, share[i])
		vec.AddScaled(mean, cov, float64(side(i))-0.5)
	}
	for p, variance := range deviation {
		deviation[p] = math.Sqrt(math.Abs(variance))
	}
	for i, d := range delta {
		scale := c.weight(i, s) * newHorizon(s, m, i, at.Day).share
		vec.AddScaled(d, mean, 1)
		vec.Div(d, d, deviation)
		if gamma != nil {
			density(gamma[i], d, scale)
			vec.Mul(gamma[i], gamma[i], share[i])
			vec.Mul(row, deviation, at.Spot[i])
			vec.Div(gamma[i], gamma[i], row)
		}
		vec.Linear(d, d, eta, 0)
		vec.NormCDF(d, d)
		vec.Linear(d, d, eta*scale, 0)
	}
}
