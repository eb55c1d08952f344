package fused

import (
	"github.com/deephedge-go/deephedge/internal/engine/kernel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// lstmLayout places an LSTM's state in one row for each path,
//
//	inputs | h of layer 0 | h of layer 1 | …
//
// so that what a layer reads, the part before its own and its own, is one stretch
// of the row. Each h is padded with cells that have no weights, and so stay zero.
// The row is followed by spare room, as the kernels write whole vectors.
type lstmLayout struct {
	start []int // of each part, and then the end of the last
	pitch int   // of the rows
}

func newLSTMLayout(widths []int, lanes int) lstmLayout {
	start := []int{0, widths[0]}
	for _, cells := range widths[1 : len(widths)-1] {
		start = append(start, start[len(start)-1]+roundUp(cells, vec.CellBlock))
	}
	return lstmLayout{start, roundUp(start[len(start)-1]+lanes, lanes)}
}

// cells returns the padded width of layer l.
func (y *lstmLayout) cells(l int) int { return y.start[l+2] - y.start[l+1] }

// newLSTMLayers returns the layers with their padding, and then the output layer.
func (c *cpu) newLSTMLayers() (layers []layer) {
	offset := 0
	for l, cells := range c.Hidden {
		layers = append(layers, newLayer(c.lstm.start[l+2]-c.lstm.start[l], 4*c.lstm.cells(l), offset, c.k.Lanes))
		offset += (c.widths[l] + cells + 1) * 4 * cells
	}
	return append(layers, newLayer(c.Hidden[len(c.Hidden)-1], c.outputs(), offset, c.k.Lanes))
}

// eachGate calls f for each row of layer l's flat weights and each gate, with the
// index of the gate's first weight among the flat weights and among the packed.
func (c *cpu) eachGate(l int, f func(gate, flat, packed int)) {
	layer, inputs, cells := &c.layers[l], c.widths[l], c.Hidden[l]
	for i := range inputs + cells + 1 {
		row := i
		if i == inputs+cells {
			row = layer.in
		} else if i >= inputs {
			row += layer.in - c.lstm.cells(l) - inputs
		}
		for gate := range 4 {
			f(gate, layer.offset+(4*i+gate)*cells, row*layer.outCols+gate*c.lstm.cells(l))
		}
	}
}

// packLSTM readies layer l for both passes. Going forward, vec.Cells takes half the sums of the σ gates.
func (c *cpu) packLSTM(l int, weights []float32) {
	layer, cells := &c.layers[l], c.Hidden[l]
	c.eachGate(l, func(_, flat, packed int) { copy(layer.weights[packed:], weights[flat:][:cells]) })
	layer.transpose()
	c.eachGate(l, func(gate, _, packed int) {
		if gate != 2 {
			vec.Scale32(layer.weights[packed:], layer.weights[packed:][:cells], 0.5)
		}
	})
}

// stepForward takes layer l a date forward on some rows of state, whose earlier parts are up to date.
func (c *cpu) stepForward(m *kernel.Product, l int, state matrix, cells *vec.Cells) {
	layer := &c.layers[l]
	layer.forward(m, cells.Rows, state.fromUnit(c.lstm.start[l]), matrix{cells.Gates, layer.outCols, 1})
	c.k.Multiply(m)
	cells.Forward(state.data[c.lstm.start[l+1]:], state.path)
}

// byCell runs an LSTM, and keeps the state of a worker's paths from date to date.
type byCell struct {
	*worker
	state   matrix
	memory  []matrix    // each layer's c
	cells   []vec.Cells // each layer's scratch
	results matrix
	product kernel.Product
}

// cellPaths is how many paths go through an LSTM at once.
const cellPaths = 16

func newByCell(w *worker) *byCell {
	paths := roundUp(w.to-w.from, kernel.RowBlock)
	n := &byCell{worker: w, state: inRows(paths, w.lstm.pitch), results: inRows(cellPaths, w.layers[len(w.Hidden)].outCols)}
	for l := range w.Hidden {
		width := w.lstm.cells(l)
		n.memory = append(n.memory, inRows(paths, width))
		n.cells = append(n.cells, vec.Cells{Gates: aligned(cellPaths * 4 * width), Squashed: aligned(cellPaths * width), Width: width})
	}
	return n
}

func (n *byCell) run(date, from, to int) {
	if date == 0 && from == n.from {
		clear(n.state.data)
		for _, c := range n.memory {
			clear(c.data)
		}
	}
	depth := len(n.Hidden)
	for p := from; p < to; p += cellPaths {
		paths, state := min(cellPaths, to-p), n.state.from(p-n.from)
		n.prefetch(date+1, p, p+paths)
		for i := range n.widths[0] {
			for r, x := range n.inputs.data[i*span+p-from:][:paths] {
				state.data[r*state.path+i] = x
			}
		}
		for l := range n.cells {
			cells, c := &n.cells[l], n.memory[l].from(p-n.from).data
			cells.Rows, cells.Before, cells.After = paths, c, c
			n.stepForward(&n.product, l, state, cells)
		}
		n.layers[depth].forward(&n.product, paths, state.fromUnit(n.lstm.start[depth]), n.results)
		n.k.Multiply(&n.product)
		for j := range n.outputs() {
			output := n.row(n.output, date*n.outputs()+j)[p:][:paths]
			for r := range output {
				output[r] = n.results.data[r*n.results.path+j]
			}
		}
	}
}
