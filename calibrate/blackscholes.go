package calibrate

import (
	"context"
	"math"

	"github.com/deephedge-go/deephedge/models/market"
)

// normal is Black-Scholes: θ is the mean and the deviation of z.
type normal struct{ sample }

func (normal) coordinates() []coordinate { return []coordinate{{name: "mu"}, {name: "sigma"}} }

// starts returns the maximum itself, since z is standardised.
func (normal) starts(context.Context) [][]float64 { return [][]float64{{0, 0}} }

func (normal) natural(x []float64) []float64 { return []float64{x[0], math.Exp(x[1])} }

func (f normal) logLikelihood(theta, gradient []float64) float64 {
	var sum, squares float64
	for _, z := range f.z {
		e := (z - theta[0]) / theta[1]
		sum, squares = sum+e, squares+e*e
	}
	n := float64(len(f.z))
	gradient[0], gradient[1] = sum/theta[1], (squares-n)/theta[1]
	return -squares/2 - n*(math.Log(theta[1])+logRootTwoPi)
}

func (f normal) market(theta []float64) (filtered, []Estimate) {
	sigma := f.yearlyVolatility(theta[1])
	m := market.BlackScholes{Mu: f.yearlyMean(theta[0]) + sigma*sigma/2, Sigma: sigma}
	return m, []Estimate{{Name: "mu", Value: m.Mu}, {Name: "sigma", Value: m.Sigma}}
}
