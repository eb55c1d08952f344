package train

import (
	"context"

	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
)

// Evaluate judges networks that are already trained on the test paths of p, which may
// have another market, measure or costs than they were trained for. To keep what they
// observe as it was, set p.World.Filter to their own market. Of the settings it reads
// those of the test: Seed, TestPaths, Critic, Indifference, the engine and the threads.
func Evaluate(ctx context.Context, p Problem, n Networks, s Settings) (r Result, err error) {
	defer parallel.Contain(&err)
	s.WarmStart, s.Paths, s.Batch = nil, 0, 2 // nothing is trained
	m, err := planRun(p, &s)
	if err == nil {
		m, err = m.withNetworks(n, s.sides()...)
	}
	if err != nil {
		return Result{}, err
	}
	_, testing := m.memoryUses(&s)
	release, err := reserve(ctx, memory.Process(), testing)
	if err != nil {
		return Result{}, err
	}
	defer release()
	if m.World.Exercise, err = m.exerciseRule(ctx, &s); err != nil {
		return Result{}, err
	}
	pilot, err := m.study(ctx, s.Seed)
	if err != nil {
		return Result{}, err
	}
	return newJudge(m, &s, pilot, n, func(done, total int) {
		if s.Progress != nil {
			s.Progress(Progress{Phase: "test", Done: done, Total: total, Fraction: float64(done) / float64(total)})
		}
	}).result(ctx)
}
