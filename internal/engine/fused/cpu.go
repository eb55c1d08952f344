package fused

import (
	"math"
	"slices"
	"unsafe"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

// minSparseWidth is the narrowest layer in which skipping inactive units pays. Each active
// unit costs the latency of a multiply-add at any width, so narrow layers run faster by tiles.
const minSparseWidth = 32

// cpu is the Device that runs on package kernel.
//
// No result depends on the number of threads. The forward pass gives each thread whole
// tiles of paths. The backward pass sums over the paths that have a gradient (the tail),
// so it cuts them into shards by their number alone, and adds the shards' sums in order.
//
// Trading is the same for every network (trade.go). The network takes one of these routes:
//
//	                     forward    backward
//	an LSTM              byCell     lstmPullback
//	piecewise            byRegion   flipPullback
//	sparse               byPath     densePullback
//	any other            byTile     densePullback
type cpu struct {
	Spec
	k         kernel.Set
	widths    []int
	costly    bool
	sparse    bool // whether to go path by path, skipping each one's inactive units
	piecewise bool // whether to use kernel.Regions going forward, and kernel.Flips going back
	stride    int  // Paths, rounded up to whole tiles

	layers []layer
	lstm   lstmLayout
	batch  Batch

	// All that the forward pass keeps. The backward pass recomputes the activations that it needs.
	value    []float32 // [date 0..N][stride]
	output   []float32 // [date][output][stride]
	position []float32 // [date][instrument][stride]
	active   []uint64  // [date][stride]: the second layer's active units, if piecewise
	stop     []int32   // [path]: the date from which its gradient starts

	initial []float32 // [instrument][stride]
	nothing []float32 // a row of zeros
	closing []float32 // [path]: scratch for Values

	pool    *pool
	workers []*worker

	tail   []int32 // the paths that have a gradient
	shards []*shard
	inUse  int // shards in use in this pass
}

// NewCPU returns a Device that splits its paths over the given number of threads.
func NewCPU(spec Spec, k kernel.Set, threads int) Device {
	c := &cpu{Spec: spec, k: k, widths: spec.Widths(), costly: spec.Costly(), stride: roundUp(spec.Paths, k.Tile)}
	c.sparse = k.Sparse != nil && !spec.Tanh && !spec.LSTM && len(spec.Hidden) > 1 && slices.Min(spec.Hidden) >= minSparseWidth
	c.piecewise = c.sparse && spec.DetachValue && fitsPiecewise(c.widths)
	switch {
	case c.LSTM:
		c.lstm = newLSTMLayout(c.widths, k.Lanes)
		c.layers = c.newLSTMLayers()
	case c.piecewise:
		c.layers = newLayers(c.widths, padded)
	default:
		c.layers = newLayers(c.widths, k.Lanes)
	}

	c.stop = slices.Repeat([]int32{int32(c.Dates)}, c.Paths)
	c.initial, c.nothing, c.closing = aligned(c.Instruments*c.stride), aligned(c.stride), aligned(c.Paths)
	for d, position := range c.Initial {
		copy(c.row(c.initial, d), slices.Repeat([]float32{position}, c.stride))
	}

	// Each worker takes a whole number of tiles. On the piecewise route it takes whole
	// spans, since a span's patterns, and so its rounding, depend on all of its paths.
	unit, units := k.Tile, c.stride/k.Tile
	threads = max(1, min(threads, units/2))
	if c.piecewise {
		unit, units = span, (c.Paths+span/2)/span
		threads = max(1, min(threads, units))
	}
	for w := range threads {
		from, to := w*units/threads*unit, (w+1)*units/threads*unit
		if w == threads-1 {
			to = c.Paths
		}
		c.workers = append(c.workers, newWorker(c, from, to))
	}
	c.pool = newPool(threads, c.work)
	return c
}

// allocate makes the large arrays. It waits for the first pass, so that a device
// that replaces another does not need its memory until that one is closed.
func (c *cpu) allocate() {
	c.value = aligned((c.Dates + 1) * c.stride)
	c.output = aligned(c.Dates * c.outputs() * c.stride)
	c.position = aligned(c.Dates * c.Instruments * c.stride)
	if c.piecewise {
		c.active = make([]uint64, c.Dates*c.stride)
	}
}

func (c *cpu) outputs() int { return c.widths[len(c.widths)-1] }

// row returns row i of an array whose rows are padded to whole tiles.
func (c *cpu) row(array []float32, i int) []float32 { return array[i*c.stride:][:c.stride] }

// data returns row i of one of the batch's arrays.
func (c *cpu) data(array []float32, i int) []float32 { return array[i*c.Paths:][:c.Paths] }

// carried returns the positions in instrument d that are held coming into a date.
func (c *cpu) carried(date, d int) []float32 {
	if date == 0 {
		return c.row(c.initial, d)
	}
	if !c.Carry[date][d] {
		return c.nothing
	}
	return c.row(c.position, (date-1)*c.Instruments+d)
}

// input returns the row from which the network's input i comes, and the factor that scales it.
func (c *cpu) input(date, i int) (row []float32, scale float32) {
	switch d := i - c.Features - 1; {
	case i < c.Features:
		return c.data(c.batch.State, date*c.Features+i), 1
	case i == c.Features:
		return c.row(c.value, date), c.ValueScale[date]
	default:
		return c.carried(date, d), 1 / c.Unit[d]
	}
}

func (c *cpu) work(worker int, j job) {
	if !j.backward {
		c.workers[worker].forward(j.date)
		return
	}
	for s := worker; s < c.inUse; s += len(c.workers) {
		c.shards[s].network.backward(j.date)
	}
}

func (c *cpu) Begin(weights []float32, batch Batch) error {
	c.pool.wait()
	if c.value == nil {
		c.allocate()
	}
	c.batch = batch
	copy(c.value, batch.Capital[:c.Paths])
	for l := range c.layers {
		if c.LSTM && l < len(c.Hidden) {
			c.packLSTM(l, weights)
		} else {
			c.layers[l].pack(weights)
		}
	}
	c.layers[len(c.Hidden)].transpose()
	return nil
}

func (c *cpu) Forward(date int) error {
	c.pool.run(job{date: date})
	return nil
}

func (c *cpu) Values(out []float32) error {
	c.pool.wait()
	if !c.Exercisable {
		c.unwind(out[:c.Paths], c.Dates)
		return nil
	}
	for date := range c.Dates + 1 {
		c.unwind(c.closing, date)
		for p, owed := range c.data(c.batch.Exercise, date) {
			// A NaN is kept, so that a diverged hedge does not pass for one that was exercised early.
			if left := c.closing[p] - owed; date == 0 || left < out[p] || math.IsNaN(float64(left)) {
				out[p], c.stop[p] = left, int32(date)
			}
		}
	}
	return nil
}

func (c *cpu) Positions(out []float32) error {
	c.pool.wait()
	for i := range c.Dates * c.Instruments {
		copy(c.data(out, i), c.row(c.position, i))
	}
	return nil
}

func (c *cpu) Seed(grad []float32) error {
	c.tail = c.tail[:0]
	for p, g := range grad[:c.Paths] {
		if g != 0 {
			c.tail = append(c.tail, int32(p))
		}
	}
	for l := 0; !c.LSTM && l < len(c.Hidden); l++ {
		c.layers[l].transpose()
	}
	size := c.shardSize()
	c.inUse = (len(c.tail) + size - 1) / size
	for len(c.shards) < c.inUse {
		c.shards = append(c.shards, newShard(c, c.workers[len(c.shards)%len(c.workers)]))
	}
	for s, shard := range c.shards[:c.inUse] {
		shard.seed(c.tail[s*size:min(len(c.tail), (s+1)*size)], grad)
	}
	return nil
}

func (c *cpu) Backward(date int) error {
	c.pool.run(job{date: date, backward: true})
	return nil
}

func (c *cpu) Gradient(out []float32) error {
	c.pool.wait()
	clear(out)
	for _, shard := range c.shards[:c.inUse] {
		shard.network.addGradient(out)
	}
	return nil
}

func (c *cpu) Close() error {
	c.pool.close()
	return nil
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// zeros returns n zeros that start on a cache line, in the memory of old if that is enough.
func zeros(old []float32, n int) []float32 {
	if n > cap(old) {
		return aligned(n + n/4)[:n]
	}
	clear(old[:n])
	return old[:n]
}

// aligned returns n zeros that start on a cache line.
func aligned(n int) []float32 {
	x := make([]float32, n+16)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 4)
	return x[skip : skip+n : skip+n]
}
