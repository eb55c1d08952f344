package fit

import (
	"encoding/json"
	"slices"
)

const (
	refreshEvery = 10   // steps between updates of the eigenbases
	memory       = 0.98 // decay of the running sums whose eigenvectors they are
)

// Shape is that of one layer's weights, with the bias as a last row. The flat
// weights hold the layers one after another, each in row-major order.
type Shape struct{ Rows, Cols int }

// SOAP is the method of Vyas et al. (2024). For each layer's gradient G it keeps running
// sums of GGᵀ and GᵀG, with eigenvectors U and V, and lets Adam see UᵀGV. A
// network's inputs and units are strongly correlated, and in that basis they are
// not, so Adam's scaling of each element comes close to a Newton step.
type SOAP struct {
	weights         []float64
	layers          []*layer
	adam            *adam
	rotated, update []float64 // Adam's gradient and its weights, which start each step at zero
	least           float64   // the smallest ratio that Adam's second moment can have to the square of its first
	held            bool      // the bases change only at a Restart
}

type layer struct {
	Shape
	first         int // of its weights
	left, right   basis
	g, gT, h, out matrix // scratch
}

// NewSOAP returns SOAP, with Adam's second moment decaying by beta2 a step.
func NewSOAP(weights []float64, shapes []Shape, beta2 float64) (*SOAP, error) {
	s := &SOAP{weights: weights, rotated: make([]float64, len(weights)), update: make([]float64, len(weights))}
	s.least = (1 - beta2) * (1 - beta1*beta1/beta2) / ((1 - beta1) * (1 - beta1)) // by Cauchy-Schwarz
	first := 0
	for _, shape := range shapes {
		r, c := shape.Rows, shape.Cols
		s.layers = append(s.layers, &layer{
			Shape: shape, first: first, left: newBasis(r), right: newBasis(c),
			g: newMatrix(r, c), gT: newMatrix(c, r), h: newMatrix(r, c), out: newMatrix(r, c),
		})
		first += r * c
	}
	var err error
	s.adam, err = newAdam(s.update, beta2)
	return s, err
}

// Restart begins a short fit to targets that are like the last. It turns the bases to the
// last fit's gradients and forgets Adam's moments. From then on only a Restart turns the bases,
// which saves most of a step's work. A SOAP that has been restarted cannot be checkpointed.
func (s *SOAP) Restart() {
	for _, l := range s.layers {
		l.left.restart()
		l.right.restart()
	}
	steps, mean, square := s.adam.internals()
	*steps, s.held = 0, true
	clear(mean)
	clear(square)
}

// Step moves the weights.
func (s *SOAP) Step(rate float64, gradient []float64) error {
	steps, mean, square := s.adam.internals()
	for _, l := range s.layers {
		if !s.held || *steps%4 == 3 {
			l.g.load(gradient[l.first:])
			l.gT.transpose(l.g)
			l.left.observe(l.g, l.gT)
			l.right.observe(l.gT, l.g)
		}
		if !s.held && (*steps < refreshEvery || *steps%refreshEvery == 0) {
			l.refresh(mean[l.first:], square[l.first:], s.least)
		}
		l.sandwich(s.rotated[l.first:], l.left.vectorsT, gradient[l.first:], l.right.vectors)
	}
	clear(s.update)
	if s.held {
		s.adam.stepInPlace(rate, s.rotated)
	} else if err := s.adam.Step(rate, s.rotated); err != nil {
		return err
	}
	for _, l := range s.layers {
		l.sandwich(s.update[l.first:], l.left.vectors, s.update[l.first:], l.right.vectorsT)
	}
	for i, x := range s.update {
		s.weights[i] += x
	}
	return nil
}

// sandwich sets dst to A·X·B.
func (l *layer) sandwich(dst []float64, a matrix, x []float64, b matrix) {
	l.g.load(x)
	l.h.product(a, l.g)
	l.out.product(l.h, b)
	l.out.store(dst)
}

// refresh updates the bases, and carries Adam's first moment into them. The second
// stays with its eigenvectors: mixing it would leak large variances into small ones.
//
// A sharp turn of a basis can carry momentum into a direction whose second moment is
// tiny. The steps would then be hundreds of times the rate, enough to throw every
// position against its limit, where it has no gradient. So the second moment is raised
// to the least that any gradients with that mean could have left.
func (l *layer) refresh(mean, square []float64, least float64) {
	left, right := l.left.refresh(), newMatrix(l.Cols, l.Cols)
	right.transpose(l.right.refresh())
	l.sandwich(mean, left, mean, right)
	for i, m := range mean[:l.Rows*l.Cols] {
		square[i] = max(square[i], least*m*m)
	}
}

type soapState struct {
	Adam  *adam       `json:"adam"`
	Bases [][]float32 `json:"bases"` // for each side of each layer, its sum and then its vectors
}

func (s *SOAP) state() soapState {
	state := soapState{Adam: s.adam}
	for _, l := range s.layers {
		state.Bases = append(state.Bases, l.left.sum.data, l.left.vectorsT.data, l.right.sum.data, l.right.vectorsT.data)
	}
	return state
}

func (s *SOAP) MarshalJSON() ([]byte, error) { return json.Marshal(s.state()) }

func (s *SOAP) UnmarshalJSON(data []byte) error {
	own, saved := s.state(), soapState{Adam: s.adam}
	sameSize := func(a, b []float32) bool { return len(a) == len(b) }
	if err := json.Unmarshal(data, &saved); err != nil || !slices.EqualFunc(own.Bases, saved.Bases, sameSize) {
		return errState
	}
	for i, values := range saved.Bases {
		copy(own.Bases[i], values)
	}
	for _, l := range s.layers {
		l.left.vectors.transpose(l.left.vectorsT)
		l.right.vectors.transpose(l.right.vectorsT)
	}
	return nil
}
