package train

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"sync"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
)

// Joint is problems that share one network for each side. They may differ in the claim's strike, the
// days to maturity, the spot and CVaR's level, and in nothing else. The networks have [Rich] inputs.
type Joint struct {
	Problems []Problem
	// Skip, if set, marks the problems that are trained on but not tested.
	Skip []bool
	// Done is given each problem's outcome once it is tested. Calls may overlap. An error stops the run.
	Done func(problem int, o *Outcome) error
}

// Validate reports the first reason why Run would refuse. For a single problem, that is why it cannot share networks.
func (j Joint) Validate(s Settings) error {
	_, err := j.cases(&s)
	return err
}

func (j Joint) cases(s *Settings) (cases []*plan.Case, err error) {
	for _, p := range j.Problems {
		c, err := planRun(p, s)
		if err != nil {
			return nil, err
		}
		cases = append(cases, c)
		_, recorded := p.World.Market.(market.Recorded)
		switch {
		case recorded || s.Paths > 0:
			return nil, input.Errorf("train.paths", "joint training needs fresh simulated paths")
		case len(p.World.Listed) > 0:
			return nil, input.Errorf("hedge.instruments", "joint training takes no listed options")
		case s.WarmStart != nil:
			return nil, input.Errorf("train.warm_start", "joint training starts from nothing")
		case !graph.Fusable(p.Long) || !graph.Fusable(p.Short):
			return nil, input.Errorf("network.policy", "joint training needs a built-in policy")
		}
		if err := c.CheckShares(cases[0], s.Estimator == "threshold"); err != nil {
			return nil, err
		}
	}
	if len(cases) == 0 {
		return nil, input.Errorf("", "joint training needs a problem")
	}
	return cases, nil
}

// Run trains the networks, and then tests each problem on s.TestPaths paths. If the context is
// cancelled in training, it saves a checkpoint. One that is saved after the last step resumes at the tests.
func (j Joint) Run(ctx context.Context, s Settings) (err error) {
	defer parallel.Contain(&err)
	s.RichInputs = true
	cases, err := j.cases(&s)
	if err != nil {
		return err
	}
	step, all := newSchedule(len(cases), &s), s
	all.Batch, all.TestPaths = step.batches*step.paths, s.TestPaths*min(s.threads(), len(cases))
	training, testing := memoryUses(slices.MaxFunc(cases, func(a, b *plan.Case) int { return a.Dates - b.Dates }), &all)
	release, err := reserve(ctx, memory.Process(), training, testing)
	if err != nil {
		return err
	}
	defer release()
	t, err := fitCases(ctx, cases, &s)
	if err != nil {
		return err
	}
	return j.test(ctx, t)
}

// test judges the problems side by side, each with the others that differ from it in the level alone.
func (j Joint) test(ctx context.Context, t *trainer) error {
	type cell struct {
		index   int
		outcome *Outcome
		trained *hedge.Trained
	}
	var contracts [][]cell
	total := 0
	for i, m := range t.members {
		if j.Skip != nil && j.Skip[i] {
			continue
		}
		out, c := t.outcome(i)
		k := slices.IndexFunc(contracts, func(cells []cell) bool { // buyers may choose other rules at other levels
			return t.members[cells[0].index].contract == m.contract && reflect.DeepEqual(cells[0].outcome.Exercise, out.Exercise) && !c.Solved()
		})
		if k < 0 {
			k, contracts = len(contracts), append(contracts, nil)
		}
		contracts[k], total = append(contracts[k], cell{i, out, &hedge.Trained{Case: c, Networks: out.Networks.internal()}}), total+t.settings.TestPaths
	}
	slices.SortStableFunc(contracts, func(a, b []cell) int { return b[0].trained.Dates - a[0].trained.Dates }) // so that the threads end together
	var mu sync.Mutex
	s, done := t.settings.test(func(int, int) {}), 0
	s.Threads = max(1, s.Threads/max(1, len(contracts)))
	critics, err := j.fitCritics(ctx, t)
	if err != nil {
		return err
	}
	return parallel.Do(ctx, t.settings.threads(), len(contracts), func(_, k int) error {
		cells := contracts[k]
		contracts[k] = nil
		var levels []*hedge.Trained
		var own []evaluate.Critics
		for _, c := range cells {
			levels, own = append(levels, c.trained), append(own, critics[poolOf(c.trained.Case)])
		}
		results, err := evaluate.JudgeLevels(ctx, levels, own, t.members[cells[0].index].pilot, s)
		for i := 0; i < len(cells) && err == nil; i++ {
			cells[i].outcome.finish(levels[i].Case, results[i])
			err = j.Done(cells[i].index, cells[i].outcome)
		}
		mu.Lock()
		defer mu.Unlock()
		done += len(cells) * s.Paths
		t.report("test", done, total)
		return err
	})
}

// poolOf names the cases that share critics.
func poolOf(c *plan.Case) plan.Terms { return plan.Terms{Days: c.World.Days, Level: c.Level()} }

// fitCritics fits the critics of each maturity and level that is tested, on a few of its problems. Skip does not change which.
func (j Joint) fitCritics(ctx context.Context, t *trainer) (map[plan.Terms]evaluate.Critics, error) {
	const mostInPool = 7
	var wanted []plan.Terms
	pools := map[plan.Terms][]int{}
	for i, m := range t.members {
		key := poolOf(m.Case)
		if pools[key] = append(pools[key], i); (j.Skip == nil || !j.Skip[i]) && !slices.Contains(wanted, key) {
			wanted = append(wanted, key)
		}
	}
	s, fitted := t.settings.test(func(int, int) {}), make([]evaluate.Critics, len(wanted))
	s.Threads = max(1, s.Threads/max(1, len(wanted)))
	err := parallel.Do(ctx, t.settings.threads(), len(wanted), func(_, k int) (err error) {
		pool := pools[wanted[k]]
		slices.SortStableFunc(pool, func(a, b int) int { return cmp.Compare(t.members[a].LogStrike(), t.members[b].LogStrike()) })
		n := min(len(pool), mostInPool)
		cases, pilots := make([]*hedge.Trained, n), make([]*plan.Pilot, n)
		for i := range n {
			member := pool[i*(len(pool)-1)/max(1, n-1)]
			out, c := t.outcome(member)
			cases[i], pilots[i] = &hedge.Trained{Case: c, Networks: out.Networks.internal()}, t.members[member].pilot
		}
		fitted[k], err = evaluate.FitCritics(ctx, cases, pilots, s)
		return err
	})
	critics := map[plan.Terms]evaluate.Critics{}
	for k, key := range wanted {
		critics[key] = fitted[k]
	}
	return critics, err
}

// Retarget adapts the networks that were trained jointly on one problem to another, whose strike, maturity,
// spot and level must lie in the range of that training. It trains nothing. The outcome has no result: [Evaluate] gives one.
func Retarget(ctx context.Context, from, to Problem, n Networks, s Settings) (out *Outcome, err error) {
	defer parallel.Contain(&err)
	if n.Scaling.Rich == nil || n.Scaling.Rich.Span == nil {
		return nil, input.Errorf("", "these networks were trained on one problem, and serve no other")
	}
	cases, err := Joint{Problems: []Problem{from, to}}.cases(&s)
	if err != nil {
		return nil, err
	}
	old, c := cases[0], cases[1]
	if err := n.Scaling.Rich.Span.Check(c.Terms()); err != nil {
		return nil, err
	}
	if err := c.FitRule(ctx, from.World.Exercise, s.threads()); err != nil {
		return nil, err
	}
	pilot, err := c.Study(ctx, s.Seed)
	if err != nil {
		return nil, err
	}
	if c.Solved() { // the price is about as far from the mean payoff as it was
		before, err := old.RunPilot(ctx, s.Seed)
		if err != nil {
			return nil, err
		}
		n.Capital += c.StartingCapital(pilot) - old.StartingCapital(before)
	}
	n.Scaling.Limits, n.Scaling.Rich = c.SizeLimits(pilot.Needs), new(*n.Scaling.Rich)
	trained, err := hedge.Open(c, n.internal(), s.sides()...)
	if err != nil {
		return nil, err
	}
	n.Scaling.Rich.Cushion, err = evaluate.Cushions(ctx, trained, pilot, s.test(nil), s.Estimator == "threshold")
	return &Outcome{Networks: n, Exercise: c.World.Exercise}, err
}
