// Package vec holds the elementwise functions that simulation spends its time in.
package vec

import "math"

// Exp sets dst to e^src.
func Exp(dst, src []float64) {
	for i, x := range src {
		dst[i] = math.Exp(x)
	}
}

// Log sets dst to the natural logarithm of src.
func Log(dst, src []float64) {
	for i, x := range src {
		dst[i] = math.Log(x)
	}
}

// NormCDF sets dst to the standard normal distribution function of src.
func NormCDF(dst, src []float64) {
	for i, x := range src {
		dst[i] = math.Erfc(-x/math.Sqrt2) / 2
	}
}

// Sqrt sets dst to the square root of src.
func Sqrt(dst, src []float64) {
	for i, x := range src {
		dst[i] = math.Sqrt(x)
	}
}

// Tanh32 replaces x by its hyperbolic tangent.
func Tanh32(x []float32) {
	for i, v := range x {
		x[i] = float32(math.Tanh(float64(v)))
	}
}

// Affine32 sets dst to (src − shift)·scale.
func Affine32(dst []float32, src []float64, shift, scale float64) {
	for i, x := range src {
		dst[i] = float32((x - shift) * scale)
	}
}

// Mul32 sets dst to src·scale.
func Mul32(dst []float32, src []float64, scale float64) { Affine32(dst, src, 0, scale) }

// Linear sets dst to slope·src + intercept.
func Linear(dst, src []float64, slope, intercept float64) {
	for i, x := range src {
		dst[i] = math.FMA(x, slope, intercept)
	}
}

// AddScaled adds scale·src to dst.
func AddScaled(dst, src []float64, scale float64) {
	for i, x := range src {
		dst[i] = math.FMA(x, scale, dst[i])
	}
}

// Mul sets dst to a·b.
func Mul(dst, a, b []float64) {
	for i, x := range a {
		dst[i] = x * b[i]
	}
}

// Div sets dst to a/b.
func Div(dst, a, b []float64) {
	for i, x := range a {
		dst[i] = x / b[i]
	}
}

// MulAdd sets dst to a·b + c.
func MulAdd(dst, a, b, c []float64) {
	for i, x := range a {
		dst[i] = math.FMA(x, b[i], c[i])
	}
}

// Bell sets dst to weight·exp(curve·(src − centre)² + peak).
func Bell(dst, src, weight []float64, centre, curve, peak float64) {
	for i, x := range src {
		d := x - centre
		dst[i] = weight[i] * math.Exp(curve*d*d+peak)
	}
}

// Rank sets dst to the number of levels below src.
func Rank(dst, src, levels []float64) {
	for i, x := range src {
		n := 0.0
		for _, l := range levels {
			if l < x {
				n++
			}
		}
		dst[i] = n
	}
}

// NextBelow returns the first index from start on at which x is below bound, or len(x).
func NextBelow(x, bound []float64, start int) int {
	for ; start < len(x) && !(x[start] < bound[start]); start++ {
	}
	return start
}
