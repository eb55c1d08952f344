package market

import (
	"cmp"
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// RoughBergomi is the rough volatility model of Bayer, Friz and Gatheral (2016),
// with a flat forward variance curve:
//
//	dS/S = μ dt + √v dW,   v = ξ₀ exp(ηY − η² Var(Y)/2),   Y(t) = √(2H) ∫₀ᵗ (t − s)^(H − ½) dB(s),
//
// where dW dB = ρ dt. Under Q the drift μ becomes r − q and variance carries no
// premium. The shock given to a step is the increment of W.
//
// Today's v says little about the coming weeks, so the state is the forward
// volatility √E[v(t + τ) | the past], for τ of 1, 10 and 60 days. These are points
// of the curve that variance swaps quote.
//
// Paths follow the hybrid scheme of Bennedsen, Lunde and Pakkanen (2017): the latest
// step's part of Y is drawn exactly, and earlier steps enter with the kernel's mean
// over each. See [kernelFactors] for why a step's cost does not grow with the past.
type RoughBergomi struct {
	Mu    float64 `json:"mu" required:"true"`    // yearly growth rate of the expected price
	Xi0   float64 `json:"xi0" required:"true"`   // expected yearly variance, at every date
	Eta   float64 `json:"eta" required:"true"`   // volatility of variance
	Hurst float64 `json:"hurst" required:"true"` // H
	Rho   float64 `json:"rho" required:"true"`
	// Substeps is the number of steps in a day. Zero means at least 4, at least 1,248 a year,
	// and at least 640 to maturity.
	Substeps int `json:"substeps,omitempty"`
}

const (
	// roughStepsPerYear is that of McCrickerd and Pakkanen (2018): 312 steps in three months.
	roughStepsPerYear = 1248
	// roughLeastSteps is the fewest steps to maturity. With H = 0.1 and η = 2, a call one
	// deviation out of the money is 20% too dear at 25 steps, 6% at 100, and under 2% at 640.
	roughLeastSteps = 640
	maxSubsteps     = 10_000
	// longestClaim is the days over which the kernel must be accurate.
	longestClaim = 10_000
)

// forwardDays are the horizons of the state.
var forwardDays = [...]int{1, 10, 60}

// Validate implements [Market].
func (m RoughBergomi) Validate() error {
	if m.Substeps < 0 || m.Substeps > maxSubsteps {
		return input.Errorf("substeps", "must be between 1 and %d, or 0 for the default, not %d; it is the number of steps in a day", maxSubsteps, m.Substeps)
	}
	return cmp.Or(
		checkDrift("mu", m.Mu),
		input.Between("xi0", m.Xi0, minVolatility*minVolatility, maxVolatility*maxVolatility, "a yearly variance, so write a volatility of 20% as 0.04"),
		input.Between("eta", m.Eta, 0, 10, "the volatility of variance, which is about 2 for stock indices"),
		input.Between("hurst", m.Hurst, 0.001, 0.5, "the Hurst exponent, which is about 0.1 for stock indices"),
		input.Between("rho", m.Rho, -1, 1, "a correlation"),
	)
}

// Assets implements [Market].
func (RoughBergomi) Assets() int { return 1 }

// State implements [Market].
func (RoughBergomi) State() []string {
	names := make([]string, len(forwardDays))
	for i, days := range forwardDays {
		names[i] = fmt.Sprintf("forward_volatility_%dd", days)
	}
	return names
}

// kernelFactors writes the hybrid scheme's weights as a sum of exponentials:
//
//	∫ₖ₋₁ᵏ x^(H − ½) dx ≈ Σⱼ weightⱼ decayⱼ^(k − 2),   for 2 ≤ k ≤ steps,
//
// to within 0.03%. The sum over the past is then a few running averages, whose
// number grows as log(steps). It is the trapezoid rule, in log s with a spacing of
// 1, on x^(−a) = ∫₀^∞ e^(−sx) s^(a − 1) ds / Γ(a), where a = ½ − H.
func kernelFactors(hurst float64, steps int) (weight, decay []float64) {
	a := max(0.5-hurst, 1e-9)
	add := func(mass, s float64) { // mass·e^(−sx), integrated from 1 to 2
		weight = append(weight, mass/math.Gamma(a)*math.Exp(-s)*-math.Expm1(-s)/s)
		decay = append(decay, math.Exp(-s))
	}
	s := 5.0
	for ; s*float64(steps) > 0.05; s /= math.E {
		add(math.Pow(s, a), s)
	}
	// The nodes from s down decay so slowly that one term, with their total mass
	// and their mean rate, stands for them all. Both sums are geometric.
	mass := math.Pow(s, a) / -math.Expm1(-a)
	add(mass, math.Pow(s, a+1)/-math.Expm1(-a-1)/mass)
	return weight, decay
}

// StepsPerDay is Substeps, or its default for the setting's Dt and Days.
func (m RoughBergomi) StepsPerDay(s Setting) int {
	return cmp.Or(m.Substeps, s.stepsPerDay(max(s.Dt*roughStepsPerYear-1e-9, 4), roughLeastSteps))
}

// Start implements [Market].
func (m RoughBergomi) Start(s Setting) Process {
	steps := m.StepsPerDay(s)
	h := s.Dt / float64(steps)
	weight, decay := kernelFactors(m.Hurst, steps*longestClaim)
	w := rows(len(decay)+4, s.Paths)
	p := &roughProcess{
		steadyGrowth: s.steady(m.Mu), model: m, random: s.Random, bridge: newBridge(steps, s),
		drift: s.growth(m.Mu) * h, logDeviation: math.Log(m.Xi0*h) / 2, latest: m.Eta * math.Pow(h, m.Hurst),
		decay: decay, oldest: make([]float64, len(decay)),
		deviation: w[0], move: w[1], db: w[2], own: w[3], factors: w[4:],
	}
	ahead := func(steps int) forecast {
		f := forecast{weight: make([]float64, len(weight))}
		for j := range weight {
			f.weight[j] = p.latest * math.Sqrt(2*m.Hurst) * weight[j] * math.Pow(decay[j], float64(steps-1))
		}
		return f
	}
	p.nextStep = ahead(1)
	for i, days := range forwardDays {
		p.forward[i] = ahead(days * steps)
	}
	vec.Fill(p.oldest, 1)
	vec.Fill(p.deviation, math.Exp(p.logDeviation))
	return p
}

// forecast is the part of ηY, some steps ahead, that past shocks have already decided.
type forecast struct {
	weight   []float64 // of each factor
	variance float64   // across paths
}

type roughProcess struct {
	steadyGrowth // exact, since a step's volatility is known at its start

	model        RoughBergomi
	random       *Random
	bridge       bridge
	drift        float64 // over a step
	logDeviation float64 // log √(ξ₀h), for a step of h years
	latest       float64 // the deviation of the latest step's part of ηY

	factors       [][]float64 // [factor][path]: past increments of B, each shrunk by decay at every step
	decay, oldest []float64   // by factor; oldest is what is left of the first increment
	nextStep      forecast
	forward       [len(forwardDays)]forecast

	deviation     []float64 // √(vh) for the coming step
	move, db, own []float64
}

func (p *roughProcess) Step(shock, logReturn [][]float64) {
	y := logReturn[0]
	clear(y)
	p.bridge.split(shock[0], func(dw []float64) {
		martingaleStep(p.move, p.deviation, dw, p.drift)
		vec.AddScaled(y, p.move, 1)
		p.moveVariance(dw)
	})
}

// moveVariance draws the increment of B that goes with that of W, and the next step's
// variance. It takes Var(Y) from the scheme's own weights, so E[v] is exactly ξ₀.
func (p *roughProcess) moveVariance(dw []float64) {
	m := p.model
	p.random.Normal(p.db)
	vec.Linear(p.db, p.db, math.Sqrt(1-m.Rho*m.Rho), 0)
	vec.AddScaled(p.db, dw, m.Rho)

	// The latest step's part of Y has this correlation with the increment of B.
	correlation := math.Sqrt(2*m.Hurst) / (m.Hurst + 0.5)
	p.random.Normal(p.own)
	logs := p.deviation
	vec.Linear(logs, p.own, p.latest/2*math.Sqrt(max(1-correlation*correlation, 0)), p.logDeviation-(p.latest*p.latest+p.nextStep.variance)/4)
	vec.AddScaled(logs, p.db, p.latest/2*correlation)
	for j, factor := range p.factors {
		vec.AddScaled(logs, factor, p.nextStep.weight[j]/2)
		vec.Linear(factor, factor, p.decay[j], 0)
		vec.AddScaled(factor, p.db, 1)
	}
	vec.Exp(p.deviation, logs)

	p.nextStep.lengthen(p.oldest)
	for i := range p.forward {
		p.forward[i].lengthen(p.oldest)
	}
	vec.Mul(p.oldest, p.oldest, p.decay)
}

// lengthen adds the variance of one more increment, the oldest.
func (f *forecast) lengthen(oldest []float64) {
	loading := 0.0
	for j, left := range oldest {
		loading += f.weight[j] * left
	}
	f.variance += loading * loading
}

// State writes √(ξ₀ exp(X − Var(X)/2)), where X is the forecast of ηY.
func (p *roughProcess) State(out [][]float64) {
	for i, f := range p.forward {
		vec.Fill(out[i], math.Log(p.model.Xi0)/2-f.variance/4)
		for j, factor := range p.factors {
			vec.AddScaled(out[i], factor, f.weight[j]/2)
		}
		vec.Exp(out[i], out[i])
	}
}
