package train

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
)

// trainer takes the sides forward in rounds of a few steps. In a round each
// side is one job and each batch of the next round another, so whichever side
// is quicker does more of the simulation.
type trainer struct {
	settings *Settings
	members  []*member
	schedule *schedule
	learners []*learner // the sides, and then the buyer's rivals
	step     int
}

func newTrainer(ctx context.Context, members []*member, s *Settings) (t *trainer, err error) {
	t = &trainer{settings: s, members: members, schedule: newSchedule(len(members), s)}
	start := s.Resume
	if start == nil {
		start, err = t.firstCheckpoint(ctx)
	} else {
		err = t.checkResume()
	}
	if err != nil {
		return nil, err
	}
	t.step = start.Step
	for i, m := range members {
		scaling := plan.Scaling(start.Scaling)
		if m.capital = start.Capital; len(members) > 1 {
			scaling.Limits, m.capital = m.SizeLimits(m.pilot.Needs), start.Capitals[i]
		}
		m.Case = m.WithScaling(scaling)
	}
	for _, side := range s.sides() {
		l, err := newLearner(t, side, t.cases(), start.Sides[Side(side)])
		if err != nil {
			return nil, errors.Join(err, t.close())
		}
		t.learners = append(t.learners, l)
	}
	if err := t.addRivals(ctx, start); err != nil {
		return nil, errors.Join(err, t.close())
	}
	for _, l := range t.learners {
		k := l.tasks[0] // a case with listed options shares no network
		if k.holder, err = newHolder(ctx, k.Case, s.Seed, k.Listed); err != nil {
			return nil, errors.Join(err, t.close())
		}
	}
	return t, nil
}

func (t *trainer) cases() (cases []*plan.Case) {
	for _, m := range t.members {
		cases = append(cases, m.Case)
	}
	return cases
}

// addRivals adds the buyers who follow other exercise rules, each with batches of its own.
func (t *trainer) addRivals(ctx context.Context, start *Checkpoint) error {
	s, all := t.settings, map[plan.Side]float64{}
	err := parallel.Do(ctx, s.threads(), len(t.members), func(_, i int) (err error) {
		m := t.members[i]
		m.haircuts, err = m.RivalHaircuts(ctx, s.Seed, m.pilot)
		return err
	})
	if err != nil {
		return err
	}
	for _, m := range t.members {
		maps.Copy(all, m.haircuts)
	}
	for i, name := range slices.Sorted(maps.Keys(all)) {
		state, cases := start.Sides[Long], t.cases()
		if s.Resume != nil {
			if state = start.Sides[Side(name)]; !t.fits(state, plan.Long) {
				return errForeignCheckpoint
			}
		}
		for i, m := range t.members {
			cases[i] = m.WithHaircut(m.haircuts[name])
		}
		l, err := newLearner(t, plan.Long, cases, state)
		if err != nil {
			return err
		}
		l.name, l.feed = name, 1+i
		t.learners = append(t.learners, l)
	}
	return nil
}

// chosen returns a member's task for each side. The buyer's is the one with the least training risk, on the same paths.
func (t *trainer) chosen(member int) (tasks []*task) {
	for i, l := range t.learners {
		if k := l.tasks[member]; i < len(t.settings.sides()) {
			tasks = append(tasks, k)
		} else if k.lateRisk() < tasks[0].lateRisk() {
			tasks[0] = k
		}
	}
	return tasks
}

func (t *trainer) close() (err error) {
	for _, l := range t.learners {
		err = errors.Join(err, l.close())
		l.optimiser = nil // testing needs the memory
	}
	return err
}

// maxRoundSteps is the most steps in a round.
const maxRoundSteps = 8

// longest returns the case with the most dates.
func (t *trainer) longest() *plan.Case {
	return slices.MaxFunc(t.cases(), func(a, b *plan.Case) int { return hedge.PathFloats(a) - hedge.PathFloats(b) })
}

// roundSteps keeps a round short in time and in memory. It must not depend on
// the threads, since the capital moves once a round.
func (t *trainer) roundSteps() int {
	paths, longest := t.schedule.batches*t.schedule.paths, t.longest()
	work := float64(paths) * float64(longest.Dates) * float64(max(len(t.learners[0].Weights), len(t.learners[1].Weights)))
	if t.settings.Engine == "standard" {
		work *= 50
	}
	return max(1, int(min(maxRoundSteps, 1e10/work, 16e6/float64(paths*hedge.PathFloats(longest)))))
}

// round is the batches of a few steps.
type round struct {
	from    int
	cases   [][]int            // [step][batch]
	batches [][][]*hedge.Batch // [feed][step][batch]
}

func (t *trainer) newRound(feeds int) *round {
	r, longest := &round{batches: make([][][]*hedge.Batch, feeds)}, t.longest()
	for f := range r.batches {
		r.batches[f] = make([][]*hedge.Batch, t.roundSteps())
		for step := range r.batches[f] {
			for range t.schedule.batches {
				r.batches[f][step] = append(r.batches[f][step], hedge.NewBatch(longest, t.schedule.paths))
			}
		}
	}
	return r
}

// play trains on one round and fills the next. It runs to its end, so that a cancelled run stops with every side at one step.
func (t *trainer) play(ctx context.Context, feeds []*feed, now, next *round) error {
	s, each := t.settings, t.schedule.batches
	next.from = t.step + len(now.cases)
	next.cases = t.schedule.steps(next.from, min(len(next.batches[0]), s.Steps-next.from))
	return parallel.Do(context.WithoutCancel(ctx), s.threads(), len(t.learners)+len(next.cases)*each*len(feeds), func(worker, job int) error {
		if k := job - len(t.learners); k >= 0 {
			step, i, f := k/len(feeds)/each, k/len(feeds)%each, k%len(feeds)
			return feeds[f].fill(worker, next.from+step, i, next.cases[step][i], next.batches[f][step][i])
		}
		l := t.learners[job]
		for step, cases := range now.cases {
			batches := now.batches[l.feed]
			if step+1 < len(now.cases) && len(t.members) == 1 { // the next round's batches are still being filled
				l.tasks[0].runner.Prefetch(batches[step+1][0].Graph)
			}
			if err := l.step(now.from+step, cases, batches[step]); err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *trainer) train(ctx context.Context) error {
	s := t.settings
	if t.step == s.Steps {
		return nil
	}
	var feeds []*feed
	for _, l := range t.learners {
		if l.feed == len(feeds) {
			f, err := newFeed(ctx, l.tasks, t.schedule, s)
			if err != nil {
				return err
			}
			feeds = append(feeds, f)
		}
	}
	now, next := t.newRound(len(feeds)), t.newRound(len(feeds))
	if err := t.play(ctx, feeds, next, now); err != nil {
		return err
	}
	for saved := time.Now(); t.step < s.Steps; now, next = next, now {
		if err := t.play(ctx, feeds, now, next); err != nil {
			return err
		}
		t.step += len(now.cases)
		t.moveCapitals()
		t.report("train", t.step, s.Steps)
		stopped := ctx.Err()
		if s.Save != nil && (stopped != nil || t.step == s.Steps || time.Since(saved) >= s.SaveEvery) {
			if err := t.save(); err != nil {
				return err
			}
			saved = time.Now()
		}
		if stopped != nil {
			return stopped
		}
	}
	return nil
}

// moveCapitals takes, for each member, a damped Newton step towards the capital at which the two training risks are equal.
func (t *trainer) moveCapitals() {
	for i, m := range t.members {
		if !m.Solved() {
			continue
		}
		tasks := t.chosen(i)
		long, short := tasks[0], tasks[1]
		if slope := (long.dRisk + short.dRisk) * m.Growth[m.Dates]; slope > 0 {
			width := m.CapitalWidth(m.pilot)
			m.capital += max(-width, min(width, (short.risk-long.risk)/slope*t.settings.schedule(t.step-1)/2))
		}
		for _, l := range t.learners {
			l.tasks[i].risk, l.tasks[i].dRisk = 0, 0
		}
	}
}

// outcome returns what a member has learned, and its case with the buyer's choice of rule.
func (t *trainer) outcome(member int) (*Outcome, *plan.Case) {
	tasks := t.chosen(member)
	scaling := tasks[0].Scaling
	scaling.Listed = holdings(tasks)
	if scaling.Rich != nil {
		scaling.Rich = new(*scaling.Rich)
		scaling.Rich.Cushion = map[plan.Side]float64{}
	}
	out := &Outcome{
		Networks: Networks{Scaling: Scaling(scaling), Capital: t.members[member].capital, Weights: map[Side][]policy.Tensor{}},
		Exercise: tasks[0].World.Exercise, Curves: map[Side][]CurvePoint{},
	}
	for _, k := range tasks {
		side := k.learner.side
		out.Networks.Weights[Side(side)], out.Curves[Side(side)] = hedge.Unflatten(hedge.Tensors(k.Case, side), k.learner.Weights), k.Curve
		if out.Result.Warnings = append(out.Result.Warnings, k.warnings()...); scaling.Rich != nil {
			scaling.Rich.Cushion[side] = k.Cushion
		}
	}
	return out, tasks[0].WithScaling(scaling)
}

// report tells the user that a share of a phase is done.
func (t *trainer) report(phase string, done, total int) {
	s, share := t.settings, float64(done)/float64(total)
	if s.Progress == nil {
		return
	}
	// A path costs about as much to test as to train on.
	training, testing := float64(s.Steps)*float64(t.schedule.batches*t.schedule.paths), float64(total)
	work := training + testing*share
	if phase == "train" {
		work, testing = training*share, float64(len(t.members)*evaluate.Work(t.members[0].Case, s.TestPaths))
	}
	s.Progress(Progress{
		Phase: phase, Done: done, Total: total, Fraction: work / (training + testing),
		Long: t.chosen(0)[0].learner.recentRisk(), Short: t.learners[1].recentRisk(),
	})
}
