package onnx

import (
	"math"
	"testing"
)

// The Python tests run the model files in onnxruntime.

func TestNormCDF(t *testing.T) {
	var g Graph
	g.Output("p", g.NormCDF(g.Input("x", 1)))
	at := []float64{0, 1e-9, -1e300, 1e300}
	for x := -9.0; x < 9; x += 0.037 {
		at = append(at, x)
	}
	for i, got := range g.NewSession().Run([][]float64{at})[0] {
		if want := math.Erfc(-at[i]/math.Sqrt2) / 2; !(math.Abs(got-want) < 1e-14) {
			t.Errorf("N(%g) is %v, not %v", at[i], got, want)
		}
	}
}
