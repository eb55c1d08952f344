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

// feed makes the training batches. Both sides read the same ones, and the batch
// of a step depends on the seed and the step alone.
type feed struct {
	*plan.Case
	seed       uint64
	ramp       int                   // steps over which the costs rise from zero
	simulators []*simulate.Simulator // one for each worker

	set       []float32  // a finite training set, [path][row]; nil for fresh paths, or a set that is replayed
	size      int        // its paths
	replayers []replayer // one for each worker

	mu    sync.Mutex
	epoch int
	order []int // the set's shuffle in that epoch
}

func newFeed(ctx context.Context, m *plan.Case, s *Settings) (*feed, error) {
	f := &feed{Case: m, seed: s.Seed, simulators: make([]*simulate.Simulator, s.threads()), size: trainingSet(m, *s)}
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
		if err := f.simulate(worker, block, b, 0, count); err != nil {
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

func (f *feed) simulate(worker, block int, b *hedge.Batch, first, count int) error {
	if f.simulators[worker] == nil {
		f.simulators[worker] = simulate.NewSimulator(&f.World)
	}
	paths, err := f.simulators[worker].Block(f.seed, simulate.Training, block, count)
	if err == nil {
		hedge.Encode(f.Case, b, first, paths)
	}
	return err
}

// fill writes the batch of a step.
func (f *feed) fill(worker, step int, b *hedge.Batch) error {
	source := f.fresh
	if f.size > 0 {
		source = f.draw
	}
	if err := source(worker, step, b); err != nil {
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

func (f *feed) fresh(worker, step int, b *hedge.Batch) error {
	for i := range blocks(b.Size) {
		first := i * simulate.BlockSize
		if err := f.simulate(worker, step*blocks(b.Size)+i, b, first, min(simulate.BlockSize, b.Size-first)); err != nil {
			return err
		}
	}
	return nil
}

// draw takes a batch from the training set. Paths left over at the end of an
// epoch wait for the next shuffle.
func (f *feed) draw(worker, step int, b *hedge.Batch) error {
	perEpoch, rows := f.size/b.Size, hedge.PathFloats(f.Case)
	chosen := f.shuffle(step / perEpoch)[step%perEpoch*b.Size:][:b.Size]
	if f.set == nil {
		return f.replayers[worker].fill(f.Case, chosen, b)
	}
	b.Gather(func(p int) []float32 { return f.set[chosen[p]*rows:][:rows] })
	return nil
}

func (f *feed) shuffle(epoch int) []int {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.order == nil || f.epoch != epoch {
		f.epoch, f.order = epoch, rand.New(rand.NewPCG(f.seed, hedge.ShuffleStream+uint64(epoch))).Perm(f.size)
	}
	return f.order
}
