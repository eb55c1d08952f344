package claim

import (
	"cmp"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// WorstOf is a European option on min wᵢSᵢ.
type WorstOf struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	// Weights are the shares of each asset. None means one of each; 100/S₀
	// compares the assets' performances in percent.
	Weights []float64 `json:"weights,omitempty"`
}

// maxWorstOfGreeks bounds the assets that have Greeks, whose cost grows as n⁴.
const maxWorstOfGreeks = 8

// Validate implements [Claim].
func (c WorstOf) Validate(s Setting) error {
	return cmp.Or(checkSeveralAssets("worst-of", s), checkPositive("strike", c.Strike), checkWeights(c.Weights, s, checkPositive))
}

func (c WorstOf) weight(asset int) float64 {
	if len(c.Weights) == 0 {
		return 1
	}
	return c.Weights[asset]
}

// State implements [Claim].
func (WorstOf) State() []string { return nil }

// StrikePrice implements [Struck].
func (c WorstOf) StrikePrice() float64 { return c.Strike }

// Notional implements [Sized]: the largest weight.
func (c WorstOf) Notional(Setting) float64 {
	if len(c.Weights) == 0 {
		return 1
	}
	return slices.Max(c.Weights)
}

// Start implements [Claim].
func (c WorstOf) Start(s Setting, paths int) Tracker {
	return c.start(worst, s, paths)
}

// rank picks one of several assets. The best is the worst once their signs are changed.
type rank float64

const (
	worst rank = 1
	best  rank = -1
)

func (c WorstOf) start(r rank, s Setting, paths int) Tracker {
	return atMaturity(s, paths, func(out []float64, spot [][]float64) {
		c.underlying(r, out, spot)
		intrinsic(out, out, c.Call, c.Strike)
	})
}

// underlying writes min wᵢSᵢ for the worst, and max wᵢSᵢ for the best.
func (c WorstOf) underlying(r rank, out []float64, spot [][]float64) {
	vec.Fill(out, math.Inf(1))
	for asset, prices := range spot {
		w := float64(r) * c.weight(asset)
		for i, x := range prices {
			out[i] = min(out[i], w*x)
		}
	}
	vec.Linear(out, out, float64(r), 0)
}

func (WorstOf) hasGreeks(s Setting) bool { return len(s.Spot) <= maxWorstOfGreeks }

// Greeks implements [Differentiable]. An asset's delta is ±wᵢe^(−qτ) times the
// probability, with that asset as numeraire, that it is the worst and in the
// money (Stulz, 1982; Johnson, 1987). That is exact for two assets, and for more
// takes the approximation of Mendell and Elston (1974). Gamma is a central
// difference of delta.
func (c WorstOf) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	c.greeks(worst, s, m, at, delta, gamma)
}

func (c WorstOf) greeks(r rank, s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	at = s.exDividends(at)
	n := len(at.Spot)
	work := scratch.Get(n+1, len(at.Spot[0]))
	defer work.Release()
	forward, below := work.Rows[:n], work.Rows[n] // log(wF/K)
	for i, spot := range at.Spot {
		h := newHorizon(s, m, i, at.Day)
		logRatio(forward[i], spot, c.Strike*h.cash/(c.weight(i)*h.share))
	}
	for i, spot := range at.Spot {
		h := newHorizon(s, m, i, at.Day)
		c.delta(r, h, m, forward, i, 0, delta[i])
		if gamma != nil {
			bump := h.deviation / 100
			c.delta(r, h, m, forward, i, bump, gamma[i])
			c.delta(r, h, m, forward, i, -bump, below)
			for p, x := range spot {
				gamma[i][p] = (gamma[i][p] - below[p]) / (2 * bump * x)
			}
		}
	}
}

// delta writes the delta in asset i when its log-price is raised by bump. With
// x the log of wS/K at maturity, the event is that Y is positive throughout,
// where Yᵢ = ηxᵢ and Yⱼ = xⱼ − xᵢ, or xᵢ − xⱼ for the best.
func (c WorstOf) delta(r rank, h horizon, m Lognormal, forward [][]float64, i int, bump float64, out []float64) {
	n, eta := len(forward), sign(c.Call)
	loading := func(j int) (onOwn, onWorst float64) { // Yⱼ = onOwn·xⱼ + onWorst·xᵢ
		if j == i {
			return 0, eta
		}
		return float64(r), -float64(r)
	}
	drift := func(j int) float64 { return (m.covariance(i, j) - m.covariance(j, j)/2) * h.years }

	work := scratch.Get(n, len(out))
	defer work.Release()
	mean := work.Rows
	for j := range mean {
		a, b := loading(j)
		vec.Linear(mean[j], forward[j], a, a*drift(j)+b*(drift(i)+bump))
		vec.AddScaled(mean[j], forward[i], b)
	}
	orthant(out, mean, func(j, k int) float64 {
		a, b := loading(j)
		e, f := loading(k)
		cov := a*e*m.covariance(j, k) + a*f*m.covariance(j, i) + b*e*m.covariance(i, k) + b*f*m.covariance(i, i)
		if j == k {
			cov = max(cov, minVol*minVol)
		}
		return cov * h.years
	})
	vec.Linear(out, out, eta*c.weight(i)*h.share, 0)
}
