package claim

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Recorded pays, at maturity, the amount that a file of paths gives for each path.
// It has no state: what the hedge must know of the path goes into the file's features.
type Recorded struct {
	// Shares is the claim's size, which multiplies the position limits but not the payoff.
	Shares float64 `json:"notional"`
}

// Validate implements [Claim].
func (c Recorded) Validate(Setting) error { return checkPositive("notional", c.Shares) }

// State implements [Claim].
func (Recorded) State() []string { return nil }

// Notional implements [Sized].
func (c Recorded) Notional(Setting) float64 { return c.Shares }

// Start implements [Claim]. Prices do not give the payoff, so the tracker's is NaN,
// and package simulate takes it from the market.
func (Recorded) Start(s Setting, paths int) Tracker {
	return atMaturity(s, paths, func(out []float64, _ [][]float64) { vec.Fill(out, math.NaN()) })
}
