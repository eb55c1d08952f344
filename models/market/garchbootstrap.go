package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// GARCHBootstrap is [GJRGARCH] with shocks drawn from a fit's own residuals, which
// is known as filtered historical simulation:
//
//	y = μ + σε,   σ′² = ω + α(|e| − γe)² + βσ²,   where e = y − μ.
//
// Each ε is one of the residuals, with equal chances, after they are centred and
// scaled to a variance of 1. It is the one whose rank matches the normal shock
// given to the step, so a correlation with that shock carries over.
//
// Under Q, y = (r − q)Δ − log E[exp(σε)] + σε, and the variance follows the returns
// by the same rule. The state is the next day's volatility, annualised.
type GARCHBootstrap struct {
	Mu    float64 `json:"mu" required:"true" parameter:"daily"` // mean daily log-return
	Omega float64 `json:"omega" required:"true"`
	Alpha float64 `json:"alpha" required:"true"`
	Gamma float64 `json:"gamma" required:"true"`
	Beta  float64 `json:"beta" required:"true"`
	// InitialVariance is the first day's σ². Zero means ω/(1 − α(1 + γ²) − β), as in GJRGARCH.
	InitialVariance float64 `json:"initial_variance,omitempty"`
	// Residuals are past values of (y − μ)/σ, in any order.
	Residuals []float64 `json:"residuals" required:"true" parameter:"-"`
}

// The most residuals still fit in a configuration file.
const minResiduals, maxResiduals = 20, 50_000

func (m GARCHBootstrap) garch() GJRGARCH {
	return GJRGARCH{Mu: m.Mu, Omega: m.Omega, Alpha: m.Alpha, Gamma: m.Gamma, Beta: m.Beta, InitialVariance: m.InitialVariance}
}

// Validate implements [Market].
func (m GARCHBootstrap) Validate() error { return cmp.Or(m.garch().Validate(), m.checkResiduals()) }

func (m GARCHBootstrap) checkResiduals() error {
	if n := len(m.Residuals); n < minResiduals || n > maxResiduals {
		return input.Errorf("residuals", "needs %d to %d values, but has %d; deephedge calibrate -model garch_bootstrap writes them", minResiduals, maxResiduals, n)
	}
	const largest = 250
	if i := slices.IndexFunc(m.Residuals, func(x float64) bool { return !(math.Abs(x) <= largest) }); i >= 0 {
		return input.Between(fmt.Sprintf("residuals[%d]", i), m.Residuals[i], -largest, largest, "a return less its mean, over that day's deviation")
	}
	if mean, deviation := stat.PopMeanStdDev(m.Residuals, nil); math.Abs(mean) > 1 || !(deviation > 0.5 && deviation < 2) {
		return input.Errorf("residuals", "have mean %.3g and deviation %.3g, which should be near 0 and 1; give each return less its mean, over that day's deviation", mean, deviation)
	}
	return nil
}

// Assets implements [Market].
func (GARCHBootstrap) Assets() int { return 1 }

// State implements [Market].
func (m GARCHBootstrap) State() []string { return m.garch().State() }

// Filter implements [Filter].
func (m GARCHBootstrap) Filter(logReturns []float64, dt float64) [][]float64 {
	return m.garch().Filter(logReturns, dt)
}

// StartingFrom implements [Restartable].
func (m GARCHBootstrap) StartingFrom(state []float64, dt float64) Market {
	m.InitialVariance = dailyVariance(state, dt)
	return m
}

// Start implements [Market].
func (m GARCHBootstrap) Start(s Setting) Process {
	return &bootstrapProcess{m.garch().start(s), lawOf(m.Residuals), s.Measure, make([]float64, s.Paths)}
}

type bootstrapProcess struct {
	*garchProcess
	law     *empiricalLaw
	measure Measure
	work    []float64
}

func (p *bootstrapProcess) Step(shock, logReturn [][]float64) {
	y := logReturn[0]
	vec.Fill(y, p.mean)
	if p.measure == RiskNeutral {
		p.law.cumulant(p.work, p.deviation)
		vec.AddScaled(y, p.work, -1)
	}
	p.law.quantile(p.work, shock[0])
	vec.MulAdd(y, p.deviation, p.work, y)
	p.Observe(y)
}

func (p *bootstrapProcess) ExpectedGrowth(out [][]float64) {
	logs := out[0]
	clear(logs)
	if p.measure == Physical {
		p.law.cumulant(logs, p.deviation)
	}
	vec.Linear(logs, logs, 1, p.mean)
	vec.Exp(logs, logs)
}
