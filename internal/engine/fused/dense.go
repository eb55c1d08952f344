package fused

import (
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// chunk is how many rows go back through a feed-forward network at once.
const chunk = 64

// densePullback goes back through a feed-forward network. It collects a row for
// each path and date on which an output has a gradient, and recomputes their
// activations a chunk at a time.
type densePullback struct {
	*shard
	live    []int32 // those of the shard's paths that have a gradient in some output on this date
	picked  []int32 // the same, as paths of the batch
	waiting int     // rows collected

	inputs     matrix // in columns. After them comes a 1, so that the biases' gradient is one more row.
	ones       matrix
	zeros      []float32
	hidden     *hiddenLayers
	beforeLast matrix   // the last layer's inputs
	errors     []matrix // ∂loss/∂(sums) of each hidden layer
	dInputs    matrix

	first           outerSum   // the gradient of layer 0
	weights, biases []outerSum // of the later hidden layers, with the weights transposed
	last            outputGradient
}

func newDensePullback(s *shard) *densePullback {
	in := s.widths[0]
	n := &densePullback{
		shard: s, ones: matrix{slices.Repeat([]float32{1}, chunk), 1, 0}, zeros: aligned(roundUp(slices.Max(s.widths), s.k.Lanes)),
		hidden: newHiddenLayers(s.cpu, chunk), errors: s.hiddenRows(chunk),
		dInputs: inRows(chunk, s.layers[0].inCols), last: s.newOutputGradient(chunk),
	}
	if len(s.Hidden) == 0 { // the inputs are then the last layer's, which lie in rows
		n.inputs = inRows(chunk, s.layers[0].inCols)
		n.beforeLast = n.inputs
		return n
	}
	n.inputs, n.first = inColumns(chunk, roundUp(in+1, kernel.RowBlock)), s.newOuterSum(in+1, s.Hidden[0])
	n.beforeLast = n.hidden.units[len(s.Hidden)-1]
	copy(n.inputs.fromUnit(in).data, n.ones.data)
	for _, l := range s.layers[1:len(s.Hidden)] {
		n.weights, n.biases = append(n.weights, s.newOuterSum(l.out, l.in)), append(n.biases, s.newOuterSum(1, l.out))
	}
	return n
}

func (n *densePullback) reset() {
	clear(n.first.data)
	for l := range n.weights {
		clear(n.weights[l].data)
		clear(n.biases[l].data)
	}
	n.last.reset()
	n.waiting = 0
}

func (n *densePullback) backward(date int) {
	n.untrade(date, 0, len(n.paths))
	n.findLive()
	for live, picked := n.live, n.picked; len(live) > 0; {
		rows := min(len(live), chunk-n.waiting)
		n.gather(n.inputs.from(n.waiting), date, picked[:rows])
		for j := range n.outputs() {
			to, dOutput := n.last.errors.fromUnit(j).data[n.waiting:], n.column(n.dOutput, j)
			for r, i := range live[:rows] {
				to[r] = dOutput[i]
			}
		}
		if n.waiting += rows; n.waiting == chunk || n.feedsBack() {
			n.propagate()
		}
		for r := 0; n.feedsBack() && r < rows; r++ {
			n.feedBack(date, int(live[r]), n.dInputs.from(r))
		}
		live, picked = live[rows:], picked[rows:]
	}
	if date == 0 && n.waiting > 0 {
		n.propagate()
	}
}

// findLive leaves out the paths that are at a limit, inside a band or past their end.
func (n *densePullback) findLive() {
	paths, dOutput, count := n.paths, n.dOutput, 0
	live, picked := slices.Grow(n.live[:0], len(paths))[:len(paths)], slices.Grow(n.picked[:0], len(paths))[:len(paths)]
	for i, p := range paths {
		live[count], picked[count] = int32(i), p
		keep := 0
		for j := i; j < len(dOutput); j += len(paths) {
			if dOutput[j] != 0 {
				keep = 1
			}
		}
		count += keep
	}
	n.live, n.picked = live[:count], picked[:count]
}

// propagate takes the waiting rows' errors back to the inputs, adding to the gradients on the way.
func (n *densePullback) propagate() {
	rows, units, m := n.waiting, n.hidden.units, &n.product
	n.waiting = 0
	n.hidden.run(rows, n.inputs)
	errors := n.last.errors
	n.last.add(n.shard, rows, n.beforeLast)
	for l := len(units); l > 0; l-- {
		isHidden := l < len(units)
		if isHidden {
			n.addOuter(n.biases[l-1], rows, n.ones, errors)
			if !n.sparse {
				n.addOuter(n.weights[l-1], rows, errors, units[l-1])
			}
		}
		n.layers[l].backward(m, rows, n.errors[l-1], errors)
		m.Init, m.InitStride = n.zeros, 0
		if !n.Tanh {
			m.Mode, m.Mask = kernel.Masked, units[l-1].data
		}
		if isHidden && n.sparse {
			m.Rows, m.Cols, m.Outer = rows, roundUp(n.Hidden[l-1], kernel.ColBlock), n.weights[l-1].data
			n.k.SparseBack(m)
		} else {
			n.k.Multiply(m)
		}
		if errors = n.errors[l-1]; n.Tanh {
			vec.TanhBack32(errors.data, units[l-1].data[:rows*errors.path])
		}
	}
	if len(units) > 0 {
		n.addOuter(n.first, rows, n.inputs, errors)
	}
	if n.feedsBack() {
		n.layers[0].backward(m, rows, n.dInputs, errors)
		m.Init, m.InitStride = n.zeros, 0
		n.k.Multiply(m)
	}
}

func (n *densePullback) addGradient(out []float32) {
	n.first.addTo(out, n.widths[1], 1)
	for l := range n.weights {
		layer := &n.layers[l+1]
		n.weights[l].addTo(out[layer.offset:], 1, layer.out)
		n.biases[l].addTo(out[layer.offset+layer.in*layer.out:], 0, 1)
	}
	n.last.addTo(out[n.layers[len(n.Hidden)].offset:])
}
