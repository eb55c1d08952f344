package calibrate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/deephedge-go/deephedge/models/market"
)

// regimes is the hidden Markov model with k normal regimes, started from the
// chain's stationary law. θ is the means, the deviations, the transition matrix
// by rows, and that law. It serves one goroutine at a time.
type regimes struct {
	sample
	k int
	// The forward pass keeps these by day: the densities, divided by the day's
	// likelihood, and the filtered probabilities.
	density, filtered []float64
	// The backward pass sums 1, z and z² over the days, weighted by each regime's smoothed probability.
	days, sum, squares []float64
}

func newRegimes(s sample, k int) *regimes {
	return &regimes{
		sample: s, k: k, density: make([]float64, len(s.z)*k), filtered: make([]float64, len(s.z)*k),
		days: make([]float64, k), sum: make([]float64, k), squares: make([]float64, k),
	}
}

func (f *regimes) split(theta []float64) (mean, deviation, transition, initial []float64) {
	k := f.k
	return theta[:k], theta[k : 2*k], theta[2*k : 2*k+k*k], theta[2*k+k*k:]
}

// coordinates has, after the means and deviations, √(Pᵢⱼ/Pᵢᵢ) for each i ≠ j.
func (f *regimes) coordinates() []coordinate {
	c := make([]coordinate, 2*f.k)
	for i := range f.k {
		c[i] = coordinate{name: fmt.Sprintf("mu[%d]", i)}
		c[f.k+i] = coordinate{name: fmt.Sprintf("sigma[%d]", i), bound: atZero, degenerate: true}
		for j := range f.k {
			if j != i {
				c = append(c, coordinate{name: fmt.Sprintf("transition[%d][%d]", i, j), bound: atZero})
			}
		}
	}
	return c
}

func (f *regimes) natural(x []float64) []float64 {
	theta := make([]float64, f.k*(f.k+3))
	mean, deviation, transition, initial := f.split(theta)
	odds := x[2*f.k:]
	for i := range f.k {
		mean[i], deviation[i] = x[i], volatilityFloor+square(x[f.k+i])
		row := transition[i*f.k : (i+1)*f.k]
		for j := range row {
			if row[j] = 1; j != i {
				row[j], odds = square(odds[0]), odds[1:]
			}
		}
		floats.Scale(1/floats.Sum(row), row)
	}
	stationary(initial, transition)
	return theta
}

// stationary solves π(I − P + 11ᵀ) = 1ᵀ. It writes NaN if the law is not unique.
func stationary(law, transition []float64) {
	k := len(law)
	a, ones := mat.NewDense(k, k, nil), mat.NewVecDense(k, nil)
	for i := range k {
		ones.SetVec(i, 1)
		for j := range k {
			a.Set(j, i, 1-transition[i*k+j])
		}
		a.Set(i, i, a.At(i, i)+1)
	}
	if mat.NewVecDense(k, law).SolveVec(a, ones) != nil {
		law[0] = math.NaN()
	}
}

// logLikelihood runs the scaled forward and backward recursions (Rabiner, 1989).
func (f *regimes) logLikelihood(theta, gradient []float64) float64 {
	total := f.forward(theta)
	k := f.k
	mean, deviation, transition, _ := f.split(theta)
	byMean, byDeviation, byTransition, byInitial := f.split(gradient)
	clear(byTransition)
	clear(f.days)
	clear(f.sum)
	clear(f.squares)
	// later[i] is the likelihood of the later days given regime i today, relative to that given the past.
	later, next := make([]float64, k), make([]float64, k)
	floats.AddConst(1, later)
	for t := len(f.z) - 1; t >= 0; t-- {
		z, filtered := f.z[t], f.filtered[t*k:(t+1)*k]
		if t < len(f.z)-1 {
			for i := range k {
				later[i] = 0
				for j, w := range next {
					later[i] += transition[i*k+j] * w
					byTransition[i*k+j] += filtered[i] * w
				}
			}
		}
		for i := range k {
			smoothed := filtered[i] * later[i]
			f.days[i] += smoothed
			f.sum[i] += smoothed * z
			f.squares[i] += smoothed * z * z
			next[i] = f.density[t*k+i] * later[i]
		}
	}
	copy(byInitial, next)
	for i, m := range mean {
		variance := square(deviation[i])
		byMean[i] = (f.sum[i] - m*f.days[i]) / variance
		byDeviation[i] = ((f.squares[i]-2*m*f.sum[i]+m*m*f.days[i])/variance - f.days[i]) / deviation[i]
	}
	return total
}

func (f *regimes) forward(theta []float64) float64 {
	k := f.k
	mean, deviation, transition, initial := f.split(theta)
	belief, total := append([]float64(nil), initial...), 0.0
	for t, z := range f.z {
		density, filtered := f.density[t*k:(t+1)*k], f.filtered[t*k:(t+1)*k]
		// The least exponent is taken out, so that a crash does not underflow in every regime.
		least := math.Inf(1)
		for i := range k {
			density[i] = square((z-mean[i])/deviation[i]) / 2
			least = min(least, density[i])
		}
		likelihood := 0.0
		for i := range k {
			density[i] = math.Exp(least-density[i]) / deviation[i]
			likelihood += belief[i] * density[i]
		}
		total += math.Log(likelihood) - least - logRootTwoPi
		for i := range k {
			density[i] /= likelihood
			filtered[i] = belief[i] * density[i]
		}
		clear(belief)
		for i, chance := range filtered {
			for j := range belief {
				belief[j] += chance * transition[i*k+j]
			}
		}
	}
	return total
}

func (f *regimes) market(theta []float64) (filtered, []Estimate) {
	mean, deviation, transition, _ := f.split(theta)
	var m market.RegimeSwitching
	estimates := make([]Estimate, 2*f.k)
	for i := range f.k {
		m.Mu, m.Sigma = append(m.Mu, f.yearlyMean(mean[i])), append(m.Sigma, f.yearlyVolatility(deviation[i]))
		m.Transition = append(m.Transition, transition[i*f.k:(i+1)*f.k:(i+1)*f.k])
		estimates[i] = Estimate{Name: fmt.Sprintf("mu[%d]", i), Value: m.Mu[i]}
		estimates[f.k+i] = Estimate{Name: fmt.Sprintf("sigma[%d]", i), Value: m.Sigma[i]}
		for j, chance := range m.Transition[i] {
			estimates = append(estimates, Estimate{Name: fmt.Sprintf("transition[%d][%d]", i, j), Value: chance})
		}
	}
	return m, estimates
}
