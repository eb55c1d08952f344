package fit

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAdamStateFollowsTheFormula(t *testing.T) {
	for _, n := range []int{1, 3} {
		weights := slices.Repeat([]float64{1}, n)
		a, err := NewAdam(weights, 0.999)
		if err != nil {
			t.Fatal(err)
		}
		saved, _ := json.Marshal(adamState{Steps: 4, Mean: slices.Repeat([]float64{0.5}, n), Square: slices.Repeat([]float64{0.25}, n)})
		if err := errors.Join(a.UnmarshalJSON(saved), a.Step(0.1, slices.Repeat([]float64{2}, n))); err != nil {
			t.Fatal(err)
		}
		var got adamState
		if saved, err = a.MarshalJSON(); errors.Join(err, json.Unmarshal(saved, &got)) != nil {
			t.Fatalf("the state %s does not read back", saved)
		}
		mean, square := 0.9*0.5+0.1*2, 0.999*0.25+0.001*4
		want := []float64{5, mean, square, 1 - 0.1*mean/(1-math.Pow(0.9, 5))/math.Sqrt(square/(1-math.Pow(0.999, 5)))}
		if have := []float64{float64(got.Steps), got.Mean[n-1], got.Square[n-1], weights[n-1]}; !floats.EqualApprox(have, want, 1e-9) {
			t.Errorf("the steps, moments and weight are %v, want %v", have, want)
		}
		if a.UnmarshalJSON([]byte(`{"mean": [1, 2], "square": [1, 2]}`)) == nil {
			t.Error("the state of another network was taken")
		}
	}
}

// With package tensor's pool on, this deadlocks once the pool is full.
func TestSolversRunSideBySide(t *testing.T) {
	const solvers, steps = 8, 5000
	done := make(chan float64, solvers)
	for range solvers {
		go func() {
			weights := []float64{0, 0}
			a, err := NewAdam(weights, 0.999)
			for i := 0; i < steps && err == nil; i++ {
				err = a.Step(1e-3, []float64{1, 1})
			}
			done <- weights[0]
		}()
	}
	for range solvers {
		if got := <-done; math.Abs(got+1e-3*steps) > 1e-6 {
			t.Errorf("the weight is %g", got)
		}
	}
}

func TestStepInPlaceIsTheSolversStep(t *testing.T) {
	got, want := []float64{1, 2}, []float64{1, 2}
	a, errA := newAdam(got, 0.99)
	b, errB := newAdam(want, 0.99)
	for step := range 50 {
		gradient := []float64{math.Sin(float64(step) + 1), want[1]}
		a.stepInPlace(0.01, gradient)
		if err := errors.Join(errA, errB, b.Step(0.01, gradient)); err != nil {
			t.Fatal(err)
		}
	}
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("the weights are %v, want %v", got, want)
	}
}
