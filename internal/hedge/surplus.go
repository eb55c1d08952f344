package hedge

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/plan"
)

// surplus turns a rich network's value input from the portfolio's value, which is what the engines
// give it, into the value less the model_value that is owed. That is another input, so the difference is a
// change of the first layer's weights, and the engines need not know of it.
type surplus struct {
	owed, value, bias int     // the rows of the first layer, as offsets in the flat weights
	width             int     // of a row
	slope, shift      float64 // the scaled surplus is the scaled value + slope·(the scaled model_value) + shift
	folded            []float64
}

// newSurplus returns nil if the network has no model_value.
func newSurplus(c *plan.Case, side plan.Side) *surplus {
	s := c.Scaling
	if s.Rich == nil || !slices.Contains(s.Rich.Inputs, plan.ModelValue) {
		return nil
	}
	f := len(c.Layout.Names) + slices.Index(s.Rich.Inputs, plan.ModelValue) // a recorded feature may have that name too
	first, perMoney := Tensors(c, side)[0], -side.Exposure()/s.Value
	return &surplus{
		owed: f * first.Cols, value: len(s.Features) * first.Cols, bias: len(first.Data), width: first.Cols,
		slope: perMoney * s.Spread[f], shift: perMoney * s.Centre[f],
	}
}

func (s *surplus) row(flat []float64, offset int) []float64 { return flat[offset:][:s.width] }

// fold returns the weights that the engines run. They last until the next call.
func (s *surplus) fold(weights []float64) []float64 {
	if s == nil {
		return weights
	}
	s.folded = append(s.folded[:0], weights...)
	floats.AddScaled(s.row(s.folded, s.owed), s.slope, s.row(weights, s.value))
	floats.AddScaled(s.row(s.folded, s.bias), s.shift, s.row(weights, s.value))
	return s.folded
}

// unfold turns the gradient in the folded weights into that in the network's own.
func (s *surplus) unfold(gradient []float64) {
	if s != nil && len(gradient) > 0 {
		floats.AddScaled(s.row(gradient, s.value), s.slope, s.row(gradient, s.owed))
		floats.AddScaled(s.row(gradient, s.value), s.shift, s.row(gradient, s.bias))
	}
}
