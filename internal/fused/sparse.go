package fused

import (
	"slices"

	"github.com/deephedge-go/deephedge/internal/kernel"
)

// A term takes one multiply-add's latency however narrow its layer, so below
// this width skipping terms saves less than tiles of paths do.
const minSparseWidth = 32

const blockSize = kernel.BlockSize

// sparseLayer is a layer's weights as the path-by-path kernels read them.
type sparseLayer struct {
	in, out, cols int
	// A hidden layer's are in blocks, [column block][input][blockSize]. The last
	// layer's are transposed, [output][padded input].
	weights []float32
	bias    []float32 // −1 in the padding, which is thus never active
}

func blocksOf(n int) int { return (n + blockSize - 1) / blockSize }

func newSparseLayers(c *cpu) (layers []sparseLayer) {
	if c.k.Sparse == nil || c.Tanh || len(c.Hidden) < 2 || slices.Min(c.Hidden) < minSparseWidth {
		return nil
	}
	for l, out := range c.widths[1:] {
		layer := sparseLayer{in: c.widths[l], out: out, cols: roundUp(out, c.k.Lanes)}
		if l < len(c.Hidden) {
			layer.weights = aligned(layer.in * roundUp(out, blockSize))
		} else {
			layer.weights = aligned(out * layers[l-1].cols)
		}
		layer.bias = aligned(layer.cols)
		for j := range layer.bias {
			layer.bias[j] = -1
		}
		layers = append(layers, layer)
	}
	return layers
}

func (c *cpu) packSparse() {
	for l, layer := range c.sparse {
		flat := c.weights[c.offsets[l]:]
		copy(layer.bias, flat[layer.in*layer.out:][:layer.out])
		for i := range layer.in {
			row := flat[i*layer.out:][:layer.out]
			if l == len(c.Hidden) {
				for j, w := range row {
					layer.weights[j*c.sparse[l-1].cols+i] = w
				}
				continue
			}
			for b := range blocksOf(layer.out) {
				copy(layer.weights[(b*layer.in+i)*blockSize:][:blockSize], row[b*blockSize:])
			}
		}
	}
}

// sparseScratch holds one tile's sums, and the kernel calls that make them.
type sparseScratch struct {
	blocks  []kernel.Block
	readout kernel.Output
}

func (s *strip) prepareSparse() {
	if s.sparse == nil {
		return
	}
	tile := s.k.Tile
	var active [][]uint64 // of the layer's inputs, [block][path]
	for first := 0; first < s.widths[0]; first += blockSize {
		active = append(active, slices.Repeat([]uint64{1<<min(blockSize, s.widths[0]-first) - 1}, tile))
	}
	in, inPath, inUnit := s.inputs, 1, span
	for _, layer := range s.sparse[:len(s.Hidden)] {
		sums, next := aligned(tile*layer.cols), [][]uint64{}
		for first := 0; first < layer.out; first += blockSize {
			next = append(next, make([]uint64, tile))
			block := kernel.Block{
				Init: layer.bias[first:], Out: sums[first:], NextActive: next[len(next)-1],
				Paths: tile, Cols: min(blockSize, layer.cols-first), InPath: inPath, InUnit: inUnit, OutStride: layer.cols,
			}
			for i := range active {
				block.In, block.Active = in[i*blockSize*inUnit:], active[i]
				block.Weights = layer.weights[first*layer.in+i*blockSize*blockSize:]
				s.blocks = append(s.blocks, block)
				block.Init, block.InitStride = block.Out, block.OutStride
			}
		}
		in, inPath, inUnit, active = sums, layer.cols, 1, next
	}
	s.readout = kernel.Output{In: in, InStride: inPath, Cols: inPath, Paths: tile}
}

func (s *strip) sparseNetwork(date, from, to int) {
	last, inputBlocks := &s.sparse[len(s.Hidden)], blocksOf(s.widths[0])
	firstLayer := s.blocks[:inputBlocks*blocksOf(s.Hidden[0])]
	for p := from; p < to; p += s.k.Tile {
		for i := range firstLayer {
			firstLayer[i].In = s.inputs[i%inputBlocks*blockSize*span+p-from:]
		}
		for i := range s.blocks {
			s.k.Sparse(&s.blocks[i])
		}
		for j := range last.out {
			s.readout.Weights, s.readout.Bias = last.weights[j*s.readout.Cols:], last.bias[j:]
			s.readout.Out = s.row(s.output, date*last.out+j)[p:]
			s.k.Readout(&s.readout)
		}
	}
}
