package train

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// judge measures trained networks and the baselines on the test paths. It knows
// nothing of how the networks were trained.
type judge struct {
	*plan
	settings *Settings
	pilot    *pilot
	networks Networks
	progress func(done, total int)

	paths   int
	workers []*testWorker
	sizes   []float64 // of the claim, in units of each instrument
	critics map[Side]*critic
	// seesCapital says that the networks were trained on a range of capitals, to solve for the price.
	seesCapital bool
	trainedFor  string // such as "another market", if the networks were not trained for this problem

	mu   sync.Mutex
	done int // paths, over all passes
}

func newJudge(m *plan, s *Settings, pilot *pilot, n Networks, progress func(done, total int)) *judge {
	// Every worker holds a test batch, so on a long claim memory bounds their number.
	workers := max(1, min(s.threads(), int(maxBytes/(testBatch*m.pathBytes(s.Engine)))))
	sizes := pilot.scaling(m).Position
	for d, need := range pilot.needs {
		if sizes[d] = max(sizes[d], need); m.auto(d) {
			sizes[d] = max(sizes[d], m.limits[d].Upper/headroom)
		}
	}
	return &judge{
		plan: m, settings: s, pilot: pilot, networks: n, progress: progress,
		paths: m.available(s.TestPaths, true), workers: make([]*testWorker, workers), sizes: sizes, seesCapital: m.solved() && n.Capital != 0,
	}
}

// testWork is the number of paths that judging will probably take, over all its passes.
func (m *plan) testWork(s *Settings) int {
	if m.solved() {
		return usualPasses * m.available(s.TestPaths, true)
	}
	return m.available(s.TestPaths, true)
}

// assessment is one pass over the test paths, summarised.
type assessment struct {
	*record
	capital float64
	sides   map[Side]estimate.Sample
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
	growth := e.growth[e.dates]
	v := &assessment{
		record: record, capital: capital, sides: map[Side]estimate.Sample{},
		longSlope: growth, shortSlope: growth, scratch: make([]float64, e.paths),
	}
	for side, errors := range record.learned {
		sample := estimate.Summarise(e.Risk, e.level(), errors, v.scratch)
		if gains := record.control[side]; gains != nil {
			sample.Control(gains)
		}
		v.sides[side] = sample
	}
	return v, nil
}

// result judges the networks and the baselines.
func (e *judge) result(ctx context.Context) (r Result, err error) {
	defer func() { err = errors.Join(err, e.close()) }()
	s, capital := e.settings, e.startingCapital(e.pilot)
	if e.seesCapital {
		capital = e.networks.Capital
	}
	if err := e.fitCritics(ctx, capital); err != nil {
		return Result{}, err
	}
	rules, err := e.baselines(ctx, s.Seed, e.pilot)
	if err != nil {
		return Result{}, err
	}
	var v *assessment
	found := true
	if e.solved() {
		v, found, err = e.solve(ctx, capital, rules)
	} else {
		v, err = e.assess(ctx, capital, rules)
	}
	if err != nil {
		return Result{}, err
	}
	// The summaries keep only one thread busy, so the risk-neutral price is found beside them.
	var neutral simulate.Price
	err = parallel.Do(ctx, s.threads(), 2, func(_, task int) (err error) {
		if task == 1 {
			neutral, err = e.neutralPrice(ctx, s)
			return err
		}
		r = e.figures(v)
		r.Warnings = e.warnings(v, &r, found)
		e.compare(v, &r)
		return nil
	})
	if err != nil {
		return Result{}, err
	}
	if r.RiskNeutralMethod = neutral.Method; neutral.Method != "none" {
		r.RiskNeutralPrice, r.RiskNeutralSE = &neutral.Value, &neutral.SE
	}
	if neutral.SpotMiss != 0 {
		r.Warnings = append(r.Warnings, warning.FewPaths.SayWith("Raise test.paths, or check market.params.",
			"under the risk-neutral measure the paths' mean price misses its known value by %.2g%%, so they lack rare "+
				"paths that matter, and the risk-neutral price and its standard error are not reliable.", 100*math.Abs(neutral.SpotMiss)))
	}
	r.Warnings = append(r.Warnings, e.endingWarnings(neutral)...)
	// JSON refuses NaN and infinity, wherever they are.
	if _, err := json.Marshal(r); err != nil {
		return Result{}, fmt.Errorf("%w: a figure on the test paths is not finite; set hedge.limit, or use a milder risk measure", ErrDiverged)
	}
	return r, nil
}
