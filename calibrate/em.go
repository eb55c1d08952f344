package calibrate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The likelihood of a regime model has many peaks. Every guess gets a few EM
// steps, and the best few are iterated to convergence.
const (
	guesses     = 12
	trialSteps  = 25
	finalists   = 3
	finishSteps = 150
)

// starts runs EM (Dempster, Laird and Rubin, 1977). Its step ignores that the
// starting law depends on the transition matrix, so it stops near the maximum
// and leaves the rest to the quasi-Newton search.
func (f *regimes) starts(ctx context.Context) [][]float64 {
	type trial struct {
		theta []float64
		score float64
	}
	rng := rand.New(rand.NewPCG(uint64(f.k), 0))
	trials := make([]trial, guesses)
	for i := range trials {
		theta := f.guess(rng, i)
		score := f.em(ctx, theta, trialSteps)
		if _, deviation, _, _ := f.split(theta); slices.Min(deviation) <= volatilityFloor {
			score -= 1e9 // behind every trial that is not degenerate
		}
		trials[i] = trial{theta, score}
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(b.score, a.score) })
	starts := make([][]float64, finalists)
	for i := range starts {
		f.em(ctx, trials[i].theta, finishSteps)
		starts[i] = f.locate(trials[i].theta, 1e-5)
	}
	return starts
}

// guess spreads the volatilities round the sample's. The first guess has no randomness.
func (f *regimes) guess(rng *rand.Rand, number int) []float64 {
	theta := make([]float64, f.k*(f.k+3))
	mean, deviation, transition, initial := f.split(theta)
	noise := float64(min(number, 1))
	spread := 1.5 + noise*(2*rng.Float64()-1)
	for i := range f.k {
		mean[i] = noise * 0.15 * rng.NormFloat64()
		deviation[i] = math.Exp(spread*((float64(i)+0.5)/float64(f.k)-0.5) + noise*0.15*rng.NormFloat64())
		row := transition[i*f.k : (i+1)*f.k]
		leave := 0.03 * math.Exp(noise*rng.NormFloat64())
		for j := range row {
			row[j] = leave / float64(f.k)
		}
		row[i] = 1
		floats.Scale(1/floats.Sum(row), row)
	}
	stationary(initial, transition)
	return theta
}

// em improves theta in place, and returns the last log-likelihood that it saw.
func (f *regimes) em(ctx context.Context, theta []float64, steps int) float64 {
	gradient := make([]float64, len(theta))
	mean, deviation, transition, initial := f.split(theta)
	_, _, byTransition, _ := f.split(gradient)
	last := math.Inf(-1)
	for ; steps > 0 && ctx.Err() == nil; steps-- {
		value := f.logLikelihood(theta, gradient)
		if !(value > last+1e-3) {
			break
		}
		last = value
		for i := range f.k {
			days := max(f.days[i], 1e-300)
			mean[i] = f.sum[i] / days
			deviation[i] = math.Sqrt(max(f.squares[i]/days-square(mean[i]), square(volatilityFloor)*0.99))
			// Pᵢⱼ ∂ℓ/∂Pᵢⱼ is the expected number of moves from i to j. The constant keeps the chain connected.
			row := transition[i*f.k : (i+1)*f.k]
			floats.Mul(row, byTransition[i*f.k:(i+1)*f.k])
			floats.AddConst(1e-6, row)
			floats.Scale(1/floats.Sum(row), row)
		}
		stationary(initial, transition)
	}
	return last
}

// locate returns the coordinates of theta with the regimes in order of
// volatility. It keeps a margin from the bounds, where the gradient vanishes.
func (f *regimes) locate(theta []float64, margin float64) []float64 {
	mean, deviation, transition, _ := f.split(theta)
	order := make([]int, f.k)
	floats.ArgsortStable(slices.Clone(deviation), order)
	x := make([]float64, 2*f.k)
	for a, i := range order {
		x[a], x[f.k+a] = mean[i], math.Sqrt(max(deviation[i]-volatilityFloor, margin))
		for _, j := range order {
			if j != i {
				x = append(x, math.Sqrt(max(transition[i*f.k+j]/max(transition[i*f.k+i], margin), margin)))
			}
		}
	}
	return x
}

// relabel restores the order of volatility, which the search may have upset.
func (f *regimes) relabel(x []float64) []float64 { return f.locate(f.natural(x), 0) }
