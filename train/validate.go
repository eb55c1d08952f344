package train

import (
	"cmp"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
)

const (
	maxSteps     = 100_000_000
	maxBatch     = 1_000_000
	minTestPaths = 100
	maxTestPaths = 100_000_000
	maxThreads   = 4096
	// Gorgonia takes a time that grows with the square of the nodes to compile a graph.
	maxStandardDates = 520
)

// Validate reports, by configuration key, the first reason why Run would refuse on any
// machine. Run also refuses what needs more memory than this one has.
func Validate(p Problem, s Settings) error {
	_, err := planRun(p, &s)
	return err
}

// planRun returns the plan of a problem that these settings can solve.
func planRun(p Problem, s *Settings) (*plan.Case, error) {
	m, err := plan.New(plan.Problem(p))
	if err = cmp.Or(err, s.validate()); err != nil {
		return nil, err
	}
	if s.Indifference && !p.Risk.Axioms().CashInvariant {
		return nil, input.Errorf("train.indifference", "needs a cash-invariant risk measure, such as cvar or entropic")
	}
	if s.RichInputs && (!graph.Fusable(p.Long) || !graph.Fusable(p.Short) || s.WarmStart != nil && s.WarmStart.Scaling.Rich == nil) {
		return nil, input.Errorf("train.rich_inputs", "needs a built-in policy, and any warm start must have had them too")
	}
	err = checkSizes(m, *s)
	for _, side := range s.sides() {
		err = cmp.Or(err, graph.Check(hedge.Spec(m, side, s.Batch), s.graphOptions(m, side)))
	}
	if s.WarmStart != nil {
		err = cmp.Or(err, input.Under("train.warm_start", hedge.Fits(m, s.WarmStart.internal(), plan.Long, plan.Short)))
	}
	return m, err
}

func checkSizes(p *plan.Case, s Settings) error {
	tooLarge := func(key string, paths int, each float64) error {
		if bytes := float64(paths) * each; bytes > hedge.MaxBytes {
			return input.Errorf(key, "%d paths of %d trading dates need about %.0f GiB, and the limit is %d; lower it, or raise hedge.every",
				paths, p.Dates, bytes/(1<<30), hedge.MaxBytes>>30)
		}
		return nil
	}
	if s.Engine == "standard" && p.Dates > maxStandardDates {
		return input.Errorf("claim.days", "gives %d trading dates, and the standard engine unrolls at most %d; use the fused engine or raise hedge.every", p.Dates, maxStandardDates)
	}
	if err := tooLarge("train.batch", s.Batch, hedge.PathBytes(p, s.engine().Standard)); err != nil {
		return err
	}
	if recorded, ok := p.World.Market.(market.Recorded); ok {
		train, test, _ := recorded.Size()
		switch {
		case test < minTestPaths:
			return input.Errorf("market.params.test_fraction", "leaves %d test paths, and at least %d are needed; raise it or supply more paths", test, minTestPaths)
		case s.Paths > train:
			return input.Errorf("train.paths", "is %d, but the file has %d training paths; give 0 to use them all", s.Paths, train)
		case s.Batch > train:
			return input.Errorf("train.batch", "is %d, but the file has %d training paths; lower it or supply more paths", s.Batch, train)
		}
	}
	return tooLarge("train.paths", storedPaths(p, s), 4*float64(p.Dates*(len(p.Layout.Names)+2*p.Instruments)))
}
