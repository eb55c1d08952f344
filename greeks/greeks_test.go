package greeks

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func resolve(t *testing.T, name string, set ...string) *experiments.Resolved {
	t.Helper()
	config, err := experiments.Loader{}.Load(name)
	must(t, err)
	must(t, config.Override(append([]string{"claim.days=5", "train.steps=200", "train.batch=500", "test.paths=20000", "network.hidden=[12]"}, set...)...))
	r, err := config.Resolve()
	must(t, err)
	return r
}

func trained(t *testing.T, name string, set ...string) Run {
	t.Helper()
	r := resolve(t, name, set...)
	out, err := train.Run(t.Context(), r.Problem, r.Settings)
	must(t, err)
	r.Problem.World.Exercise = out.Exercise
	return Run{Problem: r.Problem, Networks: out.Networks, Result: out.Result, Seed: r.Settings.Seed}
}

func compute(t *testing.T, r Run, s Settings) []Greek {
	t.Helper()
	result, err := Compute(t.Context(), r, s)
	must(t, err)
	return result.Greeks
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func TestMeanSquareGivesBlackScholes(t *testing.T) {
	const sigma, years = 0.1952, 5.0 / 260
	d1 := (math.Log(100.0/101) + (0.02+sigma*sigma/2)*years) / (sigma * math.Sqrt(years))
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	want := map[string]float64{
		"delta": -cdf(-d1),
		"vega":  100 * math.Sqrt(years/(2*math.Pi)) * math.Exp(-d1*d1/2),
		"rho":   -101 * years * math.Exp(-0.02*years) * cdf(sigma*math.Sqrt(years)-d1),
	}
	r := trained(t, "bsm_put", "risk={measure: mse}", "claim.strike=101")
	all := compute(t, r, Settings{Only: []string{"delta", "vega", "market.rate"}})
	for _, g := range all {
		near(t, "the risk-neutral "+g.Name, *g.RiskNeutral, want[g.Name], 1e-3*math.Abs(want[g.Name]))
		near(t, g.Name, g.Price, want[g.Name], 0.02*math.Abs(want[g.Name])+3*g.PriceSE)
	}
	if again := compute(t, r, Settings{Only: []string{"spot", "sigma", "rho"}, Threads: 3}); len(all) != 3 || !reflect.DeepEqual(again, all) {
		t.Errorf("other names and threads give %+v, want %+v", again, all)
	}
	for _, bad := range []Settings{{Only: []string{"gamma"}}, {Paths: 5}, {Threads: -1}} {
		if _, err := Compute(t.Context(), r, bad); !input.Is(err) {
			t.Errorf("%+v gives %v", bad, err)
		}
	}
}

// The tolerance of 3% allows for networks that are trained so briefly.
func TestAgreesWithRetrainedPrices(t *testing.T) {
	changes := []string{"risk={measure: cvar, alpha: 0.8}"}
	if testenv.Thorough() {
		changes = append(changes, "risk={measure: semi_quadratic}", "risk={measure: entropic, aversion: 1}",
			"market={date: 2026-03-16, curve: [{date: 2026-03-18, rate: 0.02}, {date: 2026-06-16, rate: 0.09}], dividends: [{date: 2026-03-19, amount: 1}]}")
	}
	for _, change := range changes {
		slope := func(key string, at, step float64) float64 {
			price := func(x float64) float64 { return trained(t, "bsm_put", change, fmt.Sprint(key, "=", x)).Result.Price }
			return (price(at+step) - price(at-step)) / (2 * step)
		}
		all := compute(t, trained(t, "bsm_put", change), Settings{Only: []string{"delta", "vega"}})
		for i, want := range []float64{slope("market.spot", 100, 0.5), slope("market.params.sigma", 0.1952, 0.03)} {
			near(t, change+" "+all[i].Name, all[i].Price, want, 0.03*math.Abs(want)+3*all[i].PriceSE)
		}
	}
}

// The spot does not move the risk-neutral rule, so the stored hedges give its delta. Retraining may choose another haircut.
func TestAmericanDeltaAgreesWithRetrainedPrices(t *testing.T) {
	for _, exercise := range []string{"free", "risk_neutral"} {
		at := func(spot float64) Run {
			return trained(t, "bsm_put", "claim={type: american_put, strike: 103, exercise: "+exercise+"}", "market.rate=0.12", fmt.Sprint("market.spot=", spot))
		}
		centre := at(100)
		if centre.Problem.World.Exercise.Holds() {
			t.Fatalf("under %s the buyer never exercises early", exercise)
		}
		got, want := compute(t, centre, Settings{Only: []string{"delta"}})[0], at(100.5).Result.Price-at(99.5).Result.Price
		near(t, exercise+" delta", got.Price, want, 0.03*math.Abs(want)+3*got.PriceSE)
	}
}

// A jump's rate moves a few paths a long way. Its errors must still match the spread over test seeds.
func TestErrorsOfADiscreteDrawAreHonest(t *testing.T) {
	r := trained(t, "mjd_put", "market.params.lambda=10", "market.params.jump_std=0.04", "train.steps=50")
	var prices, neutrals []float64
	var priceSE, neutralSE float64
	const seeds = 30
	for r.Seed = range seeds {
		g := compute(t, r, Settings{Only: []string{"lambda"}, Paths: 5000})[0]
		near(t, "the bump", g.Bump, 2.5, 0)
		prices, priceSE = append(prices, g.Price), priceSE+g.PriceSE/seeds
		neutrals, neutralSE = append(neutrals, *g.RiskNeutral), neutralSE+*g.RiskNeutralSE
	}
	near(t, "the spread over the error", stat.StdDev(prices, nil)/priceSE, 1, 0.4) // three deviations of that ratio
	near(t, "a formula's spread", stat.StdDev(neutrals, nil)+neutralSE, 0, 1e-12)
}

// The reference is a binomial tree with the same five exercise dates.
func TestSimulatedRiskNeutralDeltaOfAnAmericanPut(t *testing.T) {
	r := trained(t, "bsm_put", "claim={type: american_put, strike: 110}", "claim.days=5", "market.days_per_year=5", "market.rate=0.1", "train.steps=20")
	const steps = 1000
	up := math.Exp(0.1952 / math.Sqrt(steps))
	p, value := (math.Exp(0.1/steps)-1/up)/(up-1/up), make([]float64, steps+4)
	for n := steps; n >= 0; n-- {
		for j := range n + 3 {
			if value[j] = math.Exp(-0.1/steps) * (p*value[j+1] + (1-p)*value[j]); n > 0 && n%(steps/5) == 0 {
				value[j] = max(value[j], 110-100*math.Pow(up, float64(2*j-n-2)))
			}
		}
	}
	g := compute(t, r, Settings{Only: []string{"delta"}})[0]
	near(t, "delta", *g.RiskNeutral, (value[2]-value[0])/(100*(up*up-1/(up*up))), 0.003+3**g.RiskNeutralSE)
}

func TestEveryParameterMovesItselfAlone(t *testing.T) {
	regimes := resolve(t, "rs_put").Problem.World.Market
	joined := resolve(t, "basket_put").Problem.World
	joined.Spot, joined.Dividend = []float64{100, 90}, nil
	joined.Market = &market.Correlated{Markets: []market.Market{regimes, &market.Heston{V0: 0.04, Kappa: 1, Xi: 1, Rho: -1}}, Correlation: [][]float64{{1, 0.5}, {0.5, 1}}}
	joined.Claim = resolve(t, "bsm_put").Problem.World.Claim
	for count, w := range map[int]simulate.World{28: joined, 8: resolve(t, "garch_put").Problem.World, 12: resolve(t, "option_hedged_put").Problem.World} {
		before, all := fmt.Sprintf("%+v %+v", reflect.Indirect(reflect.ValueOf(w.Market)), w.ImpliedVol), parameters(w)
		for i, p := range all {
			step := p.within(smallBump * p.size)
			points := p.stencil(step)
			if points == nil {
				t.Fatalf("%s cannot be bumped", p.key)
			}
			slope := 0.0
			for _, point := range points {
				point.world.Spot = append(point.world.Today, point.world.Spot...)[:len(w.Spot)]
				slope += point.weight * parameters(point.world)[i].at
			}
			near(t, p.key+"'s slope in itself", slope, 1, 1e-6)
		}
		if after := fmt.Sprintf("%+v %+v", reflect.Indirect(reflect.ValueOf(w.Market)), w.ImpliedVol); len(all) != count || after != before {
			t.Errorf("there are %d parameters, want %d; the market was %s and is %s", len(all), count, before, after)
		}
	}
}

// With the stored rule, this put's vega came out half as large again as retraining gives.
func TestParameterThatMovesTheExerciseRuleIsRefused(t *testing.T) {
	r := trained(t, "bsm_put", "claim={type: american_put, strike: 106, exercise: risk_neutral}", "claim.days=5", "market.rate=0.12", "train.steps=5")
	all, err := Compute(t.Context(), r, Settings{Paths: 500})
	if err != nil || len(all.Greeks) != 1 || all.Greeks[0].Name != "delta" || !strings.Contains(fmt.Sprint(all.Warnings), "rule_moves:") {
		t.Fatalf("the Greeks are %+v (%v)", all, err)
	}
	if _, err := Compute(t.Context(), r, Settings{Only: []string{"vega"}}); err == nil || !strings.Contains(err.Error(), "exercise rule") {
		t.Errorf("vega gives %v", err)
	}
	r.Problem.World.Exercise = r.Problem.World.Exercise.WithHaircut(math.Inf(-1))
	if held := compute(t, r, Settings{Paths: 500, Only: []string{"vega"}}); len(held) != 1 {
		t.Errorf("a buyer who holds to maturity has the vegas %+v", held)
	}
}

func TestAGreeksNameNeverPicksAParameter(t *testing.T) {
	for _, c := range []struct{ experiment, only, key, advice string }{
		{"garch_put", "gamma", "", "market.params.gamma"},
		{"garch_put", "market.params.gamma", "market.params.gamma", ""},
		{"garch_put", "beta", "market.params.beta", ""},
		{"garch_put", "vega", "", "no single volatility"},
		{"heston_call", "theta", "", "market.params.theta"},
		{"heston_call", "rho", "market.rate", ""},
		{"option_hedged_put", "rho", "market.rate", ""},
	} {
		chosen, err := choose(parameters(resolve(t, c.experiment).Problem.World), []string{c.only})
		if c.key != "" && (len(chosen) != 1 || chosen[0].key != c.key) || c.key == "" && !strings.Contains(fmt.Sprint(err), c.advice) {
			t.Errorf("%+v gives %v (%v)", c, chosen, err)
		}
	}
}
