package fit

import (
	"encoding/json"
	"math"
	"reflect"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// beta1 is the decay of the first moment, Gorgonia's default.
const beta1 = 0.9

// adam is Gorgonia's Adam solver on one flat vector of float64 weights. It is
// the one place that reaches the solver's private state, which checkpoints need.
type adam struct {
	solver          *gorgonia.AdamSolver
	value, gradient gorgonia.Value
	beta2           float64
}

// NewAdam returns Adam with its second moment decaying by beta2 a step.
func NewAdam(weights []float64, beta2 float64) (Method, error) { return newAdam(weights, beta2) }

func newAdam(weights []float64, beta2 float64) (*adam, error) {
	a := &adam{solver: gorgonia.NewAdamSolver(gorgonia.WithBeta2(beta2)), beta2: beta2}
	if len(weights) == 1 { // the solver's tensor arithmetic takes one element for a scalar
		a.value, a.gradient = (*gorgonia.F64)(&weights[0]), gorgonia.NewF64(0)
	} else {
		a.value, a.gradient = tensor.New(tensor.WithBacking(weights)), tensor.New(tensor.WithBacking(make([]float64, len(weights))))
	}
	// A step along no gradient moves nothing, and makes the solver allocate its moments.
	if err := a.solver.Step([]gorgonia.ValueGrad{a}); err != nil {
		return nil, err
	}
	steps, _, _ := a.internals()
	*steps = 0
	return a, nil
}

func (a *adam) Value() gorgonia.Value         { return a.value }
func (a *adam) Grad() (gorgonia.Value, error) { return a.gradient, nil }

func (a *adam) Step(rate float64, gradient []float64) error {
	copy(elements(a.gradient), gradient)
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

// stepInPlace is Step without the solver, whose copies of its tensors cost as much as a small network's whole gradient.
func (a *adam) stepInPlace(rate float64, gradient []float64) {
	steps, mean, square := a.internals()
	*steps++
	n, weights := float64(*steps), elements(a.value)
	size := rate * math.Sqrt(1-math.Pow(a.beta2, n)) / (1 - math.Pow(beta1, n))
	for i, g := range gradient {
		m, v := beta1*mean[i]+(1-beta1)*g, a.beta2*square[i]+(1-a.beta2)*g*g+1e-14
		mean[i], square[i] = m, v
		weights[i] -= float64(float32(size*m) / float32(math.Sqrt(float64(float32(v))))) // float32 divides faster
	}
}

type adamState struct {
	Steps  int       `json:"steps"`
	Mean   []float64 `json:"mean"`
	Square []float64 `json:"square"`
}

func (a *adam) MarshalJSON() ([]byte, error) {
	steps, mean, square := a.internals()
	return json.Marshal(adamState{*steps, mean, square})
}

func (a *adam) UnmarshalJSON(data []byte) error {
	var state adamState
	steps, mean, square := a.internals()
	if err := json.Unmarshal(data, &state); err != nil || len(state.Mean) != len(mean) || len(state.Square) != len(square) {
		return errState
	}
	*steps = state.Steps
	copy(mean, state.Mean)
	copy(square, state.Square)
	return nil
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
