package train

import (
	"math"
	"reflect"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// adam is Gorgonia's Adam solver on one flat vector of float64 weights. It is
// the one place that reaches the solver's private state, which checkpoints need.
type adam struct {
	solver          *gorgonia.AdamSolver
	value, gradient gorgonia.Value
}

// newAdam returns a solver that updates weights in place, from a state that a
// checkpoint holds or else from the start.
func newAdam(weights []float64, beta2 float64, state AdamState) (*adam, error) {
	a := &adam{solver: gorgonia.NewAdamSolver(gorgonia.WithBeta2(beta2))}
	if len(weights) == 1 { // the solver's tensor arithmetic takes one element for a scalar
		a.value, a.gradient = (*gorgonia.F64)(&weights[0]), gorgonia.NewF64(0)
	} else {
		a.value, a.gradient = tensor.New(tensor.WithBacking(weights)), tensor.New(tensor.WithBacking(make([]float64, len(weights))))
	}
	// A step along no gradient moves nothing, and makes the solver allocate its moments.
	if err := a.solver.Step([]gorgonia.ValueGrad{a}); err != nil {
		return nil, err
	}
	steps, mean, square := a.internals()
	*steps = state.Steps
	copy(mean, state.Mean)
	copy(square, state.Square)
	return a, nil
}

func (a *adam) Value() gorgonia.Value         { return a.value }
func (a *adam) Grad() (gorgonia.Value, error) { return a.gradient, nil }

// step descends along the gradient times a factor.
func (a *adam) step(rate float64, gradient []float64, factor float64) error {
	to := elements(a.gradient)
	for i, g := range gradient {
		to[i] = g * factor
	}
	gorgonia.WithLearnRate(rate)(a.solver)
	if err := a.solver.Step([]gorgonia.ValueGrad{a}); err != nil {
		return err
	}
	// A dead unit's moments decay towards subnormal numbers, on which some
	// processors are a hundred times slower.
	if steps, mean, square := a.internals(); *steps%512 == 0 {
		for i := range mean {
			if math.Abs(mean[i]) < 1e-100 {
				mean[i] = 0
			}
			if square[i] < 1e-200 {
				square[i] = 0
			}
		}
	}
	return nil
}

func (a *adam) state() AdamState {
	steps, mean, square := a.internals()
	return AdamState{Steps: *steps, Mean: append([]float64(nil), mean...), Square: append([]float64(nil), square...)}
}

// internals returns the solver's own memory, which is good until its next step.
func (a *adam) internals() (steps *int, mean, square []float64) {
	field := func(v reflect.Value, name string) unsafe.Pointer { return v.FieldByName(name).Addr().UnsafePointer() }
	solver := reflect.ValueOf(a.solver).Elem()
	moments := solver.FieldByName("cache").Index(0).Elem()
	return (*int)(field(solver, "iter")),
		elements(*(*gorgonia.Value)(field(moments, "Value"))), elements(*(*gorgonia.Value)(field(moments, "d")))
}

func elements(v gorgonia.Value) []float64 {
	if x, ok := v.(*gorgonia.F64); ok {
		return unsafe.Slice((*float64)(x), 1)
	}
	return v.(*tensor.Dense).Float64s()
}
