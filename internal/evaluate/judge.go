// Package evaluate judges trained hedges and the baselines on test paths. It gives every
// figure its standard error, and warns of those that are in doubt.
package evaluate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Settings says how to test.
type Settings struct {
	Seed     uint64
	Paths    int
	Critic   bool // whether to fit a control variate
	Sides    []plan.Side
	Engine   hedge.Engine
	Threads  int
	Progress func(done, total int) // in paths, over all passes
	// TrainedFor is what the networks were trained for, such as "another market", if not for this case.
	TrainedFor string
	// TrainingPaths is the size of the set that they were trained on, if that was finite and of this case.
	TrainingPaths int
}

// judge measures trained networks and the baselines on the test paths. It knows
// nothing of how the networks were trained.
type judge struct {
	*plan.Case
	settings Settings
	pilot    *plan.Pilot
	networks hedge.Networks

	paths   int
	workers []*testWorker
	sizes   []float64 // of the claim, in units of each instrument
	critics Critics
	weights map[plan.Side][]float64
	rules   map[string]policy.Rule // the baselines of the next pass
	// seesCapital says that the networks were trained on a range of capitals, to solve for the price.
	seesCapital bool

	mu   sync.Mutex
	done int // paths, over all passes
}

func newJudge(t *hedge.Trained, s Settings, pilot *plan.Pilot) *judge {
	m, n := t.Case, t.Networks
	// Every worker holds a test batch, so on a long claim memory bounds their number.
	workers := max(1, min(s.Threads, int(hedge.MaxBytes/(TestBatch*hedge.PathBytes(m, s.Engine.Standard)))))
	sizes := pilot.Scaling(m).Position
	for d, need := range pilot.Needs {
		if sizes[d] = max(sizes[d], need); m.Auto(d) {
			sizes[d] = max(sizes[d], m.Bounds[d].Upper/plan.Headroom)
		}
	}
	weights := map[plan.Side][]float64{}
	for _, side := range s.Sides {
		weights[side] = hedge.Flatten(n.Weights[side])
	}
	return &judge{
		Case: m, settings: s, pilot: pilot, networks: n, weights: weights,
		paths: m.Available(s.Paths, true), workers: make([]*testWorker, workers), sizes: sizes, seesCapital: m.Solved() && n.Capital != 0,
	}
}

// Work is the number of paths that judging will probably take, over all its passes.
func Work(m *plan.Case, paths int) int {
	if m.Solved() {
		return usualPasses * m.Available(paths, true)
	}
	return m.Available(paths, true)
}

// assessment is one pass over the test paths, summarised.
type assessment struct {
	*record
	capital float64
	sides   map[plan.Side]estimate.Sample
	// The rates at which the long side's risk rises, and the short side's falls, with the price.
	longSlope, shortSlope float64
	price                 estimate.Statistic // once figures has found it
	scratch               []float64
}

func (e *judge) assess(ctx context.Context, capital float64, rules map[string]policy.Rule) (*assessment, error) {
	e.rules = rules
	records, err := pass(ctx, []*judge{e}, capital)
	if err != nil {
		return nil, err
	}
	return e.summarise(records[0], capital), nil
}

func (e *judge) summarise(record *record, capital float64) *assessment {
	growth := e.Growth[e.Dates]
	v := &assessment{
		record: record, capital: capital, sides: map[plan.Side]estimate.Sample{},
		longSlope: growth, shortSlope: growth, scratch: make([]float64, e.paths),
	}
	for side, errors := range record.learned {
		sample := estimate.Summarise(e.Risk, e.Level(), errors, v.scratch)
		if gains := record.control[side]; gains != nil {
			sample.Control(gains, e.critics[side].shared)
		}
		v.sides[side] = sample
	}
	return v
}

// Judge measures the networks and the baselines, given the case's pilot with its needs.
func Judge(ctx context.Context, t *hedge.Trained, pilot *plan.Pilot, s Settings) (Result, error) {
	results, err := JudgeLevels(ctx, []*hedge.Trained{t}, nil, pilot, s)
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// JudgeLevels is [Judge] for cases that differ in CVaR's level alone. They share the
// simulated paths, the graphs, the baselines' errors and the risk-neutral price.
// Given no critics, it fits each level's own.
func JudgeLevels(ctx context.Context, levels []*hedge.Trained, critics []Critics, pilot *plan.Pilot, s Settings) (results []Result, err error) {
	judges := make([]*judge, len(levels))
	for i, t := range levels {
		judges[i] = newJudge(t, s, pilot)
		judges[i].workers = judges[0].workers
	}
	first := judges[0]
	defer func() { err = errors.Join(err, first.close()) }()
	capital := first.capital()
	for i, e := range judges {
		if critics != nil {
			e.critics = critics[i]
		} else if e.critics, err = fitCritics(ctx, judges[i:i+1], false); err != nil {
			return nil, err
		}
		if e.rules, err = e.Rules(ctx, s.Seed, pilot); err != nil {
			return nil, err
		}
	}
	var (
		solved  *assessment
		records []*record
		neutral simulate.Price
	)
	found := true
	if first.Solved() {
		solved, found, err = first.solve(ctx, capital, first.rules)
	} else {
		records, err = pass(ctx, judges, capital)
	}
	if err != nil {
		return nil, err
	}
	// A summary keeps only one thread busy, so the risk-neutral price is found beside it.
	results = make([]Result, len(judges))
	assessed := make([]*assessment, len(judges))
	err = parallel.Do(ctx, s.Threads, len(judges)+1, func(_, i int) (err error) {
		if i == len(judges) {
			neutral, err = first.neutralPrice(ctx)
			return err
		}
		e, v, r := judges[i], solved, &results[i]
		if v == nil {
			v = e.summarise(records[i], capital)
		}
		*r = e.figures(v)
		r.Warnings = e.warnings(v, r, found)
		e.compare(v, r)
		r.ByQuantile, assessed[i] = e.byQuantile(v), v
		return nil
	})
	for i := 0; i < len(judges) && err == nil; i++ {
		err = judges[i].complete(ctx, assessed[i], &results[i], neutral)
	}
	return results, err
}

// capital is the seller's on day 0, or a first guess at it.
func (e *judge) capital() float64 {
	if e.seesCapital {
		return e.networks.Capital
	}
	return e.StartingCapital(e.pilot)
}

// complete adds the risk-neutral price and the last warnings, and checks that every figure is finite.
func (e *judge) complete(ctx context.Context, v *assessment, r *Result, neutral simulate.Price) error {
	leaks, err := e.lookAhead(ctx)
	if err != nil {
		return err
	}
	overfit, err := e.overfitting(ctx, v)
	if err != nil {
		return err
	}
	r.Warnings = append(slices.Insert(r.Warnings, 0, leaks...), overfit...)
	r.Neutral = neutral
	if neutral.SpotMiss != 0 {
		r.Warnings = append(r.Warnings, warning.FewPaths.SayWith("Raise test.paths, or check market.params.",
			"under the risk-neutral measure the paths' mean price misses its known value by %.2g%%, so they lack rare "+
				"paths that matter, and the risk-neutral price and its standard error are not reliable.", 100*math.Abs(neutral.SpotMiss)))
	}
	listed, err := e.listedWarnings(ctx)
	if err != nil {
		return err
	}
	r.Warnings = append(slices.Insert(r.Warnings, 0, listed...), endingWarnings(e.Case, neutral)...)
	r.Warnings = append(r.Warnings, e.World.Warnings()...)
	// JSON refuses NaN and infinity, wherever they are.
	if _, err := json.Marshal(r); err != nil {
		return fmt.Errorf("%w: a figure on the test paths is not finite; set hedge.limit, or use a milder risk measure", hedge.ErrDiverged)
	}
	return nil
}

// neutralPrice is the risk-neutral price. A hedge that believes in another market sees
// less than the best holder does, so the price then takes an exercise rule of its own.
func (e *judge) neutralPrice(ctx context.Context) (price simulate.Price, err error) {
	s, informed := e.settings, *e.Case
	if w := &informed.World; w.Filter != nil && w.Exercise != nil {
		w.Filter = nil
		if err := informed.FitRule(ctx, nil, s.Threads); err != nil {
			return price, err
		}
	}
	return informed.World.RiskNeutralPrice(ctx, s.Seed, s.Paths, s.Threads)
}
