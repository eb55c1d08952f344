package train

import (
	"context"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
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
	moved, changed := evaluate.Changes((*plan.Problem)(trained), (*plan.Problem)(&p))
	chosen := p.World.Exercise
	if moved {
		p.World.Exercise = nil
	}
	m, err := planRun(p, &s)
	if err != nil {
		return e, err
	}
	hedges, err := hedge.Open(m, n.internal(), s.sides()...)
	if err != nil {
		return e, err
	}
	m = hedges.Case
	_, testing := memoryUses(m, &s)
	release, err := reserve(ctx, memory.Process(), testing)
	if err != nil {
		return e, err
	}
	defer release()
	if m.World.Exercise == nil {
		err = m.FitRule(ctx, chosen, s.threads())
	}
	if err != nil {
		return e, err
	}
	pilot, err := m.Study(ctx, s.Seed)
	if err != nil {
		return e, err
	}
	if changed != "" {
		e.Note = "These hedges were trained for " + changed + ". The price and ε* are what they achieve here; hedges trained for this problem would give others."
	}
	if moved {
		note, err := evaluate.AddTrainingDelta(ctx, m, plan.Problem(*trained), pilot, s.Seed)
		if err != nil {
			return e, err
		}
		e.Note += note
	}
	test := s.test(func(done, total int) {
		if s.Progress != nil {
			s.Progress(Progress{Phase: "test", Done: done, Total: total, Fraction: float64(done) / float64(total)})
		}
	})
	test.TrainedFor = changed
	figures, err := evaluate.Judge(ctx, hedges, pilot, test)
	if err != nil {
		return e, err
	}
	e.Result, e.Problem = resultOf(m, figures), Problem(m.Problem)
	return e, nil
}
