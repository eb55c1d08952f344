package train

import (
	"cmp"
	"slices"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/market"
)

const (
	maxSteps     = 100_000_000
	maxBatch     = 1_000_000
	minTestPaths = 100
	maxTestPaths = 100_000_000
	maxThreads   = 4096
	maxBytes     = 8 << 30 // of one batch, of the training set, and of the standard engine's activations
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
func planRun(p Problem, s *Settings) (*plan, error) {
	m, err := newPlan(p)
	if err = cmp.Or(err, s.validate()); err != nil {
		return nil, err
	}
	if s.Indifference && !p.Risk.Axioms().CashInvariant {
		return nil, input.Errorf("train.indifference", "needs a cash-invariant risk measure, such as cvar or entropic")
	}
	err = m.checkSizes(*s)
	for _, side := range s.sides() {
		err = cmp.Or(err, graph.Check(m.spec(side, s.Batch), s.graphOptions(m, side)))
	}
	if s.WarmStart != nil {
		err = cmp.Or(err, input.Under("train.warm_start", m.fits(*s.WarmStart, Long, Short)))
	}
	return m, err
}

func (p *Problem) validate() error {
	if err := p.World.Validate(); err != nil {
		return err
	}
	if p.Risk == nil {
		return input.Errorf("risk.measure", "is missing; give one, such as cvar")
	}
	if err := p.Risk.Validate(); err != nil {
		return input.Under("risk", err)
	}
	for _, side := range []Side{Long, Short} {
		if p.policy(side) == nil {
			return input.Errorf("network", "the %s side has no policy", side)
		}
		if err := p.policy(side).Validate(); err != nil {
			return input.Under("network", err)
		}
	}
	for name, rule := range p.Baselines {
		if rule == nil || slices.Contains([]string{"", noHedge, delta, whalleyWilmott}, name) {
			return input.Errorf("baselines", "%q needs a rule, and a name that no built-in baseline has", name)
		}
	}
	return cmp.Or(p.checkAnyTime(), p.checkFrictions())
}

func (p *Problem) checkFrictions() error {
	names := p.World.InstrumentNames()
	if p.Limits != nil && len(p.Limits) != len(names) || p.Costs != nil && len(p.Costs) != len(names) {
		return input.Errorf("hedge", "has %d limits and %d costs; give one of each for the %d instruments", len(p.Limits), len(p.Costs), len(names))
	}
	if p.AutoLimits != nil && len(p.AutoLimits) != len(p.Limits) {
		return input.Errorf("hedge.limit", "has %d automatic marks; give one for each of the %d limits", len(p.AutoLimits), len(p.Limits))
	}
	for d, l := range p.Limits {
		if !(l.Lower <= l.Upper && l.Lower < 1e9 && l.Upper > -1e9) {
			return input.Errorf("hedge.limit", "is [%g, %g] for %s; give a positive number, [lower, upper] in that order, or none", l.Lower, l.Upper, names[d])
		}
	}
	for d, c := range p.Costs {
		if !(c.Proportional >= 0 && c.Proportional < 1) {
			return input.Errorf("hedge.cost", "is %g for %s; give a fraction of the value traded from 0 to below 1, such as 0.001 for 0.1%%", c.Proportional, names[d])
		}
		if !(c.Quadratic >= 0 && c.Quadratic <= 1e6) {
			return input.Errorf("hedge.quadratic_cost", "is %g for %s; give a number from 0 to 1e6", c.Quadratic, names[d])
		}
	}
	return nil
}

// pathBytes is about the memory that one path of a batch takes, in the batch and in an engine.
func (p *plan) pathBytes(engine string) float64 {
	perDate := 4 * (len(p.layout.Names) + 5*p.instruments + 1)
	if engine == "standard" {
		for _, tensor := range slices.Concat(p.tensors(Long), p.tensors(Short)) {
			perDate += 16 * tensor.Cols
		}
	}
	return float64(p.dates) * float64(perDate)
}

func (p *plan) checkSizes(s Settings) error {
	tooLarge := func(key string, paths int, each float64) error {
		if bytes := float64(paths) * each; bytes > maxBytes {
			return input.Errorf(key, "%d paths of %d trading dates need about %.0f GiB, and the limit is %d; lower it, or raise hedge.every",
				paths, p.dates, bytes/(1<<30), maxBytes>>30)
		}
		return nil
	}
	if s.Engine == "standard" && p.dates > maxStandardDates {
		return input.Errorf("claim.days", "gives %d trading dates, and the standard engine unrolls at most %d; use the fused engine or raise hedge.every", p.dates, maxStandardDates)
	}
	if err := tooLarge("train.batch", s.Batch, p.pathBytes(s.Engine)); err != nil {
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
	return tooLarge("train.paths", p.trainingSet(s), 4*float64(p.dates*(len(p.layout.Names)+2*p.instruments)))
}
