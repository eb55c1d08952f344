package plan

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/policy"
)

const (
	// Headroom is an automatic limit over what the claim needs. A put needs at most
	// one share, and so has the limit of 2 under which the paper's cases are stable.
	Headroom = 2
	// Slack is how far a wanted limit may exceed a round number and still be rounded down to it.
	Slack = 1.25
	// BindingShare is the share of ε* that a user's limit may cost without a warning.
	BindingShare = 0.02
)

// Auto reports whether an instrument's limit is sized from what the claim needs.
func (p *Problem) Auto(d int) bool { return d < len(p.AutoLimits) && p.AutoLimits[d] }

// roundLimit returns the limit for a need, in notionals: 1, 2, 3 or 5 times a power of ten.
func roundLimit(need float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, digit := range []float64{1, 2, 3, 5} {
			if Slack*digit*power >= Headroom*need || power >= 1e8 {
				return digit * power
			}
		}
	}
}

// SizeLimits returns what [Scaling.Limits] holds for these needs.
func (m *Case) SizeLimits(needs []float64) (limits []float64) {
	if !slices.Contains(m.AutoLimits, true) {
		return nil
	}
	for _, need := range needs {
		limits = append(limits, roundLimit(need/m.Notional))
	}
	return limits
}

// Limit returns an instrument's limit in notionals.
func (m *Case) Limit(d int) policy.Limit {
	if m.Limits == nil {
		return policy.Limit{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	l := m.Limits[d]
	if m.Auto(d) && m.Scaling.Limits != nil {
		l = policy.Limit{Lower: min(l.Lower, -m.Scaling.Limits[d]), Upper: max(l.Upper, m.Scaling.Limits[d])}
	}
	return l
}
