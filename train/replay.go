package train

import (
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// mostStoredBytes bounds an encoded training set of recorded paths, which is several times their own size.
var mostStoredBytes = 128 << 20

// storedPaths is the number of training paths that are encoded once and kept. A large recorded set is
// instead replayed for each batch, with the same result. An implied volatility is drawn by the block, so it rules that out.
func storedPaths(m *plan.Case, s Settings) int {
	size := trainingSet(m, s)
	if _, recorded := unwrap.As[market.Paths](m.World.Market); recorded && m.World.ImpliedVol == nil && 4*size*hedge.PathFloats(m) > mostStoredBytes {
		return 0
	}
	return size
}

// replayer encodes chosen paths of a recorded training set. It serves one goroutine at a time.
type replayer struct {
	picks     []int
	simulator *simulate.Simulator
}

func (r *replayer) fill(m *plan.Case, chosen []int, b *hedge.Batch) error {
	if r.simulator == nil {
		w := m.World
		r.picks = make([]int, min(len(chosen), simulate.BlockSize))
		file, _ := unwrap.As[market.Paths](w.Market)
		w.Market = file.Picked(r.picks)
		r.simulator = simulate.NewSimulator(&w)
	}
	for first := 0; first < len(chosen); first += len(r.picks) {
		first = min(first, len(chosen)-len(r.picks)) // the last block overlaps, as one of another size would be allocated anew
		copy(r.picks, chosen[first:])
		paths, err := r.simulator.Block(0, simulate.Training, 0, len(r.picks))
		if err != nil {
			return err
		}
		hedge.Encode(m, b, first, paths)
	}
	return nil
}
