package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/risk"
)

// spreadOverErrors judges one pair of networks on many test sets, and checks each
// figure's spread against its standard error. It returns the figures.
func spreadOverErrors(t *testing.T, p Problem, s Settings, seeds int, tolerance float64, figures func(Result) map[string][2]float64) map[string][]float64 {
	t.Helper()
	networks := mustRun(t, p, s).Networks
	values, errs := map[string][]float64{}, map[string][]float64{}
	for seed := range seeds {
		s.Seed = uint64(100 + seed)
		r, err := Evaluate(t.Context(), p, networks, s)
		if err != nil {
			t.Fatal(err)
		}
		for name, x := range figures(r) {
			values[name], errs[name] = append(values[name], x[0]), append(errs[name], x[1])
		}
	}
	for name := range values {
		within(t, fmt.Sprintf("%T %s: spread over error", p.Risk, name), stat.StdDev(values[name], nil)/stat.Mean(errs[name], nil), 1, tolerance)
	}
	return values
}

func TestStandardErrorsMatchTheSpreadOverSeeds(t *testing.T) {
	for _, m := range []risk.Measure{risk.CVaR{Alpha: 0.9}, risk.MeanSquare{}, risk.SemiQuadratic{}} {
		p, s := put(3)
		p.Risk, p.Long, p.Short, s.TestPaths = m, network(8), network(8), 3000
		// The deviation of 100 draws is itself off by 7%.
		spreadOverErrors(t, p, s, 100, 0.25, func(r Result) map[string][2]float64 {
			none := r.Baselines[plan.NoHedge]
			return map[string][2]float64{
				"price": {r.Price, r.PriceSE}, "ε*": {r.Epsilon, r.EpsilonSE}, "per dollar": {*r.EpsilonPerDollar, *r.EpsilonPerDollarSE},
				"short": {r.Short.Risk, r.Short.SE}, "long": {r.Long.Risk, r.Long.SE}, "mean": {r.Long.Mean, r.Long.MeanSE},
				"VaR": {r.Short.VaR, r.Short.VaRSE}, "CVaR 0.99": {r.Short.CVaR99, r.Short.CVaR99SE},
				"baseline": {none.Short.Risk, none.Short.SE}, "excess": {none.Excess, none.ExcessSE},
			}
		})
	}
}

// criticLeastPaths is the smallest test set that gets a critic.
const criticLeastPaths = 100_000

// So steep a drift would show at once in a control variate whose mean is not zero.
func TestCriticLowersTheErrorWithoutBias(t *testing.T) {
	p, s := put(10) // a critic trades daily, so over fewer days it has little to take off
	steep := regimes()
	steep.Mu[2] = -3
	p.World.Market, p.Long, p.Short, s.TestPaths = steep, network(8), network(8), criticLeastPaths
	const seeds = 20 // whose deviation is itself off by 16%
	values := spreadOverErrors(t, p, s, seeds, 0.4, func(r Result) map[string][2]float64 {
		return map[string][2]float64{"ε*": {r.Epsilon, r.EpsilonSE}}
	})["ε*"]
	s.Critic, s.TestPaths = false, seeds*criticLeastPaths
	plain := mustRun(t, p, s).Result
	mean, deviation := stat.MeanStdDev(values, nil)
	within(t, "the mean ε* with a critic", mean, plain.Epsilon, 3*math.Hypot(plain.EpsilonSE, deviation/math.Sqrt(seeds)))
	if without := plain.EpsilonSE * math.Sqrt(seeds); deviation > 0.7*without {
		t.Errorf("the critic leaves a deviation of %g, from %g", deviation, without)
	}
}

// An unhedged call far in the money owes a lognormal price, whose tail means have a closed form.
func TestFarTailMatchesTheLognormal(t *testing.T) {
	p, s := put(5)
	p.World.Claim, s.Steps, s.TestPaths, s.Critic = claim.European{Call: true, Strike: 50}, 1, 200_000, false
	got, years := mustRun(t, p, s).Result.Baselines[plan.NoHedge].Short, 5.0/260
	want := func(level float64) float64 {
		return 100*math.Exp(mu*years)*distuv.UnitNormal.CDF(sigma*math.Sqrt(years)-distuv.UnitNormal.Quantile(level))/(1-level) - 50
	}
	within(t, "CVaR 0.99", got.CVaR99, want(0.99), 4*got.CVaR99SE)
	within(t, "CVaR 0.999", got.CVaR999, want(0.999), 4*got.CVaR999SE)
	within(t, "the worst loss", got.Worst, want(1-1.0/200_000), 2)
}

func TestExposureWithoutAFarTailWritesNone(t *testing.T) {
	for _, e := range []Exposure{{Risk: 1}, {Risk: 1, FarTail: FarTail{Measured: true}}} {
		text, err := json.Marshal(e)
		var back Exposure
		if err = errors.Join(err, json.Unmarshal(text, &back)); err != nil || back != e || strings.Contains(string(text), `"cvar_999":0`) != e.Measured {
			t.Errorf("%+v is written as %s and read as %+v: %v", e, text, back, err)
		}
	}
}

func TestRiskPerDollarIsFreeOfTheCurrency(t *testing.T) {
	for _, m := range []risk.Measure{risk.MeanSquare{}, risk.SemiQuadratic{}} {
		p, s := put(3)
		p.Risk, s.Steps = m, 200
		want := mustRun(t, p, s).Result
		p.World.Spot, p.World.Claim = []float64{10_000}, claim.European{Strike: 10_000}
		within(t, "ε* per dollar in cents", *mustRun(t, p, s).Result.EpsilonPerDollar, *want.EpsilonPerDollar, *want.EpsilonPerDollarSE)
	}
}

func TestDeltaHedgeVolatilityLeavesOutTheDrift(t *testing.T) {
	p, _ := put(780)
	p.World.Market, p.World.Every = market.BlackScholes{Mu: 0.3, Sigma: 0.15}, 260
	m, err := plan.New(plan.Problem(p))
	if err != nil {
		t.Fatal(err)
	}
	pilot, err := m.RunPilot(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	within(t, "the volatility", pilot.Vol[0], 0.15, 4*0.15/math.Sqrt(2*3*plan.PilotPaths))
}
