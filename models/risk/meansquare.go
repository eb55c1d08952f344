package risk

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// MeanSquare is the mean squared error at the best initial capital:
//
//	ρ(X) = min over c of E(X − c)² = Var X.
//
// The price under it is the variance-optimal price, and ε* is the ε of
// Bertsimas, Kogan and Lo (2001), in money squared. It punishes gains too.
type MeanSquare struct {
	// Capital, unless it is zero, is a premium that is already fixed. The hedge starts
	// from it and ρ(X) = E X², so it must also make up any gap to the best capital.
	Capital float64 `json:"capital,omitempty"`
}

// GivenCapital implements [Funded].
func (m MeanSquare) GivenCapital() float64 { return m.Capital }

// Validate implements [Measure].
func (m MeanSquare) Validate() error {
	if !(math.Abs(m.Capital) <= 1e15) {
		return input.Errorf("capital", "is %g; give the premium that the hedge starts from, or leave it out for the best one", m.Capital)
	}
	return nil
}

// Axioms implements [Measure].
func (m MeanSquare) Axioms() Axioms {
	return Axioms{Convex: true, Centred: m.Capital == 0, Squared: true}
}

// Estimate implements [Measure].
func (m MeanSquare) Estimate(losses []float64) Estimate { return m.EstimateWeighted(losses, nil) }

// EstimateWeighted implements [Weighted].
func (m MeanSquare) EstimateWeighted(losses, weights []float64) Estimate {
	mean := 0.0
	if m.Capital == 0 {
		mean = stat.Mean(losses, weights)
	}
	square := func(x float64) float64 { return (x - mean) * (x - mean) }
	return Estimate{
		Value:     average(losses, weights, square),
		Slope:     func(x float64) float64 { return 2 * (x - mean) },
		Influence: square,
	}
}
