package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	optimiser "github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/models/policy"
)

// Networks is what training learns. With the Problem, it fixes every position.
type Networks struct {
	Scaling Scaling
	Weights map[Side][]policy.Tensor
	// Capital is the short side's portfolio value on day 0, and minus the long
	// side's. It is zero unless the measure needs the price to be solved for.
	Capital float64
}

// fits reports whether networks trained elsewhere have the shapes that p needs.
func (p *plan) fits(n Networks, sides ...Side) error {
	want, got := p.scaling, n.Scaling
	if !slices.Equal(got.Features, want.Features) || len(got.Position) != len(want.Position) || got.Previous != want.Previous ||
		len(got.Centre) != len(want.Centre) || len(got.Spread) != len(want.Spread) || got.Limits != nil && len(got.Limits) != p.instruments {
		describe := func(s Scaling) string {
			return fmt.Sprintf("features %v, %d instruments and previous position as an input: %t", s.Features, len(s.Position), s.Previous)
		}
		return input.Errorf("", "the networks were trained on %s; this problem has %s", describe(got), describe(want))
	}
	for _, x := range slices.Concat(got.Spread, got.Position, got.Limits, []float64{got.Value}) {
		if !(x > 0) || math.IsInf(x, 0) {
			return input.Errorf("", "the networks' scaling holds %g where a positive number belongs", x)
		}
	}
	for _, side := range sides {
		if got, want := shapes(n.Weights[side]), shapes(p.tensors(side)); got != want {
			return input.Errorf("", "the %s network has the shapes [%s], but this problem needs [%s]; use the same network settings", side, got, want)
		}
	}
	return nil
}

func (m *plan) initialTensors(side Side, rng *rand.Rand) []policy.Tensor {
	inputs := len(m.scaling.Features) + 1
	if m.scaling.Previous {
		inputs += m.instruments
	}
	return m.policy(side).Init(inputs, m.instruments, rng)
}

// tensors gives the names and shapes of a side's tensors.
func (m *plan) tensors(side Side) []policy.Tensor {
	return m.initialTensors(side, rand.New(rand.NewPCG(0, 0)))
}

// initialWeights draws a side's first weights.
func (m *plan) initialWeights(side Side, seed uint64) []float64 {
	tensors := m.initialTensors(side, rand.New(rand.NewPCG(seed, weightStream+uint64(side.exposure()+1))))
	if graph.Fusable(m.policy(side)) {
		// A position at its limit has no gradient, so start inside limits such as [0, 2].
		bias := tensors[len(tensors)-1].Data
		for d, limit := range m.limits {
			unit := m.scaling.Position[d]
			margin := min(unit, limit.Upper-limit.Lower) / 4
			bias[d] = float32(max(limit.Lower+margin, min(limit.Upper-margin, 0)) / unit)
		}
	}
	return flatten(tensors)
}

func shapes(tensors []policy.Tensor) string {
	var parts []string
	for _, w := range tensors {
		part := fmt.Sprintf("%d×%d", w.Rows, w.Cols)
		if len(w.Data) != w.Rows*w.Cols {
			part += fmt.Sprintf(" of %d elements", len(w.Data))
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func flatten(tensors []policy.Tensor) []float64 {
	var flat []float64
	for _, w := range tensors {
		for _, x := range w.Data {
			flat = append(flat, float64(x))
		}
	}
	return flat
}

// unflatten fills the tensors of a layout, and returns it.
func unflatten(layout []policy.Tensor, flat []float64) []policy.Tensor {
	for i, w := range layout {
		layout[i].Data = make([]float32, len(w.Data))
		for j := range w.Data {
			layout[i].Data[j] = float32(flat[j])
		}
		flat = flat[len(w.Data):]
	}
	return layout
}

// layerShapes joins each matrix of weights with the row of biases that follows it.
func layerShapes(tensors []policy.Tensor) (layers []optimiser.Shape) {
	isBias := true // of the last tensor; the weights that leave a single unit are one row too
	for i, w := range tensors {
		if isBias = !isBias && w.Rows == 1 && w.Cols == tensors[i-1].Cols; isBias {
			layers[len(layers)-1].Rows++
		} else {
			layers = append(layers, optimiser.Shape{Rows: w.Rows, Cols: w.Cols})
		}
	}
	return layers
}

// networkOf returns a policy as the built-in feed-forward network, if it is one.
func networkOf(p policy.Trainable) (policy.Network, bool) { return unwrap.As[policy.Network](p) }
