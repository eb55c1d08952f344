package calibrate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// box is a parameter's name and range.
type box struct {
	name      string
	low, high float64
}

// leastSquares minimises the sum of n squared residuals within the boxes, by Levenberg and Marquardt's method.
// A parameter on a bound is held there while the gradient points outward. Parameters should be of order 0.01 to 10.
func leastSquares(ctx context.Context, residuals func(r, x []float64), n int, start []float64, boxes []box) (x []float64, sum float64) {
	const (
		maxSteps  = 100
		tolerance = 1e-4 // the share of the sum that a step must gain
		bump      = 1e-7
	)
	k := len(start)
	x, next := slices.Clone(start), make([]float64, k)
	clamp := func(x []float64) {
		for j, b := range boxes {
			x[j] = min(max(x[j], b.low), b.high)
		}
	}
	r, trial, slopes := make([]float64, n), make([]float64, n), mat.NewDense(k, n, nil)
	clamp(x)
	residuals(r, x)
	sum = floats.Dot(r, r)
	descent, scale := make([]float64, k), make([]float64, k)
	for step, damping, slow := 0, 1e-2, 0; step < maxSteps && slow < 2 && ctx.Err() == nil; step++ {
		for j, b := range boxes {
			row := slopes.RawRowView(j)
			copy(next, x)
			next[j] += bump
			residuals(row, next)
			floats.Sub(row, r)
			floats.Scale(1/bump, row)
			if descent[j] = -floats.Dot(row, r); x[j] == b.low && descent[j] < 0 || x[j] == b.high && descent[j] > 0 {
				clear(row)
				descent[j] = 0
			}
			scale[j] = max(scale[j], floats.Dot(row, row), 1e-12)
		}
		var normal mat.SymDense
		normal.SymOuterK(1, slopes)
		for ; ; damping *= 4 {
			if damping > 1e8 {
				return x, sum
			}
			damped := mat.NewSymDense(k, nil)
			damped.CopySym(&normal)
			for j := range k {
				damped.SetSym(j, j, normal.At(j, j)+damping*scale[j])
			}
			var factors mat.Cholesky
			if !factors.Factorize(damped) {
				continue
			}
			_ = factors.SolveVecTo(mat.NewVecDense(k, next), mat.NewVecDense(k, descent)) // an inexact step is tested like any other
			floats.Add(next, x)
			if clamp(next); math.IsNaN(floats.Sum(next)) {
				continue
			}
			residuals(trial, next)
			if lower := floats.Dot(trial, trial); lower < sum {
				if slow++; sum-lower > tolerance*sum {
					slow = 0
				}
				copy(x, next)
				r, trial, sum, damping = trial, r, lower, damping/5
				break
			}
		}
	}
	return x, sum
}
