package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// testBatch is the number of test paths that go through the graph at once.
const testBatch = 4 * simulate.BlockSize

// outsized is the multiple of the claim's size past which a position is suspect.
const outsized = 5

// bySide holds one number for each side and test path: all that is kept of a path.
type bySide map[Side][]float32

// record is what the hedges did on the test paths.
type record struct {
	learned   bySide // the hedging errors
	baselines map[string]bySide
	control   bySide // each critic's gain
	relief    bySide // from wider limits: see addRelief

	limitMet []bool           // by instrument
	paying   int              // paths on which the claim pays
	outsized map[Side]int     // paths with an outsized position
	largest  map[Side]float64 // position, as a multiple of the claim's size
}

// testWorker is one thread's means of hedging test paths.
type testWorker struct {
	simulator *simulate.Simulator
	batch     *batch
	accounts  *accounts
	runners   map[Side]*runner
	weights   map[Side][]float64
	positions []float32 // of the side that ran last; nil if nothing reads them

	critic       *batch // nil if there are no critics
	criticRunner *runner
}

func (e *judge) worker(i int) (w *testWorker, err error) {
	if e.workers[i] != nil {
		return e.workers[i], nil
	}
	w = &testWorker{
		simulator: simulate.NewSimulator(&e.World), batch: e.newBatch(testBatch), accounts: e.newAccounts(),
		runners: map[Side]*runner{}, weights: map[Side][]float64{},
	}
	e.workers[i] = w
	for _, side := range e.settings.sides() {
		o := e.settings.graphOptions(e.plan, side)
		o.Risk, o.Threads = nil, 1
		r, err := e.newRunner(side, e.spec(side, testBatch), o)
		if err != nil {
			return nil, err
		}
		w.runners[side], w.weights[side] = r, flatten(e.networks.Weights[side])
	}
	if e.critics != nil || e.hasOwnLimit() || e.mayBeOutsized() {
		w.positions = make([]float32, e.dates*e.instruments*testBatch)
	}
	if e.critics != nil {
		w.simulator, w.critic = w.simulator.WithSurprises(), e.newCriticBatch(testBatch)
		w.criticRunner, err = e.newCriticRunner(testBatch, false)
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
		if e.encode(w.batch, at-first, paths); w.critic != nil {
			e.encodeSurprises(w.critic, at-first, paths)
		}
	}
	return nil
}

// hedge runs a side's network on a worker's batch, and returns the errors of its first paths.
func (e *judge) hedge(w *testWorker, side Side, capital float64, count int) ([]float64, error) {
	r, seen := w.runners[side], capital
	if !e.seesCapital {
		seen = e.networks.Capital
	}
	r.setCapital(seen, 0)
	pass, err := r.run(w.weights[side], nil, w.batch)
	if err != nil {
		return nil, err
	}
	errors := pass.Errors[:count]
	floats.AddConst(side.exposure()*(seen-capital)*e.growth[e.dates], errors) // the rest is in the bank
	if !finite(float64(float32(floats.Sum(errors)))) {
		return nil, fmt.Errorf("%w: the %s side's hedging error is not finite on a test path; set hedge.limit or lower train.learning_rate", ErrDiverged, side)
	}
	if w.positions != nil {
		err = r.Positions(w.positions)
	}
	return errors, err
}

// pass hedges every test path from the given capital, with the networks and the rules.
func (e *judge) pass(ctx context.Context, capital float64, rules map[string]policy.Rule) (*record, error) {
	out := &record{
		learned: bySide{}, baselines: map[string]bySide{}, control: bySide{}, relief: bySide{},
		limitMet: make([]bool, e.instruments), outsized: map[Side]int{}, largest: map[Side]float64{},
	}
	for _, side := range e.settings.sides() {
		out.learned[side] = make([]float32, e.paths)
		if e.critics[side] != nil {
			out.control[side] = make([]float32, e.paths)
		}
		if side != NoClaim && e.hasOwnLimit() {
			out.relief[side] = make([]float32, e.paths)
		}
	}
	for name := range rules {
		out.baselines[name] = bySide{Long: make([]float32, e.paths), Short: make([]float32, e.paths)}
	}
	return out, parallel.Do(ctx, len(e.workers), (e.paths+testBatch-1)/testBatch, func(worker, i int) error {
		w, err := e.worker(worker)
		if err != nil {
			return err
		}
		first, count := i*testBatch, min(testBatch, e.paths-i*testBatch)
		err = e.draw(w, simulate.Test, first, count, func(at int, paths *simulate.Paths) (err error) {
			for name, rule := range rules {
				err = cmp.Or(err, e.followRule(w.accounts, name, rule, capital, paths, out.baselines[name], at))
			}
			return err
		})
		met := make([]bool, e.instruments)
		for _, side := range e.settings.sides() {
			if err == nil {
				err = e.test(w, side, capital, first, count, met, out)
			}
		}
		e.advance(w.batch.payoff[:count], met, out)
		return err
	})
}

// test records what one side does on a worker's batch.
func (e *judge) test(w *testWorker, side Side, capital float64, first, count int, met []bool, out *record) error {
	errors, err := e.hedge(w, side, capital, count)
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
		return e.control(w, c, out.control[side][first:][:count])
	}
	return nil
}

func (e *judge) followRule(b *accounts, name string, rule policy.Rule, capital float64, paths *simulate.Paths, out bySide, at int) error {
	ok := keep(out[Short][at:], b.follow(rule, Short, capital, paths, nil))
	if e.mirrored(name) {
		ok = keep(out[Long][at:], b.settle(Long, capital, paths, -1)) && ok
	} else {
		ok = keep(out[Long][at:], b.follow(rule, Long, capital, paths, nil)) && ok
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
	return finite(sum)
}

func (e *judge) mayBeOutsized() bool {
	for d, limit := range e.limits {
		if max(-limit.Lower, limit.Upper) > outsized*e.sizes[d] {
			return true
		}
	}
	return false
}

func (e *judge) watchPositions(w *testWorker, side Side, count int, out *record) {
	var peak [testBatch]float32
	for row := range e.dates * e.instruments {
		scale := float32(1 / e.sizes[row%e.instruments])
		for p, x := range w.positions[row*testBatch:][:count] {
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
	total := e.testWork(e.settings)
	e.done += len(payoffs)
	e.progress(min(e.done, total), total)
}
