package fused

import (
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// flipPullback goes back through a network with kernel.Flips. Of the second layer
// it needs only which units were active, and the forward pass has kept that.
type flipPullback struct {
	*shard
	flips kernel.Flips

	// The state of each of the shard's paths, as kernel.Flips describes it.
	before                         []uint64
	through, running, runningSlope []float32

	inputs  matrix   // of a chunk, in columns, and then a 1 for the biases
	first   outerSum // the gradient of layer 0
	dInputs matrix
	readout kernel.Output
}

func newFlipPullback(s *shard) *flipPullback {
	first := &s.layers[0]
	n := &flipPullback{
		shard: s, inputs: inColumns(chunk, roundUp(first.in+1, kernel.RowBlock)),
		first: s.newOuterSum(first.in+1, first.out), dInputs: inColumns(chunk, first.in),
	}
	copy(n.inputs.fromUnit(first.in).data, slices.Repeat([]float32{1}, chunk))
	n.flips = kernel.Flips{
		X: n.inputs.data, XStride: chunk, Inputs: first.in, First: first.weights, FirstCols: roundUp(first.out, kernel.ColBlock),
		Routes: aligned(s.Hidden[1] * padded), Active: make([]uint64, chunk), Errors: aligned(chunk * padded),
		Outer: aligned(s.Hidden[1] * padded), OuterSlope: aligned(s.Hidden[1]),
	}
	n.readout = kernel.Output{ // the one instrument's previous position is the last input
		In: n.flips.Errors, InStride: padded, Cols: n.flips.FirstCols,
		Weights: first.weights[(first.in-1)*padded:], Bias: []float32{0}, Out: n.dInputs.fromUnit(first.in - 1).data,
	}
	return n
}

func (n *flipPullback) reset() {
	paths, f := len(n.paths), &n.flips
	n.before = append(n.before[:0], make([]uint64, paths)...)
	n.through, n.running, n.runningSlope = zeros(n.through, paths*padded), zeros(n.running, paths*padded), zeros(n.runningSlope, paths)
	clear(f.Outer)
	clear(f.OuterSlope)
	clear(n.first.data)
	for j, last := range n.layers[2].transposed[:n.Hidden[1]] {
		vec.Scale32(f.Routes[j*padded:], n.layers[1].transposed[j*padded:][:padded], last)
	}
}

// run calls the kernel on some of the shard's paths.
func (n *flipPullback) run(from, rows int) {
	f := &n.flips
	f.Rows, f.Slopes, f.Before = rows, n.dOutput[from:], n.before[from:]
	f.Through, f.Running, f.RunningSlope = n.through[from*padded:], n.running[from*padded:], n.runningSlope[from:]
	n.k.Flips(f)
}

func (n *flipPullback) backward(date int) {
	n.untrade(date, 0, len(n.paths))
	active := n.active[date*n.stride:]
	for from := 0; from < len(n.paths); from += chunk {
		paths := n.paths[from:min(len(n.paths), from+chunk)]
		n.gather(n.inputs, date, paths)
		for r, p := range paths {
			n.flips.Active[r] = active[p]
		}
		if first, last := int(paths[0]), int(paths[len(paths)-1]); last-first < 2*len(paths) { // not a thin tail
			n.prefetch(date-1, first, last+1)
		}
		n.run(from, len(paths))
		n.addOuter(n.first, len(paths), n.inputs, matrix{n.flips.Errors, padded, 1})
		if n.Previous {
			n.readout.Paths = roundUp(len(paths), kernel.RowBlock)
			n.k.Readout(&n.readout)
			for r := range paths {
				n.feedBack(date, from+r, n.dInputs.from(r))
			}
		}
	}
	if date == 0 { // turn every unit off, which makes the kernel complete its sums
		clear(n.flips.Active)
		clear(n.dOutput)
		for from := 0; from < len(n.paths); from += chunk {
			n.run(from, min(chunk, len(n.paths)-from))
		}
	}
}

// addGradient has, for each unit j of the second layer, Gⱼ = Σ g·(h, 1) over the paths
// and dates on which j is active. The gradient of j's weights and bias is Lastⱼ·Gⱼ. Where
// j is active its value is linear in (h, 1), so that of Lastⱼ is Gⱼ·(j's weights and bias).
func (n *flipPullback) addGradient(out []float32) {
	n.first.addTo(out, n.Hidden[0], 1)
	second, last := &n.layers[1], &n.layers[2]
	dSecond, dLast := out[second.offset:], out[last.offset:]
	for j, toOutput := range last.transposed[:second.out] {
		weights, slope := second.transposed[j*padded:], n.flips.OuterSlope[j]
		sum := float64(slope) * float64(second.biases()[j])
		for i, g := range n.flips.Outer[j*padded:][:second.in] {
			dSecond[i*second.out+j] += toOutput * g
			sum += float64(g) * float64(weights[i])
		}
		dSecond[second.in*second.out+j] += toOutput * slope
		dLast[j] += float32(sum)
	}
	for _, slope := range n.runningSlope {
		dLast[second.out] += slope
	}
}
