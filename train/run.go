package train

import (
	"context"
	"errors"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
)

// Run trains both sides and evaluates them. If the context is cancelled it
// saves a checkpoint and returns the context's error.
func Run(ctx context.Context, p Problem, s Settings) (out *Outcome, err error) {
	defer parallel.Contain(&err)
	m, err := planRun(p, &s)
	if err != nil {
		return nil, err
	}
	training, testing := m.memoryUses(&s)
	release, err := reserve(ctx, memory.Process(), training, testing)
	if err != nil {
		return nil, err
	}
	defer release()
	if m.World.Exercise, err = m.exerciseRule(ctx, &s); err != nil {
		return nil, err
	}
	if m.choosesRule() {
		m = m.withHaircut(0) // a stored run's buyer chooses again
	}
	pilot, err := m.study(ctx, s.Seed)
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
		out.Curves[l.side] = l.Curve
	}
	progress := func(done, total int) { t.report("test", done, total) }
	if out.Result, err = newJudge(m, &s, pilot, out.Networks, progress).result(ctx); err != nil {
		return nil, err
	}
	out.Networks.Capital = out.Result.Capital
	out.Result.Warnings = append(out.Result.Warnings, t.warnings()...)
	return out, nil
}
