package train

import (
	"context"
	"errors"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
)

// Run trains both sides and evaluates them. If the context is cancelled it
// saves a checkpoint and returns the context's error.
func Run(ctx context.Context, p Problem, s Settings) (out *Outcome, err error) {
	defer parallel.Contain(&err)
	m, err := planRun(p, &s)
	if err != nil {
		return nil, err
	}
	training, testing := memoryUses(m, &s)
	release, err := reserve(ctx, memory.Process(), training, testing)
	if err != nil {
		return nil, err
	}
	defer release()
	t, err := fitCases(ctx, []*plan.Case{m}, &s)
	if err != nil {
		return nil, err
	}
	out, m = t.outcome(0)
	trained := &hedge.Trained{Case: m, Networks: out.Networks.internal()}
	if err := trained.PreferReplicas(ctx, s.Seed); err != nil {
		return nil, err
	}
	for side, tensors := range trained.Networks.Weights {
		out.Networks.Weights[Side(side)] = tensors
	}
	test := s.test(func(done, total int) { t.report("test", done, total) })
	test.TrainingPaths = trainingSet(m, s)
	figures, err := evaluate.Judge(ctx, trained, t.members[0].pilot, test)
	if err != nil {
		return nil, err
	}
	out.finish(m, figures)
	return out, nil
}

// fitCases trains one network for each side, on all the cases.
func fitCases(ctx context.Context, cases []*plan.Case, s *Settings) (*trainer, error) {
	members, err := study(ctx, cases, s)
	if err != nil {
		return nil, err
	}
	t, err := newTrainer(ctx, members, s)
	if err != nil {
		return nil, err
	}
	return t, errors.Join(t.train(ctx), t.close())
}

// finish adds the test's figures. Its warnings come before those of training.
func (o *Outcome) finish(c *plan.Case, figures evaluate.Result) {
	figures.Warnings = append(figures.Warnings, o.Result.Warnings...)
	o.Result, o.Networks.Capital = resultOf(c, figures), figures.Capital
}
