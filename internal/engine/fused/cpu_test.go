package fused

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

// works returns hedges that between them take every route through the CPU device.
func works() map[string]work {
	all := map[string]work{}
	for _, hidden := range [][]int{{56, 56}, {7, 33, 5}, {1}, {33, 130, 41}} {
		all[fmt.Sprint(hidden)] = randomWork(hidden, 101, 4, 2)
		tanh, detached := randomWork(hidden, 101, 4, 2), randomWork(hidden, 101, 4, 2)
		tanh.Tanh, detached.DetachValue = true, true
		all[fmt.Sprint(hidden, " tanh")], all[fmt.Sprint(hidden, " detached")] = tanh, detached
	}
	for _, hidden := range [][]int{{56, 56}, {32, 64}, {41, 35}, {64, 48}} {
		w := randomWork(hidden, 500, 6, 1)
		w.DetachValue = true
		all[fmt.Sprint(hidden, " piecewise")] = w
	}
	for _, hidden := range [][]int{{24, 24}, {5, 19, 3}} {
		w := randomWork(hidden, 101, 4, 2)
		w.LSTM = true
		w.weights = draw(rand.New(rand.NewPCG(2, 2)), w.Weights(), 0, 0.2)
		all[fmt.Sprint(hidden, " lstm")] = w
	}
	return all
}

// Package graph holds the portable kernels to the standard engine. This test
// needs no Gorgonia, so it is quick to build and to emulate for another processor.
func TestKernelsAgreeWithPortable(t *testing.T) {
	sets := kernel.Available()
	for name, w := range works() {
		for _, k := range sets {
			t.Run(name+" "+k.Name, func(t *testing.T) {
				w.pass(t, Verified(w.Spec, NewCPU(w.Spec, k, 2), NewCPU(w.Spec, sets[len(sets)-1], 1)))
			})
		}
	}
}

// A job that is requeued on another kind of node then ends as it would have.
func TestAVX512AndAVX2GiveTheSameBits(t *testing.T) {
	sets := kernel.Available()
	if sets[0].Name != "avx512" {
		t.Skip("this processor has no AVX-512")
	}
	for name, w := range works() {
		if !slices.Equal(w.pass(t, NewCPU(w.Spec, sets[0], 1)), w.pass(t, NewCPU(w.Spec, sets[1], 1))) {
			t.Errorf("they differ on %s", name)
		}
	}
}

// A resumed run starts on a new device, and perhaps on other threads.
func TestNeitherThreadsNorEarlierPassesChangeABit(t *testing.T) {
	for name, w := range works() {
		want := w.pass(t, NewCPU(w.Spec, kernel.Best(), 1))
		for _, threads := range []int{2, 7} {
			device, earlier := NewCPU(w.Spec, kernel.Best(), threads), w
			earlier.weights, earlier.seed = slices.Clone(w.weights), slices.Repeat([]float32{1}, w.Paths)
			slices.Reverse(earlier.weights)
			earlier.run(t, device)
			if !slices.Equal(w.pass(t, device), want) {
				t.Errorf("%s differs on %d threads", name, threads)
			}
		}
	}
}

// The digests are those of commit 9f7f650, whose stored runs must resume to the same bits.
func TestBitsWithoutDetachValueAreTheReleased(t *testing.T) {
	if runtime.GOARCH != "amd64" || kernel.Best().Name == "portable" {
		t.Skip("the digests are for AVX2 and AVX-512")
	}
	for name, want := range map[string]uint32{
		"[56 56]": 0x7ff5d46c, "[7 33 5]": 0x649d65d0, "[1]": 0x681fe7fb, "[33 130 41]": 0x4774fbc3, "[7 33 5] tanh": 0xa121794b,
	} {
		w := works()[name]
		w.Band = name == "[1]"
		w.weights = slices.Concat(w.weights, w.weights)[:w.Weights()]
		data, err := binary.Append(nil, binary.LittleEndian, w.pass(t, NewCPU(w.Spec, kernel.Best(), 1)))
		if got := crc32.ChecksumIEEE(data); err != nil || got != want {
			t.Errorf("%q: %#x, error %v", name, got, err)
		}
	}
}

// The running sums of kernel.Flips must not lose the gradient over a long horizon.
func TestFlipsStayAccurateOverManyDates(t *testing.T) {
	w := randomWork([]int{40, 40}, 52, 1000, 1)
	w.DetachValue = true
	for i := range w.batch.Gain {
		w.batch.Gain[i] /= 30
	}
	w.Linear[0], w.Quadratic[0] = 0, 0
	dense := kernel.Best()
	dense.Sparse = nil
	got, want := w.pass(t, NewCPU(w.Spec, kernel.Best(), 1))[w.Paths:], w.pass(t, NewCPU(w.Spec, dense, 1))[w.Paths:]
	if err := compare("gradients", got, func(out []float32) error { copy(out, want); return nil }, 1e-4); err != nil {
		t.Error(err)
	}
}

type work struct {
	Spec
	weights, seed []float32
	batch         Batch
}

func draw(rng *rand.Rand, n int, mean, deviation float64) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(mean + deviation*rng.NormFloat64())
	}
	return x
}

func randomWork(hidden []int, paths, dates, d int) work {
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(n int, mean, deviation float64) []float32 { return draw(rng, n, mean, deviation) }
	const features = 3
	s := Spec{
		Paths: paths, Dates: dates, Features: features, Instruments: d, Hidden: hidden, Previous: true,
		ValueScale: draw(dates, 0.4, 0.02), Unit: draw(d, 1, 0.1), Lower: draw(d, -1, 0.1), Upper: draw(d, 1, 0.1),
		Linear: draw(d, 0.02, 0.002), Quadratic: draw(d, 0.01, 0.001), Carry: slices.Repeat([][]bool{{true, false}}, dates+1),
	}
	w := work{Spec: s, weights: draw(s.Weights(), 0.02, 0.2), seed: draw(paths, 0, 1)}
	clear(w.seed[20:50])
	w.batch = Batch{
		State: draw(dates*features*paths, 0, 1), Gain: draw(dates*d*paths, 0, 1), Price: draw((dates+1)*d*paths, 10, 1), Capital: draw(paths, 0, 1),
	}
	return w
}

// pass is run on a device that it then closes.
func (w work) pass(t *testing.T, device Device) []float32 {
	defer func() { _ = device.Close() }()
	return w.run(t, device)
}

// run returns the final values and then the gradient.
func (w work) run(t *testing.T, device Device) []float32 {
	values, gradient := make([]float32, w.Paths), make([]float32, len(w.weights))
	err := device.Begin(w.weights, w.batch)
	for date := range w.Dates {
		err = errors.Join(err, device.Forward(date))
	}
	err = errors.Join(err, device.Values(values), device.Seed(w.seed))
	for date := range w.Dates {
		err = errors.Join(err, device.Backward(w.Dates-1-date))
	}
	if err = errors.Join(err, device.Gradient(gradient)); err != nil || slices.Max(gradient) == 0 {
		t.Errorf("on %v: error %v, largest gradient %g", w.Hidden, err, slices.Max(gradient))
	}
	return append(values, gradient...)
}
