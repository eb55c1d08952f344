package train

import (
	"context"
	"errors"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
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
	if m.World.Exercise == nil && s.Resume != nil {
		m.World.Exercise = s.Resume.Exercise
	}
	if m.World.Exercise == nil {
		if err := m.FitRule(ctx, nil, s.threads()); err != nil {
			return nil, err
		}
	}
	if m.ChoosesRule() {
		m = m.WithHaircut(0) // a stored run's buyer chooses again
	}
	pilot, err := m.Study(ctx, s.Seed)
	if err != nil {
		return nil, err
	}
	t, err := newTrainer(ctx, m, &s, pilot)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(t.train(ctx), t.close()); err != nil {
		return nil, err
	}
	m = t.buyer().plan
	out = &Outcome{Networks: t.networks(), Exercise: m.World.Exercise, Curves: map[Side][]CurvePoint{}}
	for _, l := range t.chosen() {
		out.Curves[Side(l.side)] = l.Curve
	}
	trained := &hedge.Trained{Case: m, Networks: out.Networks.internal()}
	test := s.test(func(done, total int) { t.report("test", done, total) })
	test.TrainingPaths = trainingSet(m, s)
	figures, err := evaluate.Judge(ctx, trained, pilot, test)
	if err != nil {
		return nil, err
	}
	out.Result, out.Networks.Capital = resultOf(m, figures), figures.Capital
	out.Result.Warnings = append(out.Result.Warnings, t.warnings()...)
	return out, nil
}
