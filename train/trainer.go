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
// side is one task and each batch of the next round another, so whichever side
// is quicker does more of the simulation.
type trainer struct {
	*plan.Case
	settings *Settings
	pilot    *plan.Pilot
	learners []*learner // the sides, and then the buyer's rivals
	step     int
	capital  float64
}

func newTrainer(ctx context.Context, m *plan.Case, s *Settings, pilot *plan.Pilot) (*trainer, error) {
	start := s.Resume
	if start == nil {
		start = firstCheckpoint(m, s, pilot)
	} else if err := checkResume(m, s); err != nil {
		return nil, err
	}
	t := &trainer{Case: m.WithScaling(plan.Scaling(start.Scaling)), settings: s, pilot: pilot, step: start.Step, capital: start.Capital}
	for _, side := range s.sides() {
		l, err := newLearner(t.Case, s, side, pilot.Money, start.Sides[Side(side)])
		if err != nil {
			return nil, errors.Join(err, t.close())
		}
		t.learners = append(t.learners, l)
	}
	if err := t.addRivals(ctx, start); err != nil {
		return nil, errors.Join(err, t.close())
	}
	return t, nil
}

// addRivals adds the buyers who follow other exercise rules, each with batches of its own.
func (t *trainer) addRivals(ctx context.Context, start *Checkpoint) error {
	haircuts, err := t.RivalHaircuts(ctx, t.settings.Seed, t.pilot)
	if err != nil {
		return err
	}
	for i, name := range slices.Sorted(maps.Keys(haircuts)) {
		state := start.Sides[Long]
		if t.settings.Resume != nil {
			if state = start.Sides[Side(name)]; len(state.Weights) != len(start.Sides[Long].Weights) {
				return errForeignCheckpoint
			}
		}
		l, err := newLearner(t.WithHaircut(haircuts[name]), t.settings, plan.Long, t.pilot.Money, state)
		if err != nil {
			return err
		}
		l.name, l.feed = name, 1+i
		t.learners = append(t.learners, l)
	}
	return nil
}

// buyer returns the one with the least training risk. All have trained on the same paths.
func (t *trainer) buyer() *learner {
	best := t.learners[0]
	for _, l := range t.learners {
		if l.side == plan.Long && l.lateRisk() < best.lateRisk() {
			best = l
		}
	}
	return best
}

// chosen returns a learner for each side.
func (t *trainer) chosen() []*learner {
	return append([]*learner{t.buyer()}, t.learners[1:len(t.settings.sides())]...)
}

func (t *trainer) close() (err error) {
	for _, l := range t.learners {
		err = errors.Join(err, l.Close())
		l.Runner, l.optimiser = nil, nil // testing needs the memory
	}
	return err
}

// maxRoundSteps is the most steps in a round.
const maxRoundSteps = 8

// roundSteps keeps a round short in time and in memory. It must not depend on
// the threads, since the capital moves once a round.
func (t *trainer) roundSteps() int {
	s := t.settings
	work := float64(s.Batch) * float64(t.Dates) * float64(max(len(t.learners[0].Weights), len(t.learners[1].Weights)))
	if s.Engine == "standard" {
		work *= 50
	}
	return max(1, int(min(maxRoundSteps, 1e10/work, 16e6/float64(s.Batch*hedge.PathFloats(t.Case)))))
}

func (t *trainer) train(ctx context.Context) error {
	s := t.settings
	if t.step == s.Steps {
		return nil
	}
	var feeds []*feed
	for _, l := range t.learners {
		if l.feed == len(feeds) {
			f, err := newFeed(ctx, l.plan, s)
			if err != nil {
				return err
			}
			feeds = append(feeds, f)
		}
	}
	ready, next := make([][]*hedge.Batch, t.roundSteps()), make([][]*hedge.Batch, t.roundSteps()) // [step][feed]
	for k := range ready {
		for range feeds {
			ready[k], next[k] = append(ready[k], hedge.NewBatch(t.Case, s.Batch)), append(next[k], hedge.NewBatch(t.Case, s.Batch))
		}
	}
	// round trains on batches and fills those that follow. It runs to its end, so
	// that a cancelled run stops with every side at one step.
	round := func(batches, following [][]*hedge.Batch) error {
		from := t.step + len(batches)
		following = following[:min(len(following), s.Steps-from)]
		return parallel.Do(context.WithoutCancel(ctx), s.threads(), len(t.learners)+len(following)*len(feeds), func(worker, i int) error {
			if k := i - len(t.learners); k >= 0 {
				step, f := k/len(feeds), k%len(feeds)
				return feeds[f].fill(worker, from+step, following[step][f])
			}
			l := t.learners[i]
			l.SetCapital(t.capital, t.CapitalWidth(t.pilot))
			for k, b := range batches {
				if k+1 < len(batches) { // the next round's batches are still being filled
					l.Prefetch(batches[k+1][l.feed].Graph)
				}
				if err := l.step(t.step+k, b[l.feed]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := round(nil, ready); err != nil {
		return err
	}
	for saved := time.Now(); t.step < s.Steps; ready, next = next, ready {
		batches := ready[:min(len(ready), s.Steps-t.step)]
		if err := round(batches, next); err != nil {
			return err
		}
		t.step += len(batches)
		t.moveCapital()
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

// moveCapital takes a damped Newton step towards the capital at which the two
// training risks are equal.
func (t *trainer) moveCapital() {
	long, short := t.buyer(), t.learners[1]
	if slope := (long.dRisk + short.dRisk) * t.Growth[t.Dates]; slope > 0 {
		width := t.CapitalWidth(t.pilot)
		t.capital += max(-width, min(width, (short.risk-long.risk)/slope*t.settings.schedule(t.step-1)/2))
	}
	for _, l := range t.learners {
		l.risk, l.dRisk = 0, 0
	}
}

func (t *trainer) networks() Networks {
	n := Networks{Scaling: Scaling(t.Scaling), Capital: t.capital, Weights: map[Side][]policy.Tensor{}}
	for _, l := range t.chosen() {
		n.Weights[Side(l.side)] = hedge.Unflatten(hedge.Tensors(t.Case, l.side), l.Weights)
	}
	return n
}

// report tells the user that a share of a phase is done.
func (t *trainer) report(phase string, done, total int) {
	s, share := t.settings, float64(done)/float64(total)
	if s.Progress == nil {
		return
	}
	// A path costs about as much to test as to train on.
	training, testing := float64(s.Steps)*float64(s.Batch), float64(total)
	work := training + testing*share
	if phase == "train" {
		work, testing = training*share, float64(evaluate.Work(t.Case, s.TestPaths))
	}
	s.Progress(Progress{
		Phase: phase, Done: done, Total: total, Fraction: work / (training + testing),
		Long: t.buyer().recentRisk(), Short: t.learners[1].recentRisk(),
	})
}
