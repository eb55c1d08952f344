package claim

import "cmp"

// European pays (S − K)⁺ as a call and (K − S)⁺ as a put, where S is the price at maturity.
type European struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	Asset  int     `json:"asset,omitempty"` // counted from 0
}

// Validate implements [Claim].
func (c European) Validate(s Setting) error {
	return cmp.Or(checkPositive("strike", c.Strike), checkAsset("asset", c.Asset, s))
}

// State implements [Claim].
func (European) State() []string { return nil }

// StrikePrice implements [Struck].
func (c European) StrikePrice() float64 { return c.Strike }

// Start implements [Claim].
func (c European) Start(s Setting, paths int) Tracker {
	return atMaturity(s, paths, func(out []float64, spot [][]float64) {
		intrinsic(out, spot[c.Asset], c.Call, c.Strike)
	})
}

// Greeks implements [Differentiable] by the formula of Black and Scholes (1973),
// or on a lattice while a cash dividend is to come.
func (c European) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	if s.paysCash(c.Asset, at.Day) {
		American{Call: c.Call, Strike: c.Strike, Asset: c.Asset, ExerciseEvery: s.Days}.Greeks(s, m, at, delta, gamma)
		return
	}
	d, g := only(c.Asset, delta, gamma)
	newHorizon(s, m, c.Asset, at.Day).vanilla(c.Call, c.Strike, at.Spot[c.Asset], d, g)
}
