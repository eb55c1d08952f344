package fused

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/kernel"
)

// Package graph holds the portable kernels to the standard engine. This test
// needs no Gorgonia, so it is quick to build and to emulate for another processor.
func TestKernelsAgreeWithPortable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(n int, mean, deviation float64) []float32 {
		x := make([]float32, n)
		for i := range x {
			x[i] = float32(mean + deviation*rng.NormFloat64())
		}
		return x
	}
	for _, hidden := range [][]int{{56, 56}, {7, 33, 5}, {1}} {
		const paths, dates, features, d = 101, 4, 3, 2
		s := Spec{
			Paths: paths, Dates: dates, Features: features, Instruments: d, Hidden: hidden, Previous: true,
			ValueScale: draw(dates, 0.4, 0.02), Unit: draw(d, 1, 0.1), Lower: draw(d, -1, 0.1), Upper: draw(d, 1, 0.1),
			Linear: draw(d, 0.02, 0.002), Quadratic: draw(d, 0.01, 0.001), Carry: slices.Repeat([][]bool{{true, false}}, dates+1),
		}
		weights, seed := draw(s.Weights(), 0.02, 0.2), draw(paths, 0, 1)
		clear(seed[20:50])
		batch := Batch{draw(dates*features*paths, 0, 1), draw(dates*d*paths, 0, 1), draw((dates+1)*d*paths, 10, 1), draw(paths, 0, 1)}
		sets := kernel.Available()
		for _, k := range sets {
			device := Verified(s, NewCPU(s, k, 2), NewCPU(s, sets[len(sets)-1], 1))
			gradient := make([]float32, len(weights))
			err := device.Begin(weights, batch)
			for date := range dates {
				err = errors.Join(err, device.Forward(date))
			}
			err = errors.Join(err, device.Values(make([]float32, paths)), device.Seed(seed))
			for date := range dates {
				err = errors.Join(err, device.Backward(dates-1-date))
			}
			if err = errors.Join(err, device.Gradient(gradient), device.Close()); err != nil || slices.Max(gradient) == 0 {
				t.Errorf("%s on %v: error %v, largest gradient %g", k.Name, hidden, err, slices.Max(gradient))
			}
		}
	}
}
