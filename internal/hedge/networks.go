package hedge

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
)

// The uses of a seed besides the paths.
const (
	weightStream  = 1 << 60
	ShuffleStream = 2 << 60
	CriticStream  = 3 << 60
	ReviveStream  = 4 << 60
)

// Networks is train.Networks, in the types of package plan.
type Networks struct {
	Scaling plan.Scaling
	Weights map[plan.Side][]policy.Tensor
	Capital float64
}

// Fits reports whether networks trained elsewhere have the shapes that p needs.
func Fits(p *plan.Case, n Networks, sides ...plan.Side) error {
	want, got := p.Scaling, n.Scaling
	if want.Features = p.Layout.Names; got.Rich != nil {
		// Any case has the inputs that tell cases apart.
		terms := slices.DeleteFunc(slices.Clone(got.Rich.Inputs), func(name string) bool {
			return name != plan.Strike && name != plan.Start && name != plan.YearsTotal
		})
		want.Features = slices.Concat(want.Features, p.DerivedInputs(plan.Span{}), terms)
		if assets := len(p.World.Spot); len(got.Rich.Vol) != assets || len(got.Rich.Correlation) != assets || !slices.Equal(got.Rich.Inputs, want.Features[len(p.Layout.Names):]) {
			return input.Errorf("", "the networks were trained on the derived inputs %v; this problem has %v", got.Rich.Inputs, want.Features[len(p.Layout.Names):])
		}
	}
	if !slices.Equal(got.Features, want.Features) || len(got.Position) != len(want.Position) || got.Previous != want.Previous ||
		len(got.Centre) != len(want.Features) || len(got.Spread) != len(want.Features) || got.Limits != nil && len(got.Limits) != p.Instruments {
		describe := func(s plan.Scaling) string {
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
		if got, want := shapes(n.Weights[side]), shapes(Tensors(p.WithScaling(got), side)); got != want {
			return input.Errorf("", "the %s network has the shapes [%s], but this problem needs [%s]; use the same network settings", side, got, want)
		}
	}
	return nil
}

// InitialTensors draws a side's tensors.
func InitialTensors(m *plan.Case, side plan.Side, rng *rand.Rand) []policy.Tensor {
	inputs := len(m.Scaling.Features) + 1
	if m.Scaling.Previous {
		inputs += m.Instruments
	}
	return m.Policy(side).Init(inputs, m.Instruments, rng)
}

// Tensors gives the names and shapes of a side's tensors.
func Tensors(m *plan.Case, side plan.Side) []policy.Tensor {
	return InitialTensors(m, side, rand.New(rand.NewPCG(0, 0)))
}

// InitialWeights draws a side's first weights.
func InitialWeights(m *plan.Case, side plan.Side, seed uint64) []float64 {
	tensors := InitialTensors(m, side, rand.New(rand.NewPCG(seed, weightStream+uint64(side.Exposure()+1))))
	if graph.Fusable(m.Policy(side)) {
		// A position at its limit has no gradient, so start inside limits such as [0, 2].
		bias := tensors[len(tensors)-1].Data
		for d, limit := range m.Bounds {
			unit := m.Scaling.Position[d]
			margin := min(unit, limit.Upper-limit.Lower) / 4
			bias[d] = float32(max(limit.Lower+margin, min(limit.Upper-margin, 0)) / unit)
		}
	}
	return Flatten(tensors)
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

// Flatten lays the tensors' elements end to end.
func Flatten(tensors []policy.Tensor) []float64 {
	var flat []float64
	for _, w := range tensors {
		for _, x := range w.Data {
			flat = append(flat, float64(x))
		}
	}
	return flat
}

// Unflatten fills the tensors of a layout, and returns it.
func Unflatten(layout []policy.Tensor, flat []float64) []policy.Tensor {
	for i, w := range layout {
		layout[i].Data = make([]float32, len(w.Data))
		for j := range w.Data {
			layout[i].Data[j] = float32(flat[j])
		}
		flat = flat[len(w.Data):]
	}
	return layout
}

// LayerShapes joins each matrix of weights with the row of biases that follows it.
func LayerShapes(tensors []policy.Tensor) (layers []fit.Shape) {
	isBias := true // of the last tensor; the weights that leave a single unit are one row too
	for i, w := range tensors {
		if isBias = !isBias && w.Rows == 1 && w.Cols == tensors[i-1].Cols; isBias {
			layers[len(layers)-1].Rows++
		} else {
			layers = append(layers, fit.Shape{Rows: w.Rows, Cols: w.Cols})
		}
	}
	return layers
}
