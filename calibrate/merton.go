package calibrate

import (
	"context"
	"math"

	"github.com/deephedge-go/deephedge/models/market"
)

// jumps is Merton's model. Given n jumps in a day, z is N(m + nγ, s² + nϑ²), and
// n is Poisson with mean λ. θ is (m, s, λ, γ, ϑ).
type jumps struct{ sample }

// Bounds on λ, in jumps a day. Above the upper one, jumps cannot be told from diffusion.
const (
	fewestJumps = 1e-9
	mostJumps   = 4.0
)

func (jumps) coordinates() []coordinate {
	return []coordinate{
		{name: "mu"}, {name: "sigma", bound: atZero, degenerate: true}, {name: "lambda", bound: atRightAngle},
		{name: "jump_mean"}, {name: "jump_std", bound: atZero},
	}
}

// starts ranges from rare large jumps to frequent small ones, each with the sample's variance.
func (jumps) starts(context.Context) [][]float64 {
	var starts [][]float64
	for _, s := range []struct{ rate, variance float64 }{{0.01, 0.15}, {0.1, 0.4}, {0.6, 0.6}} {
		diffusion := math.Sqrt(1-s.variance) - volatilityFloor
		starts = append(starts, []float64{0, math.Sqrt(diffusion), angle(s.rate / mostJumps), 0, math.Pow(s.variance/s.rate, 0.25)})
	}
	return starts
}

func (jumps) natural(x []float64) []float64 {
	return []float64{x[0], volatilityFloor + square(x[1]), fewestJumps + mostJumps*share(x[2]), x[3], square(x[4])}
}

func (f jumps) logLikelihood(theta, gradient []float64) float64 {
	m, s, rate, jumpMean, jumpStd := theta[0], theta[1], theta[2], theta[3], theta[4]
	// Sums over the days, each weighted by the chance that it had n jumps.
	type term struct{ mean, precision, logWeight, days, errors, squares float64 }
	terms := make([]term, 16+int(6*rate))
	for i := range terms {
		n := float64(i)
		variance := s*s + n*jumpStd*jumpStd
		logFactorial, _ := math.Lgamma(n + 1)
		terms[i] = term{mean: m + n*jumpMean, precision: 1 / variance,
			logWeight: n*math.Log(rate) - rate - logFactorial - math.Log(variance)/2 - logRootTwoPi}
	}
	total, weight := 0.0, make([]float64, len(terms))
	for _, z := range f.z {
		top := math.Inf(-1)
		for i := range terms {
			weight[i] = terms[i].logWeight - square(z-terms[i].mean)*terms[i].precision/2
			top = max(top, weight[i])
		}
		sum := 0.0
		for i, w := range weight {
			if weight[i] = 0; w > top-36 {
				weight[i] = math.Exp(w - top)
				sum += weight[i]
			}
		}
		total += top + math.Log(sum)
		for i, w := range weight {
			if w > 0 {
				t := &terms[i]
				chance, e := w/sum, z-t.mean
				t.days, t.errors, t.squares = t.days+chance, t.errors+chance*e, t.squares+chance*e*e
			}
		}
	}
	clear(gradient)
	for i, t := range terms {
		n := float64(i)
		byMean, byVariance := t.errors*t.precision, (t.squares*t.precision-t.days)*t.precision/2
		gradient[0] += byMean
		gradient[1] += 2 * s * byVariance
		gradient[2] += t.days * (n/rate - 1)
		gradient[3] += n * byMean
		gradient[4] += 2 * n * jumpStd * byVariance
	}
	return total
}

func (f jumps) market(theta []float64) (filtered, []Estimate) {
	m := market.Merton{
		Sigma: f.yearlyVolatility(theta[1]), Lambda: theta[2] / f.dt,
		JumpMean: f.deviation * theta[3], JumpStd: f.deviation * theta[4],
	}
	m.Mu = f.yearlyMean(theta[0]) + m.Lambda*math.Expm1(m.JumpMean+square(m.JumpStd)/2) + square(m.Sigma)/2
	return m, []Estimate{
		{Name: "mu", Value: m.Mu}, {Name: "sigma", Value: m.Sigma}, {Name: "lambda", Value: m.Lambda},
		{Name: "jump_mean", Value: m.JumpMean}, {Name: "jump_std", Value: m.JumpStd},
	}
}
