package market

import (
	"cmp"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// GJRGARCH is the GJR-GARCH(1,1) model (Glosten, Jagannathan and Runkle, 1993),
// with daily parameters:
//
//	y = μ + σε,   σ′² = ω + α(|e| − γe)² + βσ²,   where e = y − μ.
//
// Under Q (Duan, 1995) y = (r − q)Δ − σ²/2 + σε, and the variance follows the
// returns by the same rule. The state is the next day's volatility, annualised.
type GJRGARCH struct {
	Mu    float64 `json:"mu" required:"true" parameter:"daily"` // mean daily log-return
	Omega float64 `json:"omega" required:"true"`
	Alpha float64 `json:"alpha" required:"true"`
	Gamma float64 `json:"gamma" required:"true"`
	Beta  float64 `json:"beta" required:"true"`
	// InitialVariance is the first day's σ². Zero means the stationary
	// variance, ω/(1 − α(1 + γ²) − β).
	InitialVariance float64 `json:"initial_variance,omitempty"`
}

const (
	// maxDailyVariance bounds the starting and stationary variances.
	maxDailyVariance = 0.25
	// varianceCap keeps a path finite. Under Q the term σ²/2 in e feeds σ⁴ into
	// the next variance, which can then overflow; a path that reaches the cap has
	// already lost its whole price.
	varianceCap = 100
)

// Validate implements [Market].
func (m GJRGARCH) Validate() error {
	if m.Omega <= 0 {
		return input.Errorf("omega", "must be positive, not %g; it is the constant in the daily variance", m.Omega)
	}
	err := cmp.Or(
		input.Between("mu", m.Mu, -0.5, 0.5, "the mean log-return of one day"),
		input.Between("omega", m.Omega, 0, maxDailyVariance, "the constant in the daily variance, for returns that are not in percent"),
		input.Between("alpha", m.Alpha, 0, 1, "the weight of the last shock"),
		input.Between("gamma", m.Gamma, -100, 100, "the asymmetry in alpha·(|e| − gamma·e)²"),
		input.Between("beta", m.Beta, 0, 1, "the weight of the last variance"),
		input.Between("initial_variance", m.InitialVariance, 0, maxDailyVariance, "the variance of one day's log-return; leave it out for the stationary one"),
	)
	switch {
	case err != nil:
		return err
	case m.persistence() >= 1:
		return input.Errorf("beta", "the variance is not stationary: alpha·(1 + gamma²) + beta is %.6g and must be below 1; lower alpha or beta", m.persistence())
	case m.firstVariance() > maxDailyVariance:
		return input.Errorf("omega", "the stationary daily variance, omega/(1 − alpha·(1 + gamma²) − beta), is %.3g, above the limit of %g; the parameters are for daily returns that are not in percent", m.firstVariance(), maxDailyVariance)
	}
	return nil
}

// Assets implements [Market].
func (GJRGARCH) Assets() int { return 1 }

// State implements [Market].
func (GJRGARCH) State() []string { return []string{"volatility"} }

func (m GJRGARCH) persistence() float64 { return m.Alpha*(1+m.Gamma*m.Gamma) + m.Beta }

func (m GJRGARCH) firstVariance() float64 {
	if m.InitialVariance > 0 {
		return m.InitialVariance
	}
	return m.Omega / (1 - m.persistence())
}

// Filter implements [Filter].
func (m GJRGARCH) Filter(logReturns []float64, dt float64) [][]float64 {
	return follow(m.start(Setting{Dt: dt, Paths: 1}), 1, logReturns)
}

// StartingFrom implements [Restartable].
func (m GJRGARCH) StartingFrom(state []float64, dt float64) Market {
	m.InitialVariance = dailyVariance(state, dt)
	return m
}

// dailyVariance is the InitialVariance for a state.
func dailyVariance(state []float64, dt float64) float64 {
	if state == nil {
		return 0
	}
	return state[0] * state[0] * dt
}

// Start implements [Market].
func (m GJRGARCH) Start(s Setting) Process { return m.start(s) }

func (m GJRGARCH) start(s Setting) *garchProcess {
	work := rows(2, s.Paths)
	p := &garchProcess{model: m, mean: m.Mu, annualise: 1 / math.Sqrt(s.Dt), variance: work[0], deviation: work[1]}
	if s.Measure == RiskNeutral {
		p.mean, p.convexity = s.carry()*s.Dt, -0.5
	}
	vec.Fill(p.variance, m.firstVariance())
	vec.Sqrt(p.deviation, p.variance)
	return p
}

type garchProcess struct {
	model               GJRGARCH
	mean, convexity     float64 // the expected log-return is mean + convexity·σ²
	annualise           float64
	variance, deviation []float64
}

func (p *garchProcess) Step(shock, logReturn [][]float64) {
	y := logReturn[0]
	vec.Linear(y, p.variance, p.convexity, p.mean)
	vec.MulAdd(y, p.deviation, shock[0], y)
	p.Observe(y)
}

// ExpectedGrowth is the lognormal mean, exp(E[y] + σ²/2).
func (p *garchProcess) ExpectedGrowth(out [][]float64) {
	vec.Linear(out[0], p.variance, p.convexity+0.5, p.mean)
	vec.Exp(out[0], out[0])
}

func (p *garchProcess) Observe(logReturn []float64) {
	m, variance := p.model, p.variance[:len(logReturn)]
	for i, y := range logReturn {
		e := y - m.Mu
		news := math.Abs(e) - m.Gamma*e
		v := m.Omega + m.Alpha*news*news + m.Beta*variance[i]
		if v > varianceCap {
			v = varianceCap
		}
		variance[i] = v
	}
	vec.Sqrt(p.deviation, variance)
}

func (p *garchProcess) State(out [][]float64) { vec.Linear(out[0], p.deviation, p.annualise, 0) }
