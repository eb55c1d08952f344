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
	critics map[plan.Side]*critic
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
	return &judge{
		Case: m, settings: s, pilot: pilot, networks: n,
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
	record, err := e.pass(ctx, capital, rules)
	if err != nil {
		return nil, err
	}
	growth := e.Growth[e.Dates]
	v := &assessment{
		record: record, capital: capital, sides: map[plan.Side]estimate.Sample{},
		longSlope: growth, shortSlope: growth, scratch: make([]float64, e.paths),
	}
	for side, errors := range record.learned {
		sample := estimate.Summarise(e.Risk, e.Level(), errors, v.scratch)
		if gains := record.control[side]; gains != nil {
			sample.Control(gains)
		}
		v.sides[side] = sample
	}
	return v, nil
}

// Judge measures the networks and the baselines, given the case's pilot with its needs.
func Judge(ctx context.Context, t *hedge.Trained, pilot *plan.Pilot, s Settings) (r Result, err error) {
	e := newJudge(t, s, pilot)
	defer func() { err = errors.Join(err, e.close()) }()
	capital := e.StartingCapital(e.pilot)
	if e.seesCapital {
		capital = e.networks.Capital
	}
	if err := e.fitCritics(ctx, capital); err != nil {
		return Result{}, err
	}
	rules, err := e.Rules(ctx, s.Seed, e.pilot)
	if err != nil {
		return Result{}, err
	}
	var v *assessment
	found := true
	if e.Solved() {
		v, found, err = e.solve(ctx, capital, rules)
	} else {
		v, err = e.assess(ctx, capital, rules)
	}
	if err != nil {
		return Result{}, err
	}
	// The summaries keep only one thread busy, so the risk-neutral price is found beside them.
	var neutral simulate.Price
	err = parallel.Do(ctx, s.Threads, 2, func(_, task int) (err error) {
		if task == 1 {
			neutral, err = e.neutralPrice(ctx)
			return err
		}
		r = e.figures(v)
		r.Warnings = e.warnings(v, &r, found)
		e.compare(v, &r)
		r.ByQuantile = e.byQuantile(v)
		return nil
	})
	if err != nil {
		return Result{}, err
	}
	leaks, err := e.lookAhead(ctx)
	if err != nil {
		return Result{}, err
	}
	overfit, err := e.overfitting(ctx, v)
	if err != nil {
		return Result{}, err
	}
	r.Warnings = append(slices.Insert(r.Warnings, 0, leaks...), overfit...)
	r.Neutral = neutral
	if neutral.SpotMiss != 0 {
		r.Warnings = append(r.Warnings, warning.FewPaths.SayWith("Raise test.paths, or check market.params.",
			"under the risk-neutral measure the paths' mean price misses its known value by %.2g%%, so they lack rare "+
				"paths that matter, and the risk-neutral price and its standard error are not reliable.", 100*math.Abs(neutral.SpotMiss)))
	}
	r.Warnings = append(r.Warnings, endingWarnings(e.Case, neutral)...)
	r.Warnings = append(r.Warnings, e.World.Warnings()...)
	// JSON refuses NaN and infinity, wherever they are.
	if _, err := json.Marshal(r); err != nil {
		return Result{}, fmt.Errorf("%w: a figure on the test paths is not finite; set hedge.limit, or use a milder risk measure", hedge.ErrDiverged)
	}
	return r, nil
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
