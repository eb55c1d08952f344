package train

import (
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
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

// Scaling maps between the problem's units and a network's.
type Scaling struct {
	Features []string  `json:"features"`
	Centre   []float64 `json:"centre"` // feature i enters as (x − Centre[i]) / Spread[i]
	Spread   []float64 `json:"spread"`
	Value    float64   `json:"value"`    // the portfolio value enters divided by this
	Position []float64 `json:"position"` // units of each instrument for an output of 1
	Previous bool      `json:"previous"` // whether the previous positions, divided by Position, follow as inputs
	// Limits has what each instrument's limit is, in notionals, if it is automatic. It is empty if none is.
	Limits []float64 `json:"limits,omitempty"`
	// Rich is set if the networks have derived inputs, which then end Features.
	Rich *Rich `json:"rich,omitempty"`
	// Listed has the units of each listed option that each side holds beside its network, by World.ListedNames.
	Listed Holdings `json:"listed,omitempty"`
}

// Holdings is units by side and name, as in h["short"]["listed_put_90_60d"].
type Holdings = plan.Holdings

// Rich describes the inputs of networks that were trained jointly, or with Settings.RichInputs.
type Rich = plan.Rich

func (n Networks) internal() hedge.Networks {
	out := hedge.Networks{Scaling: plan.Scaling(n.Scaling), Weights: map[plan.Side][]policy.Tensor{}, Capital: n.Capital}
	for side, tensors := range n.Weights {
		out.Weights[plan.Side(side)] = tensors
	}
	return out
}
