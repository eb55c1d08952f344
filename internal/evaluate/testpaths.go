package evaluate

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// TestBatch is the number of test paths that go through the graph at once.
const TestBatch = 4 * simulate.BlockSize

// outsized is the multiple of the claim's size past which a position is suspect.
const outsized = 5

// bySide holds one number for each side and test path: all that is kept of a path.
type bySide map[plan.Side][]float32

// record is what the hedges did on the test paths.
type record struct {
	learned   bySide // the hedging errors
	baselines map[string]bySide
	own       []string // the baselines that are not another level's
	control   bySide   // each critic's gain
	relief    bySide   // from wider limits: see addRelief

	limitMet []bool                // by instrument
	paying   int                   // paths on which the claim pays
	outsized map[plan.Side]int     // paths with an outsized position
	largest  map[plan.Side]float64 // position, as a multiple of the claim's size
}

// testWorker is one thread's means of hedging test paths.
type testWorker struct {
	simulator *simulate.Simulator
	batch     *hedge.Batch
	accounts  *plan.Accounts
	runners   map[plan.Side]*hedge.Runner
	positions []float32 // of the side that ran last; nil if nothing reads them

	critic       *hedge.Batch // nil if there are no critics
	criticRunner *hedge.Runner
}

func (e *judge) worker(i int) (w *testWorker, err error) {
	if e.workers[i] != nil {
		return e.workers[i], nil
	}
	w = &testWorker{
		simulator: simulate.NewSimulator(&e.World), batch: hedge.NewBatch(e.Case, TestBatch), accounts: e.NewAccounts(),
		runners: map[plan.Side]*hedge.Runner{},
	}
	e.workers[i] = w
	for _, side := range e.settings.Sides {
		r, err := hedge.NewRunner(e.Case, side, hedge.Spec(e.Case, side, TestBatch), e.settings.Engine.Options(e.Case, side, 1))
		if err != nil {
			return nil, err
		}
		w.runners[side] = r
	}
	if e.critics != nil || e.hasOwnLimit() || e.mayBeOutsized() {
		w.positions = make([]float32, e.Dates*e.Instruments*TestBatch)
	}
	if e.critics != nil {
		w.simulator, w.critic = w.simulator.WithSurprises(), newCriticBatch(e.Case, TestBatch)
		w.criticRunner, err = newCriticRunner(e.Case, TestBatch, false)
	}
	return w, err
}

func (e *judge) close() (err error) {
	for _, w := range e.workers {
		if w != nil {
			for _, r := range w.runners {
				err = errors.Join(err, r.Close())
			}
		}
	}
	return err
}

// draw fills a worker's batch with paths of a stream, and shows each block to visit, if that is set.
func (e *judge) draw(w *testWorker, stream simulate.Stream, first, count int, visit func(at int, paths *simulate.Paths) error) error {
	for at := first; at < first+count; at += simulate.BlockSize {
		paths, err := w.simulator.Block(e.settings.Seed, stream, at/simulate.BlockSize, min(simulate.BlockSize, first+count-at))
		if err == nil && visit != nil {
			err = visit(at, paths)
		}
		if err != nil {
			return err
		}
		if hedge.Encode(e.Case, w.batch, at-first, paths); w.critic != nil {
			e.encodeSurprises(w.critic, at-first, paths)
		}
	}
	return nil
}

// follow runs a side's network on a worker's batch, and returns the errors of its first paths.
func (e *judge) follow(w *testWorker, side plan.Side, capital float64, count int) ([]float64, error) {
	r, seen := w.runners[side], capital
	if !e.seesCapital {
		seen = e.networks.Capital
	}
	r.SetCapital(seen, 0)
	if rich := e.Scaling.Rich; rich != nil {
		r.Cushion = rich.Cushion[side]
	}
	pass, err := r.Run(e.weights[side], nil, w.batch)
	if err != nil {
		return nil, err
	}
	errors := pass.Errors[:count]
	floats.AddConst(side.Exposure()*(seen-capital)*e.Growth[e.Dates], errors) // the rest is in the bank
	if !plan.Finite(float64(float32(floats.Sum(errors)))) {
		return nil, fmt.Errorf("%w: the %s side's hedging error is not finite on a test path; set hedge.limit or lower train.learning_rate", hedge.ErrDiverged, side)
	}
	if w.positions != nil {
		err = r.Positions(w.positions)
	}
	return errors, err
}

// newRecord returns room for a pass. It takes from an earlier level's record the baselines that do not depend on the level.
func (e *judge) newRecord(earlier *record) *record {
	out := &record{
		learned: bySide{}, baselines: map[string]bySide{}, control: bySide{}, relief: bySide{},
		limitMet: make([]bool, e.Instruments), outsized: map[plan.Side]int{}, largest: map[plan.Side]float64{},
	}
	for _, side := range e.settings.Sides {
		out.learned[side] = make([]float32, e.paths)
		if e.critics[side] != nil {
			out.control[side] = make([]float32, e.paths)
		}
		if side != plan.NoClaim && e.hasOwnLimit() {
			out.relief[side] = make([]float32, e.paths)
		}
	}
	for name := range e.rules {
		if earlier != nil && name != plan.WhalleyWilmott {
			out.baselines[name] = earlier.baselines[name]
		} else {
			out.baselines[name], out.own = bySide{plan.Long: make([]float32, e.paths), plan.Short: make([]float32, e.paths)}, append(out.own, name)
		}
	}
	return out
}

// pass hedges every test path from the given capital, with each judge's networks and rules. The judges share their workers.
func pass(ctx context.Context, judges []*judge, capital float64) ([]*record, error) {
	lead := judges[0]
	records := make([]*record, len(judges))
	for k, e := range judges {
		records[k] = e.newRecord(records[0])
	}
	return records, parallel.Do(ctx, len(lead.workers), (lead.paths+TestBatch-1)/TestBatch, func(worker, i int) error {
		w, err := lead.worker(worker)
		if err != nil {
			return err
		}
		first, count := i*TestBatch, min(TestBatch, lead.paths-i*TestBatch)
		err = lead.draw(w, simulate.Test, first, count, func(at int, paths *simulate.Paths) (err error) {
			for k, e := range judges {
				for _, name := range records[k].own {
					err = cmp.Or(err, e.followRule(w.accounts, name, e.rules[name], capital, paths, records[k].baselines[name], at))
				}
			}
			return err
		})
		for k, e := range judges {
			met := make([]bool, e.Instruments)
			for _, side := range e.settings.Sides {
				if err == nil {
					err = e.test(w, side, capital, first, count, met, records[k])
				}
			}
			e.advance(w.batch.Payoff[:count], met, records[k])
		}
		return err
	})
}

// test records what one side does on a worker's batch.
func (e *judge) test(w *testWorker, side plan.Side, capital float64, first, count int, met []bool, out *record) error {
	errors, err := e.follow(w, side, capital, count)
	if err != nil {
		return err
	}
	keep(out.learned[side][first:], errors)
	if e.mayBeOutsized() {
		e.watchPositions(w, side, count, out)
	}
	if relief := out.relief[side]; relief != nil {
		e.addRelief(relief[first:][:count], met, w.positions, w.batch)
	}
	if c := e.critics[side]; c != nil {
		return e.control(w, side, c, out.control[side][first:][:count])
	}
	return nil
}

func (e *judge) followRule(b *plan.Accounts, name string, rule policy.Rule, capital float64, paths *simulate.Paths, out bySide, at int) error {
	ok := keep(out[plan.Short][at:], b.Follow(rule, plan.Short, capital, paths, nil))
	if e.Mirrored(name) {
		ok = keep(out[plan.Long][at:], b.Settle(plan.Long, capital, paths, -1)) && ok
	} else {
		ok = keep(out[plan.Long][at:], b.Follow(rule, plan.Long, capital, paths, nil)) && ok
	}
	if !ok {
		return fmt.Errorf("the baseline %q gives a position that is not finite", name)
	}
	return nil
}

// keep stores errors, and reports whether all are finite.
func keep(dst []float32, errors []float64) bool {
	sum := 0.0
	for p, x := range errors {
		dst[p] = float32(x)
		sum += float64(dst[p])
	}
	return plan.Finite(sum)
}

func (e *judge) mayBeOutsized() bool {
	for d, limit := range e.Bounds {
		if max(-limit.Lower, limit.Upper) > outsized*e.sizes[d] {
			return true
		}
	}
	return false
}

func (e *judge) watchPositions(w *testWorker, side plan.Side, count int, out *record) {
	var peak [TestBatch]float32
	for row := range e.Dates * e.Instruments {
		scale := float32(1 / e.sizes[row%e.Instruments])
		for p, x := range w.positions[row*TestBatch:][:count] {
			if x *= scale; x*x > peak[p]*peak[p] {
				peak[p] = max(x, -x)
			}
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, x := range peak[:count] {
		if x > outsized {
			out.outsized[side]++
			out.largest[side] = max(out.largest[side], float64(x))
		}
	}
}

// advance counts a batch that is done, given its payoffs and the limits that it met.
func (e *judge) advance(payoffs []float32, met []bool, out *record) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, x := range payoffs {
		if x != 0 {
			out.paying++
		}
	}
	for d := range met {
		out.limitMet[d] = out.limitMet[d] || met[d]
	}
	total := Work(e.Case, e.settings.Paths)
	e.done += len(payoffs)
	e.settings.Progress(min(e.done, total), total)
}
