package train

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Hedger follows one side's policy along paths, on the CPU. It serves one goroutine at a time.
type Hedger struct {
	plan     *plan
	side     Side
	capital  float64
	accounts *accounts
	rule     policy.Rule // of a baseline
	weights  []float64   // of a network

	// Built when first needed.
	runner   *runner
	batch    *batch
	decision *graph.Decision
}

func newHedger(p Problem, n Networks, side Side, learned ...Side) (*Hedger, error) {
	if sides := []string{string(Long), string(Short), string(NoClaim)}; !slices.Contains(sides, string(side)) {
		return nil, input.Unknown("side", "side", string(side), sides)
	}
	m, err := newPlan(p)
	if err == nil {
		m, err = m.withNetworks(n, learned...)
	}
	if err != nil {
		return nil, err
	}
	return &Hedger{plan: m, side: side, capital: n.Capital, accounts: m.newAccounts(), weights: flatten(n.Weights[side])}, nil
}

// NewHedger returns the learned hedge of a side.
func NewHedger(p Problem, n Networks, side Side) (*Hedger, error) { return newHedger(p, n, side, side) }

// NewBaseline returns the hedge that Result.Baselines calls name, for the run with this seed.
func NewBaseline(p Problem, n Networks, side Side, name string, seed uint64) (*Hedger, error) {
	h, err := newHedger(p, n, side)
	if err != nil {
		return nil, err
	}
	if name == noHedge {
		h.rule = policy.NoHedge{}
		return h, nil
	}
	pilot, err := h.plan.runPilot(context.Background(), seed)
	if err != nil {
		return nil, err
	}
	rules, err := h.plan.baselines(context.Background(), seed, pilot)
	if err != nil {
		return nil, err
	}
	if h.rule = rules[name]; h.rule == nil {
		return nil, input.Unknown("baseline", "baseline", name, slices.Collect(maps.Keys(rules)))
	}
	return h, nil
}

// Replay hedges a block of paths, of any count up to simulate.BlockSize.
func (h *Hedger) Replay(paths *simulate.Paths) (ledger *Ledger, err error) {
	m := h.plan
	if paths == nil || paths.Count > simulate.BlockSize || len(paths.State) != m.dates ||
		len(paths.State[0]) != len(m.scaling.Features) || len(paths.Gain[0]) != m.instruments ||
		m.endsEarly != (paths.End != nil) || m.anyTime && paths.Exercise == nil || m.between != (paths.Between != nil) {
		return nil, errors.New("the paths are not a block of this problem's world")
	}
	defer parallel.Contain(&err)
	rule := h.rule
	if rule == nil {
		if rule, err = h.decide(paths); err != nil {
			return nil, err
		}
	}
	ledger = &Ledger{}
	ledger.Error = slices.Clone(h.accounts.follow(rule, h.side, h.capital, paths, ledger))
	if !finite(floats.Sum(ledger.Error)) {
		return nil, fmt.Errorf("the %s hedge is not finite on these paths", h.side)
	}
	return ledger, nil
}

// decide runs the network along the paths.
func (h *Hedger) decide(paths *simulate.Paths) (policy.Rule, error) {
	m := h.plan
	if h.runner == nil {
		runner, err := m.newRunner(h.side, m.spec(h.side, simulate.BlockSize), m.forwardOptions(h.side))
		if err != nil {
			return nil, err
		}
		runner.setCapital(h.capital, 0)
		h.runner, h.batch = runner, m.newBatch(simulate.BlockSize)
	}
	m.encode(h.batch, 0, paths)
	if _, err := h.runner.run(h.weights, nil, h.batch); err != nil {
		return nil, err
	}
	positions := make(script, m.dates*m.instruments*simulate.BlockSize)
	return &positions, h.runner.Positions(positions)
}

// script is a rule that plays back a block's positions, date after date.
type script []float32

func (s *script) Position(_ policy.Observation, out [][]float64) {
	for _, row := range out {
		for p := range row {
			row[p] = float64((*s)[p])
		}
		*s = (*s)[simulate.BlockSize:]
	}
}

// Position returns the units of each instrument that a learned hedge holds, given
// the unscaled features (as World.Features names them), the portfolio value and
// the previous positions (nil for none).
func (h *Hedger) Position(features []float64, value float64, previous []float64) ([]float64, error) {
	m := h.plan
	switch {
	case h.rule != nil:
		return nil, errors.New("a baseline gives positions along paths only; use Replay")
	case len(features) != len(m.scaling.Features):
		return nil, input.Errorf("features", "has %d values; give one for each of %v", len(features), m.scaling.Features)
	case previous != nil && len(previous) != m.instruments:
		return nil, input.Errorf("previous", "has %d values; give one for each of %v", len(previous), m.names)
	case !finite(floats.Sum(features) + value + floats.Sum(previous)):
		return nil, input.Errorf("features", "must be finite, as must the value and the previous positions")
	}
	if h.decision == nil {
		var err error
		if h.decision, err = graph.NewDecision(m.spec(h.side, 0), m.forwardOptions(h.side), h.weights); err != nil {
			return nil, err
		}
	}
	scaled := floats.SubTo(make([]float64, len(features)), features, m.scaling.Centre)
	floats.Div(scaled, m.scaling.Spread)
	return h.decision.Position(scaled, value/m.scaling.Value, previous)
}
