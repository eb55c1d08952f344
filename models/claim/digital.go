package claim

import (
	"cmp"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Digital pays a fixed amount of cash: as a call if the price at maturity is
// above the strike, and as a put if it is not.
type Digital struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	Payout float64 `json:"payout"`
	Asset  int     `json:"asset,omitempty"` // counted from 0
}

// Validate implements [Claim].
func (c Digital) Validate(s Setting) error {
	return cmp.Or(checkPositive("strike", c.Strike), checkPositive("payout", c.Payout), checkAsset("asset", c.Asset, s))
}

// State implements [Claim].
func (Digital) State() []string { return nil }

// StrikePrice implements [Struck].
func (c Digital) StrikePrice() float64 { return c.Strike }

// Notional implements [Sized]: the number of call spreads, each a tenth of the
// strike wide, that pay as much.
func (c Digital) Notional(Setting) float64 { return 10 * c.Payout / c.Strike }

// Start implements [Claim].
func (c Digital) Start(s Setting, paths int) Tracker {
	return atMaturity(s, paths, func(out []float64, spot [][]float64) {
		strike := s.ceiling(c.Strike)
		for i, x := range spot[c.Asset] {
			out[i] = 0
			if (x > strike) == c.Call {
				out[i] = c.Payout
			}
		}
	})
}

// Greeks implements [Differentiable], exactly unless a cash dividend is to come:
//
//	Δ = ±payout e^(−rτ) φ(d₂)/(Sσ√τ),   Γ = −Δ d₁/(Sσ√τ).
func (c Digital) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	d, g := only(c.Asset, delta, gamma)
	h, spot := newHorizon(s, m, c.Asset, at.Day), s.exDividends(at).Spot[c.Asset]
	logRatio(d, spot, c.Strike)
	vec.Linear(d, d, 1/h.deviation, h.carry*h.years/h.deviation-h.deviation/2)
	for i := range g {
		g[i] = -(d[i]/h.deviation + 1) / spot[i]
	}
	density(d, d, sign(c.Call)*c.Payout*h.cash/h.deviation)
	vec.Div(d, d, spot)
	if g != nil {
		vec.Mul(g, g, d)
	}
}

// Value implements [Valued]: payout e^(−rτ) N(±d₂).
func (c Digital) Value(s Setting, m Lognormal, at Snapshot, delta [][]float64, value []float64) {
	c.Greeks(s, m, at, delta, nil)
	h := newHorizon(s, m, c.Asset, at.Day)
	logRatio(value, s.exDividends(at).Spot[c.Asset], c.Strike)
	exercised(value, value, sign(c.Call), h.carry*h.years, h.deviation)
	vec.Linear(value, value, c.Payout*h.cash, 0)
}
