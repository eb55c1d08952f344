package train

import (
	"context"
	"math/rand/v2"
	"sync"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// feed makes the training batches. The sides read the same ones, and a batch
// depends on the seed, the step and its place in the step alone.
type feed struct {
	tasks    []*task
	schedule *schedule
	ramp     int // steps over which the costs rise from zero
	// Each worker has a simulator for each maturity and spot.
	simulators []map[plan.Terms]*simulate.Simulator

	set       []float32  // a finite training set, [path][row]; nil for fresh paths, or a set that is replayed
	size      int        // its paths
	replayers []replayer // one for each worker

	mu    sync.Mutex
	epoch int
	order []int // the set's shuffle in that epoch
}

func newFeed(ctx context.Context, tasks []*task, schedule *schedule, s *Settings) (*feed, error) {
	m := tasks[0].Case
	f := &feed{tasks: tasks, schedule: schedule, simulators: make([]map[plan.Terms]*simulate.Simulator, s.threads()), size: trainingSet(m, *s)}
	// Charged in full from the start, a network can settle on never trading, where
	// any small change costs more than it hedges.
	if s.WarmStart == nil {
		f.ramp = s.Steps / 5
	}
	if storedPaths(m, *s) == 0 {
		f.replayers = make([]replayer, s.threads())
		return f, nil
	}
	rows, scratch := hedge.PathFloats(m), make([]*hedge.Batch, s.threads())
	f.set = make([]float32, f.size*rows)
	return f, parallel.Do(ctx, s.threads(), blocks(f.size), func(worker, block int) error {
		if scratch[worker] == nil {
			scratch[worker] = hedge.NewBatch(m, simulate.BlockSize)
		}
		b, first := scratch[worker], block*simulate.BlockSize
		count := min(simulate.BlockSize, f.size-first)
		if err := f.simulate(worker, block, m, b, 0, count); err != nil {
			return err
		}
		for p := range count {
			for r := range rows {
				f.set[(first+p)*rows+r] = b.Data[r*b.Size+p]
			}
		}
		return nil
	})
}

func blocks(paths int) int { return (paths + simulate.BlockSize - 1) / simulate.BlockSize }

func (f *feed) simulate(worker, block int, c *plan.Case, b *hedge.Batch, first, count int) error {
	if f.simulators[worker] == nil {
		f.simulators[worker] = map[plan.Terms]*simulate.Simulator{}
	}
	own, key := f.simulators[worker], plan.Terms{Days: c.World.Days, Spot: c.World.Spot[0]}
	if own[key] == nil {
		own[key] = simulate.NewSimulator(&c.World)
	}
	own[key].SetClaim(c.World.Claim, c.World.Exercise)
	paths, err := own[key].Block(f.schedule.seed, simulate.Training, block, count)
	if err == nil {
		hedge.Encode(c, b, first, paths)
	}
	return err
}

// fill writes batch i of a step, for one of the tasks.
func (f *feed) fill(worker, step, i, task int, b *hedge.Batch) (err error) {
	c := f.tasks[task].Case
	if b.Reshape(c); f.size > 0 {
		err = f.draw(worker, step, b)
	} else {
		err = f.fresh(worker, step*f.schedule.batches+i, c, b)
	}
	if err != nil {
		return err
	}
	// Prices serve only to charge costs, so scaling them phases the costs in.
	if step < f.ramp {
		share := float32(step) / float32(f.ramp)
		vec.Scale32(b.Graph.Price, b.Graph.Price, share)
		vec.Scale32(b.Closing.Price, b.Closing.Price, share)
	}
	return nil
}

func (f *feed) fresh(worker, batch int, c *plan.Case, b *hedge.Batch) error {
	for i := range blocks(b.Size) {
		first := i * simulate.BlockSize
		if err := f.simulate(worker, batch*blocks(b.Size)+i, c, b, first, min(simulate.BlockSize, b.Size-first)); err != nil {
			return err
		}
	}
	return nil
}

// draw takes a batch from the training set. Paths left over at the end of an
// epoch wait for the next shuffle.
func (f *feed) draw(worker, step int, b *hedge.Batch) error {
	perEpoch, rows := f.size/b.Size, hedge.PathFloats(f.tasks[0].Case)
	chosen := f.shuffle(step / perEpoch)[step%perEpoch*b.Size:][:b.Size]
	if f.set == nil {
		return f.replayers[worker].fill(f.tasks[0].Case, chosen, b)
	}
	b.Gather(func(p int) []float32 { return f.set[chosen[p]*rows:][:rows] })
	return nil
}

func (f *feed) shuffle(epoch int) []int {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.order == nil || f.epoch != epoch {
		f.epoch, f.order = epoch, rand.New(rand.NewPCG(f.schedule.seed, hedge.ShuffleStream+uint64(epoch))).Perm(f.size)
	}
	return f.order
}
