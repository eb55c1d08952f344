package deephedge_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func evaluated(t *testing.T, r *deephedge.Result, other *deephedge.Experiment, set ...string) *deephedge.Result {
	t.Helper()
	got, err := r.Evaluate(t.Context(), deephedge.EvaluateOptions{Experiment: other, Set: set})
	noError(t, err)
	return got
}

func TestEvaluateRepeatsAStoredRunsOwnTest(t *testing.T) {
	for _, set := range [][]string{{"hedge.cost=0.001"}, {"claim.type=digital_put", "train.indifference=true"}, {"claim.type=american_put"}} {
		dir := t.TempDir()
		runIn(t, shrunk(t, "rs_put", set...), dir)
		r, err := deephedge.Open(dir)
		noError(t, err)
		want := r.Result
		want.Warnings = slices.DeleteFunc(slices.Clone(want.Warnings), func(w string) bool { return strings.HasPrefix(w, "empty_tail") }) // of training
		if got := evaluated(t, r, nil).Result; !reflect.DeepEqual(got, want) {
			t.Errorf("%v: got %+v, want %+v", set, got, want)
		}
		if again := evaluated(t, r, nil, "seed=2"); again.Price == r.Price || again.Report().Note != "" {
			t.Errorf("%v: another seed gives the same price, or counts as another problem", set)
		}
	}
}

// The hedge is fixed, so another measure or cost changes its figures in ways that are known.
func TestEvaluateLeavesTheHedgeAsItIs(t *testing.T) {
	r := runIn(t, shrunk(t, "bsm_put"), "")
	near := func(what string, got, want float64) {
		if math.Abs(got-want) > 1e-5 {
			t.Errorf("%s is %g, want %g", what, got, want)
		}
	}
	near("the risk at 0.99", evaluated(t, r, nil, "risk.alpha=0.99").Short.Risk, r.Short.CVaR99)
	solved := evaluated(t, r, nil, "risk.measure=semi_quadratic")
	near("the mean error from the solved capital", solved.Short.Mean, r.Short.Mean-solved.Capital*r.Problem.World.Growth(r.Problem.World.Dates()))
	if math.Abs(solved.Short.Risk-solved.Long.Risk) > solved.EpsilonSE {
		t.Errorf("the solved risks are %g and %g", solved.Short.Risk, solved.Long.Risk)
	}
	if costly := evaluated(t, r, nil, "hedge.cost=0.01"); costly.Short.Mean <= r.Short.Mean || costly.Long.Mean <= r.Long.Mean {
		t.Errorf("costs do not raise the mean errors: %g and %g", costly.Short.Mean, costly.Long.Mean)
	}
}

func TestEvaluateInAnotherMarket(t *testing.T) {
	for trained, tested := range map[string]string{"bsm_put": "rs_put", "rs_put": "garch_put"} {
		r, other := runIn(t, shrunk(t, trained), ""), shrunk(t, tested)
		got, own := evaluated(t, r, other), runIn(t, other, "")
		if got.Baselines["no_hedge"].Short != own.Baselines["no_hedge"].Short || !slices.Equal(got.StateNames(), r.StateNames()) {
			t.Errorf("%s in %s: the claim's risk is %v, want %v; the hedge observes %v", trained, tested, got.Baselines["no_hedge"].Short, own.Baselines["no_hedge"].Short, got.StateNames())
		}
	}
}

func TestEvaluateRefusesWhatTheHedgeWasNotTrainedFor(t *testing.T) {
	r := runIn(t, shrunk(t, "bsm_put"), "")
	for set, key := range map[string]string{
		"claim.strike=90": "claim", "claim.days=7": "claim.days", "market={spot: 90}": "market.spot", "hedge.every=2": "hedge.every",
		"network.hidden=[3]": "network.hidden", "train.steps=5": "train.steps", "risk.alpha=2": "risk.alpha",
	} {
		_, err := r.Evaluate(t.Context(), deephedge.EvaluateOptions{Set: []string{set}})
		refused(t, err, key)
	}
	heston := runIn(t, shrunk(t, "bsm_put", "market={model: heston, params: {v0: 0.04, kappa: 1, theta: 0.04, xi: 1, rho: 0}}"), "")
	_, err := heston.Evaluate(t.Context(), deephedge.EvaluateOptions{Experiment: shrunk(t, "rs_put")})
	refused(t, err, "prices_only")
	evaluated(t, heston, nil, "market.params.xi=2")
}

// bermudanPut prices daily exercise from day 1 on a binomial tree (Cox, Ross and Rubinstein, 1979), from a spot of 100.
func bermudanPut(strike, rate, vol float64, days int) float64 {
	const perDay = 50
	steps, dt := days*perDay, 1.0/260/perDay
	move := vol * math.Sqrt(dt)
	up := (math.Exp(rate*dt) - math.Exp(-move)) / (2 * math.Sinh(move))
	values := make([]float64, steps+2)
	for step := steps; step >= 0; step-- {
		for i := range step + 1 {
			values[i] = math.Exp(-rate*dt) * (up*values[i+1] + (1-up)*values[i])
			if step > 0 && step%perDay == 0 {
				values[i] = max(values[i], strike-100*math.Exp(move*float64(2*i-step)))
			}
		}
	}
	return values[0]
}

func TestEvaluatePricesAnAmericanOptionForItsOwnMarket(t *testing.T) {
	const put, paths = "claim={type: american_put, strike: 106, days: 20}", "test.paths=40000"
	r := runIn(t, shrunk(t, "bsm_put", put, "market.rate=0.12", "market.params.sigma=0.2"), "")
	got := evaluated(t, r, nil, "market.rate=0.03", paths)
	if want := bermudanPut(106, 0.03, 0.2, 20); math.Abs(*got.RiskNeutralPrice-want) > 3**got.RiskNeutralSE+0.005 { // a fitted rule loses a little
		t.Errorf("the risk-neutral price is %g ± %g, and the tree's %g", *got.RiskNeutralPrice, *got.RiskNeutralSE, want)
	}
	// This hedge sees no regime, but the best holder does.
	regimes := shrunk(t, "rs_put", put)
	if got, want := evaluated(t, r, regimes), runIn(t, regimes, ""); *got.RiskNeutralPrice != *want.RiskNeutralPrice {
		t.Errorf("under regimes the risk-neutral price is %g, and that of a run trained there %g", *got.RiskNeutralPrice, *want.RiskNeutralPrice)
	}
}

func TestEvaluateBlamesWhatChanged(t *testing.T) {
	r := runIn(t, shrunk(t, "bsm_put"), "")
	wilder := evaluated(t, r, nil, "market.params.sigma=0.4")
	for _, c := range []struct {
		result *deephedge.Result
		blame  string
		deltas bool
	}{
		{evaluated(t, r, nil, "seed=2"), "has not converged", false},
		{evaluated(t, r, nil, "risk.alpha=0.9"), "trained for another risk measure.", false},
		{evaluated(t, r, nil, "market.rate=0.05"), "trained for another market.", false},
		{wilder, "trained for another market.", true},
		{evaluated(t, wilder, nil, "seed=2"), "trained for another market.", true},
	} {
		warnings, summary := strings.Join(c.result.Warnings, " "), strings.Join(strings.Fields(c.result.String()), " ")
		if !strings.Contains(warnings, c.blame) || strings.Contains(warnings, "train.steps") == strings.Contains(summary, "These hedges were trained for") {
			t.Errorf("want %q alone in\n%s", c.blame, c.result)
		}
		if _, both := c.result.Baselines["delta_training_vol"]; both != c.deltas || strings.Contains(summary, "Delta at training vol") != c.deltas {
			t.Errorf("want a second delta: %t, in\n%s", c.deltas, c.result)
		}
	}
	// Each delta's first position is the Black-Scholes one at its volatility.
	paths, err := simulate.NewSimulator(&wilder.Problem.World).Block(1, simulate.Test, 0, 1)
	noError(t, err)
	for name, vol := range map[string]float64{"delta": 0.4, "delta_training_vol": r.Problem.World.Market.(market.BlackScholes).Sigma} {
		hedger, err := train.NewBaseline(wilder.Problem, wilder.Networks, train.Short, name, 1)
		noError(t, err)
		ledger, err := hedger.Replay(paths)
		noError(t, err)
		years := float64(r.Problem.World.Days) / 260
		want := -distuv.UnitNormal.CDF(-(r.Problem.World.Rate/vol + vol/2) * math.Sqrt(years))
		if got := ledger.Position[0][0][0]; math.Abs(got-want) > 5e-4 {
			t.Errorf("%s first holds %g, want %g", name, got, want)
		}
	}
}
