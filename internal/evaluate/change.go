package evaluate

import (
	"context"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Changes reports whether p's market is not the trained one, and names all that differs, as in "another market and other costs".
func Changes(trained, p *plan.Problem) (moved bool, words string) {
	if trained == nil {
		return false, ""
	}
	var all []string
	differ := func(name string, was, now any) {
		if !reflect.DeepEqual(was, now) {
			all = append(all, name)
		}
	}
	market := func(w simulate.World) simulate.World {
		return simulate.World{Market: w.Market, ImpliedVol: w.ImpliedVol, Spot: w.Spot, Dividend: w.Setting().Dividend, Rate: w.Rate, Schedule: w.Schedule}
	}
	differ("another market", market(trained.World), market(p.World))
	differ("another claim", trained.World.Claim, p.World.Claim)
	moved = all != nil
	differ("another risk measure", trained.Risk, p.Risk)
	differ("other quotes or limits of the listed options", trained.World.Listed, p.World.Listed)
	differ("other costs", trained.Costs, p.Costs)
	differ("other limits", trained.Limits, p.Limits)
	return moved, strings.Join(all, " and ")
}

// AddTrainingDelta adds the baseline that, like the networks, has not been told
// the new market's volatility. It returns a sentence on the two delta hedges.
func AddTrainingDelta(ctx context.Context, m *plan.Case, trained plan.Problem, now *plan.Pilot, seed uint64) (note string, err error) {
	if _, ok := m.DeltaHedge(now); !ok {
		return "", nil
	}
	own, err := plan.New(trained)
	if err != nil {
		return "", err
	}
	was, err := own.RunPilot(ctx, seed)
	if err != nil {
		return "", err
	}
	alike := func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-3*math.Abs(x)+1e-9 })
	}
	hedge, ok := m.DeltaHedge(was)
	if !ok || alike(was.Vol, now.Vol) && slices.EqualFunc(was.Correlation, now.Correlation, alike) {
		return "", nil
	}
	rules := map[string]policy.Rule{plan.TrainingDelta: hedge}
	maps.Copy(rules, m.Baselines)
	m.Baselines = rules
	if len(now.Vol) > 1 {
		return " The Black-Scholes delta is told this market's volatilities and correlations, and the delta at training vol keeps the old ones.", nil
	}
	return fmt.Sprintf(" The Black-Scholes delta is told this market's volatility, %.1f%%, and the delta at training vol keeps %.1f%%.", 100*now.Vol[0], 100*was.Vol[0]), nil
}
