package simulate

import (
	"context"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
)

// EachBlock shows visit the first count paths of a stream, a block at a time, with the index of the
// block's first path. Calls with one worker, from 0 to threads−1, never overlap. On one thread they come in order.
func (w *World) EachBlock(ctx context.Context, seed uint64, stream Stream, count, threads int, visit func(worker, first int, paths *Paths) error) error {
	simulators := make([]*Simulator, max(threads, 1))
	return parallel.Do(ctx, len(simulators), (count+BlockSize-1)/BlockSize, func(worker, index int) error {
		if simulators[worker] == nil {
			simulators[worker] = NewSimulator(w)
		}
		first := index * BlockSize
		paths, err := simulators[worker].Block(seed, stream, index, min(BlockSize, count-first))
		if err != nil {
			return err
		}
		return visit(worker, first, paths)
	})
}
