package hedge

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Hedger follows one side's policy along paths, on the CPU. It serves one goroutine at a time.
type Hedger struct {
	Case     *plan.Case
	side     plan.Side
	capital  float64
	accounts *plan.Accounts
	rule     policy.Rule // of a baseline
	weights  []float64   // of a network
	held     []float64   // of the listed options, beside a network

	// Built when first needed.
	runner   *Runner
	batch    *Batch
	script   Script
	decision *graph.Decision
}

// Replay hedges a block of paths, of any count up to simulate.BlockSize.
func (h *Hedger) Replay(paths *simulate.Paths) (*plan.Ledger, error) {
	return h.ReplayInto(&plan.Ledger{}, paths)
}

// ReplayInto is Replay over the memory of an earlier ledger, which it returns.
func (h *Hedger) ReplayInto(ledger *plan.Ledger, paths *simulate.Paths) (_ *plan.Ledger, err error) {
	m := h.Case
	if paths == nil || paths.Count > simulate.BlockSize || len(paths.State) != m.Dates ||
		len(paths.State[0]) != len(m.Layout.Names) || len(paths.Gain[0]) != m.Instruments ||
		m.EndsEarly != (paths.End != nil) || m.AnyTime && paths.Exercise == nil || m.ClosesBetween != (paths.Between != nil) ||
		len(paths.Listed) != len(m.World.Listed) {
		return nil, errors.New("the paths are not a block of this problem's world")
	}
	defer parallel.Contain(&err)
	rule := h.rule
	if rule == nil {
		if rule, err = h.decide(paths); err != nil {
			return nil, err
		}
	}
	ledger.Error = slices.Clone(h.accounts.Follow(rule, h.side, h.capital, paths, ledger))
	m.AddListed(ledger, h.held, paths)
	if !plan.Finite(floats.Sum(ledger.Error)) {
		return nil, fmt.Errorf("the %s hedge is not finite on these paths", h.side)
	}
	return ledger, nil
}

// decide runs the network along the paths.
func (h *Hedger) decide(paths *simulate.Paths) (policy.Rule, error) {
	m := h.Case
	if h.runner == nil {
		runner, err := NewRunner(m, h.side, Spec(m, h.side, simulate.BlockSize), forwardOptions(m, h.side))
		if err != nil {
			return nil, err
		}
		runner.SetCapital(h.capital, 0)
		h.runner, h.batch = runner, NewBatch(m, simulate.BlockSize)
	}
	Encode(m, h.batch, 0, paths)
	if _, err := h.runner.Run(h.weights, nil, h.batch); err != nil {
		return nil, err
	}
	if h.script == nil {
		h.script = make(Script, m.Dates*m.Instruments*simulate.BlockSize)
	}
	positions := h.script
	return &positions, h.runner.Positions(positions)
}

// Script is a rule that plays back a block's positions, date after date.
type Script []float32

func (s *Script) Position(_ policy.Observation, out [][]float64) {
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
	m := h.Case
	switch {
	case h.rule != nil:
		return nil, errors.New("a baseline gives positions along paths only; use Replay")
	case len(features) != len(m.Layout.Names):
		return nil, input.Errorf("features", "has %d values; give one for each of %v", len(features), m.Layout.Names)
	case previous != nil && len(previous) != m.Instruments:
		return nil, input.Errorf("previous", "has %d values; give one for each of %v", len(previous), m.InstrumentNames)
	case !plan.Finite(floats.Sum(features) + value + floats.Sum(previous)):
		return nil, input.Errorf("features", "must be finite, as must the value and the previous positions")
	}
	if h.decision == nil {
		var err error
		if h.decision, err = graph.NewDecision(Spec(m, h.side, 0), forwardOptions(m, h.side), h.weights); err != nil {
			return nil, err
		}
	}
	if m.Scaling.Rich != nil {
		var err error
		if features, value, err = h.enrich(features, value); err != nil {
			return nil, err
		}
	}
	scaled := floats.SubTo(make([]float64, len(features)), features, centres(m))
	floats.Div(scaled, m.Scaling.Spread)
	return h.decision.Position(scaled, value/m.Scaling.Value, previous)
}

// enrich adds the derived inputs to a date's features, and turns the value into the surplus.
func (h *Hedger) enrich(features []float64, value float64) ([]float64, float64, error) {
	m, rich := h.Case, h.Case.Scaling.Rich
	date := slices.Index(m.Days[:m.Dates], m.World.Days-int(math.Round(features[m.Layout.YearsLeft]*float64(m.World.DaysPerYear))))
	if date < 0 {
		return nil, 0, input.Errorf("features", "years_left is %g, which is no trading date", features[m.Layout.YearsLeft])
	}
	all := slices.Concat(features, make([]float64, len(rich.Inputs)))
	rows, spot := slices.Collect(slices.Chunk(all, 1)), [][]float64{}
	for asset, start := range m.World.Spot {
		spot = append(spot, []float64{start * math.Exp(features[m.Layout.Spot.First+asset])})
	}
	m.Derive(date, spot, rows[:len(features)], rows[len(features):])
	if value += m.Growth[date] * rich.Cushion[h.side]; slices.Contains(rich.Inputs, plan.ModelValue) {
		value -= h.side.Exposure() * all[len(features)+slices.Index(rich.Inputs, plan.ModelValue)]
	}
	return all, value, nil
}
