package fused

import (
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// tapePaths is how many of the tail's paths go back through an LSTM at once.
const tapePaths = 16

// tape holds an LSTM's every date for a few paths. A worker has one, so the
// memory of the backward pass does not grow with the tail.
type tape struct {
	states []matrix      // [date 0..N]: the rows of lstmLayout before each date, and after the last
	cells  [][]vec.Cells // [date][layer]
	dState matrix        // ∂loss/∂state
	dCells [][]float32   // [layer]: ∂loss/∂c
}

func newTape(c *cpu) *tape {
	t := &tape{states: []matrix{inRows(tapePaths, c.lstm.pitch)}, dState: inRows(tapePaths, c.lstm.pitch)}
	var before [][]float32
	for l := range c.Hidden {
		size := tapePaths * c.lstm.cells(l)
		before, t.dCells = append(before, aligned(size)), append(t.dCells, aligned(size))
	}
	for range c.Dates {
		var layers []vec.Cells
		for l, old := range before {
			size := len(old)
			before[l] = aligned(size)
			layers = append(layers, vec.Cells{Gates: aligned(4 * size), Before: old, After: before[l], Squashed: aligned(size), Width: c.lstm.cells(l)})
		}
		t.states, t.cells = append(t.states, inRows(tapePaths, c.lstm.pitch)), append(t.cells, layers)
	}
	return t
}

// lstmPullback goes back through an LSTM. A date's state depends on all the
// earlier ones, so it waits for date 0, and then takes a few paths at a time
// forward again and back through every date.
type lstmPullback struct {
	*shard
	*tape
	ones matrix
	// Each layer's gradient, in three parts by what the weights multiply.
	byInput, byOwn, biases []outerSum
	last                   outputGradient
}

func newLSTMPullback(s *shard, w *worker) *lstmPullback {
	if w.tape == nil {
		w.tape = newTape(s.cpu)
	}
	n := &lstmPullback{shard: s, tape: w.tape, ones: matrix{slices.Repeat([]float32{1}, tapePaths), 1, 0}, last: s.newOutputGradient(tapePaths)}
	for l, layer := range s.layers[:len(s.Hidden)] {
		n.byInput = append(n.byInput, s.newOuterSum(s.widths[l], layer.out))
		n.byOwn = append(n.byOwn, s.newOuterSum(s.Hidden[l], layer.out))
		n.biases = append(n.biases, s.newOuterSum(1, layer.out))
	}
	return n
}

func (n *lstmPullback) reset() {
	for _, sum := range slices.Concat(n.byInput, n.byOwn, n.biases) {
		clear(sum.data)
	}
	n.last.reset()
}

func (n *lstmPullback) backward(date int) {
	for from := 0; date == 0 && from < len(n.paths); from += tapePaths {
		to := min(len(n.paths), from+tapePaths)
		n.record(n.paths[from:to])
		clear(n.dState.data)
		for _, dc := range n.dCells {
			clear(dc)
		}
		for t := n.Dates - 1; t >= 0; t-- {
			n.untrade(t, from, to)
			n.stepBackward(t, from, to)
		}
	}
}

// record runs some paths forward onto the tape.
func (n *lstmPullback) record(paths []int32) {
	for date, layers := range n.cells {
		state := n.states[date+1]
		copy(state.data, n.states[date].data)
		n.gather(state, date, paths)
		for l := range layers {
			layers[l].Rows = len(paths)
			n.stepForward(&n.product, l, state, &layers[l])
		}
	}
}

// stepBackward takes dState back through one date, adding to the gradients on the way.
func (n *lstmPullback) stepBackward(date, from, to int) {
	paths, depth, start := to-from, len(n.Hidden), n.lstm.start
	before, after := n.states[date], n.states[date+1]
	for j := range n.outputs() {
		copy(n.last.errors.fromUnit(j).data, n.column(n.dOutput, j)[from:to])
	}
	n.last.add(n.shard, paths, after.fromUnit(start[depth]))
	n.layers[depth].backward(&n.product, paths, n.dState.fromUnit(start[depth]), n.last.errors)
	n.k.Multiply(&n.product)
	for l := depth - 1; l >= 0; l-- {
		cells := &n.cells[date][l]
		cells.Backward(n.dState.data[start[l+1]:], n.dState.path, n.dCells[l])
		errors := matrix{cells.Gates, 4 * cells.Width, 1}
		n.addOuter(n.byInput[l], paths, after.fromUnit(start[l]), errors)
		n.addOuter(n.byOwn[l], paths, before.fromUnit(start[l+1]), errors)
		n.addOuter(n.biases[l], paths, n.ones, errors)
		n.layers[l].backward(&n.product, paths, n.dState.fromUnit(start[l]), errors)
		n.k.Multiply(&n.product)
	}
	for r := 0; n.feedsBack() && r < paths; r++ {
		dInputs := n.dState.from(r)
		n.feedBack(date, from+r, dInputs)
		clear(dInputs.data[:start[1]])
	}
}

func (n *lstmPullback) addGradient(out []float32) {
	for l, cells := range n.Hidden {
		at := out[n.layers[l].offset:]
		for _, sum := range []outerSum{n.byInput[l], n.byOwn[l], n.biases[l]} {
			for gate := range 4 * sum.rows { // in turn, the gates of each row
				for j, g := range sum.data[gate*n.lstm.cells(l):][:cells] {
					at[j] += g
				}
				at = at[cells:]
			}
		}
	}
	n.last.addTo(out[n.layers[len(n.Hidden)].offset:])
}
