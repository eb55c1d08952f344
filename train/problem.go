// Package train finds the equal risk price of a [Problem]: it optimises the
// hedge of each side, judges both on unseen paths, and combines the two risks.
package train

import (
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// Problem is what to price, and how it may be hedged.
type Problem struct {
	World       simulate.World
	Risk        risk.Measure
	Limits      []policy.Limit // one for each instrument; nil means none
	Costs       []policy.Cost  // one for each instrument; nil means none
	Long, Short policy.Trainable
	// Baselines are judged on the test paths beside the built-in ones.
	Baselines map[string]policy.Rule
	// AutoLimits marks the instruments whose limit is sized from what the claim
	// needs. Such a limit is never narrower than its entry in Limits.
	AutoLimits []bool
}

// Side is a position in the claim.
type Side string

// The sides. NoClaim only trades; it is trained for indifference prices.
const (
	Long    = Side(plan.Long)
	Short   = Side(plan.Short)
	NoClaim = Side(plan.NoClaim)
)

// trainingSet is the number of paths that training cycles through, or 0 for fresh ones.
func trainingSet(p *plan.Case, s Settings) int {
	if recorded, ok := p.World.Market.(market.Recorded); ok && s.Paths == 0 {
		train, _, _ := recorded.Size()
		return train
	}
	return s.Paths
}
