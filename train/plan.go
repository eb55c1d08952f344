package train

import (
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// plan is all that follows from a problem, worked out once. Training, judging
// and replaying read it, and none of them changes it.
type plan struct {
	Problem
	layout      simulate.Layout
	names       []string // of the instruments
	instruments int
	notional    float64 // the claim's size in shares

	endsEarly       bool
	anyTime         bool  // the seller is charged for the worst exercise day
	between         bool  // a hedge may be closed between trading dates
	exerciseBetween []int // the days between them that the seller is charged for

	dates  int
	days   []int     // [date 0..N]
	growth []float64 // [date 0..N], of the bank account
	carry  [][]bool  // [date 0..N][instrument]

	limits  []policy.Limit // in units held
	costs   []policy.Cost
	scaling Scaling // the paper's, until withScaling replaces it
}

// newPlan checks the problem first.
func newPlan(p Problem) (*plan, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	w := &p.World
	m := &plan{
		Problem: p, layout: w.Layout(), names: w.InstrumentNames(), notional: claim.Notional(w.Claim, w.Setting()),
		dates: w.Dates(), days: w.TradingDays(), carry: w.Carry(), endsEarly: w.EndsEarly(), anyTime: w.AnyTime() && p.Risk.Axioms().Monotone,
		between: w.ClosesBetween(),
	}
	if option, _ := w.American(); m.anyTime {
		m.exerciseBetween = slices.DeleteFunc(option.ExerciseDays(w.Setting()), func(day int) bool { return slices.Contains(m.days, day) })
	}
	for t := range m.dates + 1 {
		m.growth = append(m.growth, w.Growth(t))
	}
	m.instruments = len(m.names)
	m.costs = make([]policy.Cost, m.instruments)
	copy(m.costs, p.Costs)
	return m.withScaling(m.plainScaling()), nil
}

func (m plan) withScaling(s Scaling) *plan {
	m.scaling, m.limits = s, nil
	for d := range m.instruments {
		limit := m.limit(d)
		m.limits = append(m.limits, policy.Limit{Lower: limit.Lower * m.notional, Upper: limit.Upper * m.notional})
	}
	return &m
}

// withNetworks is the plan for following trained networks. Whether they see their
// previous positions is settled by the costs that they were trained under.
func (m plan) withNetworks(n Networks, sides ...Side) (*plan, error) {
	m.scaling.Previous = n.Scaling.Previous
	if err := m.fits(n, sides...); err != nil {
		return nil, err
	}
	return m.withScaling(n.Scaling), nil
}
