package plan

import (
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// Problem has the fields of train.Problem, which documents them.
type Problem struct {
	World       simulate.World
	Risk        risk.Measure
	Limits      []policy.Limit
	Costs       []policy.Cost
	Long, Short policy.Trainable
	Baselines   map[string]policy.Rule
	AutoLimits  []bool
}

// Side is a position in the claim.
type Side string

// The sides. NoClaim only trades; it is trained for indifference prices.
const (
	Long    Side = "long"
	Short   Side = "short"
	NoClaim Side = "no_claim"
)

// Exposure is the number of claims that a side owes.
func (s Side) Exposure() float64 {
	switch s {
	case Long:
		return -1
	case Short:
		return 1
	}
	return 0
}

// Costly reports whether any trade is charged.
func (p *Problem) Costly() bool {
	for _, c := range p.Costs {
		if c != (policy.Cost{}) {
			return true
		}
	}
	return false
}

// Policy returns a side's policy. NoClaim has the seller's.
func (p *Problem) Policy(side Side) policy.Trainable {
	if side == Long {
		return p.Long
	}
	return p.Short
}

// Solved reports whether the price must be solved for, with the capital as an input.
func (p *Problem) Solved() bool {
	axioms := p.Risk.Axioms()
	return !axioms.CashInvariant && !axioms.Centred && p.GivenCapital() == 0
}

// GivenCapital is the initial capital that the measure fixes, or 0.
func (p *Problem) GivenCapital() float64 {
	if m, ok := p.Risk.(risk.Funded); ok {
		return m.GivenCapital()
	}
	return 0
}

// Available caps a number of paths at what a recorded market has.
func (p *Problem) Available(paths int, test bool) int {
	recorded, ok := p.World.Market.(market.Recorded)
	if !ok {
		return paths
	}
	size, tests, _ := recorded.Size()
	if test {
		size = tests
	}
	return min(paths, size)
}

// Level is the confidence level at which VaR is reported.
func (p *Problem) Level() float64 { return LevelOf(p.Risk) }

// LevelOf is a measure's confidence level, or 0.95 if it has none.
func LevelOf(m risk.Measure) float64 {
	if m, ok := m.(interface{ Level() float64 }); ok {
		return m.Level()
	}
	return 0.95
}
