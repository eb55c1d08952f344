package market

import (
	"cmp"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Heston is the stochastic volatility model of Heston (1993):
//
//	dS/S = μ dt + √v dW,   dv = κ(θ − v) dt + ξ√v dB,   dW dB = ρ dt.
//
// Under Q the drift μ becomes r − q and variance carries no premium. The state
// is the volatility √v. The shock given to a step is the increment of W.
//
// Paths follow the quadratic-exponential scheme with martingale correction of
// Andersen (2008), which does not need the Feller condition 2κθ ≥ ξ².
type Heston struct {
	Mu    float64 `json:"mu" required:"true"`    // yearly growth rate of the expected price
	V0    float64 `json:"v0" required:"true"`    // yearly variance on day 0
	Kappa float64 `json:"kappa" required:"true"` // yearly speed of mean reversion
	Theta float64 `json:"theta" required:"true"` // long-run yearly variance
	Xi    float64 `json:"xi" required:"true"`    // volatility of variance
	Rho   float64 `json:"rho" required:"true"`
}

const (
	// minXi is the ξ below which variance is taken as deterministic, since the
	// scheme and the price both divide by ξ.
	minXi = 1e-8
	// maxMove bounds κh and ξh for a step of h years; a longer day is split.
	// It also ensures that the martingale correction exists for every ρ.
	maxMove = 0.05
	// hestonLeastSteps is the fewest steps to maturity. With one or two, far calls are up to 9% too cheap.
	hestonLeastSteps = 20
	// psiSwitch is the squared coefficient of variation of the next variance
	// above which its law is exponential with a mass at zero.
	psiSwitch = 1.5
)

// Validate implements [Market].
func (m Heston) Validate() error {
	const variance = "a yearly variance, so write a volatility of 20% as 0.04"
	err := cmp.Or(
		checkDrift("mu", m.Mu),
		input.Between("v0", m.V0, 0, maxVolatility*maxVolatility, variance),
		input.Between("kappa", m.Kappa, 0, 1000, "the yearly speed of mean reversion"),
		input.Between("theta", m.Theta, 0, maxVolatility*maxVolatility, variance),
		input.Between("xi", m.Xi, 0, 20, "the yearly volatility of variance"),
		input.Between("rho", m.Rho, -1, 1, "a correlation"),
	)
	if err == nil && m.V0 == 0 && m.Kappa*m.Theta == 0 {
		return input.Errorf("v0", "must be positive when kappa or theta is 0, or the price never moves")
	}
	return err
}

// Assets implements [Market].
func (Heston) Assets() int { return 1 }

// State implements [Market].
func (Heston) State() []string { return []string{"volatility"} }

// SpotVariance implements [Variance].
func (Heston) SpotVariance(dst []float64, state [][]float64) {
	volatility := state[0][:len(dst)]
	vec.Mul(dst, volatility, volatility)
}

// ExpectedVariance implements [Variance]: θτ + (v − θ)(1 − e^(−κτ))/κ.
func (m Heston) ExpectedVariance(dst []float64, state [][]float64, years float64) {
	m.SpotVariance(dst, state)
	memory := m.memory(years)
	vec.Linear(dst, dst, memory, m.Theta*(years-memory))
}

// memory is ∫e^(−κt) dt over the given years.
func (m Heston) memory(years float64) float64 {
	if m.Kappa*years < 1e-16 {
		return years
	}
	return -math.Expm1(-m.Kappa*years) / m.Kappa
}

// Start implements [Market].
func (m Heston) Start(s Setting) Process { return m.start(s) }

func (m Heston) start(s Setting) *hestonProcess {
	steps := s.stepsPerDay(max(max(m.Kappa, m.Xi)*s.Dt/maxMove, 1), hestonLeastSteps)
	h := s.Dt / float64(steps)
	memory := m.memory(h)
	w := rows(7, s.Paths)
	p := &hestonProcess{
		steadyGrowth: s.steady(m.Mu), model: m, random: s.Random, bridge: newBridge(steps, s), h: h, drift: s.growth(m.Mu) * s.Dt,
		decay: math.Exp(-m.Kappa * h), pull: m.Theta * m.Kappa * memory, spread: m.Xi * m.Xi * memory,
		v: w[0], next: w[1], zv: w[2], zs: w[3], moment: w[4], tail: w[5], scale: w[6],
		low: make([]int, s.Paths),
	}
	vec.Fill(p.v, m.V0)
	return p
}

type hestonProcess struct {
	steadyGrowth // exact, by the martingale correction

	model  Heston
	random *Random
	bridge bridge
	h      float64 // years in a step
	drift  float64 // over a day

	// The next variance has mean decay·v + pull and variance spread·(decay·v + pull/2).
	decay, pull, spread float64

	v, next     []float64
	zv, zs      []float64 // independent shocks to the variance and the price
	moment      []float64
	low         []int     // the paths in the exponential branch
	tail, scale []float64 // of those paths
}

func (p *hestonProcess) State(out [][]float64) { vec.Sqrt(out[0], p.v) }

func (p *hestonProcess) Step(shock, logReturn [][]float64) {
	y := logReturn[0]
	vec.Fill(y, p.drift)
	p.bridge.split(shock[0], func(z []float64) { p.advance(y, z) })
}

// advance takes one step with z as the increment of W, and adds to y
//
//	A v′ − log E[exp(A v′)] + √I Z − I/2,
//
// where I = (1 − ρ²)(v + v′)h/2 and A = (1 + κh/2)ρ/ξ − ρ²h/4. This is
// Andersen's step, arranged so that each half has an exponential of mean 1.
func (p *hestonProcess) advance(y, z []float64) {
	m, rho := p.model, p.model.Rho
	if m.Xi < minXi {
		rho = 0
		copy(p.zs, z)
		vec.Linear(p.next, p.v, p.decay, p.pull)
	} else {
		// Rotating (z, an independent draw) gives W the correlation ρ with B.
		across := math.Sqrt(1 - rho*rho)
		p.random.Normal(p.zs)
		vec.Linear(p.zv, p.zs, across, 0)
		vec.AddScaled(p.zv, z, rho)
		vec.Linear(p.zs, p.zs, -rho, 0)
		vec.AddScaled(p.zs, z, across)

		loading := (1+m.Kappa*p.h/2)*rho/m.Xi - rho*rho*p.h/4
		p.drawVariance(y, loading)
		vec.AddScaled(y, p.next, loading)
	}
	integral := p.v
	vec.AddScaled(integral, p.next, 1)
	vec.Linear(integral, integral, (1-rho*rho)*p.h/2, 0)
	vec.AddScaled(y, integral, -0.5)
	vec.Sqrt(integral, integral)
	vec.MulAdd(y, integral, p.zs, y)
	p.v, p.next = p.next, p.v
}

// drawVariance sets next to v′ and takes log E[exp(loading·v′)] from y. That
// logarithm is a rational term plus half the logarithm of moment.
func (p *hestonProcess) drawVariance(y []float64, loading float64) {
	low := 0
	for i, v := range p.v {
		mean := p.decay*v + p.pull
		variance := p.spread * (mean - p.pull/2)
		switch {
		case mean < 1e-100: // absorbed at zero
			p.next[i], p.moment[i] = 0, 1
		case variance <= psiSwitch*mean*mean:
			// v′ = (√centre + √a Z)², where centre is Andersen's ab².
			centre := math.Sqrt(mean*mean - variance/2)
			a := variance / (2 * (mean + centre))
			root := math.Sqrt(centre) + math.Sqrt(a)*p.zv[i]
			p.next[i] = root * root
			p.moment[i] = 1 / (1 - 2*loading*a)
			y[i] -= loading * centre * p.moment[i]
		default:
			// v′ is exponential with mean scale, with probability mean/scale, and else 0.
			scale := (variance/mean + mean) / 2
			moment := 1 + loading*mean/(1-loading*scale)
			p.next[i], p.moment[i] = mean, moment*moment
			p.low[low], p.tail[low], p.scale[low] = i, -p.zv[i], scale
			low++
		}
	}
	vec.Log(p.moment, p.moment)
	vec.AddScaled(y, p.moment, -0.5)

	tail := p.tail[:low]
	vec.NormCDF(tail, tail)
	for k, i := range p.low[:low] {
		tail[k] = p.next[i] / (p.scale[k] * tail[k])
	}
	vec.Log(tail, tail)
	for k, i := range p.low[:low] {
		p.next[i] = p.scale[k] * max(tail[k], 0)
	}
}
