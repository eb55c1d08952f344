package market

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

func checkJumpRate(lambda float64) error {
	return input.Between("lambda", lambda, 0, 1e4, "the expected number of jumps a year")
}

// checkJumpVariance bounds the yearly variance that jumps add.
func checkJumpVariance(variance float64, remedy string) error {
	if v := math.Sqrt(variance); v > maxVolatility {
		return input.Errorf("lambda", "the jumps alone give a yearly volatility of %.3g, above the limit of %d; %s", v, maxVolatility, remedy)
	}
	return nil
}

// normalJumps arrive at the yearly rate λ, and each adds N(γ, ϑ²) to the log-price.
type normalJumps struct{ rate, mean, deviation float64 }

func (j normalJumps) validate() error {
	return cmp.Or(
		checkJumpRate(j.rate),
		input.Between("jump_mean", j.mean, -5, 5, "the mean log-return of a jump, so write −10% as -0.1"),
		input.Between("jump_std", j.deviation, 0, 2, "the deviation of a jump's log-return, so write 10% as 0.1"),
		checkJumpVariance(j.rate*(j.mean*j.mean+j.deviation*j.deviation), "lower lambda, jump_mean or jump_std"),
	)
}

// meanJump is k, the expected relative change of the price in a jump.
func (j normalJumps) meanJump() float64 { return math.Expm1(j.mean + j.deviation*j.deviation/2) }

// over describes the jumps of the given years to [fourierPrice].
func (j normalJumps) over(years float64) jumpTransform {
	return jumpTransform{expected: j.rate * years, size: math.Abs(j.mean) + j.deviation, moment: func(s complex128) complex128 {
		return cmplx.Exp(s*complex(j.mean, 0) + s*s*complex(j.deviation*j.deviation/2, 0))
	}}
}

func (j normalJumps) start(s Setting) *normalJumpProcess {
	return &normalJumpProcess{j, newArrivals(j.rate, s), make([]float64, s.Paths)}
}

type normalJumpProcess struct {
	law      normalJumps
	arrivals arrivals
	size     []float64
}

// add adds a day's n jumps to y, as nγ + √n ϑ Z.
func (p *normalJumpProcess) add(y []float64) {
	n := p.arrivals.draw()
	vec.AddScaled(y, n, p.law.mean)
	vec.Sqrt(n, n)
	p.arrivals.random.Normal(p.size)
	vec.Mul(p.size, p.size, n)
	vec.AddScaled(y, p.size, p.law.deviation)
}

// arrivals draws each path's number of jumps in a day, by inverting the Poisson law.
type arrivals struct {
	random *Random
	fewest float64   // the smallest number that is ever drawn
	levels []float64 // the distribution function, from fewest on
	count  []float64
}

func newArrivals(yearlyRate float64, s Setting) arrivals {
	jumps := yearlyRate * s.Dt
	first, last := poissonRange(jumps)
	a := arrivals{random: s.Random, fewest: float64(first), count: make([]float64, s.Paths)}
	for n, sum := first, 0.0; n < last; n++ {
		if float64(n+1) > jumps && poisson(n+1, jumps) < 0x1p-54 { // finer than a uniform draw
			break
		}
		sum += poisson(n, jumps)
		a.levels = append(a.levels, sum)
	}
	return a
}

// draw returns the counts, which the caller may overwrite.
func (a arrivals) draw() []float64 {
	a.random.Uniform(a.count)
	vec.Rank(a.count, a.count, a.levels)
	if a.fewest > 0 {
		vec.Linear(a.count, a.count, 1, a.fewest)
	}
	return a.count
}

// poisson is the probability of n events when mean are expected.
func poisson(n int, mean float64) float64 {
	if n == 0 {
		return math.Exp(-mean)
	}
	logFactorial, _ := math.Lgamma(float64(n + 1))
	return math.Exp(float64(n)*math.Log(mean) - mean - logFactorial)
}

// poissonRange returns the counts outside which less than 1e-20 of the probability lies.
func poissonRange(mean float64) (first, last int) {
	spread := 10 * math.Sqrt(mean)
	return int(max(mean-spread, 0)), int(mean+spread) + 30
}
