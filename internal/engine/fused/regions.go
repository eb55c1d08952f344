package fused

import (
	"math/bits"
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

// padded is the length of a row of units in the piecewise kernels.
const padded = kernel.PatternUnits

// fitsPiecewise reports whether a ReLU network has the shape that kernel.Regions
// and kernel.Flips take, and so few inputs that they save work.
func fitsPiecewise(widths []int) bool {
	return len(widths) == 4 && widths[3] == 1 && max(widths[1], widths[2]) <= padded && 3*widths[0] <= widths[1]
}

// byRegion runs a network through kernel.Regions.
//
// With few inputs, paths crowd into few of the regions on which the network is
// linear. Of 56 units a path has about 27 active, but differs on only about 7 from
// the nearest of four patterns that other paths had lately. So the second layer
// needs a term for each input and each of those 7, and not 27.
//
// Any patterns give the same result up to rounding. Each span of paths has its
// own, drawn from its earlier dates, so threads change no bit.
type byRegion struct {
	*worker
	spans []kernel.Regions

	chosen  []float32 // the first layer's weights, zero outside a pattern
	empty   []float32 // the map of the empty pattern: zeros, and then the second layer's biases
	product kernel.Product
	readout kernel.Output
}

func newByRegion(w *worker) *byRegion {
	first, second := &w.layers[0], &w.layers[1]
	size := (first.in + 1) * padded
	n := &byRegion{worker: w, chosen: aligned(size), empty: aligned(size)}
	r := kernel.Regions{
		First: first.weights, Second: second.weights, Last: w.layers[2].transposed,
		Sums: aligned(pathsAtOnce * padded), Own: make([]uint64, pathsAtOnce), Nearest: make([]int32, pathsAtOnce),
		Uses: make([]int32, kernel.Patterns), Parts: aligned(pathsAtOnce * kernel.ColBlock),
		Inputs: first.in, XStride: w.inputs.unit, FirstCols: roundUp(first.out, kernel.ColBlock), SecondCols: roundUp(second.out, kernel.ColBlock),
	}
	for from := w.from; from < w.to; from += span {
		r.Maps, r.Patterns = aligned(kernel.Patterns*size), make([]uint64, kernel.Patterns)
		n.spans = append(n.spans, r)
	}
	n.readout = kernel.Output{
		In: r.Parts, InStride: kernel.ColBlock, Cols: kernel.ColBlock,
		Weights: slices.Repeat([]float32{1}, kernel.ColBlock), Bias: w.layers[2].biases(),
	}
	return n
}

func (n *byRegion) run(date, from, to int) {
	r := &n.spans[(from-n.from)/span]
	if date == 0 {
		copy(n.empty[r.Inputs*padded:], n.layers[1].biases())
		for k := range r.Patterns {
			r.Patterns[k] = 0
			copy(r.Maps[k*len(n.empty):], n.empty)
		}
	}
	clear(r.Uses)
	output := n.row(n.output, date)
	for p := from; p < to; p += pathsAtOnce {
		r.Rows, r.X, r.Active = min(pathsAtOnce, to-p), n.inputs.data[p-from:], n.active[date*n.stride+p:]
		n.prefetch(date+1, p, p+r.Rows)
		n.k.Regions(r)
		n.readout.Paths, n.readout.Out = roundUp(r.Rows, kernel.RowBlock), output[p:]
		n.k.Readout(&n.readout)
	}
	// Keep the patterns near the paths as they move: replace the one that the fewest paths
	// chose on this date with the active units of one path, which changes with the date.
	n.replace(r, slices.Index(r.Uses, slices.Min(r.Uses)), r.Own[date%r.Rows])
}

// replace sets pattern k and works out its map.
func (n *byRegion) replace(r *kernel.Regions, k int, pattern uint64) {
	r.Patterns[k] = pattern
	chosen, first := n.chosen, r.First[:len(n.chosen)]
	clear(chosen)
	for rest := pattern; rest != 0; rest &= rest - 1 {
		for i := bits.TrailingZeros64(rest); i < len(chosen); i += padded {
			chosen[i] = first[i]
		}
	}
	n.product = kernel.Product{
		Rows: r.Inputs + 1, Cols: r.SecondCols, Depth: n.Hidden[0],
		C: r.Maps[k*len(n.empty):], CStride: padded, Init: n.empty, InitStride: padded,
		A: chosen, ARow: padded, ADepth: 1, B: r.Second, BStride: padded,
	}
	n.k.Sparse(&n.product)
}
