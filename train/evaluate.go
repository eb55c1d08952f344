package train

import (
	"context"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Evaluate judges networks that are already trained on the test paths of p, which may
// have another market, measure or costs than they were trained for. To keep what they
// observe as it was, set p.World.Filter to their own market. Of the settings it reads
// those of the test: Seed, TestPaths, Critic, Indifference, the engine and the threads.
func Evaluate(ctx context.Context, p Problem, n Networks, s Settings) (Result, error) {
	e, err := EvaluateFrom(ctx, nil, p, n, s)
	return e.Result, err
}

// Evaluation is what [EvaluateFrom] finds.
type Evaluation struct {
	Result Result
	// Problem is the one that was judged, with the exercise rule and the baselines that replaying it needs.
	Problem Problem
	// Note says how to read the figures. It is empty if the networks were trained for this problem.
	Note string
}

// EvaluateFrom is like [Evaluate], given the problem that the networks were trained for, if known.
// Its warnings then blame what has changed. In another market it fits an American
// option's rule afresh, and adds the delta hedge at the training volatility as a baseline.
func EvaluateFrom(ctx context.Context, trained *Problem, p Problem, n Networks, s Settings) (e Evaluation, err error) {
	defer parallel.Contain(&err)
	s.WarmStart, s.Paths, s.Batch = nil, 0, 2 // nothing is trained
	moved, changed := changes(trained, &p)
	chosen := p.World.Exercise
	if moved {
		p.World.Exercise = nil
	}
	m, err := planRun(p, &s)
	if err == nil {
		m, err = m.withNetworks(n, s.sides()...)
	}
	if err != nil {
		return e, err
	}
	_, testing := m.memoryUses(&s)
	release, err := reserve(ctx, memory.Process(), testing)
	if err != nil {
		return e, err
	}
	defer release()
	if m.World.Exercise == nil {
		err = m.refitRule(ctx, chosen, s.threads())
	}
	if err != nil {
		return e, err
	}
	pilot, err := m.study(ctx, s.Seed)
	if err != nil {
		return e, err
	}
	if changed != "" {
		e.Note = "These hedges were trained for " + changed + ". The price and ε* are what they achieve here; hedges trained for this problem would give others."
	}
	if moved {
		note, err := m.addTrainingDelta(ctx, *trained, pilot, s.Seed)
		if err != nil {
			return e, err
		}
		e.Note += note
	}
	j := newJudge(m, &s, pilot, n, func(done, total int) {
		if s.Progress != nil {
			s.Progress(Progress{Phase: "test", Done: done, Total: total, Fraction: float64(done) / float64(total)})
		}
	})
	j.trainedFor, e.Problem = changed, m.Problem
	e.Result, err = j.result(ctx)
	return e, err
}

// changes reports whether p's market is not the trained one, and names all that differs, as in "another market and other costs".
func changes(trained, p *Problem) (moved bool, words string) {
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
		return simulate.World{Market: w.Market, ImpliedVol: w.ImpliedVol, Spot: w.Spot, Dividend: w.Setting().Dividend, Rate: w.Rate}
	}
	differ("another market", market(trained.World), market(p.World))
	differ("another claim", trained.World.Claim, p.World.Claim)
	moved = all != nil
	differ("another risk measure", trained.Risk, p.Risk)
	differ("other costs", trained.Costs, p.Costs)
	differ("other limits", trained.Limits, p.Limits)
	return moved, strings.Join(all, " and ")
}

// addTrainingDelta adds the baseline that, like the networks, has not been told
// the new market's volatility. It returns a sentence on the two delta hedges.
func (m *plan) addTrainingDelta(ctx context.Context, trained Problem, now *pilot, seed uint64) (note string, err error) {
	if _, ok := m.deltaHedge(now); !ok {
		return "", nil
	}
	own, err := newPlan(trained)
	if err != nil {
		return "", err
	}
	was, err := own.runPilot(ctx, seed)
	if err != nil {
		return "", err
	}
	alike := func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-3*math.Abs(x)+1e-9 })
	}
	hedge, ok := m.deltaHedge(was)
	if !ok || alike(was.vol, now.vol) && slices.EqualFunc(was.correlation, now.correlation, alike) {
		return "", nil
	}
	rules := map[string]policy.Rule{trainingDelta: hedge}
	maps.Copy(rules, m.Baselines)
	m.Baselines = rules
	if len(now.vol) > 1 {
		return " The Black-Scholes delta is told this market's volatilities and correlations, and the delta at training vol keeps the old ones.", nil
	}
	return fmt.Sprintf(" The Black-Scholes delta is told this market's volatility, %.1f%%, and the delta at training vol keeps %.1f%%.", 100*now.vol[0], 100*was.vol[0]), nil
}

// neutralPrice is the risk-neutral price. A hedge that believes in another market sees
// less than the best holder does, so the price then takes an exercise rule of its own.
func (m *plan) neutralPrice(ctx context.Context, s *Settings) (price simulate.Price, err error) {
	informed := *m
	if w := &informed.World; w.Filter != nil && w.Exercise != nil {
		w.Filter, w.Exercise = nil, nil
		if w.Exercise, err = informed.exerciseRule(ctx, &Settings{Threads: s.Threads}); err != nil {
			return price, err
		}
	}
	return informed.World.RiskNeutralPrice(ctx, s.Seed, s.TestPaths, s.threads())
}
