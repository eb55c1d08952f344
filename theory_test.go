package deephedge_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/warning"
)

var (
	theoryCases = flag.Int("theory", 0, "check this many random problems against theory, with fuller training, instead of a quick few")
	theoryFirst = flag.Int("theory-first", 0, "the number of the first of them")
)

// randomProblem is some -set assignments for bsm_put, and what theory says of its price.
type randomProblem struct {
	set       []string
	low, high float64 // no-arbitrage bounds
	option    string  // assignments that add a hedging instrument, joined by ";"
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func drawProblem(number, mostDates int) randomProblem {
	rng := rand.New(rand.NewPCG(uint64(number), 0))
	vol, rate, spot := pick(rng, 0.06, 0.2, 0.5), pick(rng, 0, 0.02, 0.06), pick(rng, 1.0, 100, 100, 5000)
	mu, every := rate+vol*pick(rng, -0.2, 0, 0.4), pick(rng, 1, 1, 5, 21, 65)
	days := every * (1 + rng.IntN(mostDates))
	years := float64(days) / 260
	deviation, discount := vol*math.Sqrt(years), math.Exp(-rate*years)
	level := func(deviations float64) float64 { return math.Round(1e4*math.Exp(deviations*deviation)) / 1e4 * spot }
	strike := level(pick(rng, -2.7, -1.5, -0.5, 0, 0, 0.5, 1.5, 2.7))

	text := func(format string, args ...any) string {
		return fmt.Sprintf(strings.ReplaceAll(format, "%g", "%.6g"), args...)
	}
	market := pick(rng,
		text("black_scholes, params: {mu: %g, sigma: %g}", mu, vol),
		text("merton, params: {mu: %g, sigma: %g, lambda: 3, jump_mean: %g, jump_std: %g}", mu, 0.8*vol, -0.2*vol, 0.25*vol),
		text("heston, params: {mu: %g, v0: %g, kappa: 2, theta: %g, xi: %g, rho: -0.7}", mu, vol*vol, vol*vol, 3*vol),
		text("gjr_garch, params: {mu: %g, omega: %g, alpha: 0.05, gamma: 0.6, beta: 0.9}", (mu-vol*vol/2)/260, 0.032*vol*vol/260),
		text("regime_switching, params: {mu: [%g, %g], sigma: [%g, %g], transition: [[0.99, 0.01], [0.04, 0.96]]}", mu+0.1*vol, mu-0.4*vol, 0.7*vol, 1.8*vol),
	)
	claim := pick(rng,
		randomProblem{set: []string{text("put, strike: %g", strike)}, low: max(0, strike*discount-spot), high: strike * discount},
		randomProblem{set: []string{text("call, strike: %g", strike)}, low: max(0, spot-strike*discount), high: spot},
		randomProblem{set: []string{text("digital_call, strike: %g", strike)}, high: discount},
		randomProblem{set: []string{text("asian_put, strike: %g", strike)}, high: strike * discount},
		randomProblem{set: []string{text("lookback_put, strike: %g", strike)}, low: max(0, strike-spot) * discount, high: strike * discount},
		randomProblem{set: []string{text("barrier_call, strike: %g, barrier: %g, direction: up, knock: out", strike, max(strike, spot)*level(1)/spot)}, high: spot},
		randomProblem{set: []string{text("barrier_put, strike: %g, barrier: %g, direction: down, knock: in", strike, level(-1.5))}, high: strike * discount},
		randomProblem{set: []string{text("forward, strike: %g", strike)}, low: spot - strike*discount, high: spot - strike*discount},
	)
	money := spot * deviation
	if strings.HasPrefix(claim.set[0], "digital") {
		money = 1
	}
	measure := pick(rng, "cvar", "cvar", "cvar, alpha: 0.9", "cvar, alpha: 0.99", "spectral", "mean_cvar", "expectile", "mse", "semi_quadratic", text("entropic, aversion: %g", 1/money))
	claim.set = []string{
		text("market={model: %s, spot: %g, rate: %g}", market, spot, rate), text("claim={type: %s, days: %d}", claim.set[0], days),
		text("risk={measure: %s}", measure), text("hedge.every=%d", every), text("seed=%d", 1+number),
	}
	claim.option = text("hedge.instruments=[{type: stock}, {type: call, tenor: %d}];market.implied_vol={long_run: %g}", days, vol)
	return claim
}

// mostExcused is the share of the cases that may fail a check, having warned of the reason.
const mostExcused = 0.1

// warnedOf reports whether one of the results has a warning of this code about its own hedges.
func warnedOf(code warning.Code, results ...*deephedge.Result) bool {
	return slices.ContainsFunc(results, func(r *deephedge.Result) bool {
		return slices.ContainsFunc(r.Warnings, func(stored string) bool {
			w := warning.Parse(stored)
			return w.Code == code && !strings.Contains(w.Text, " baseline's ")
		})
	})
}

// Every case takes every check. One kind of warning excuses a failure of each, and only in a few cases.
func TestRandomProblemsObeyTheory(t *testing.T) {
	cases, mostDates, effort := 4, 4, []string{"train.steps=600", "train.batch=500", "network.hidden=[16, 16]", "test.paths=20000"}
	if *theoryCases > 0 {
		cases, mostDates, effort = *theoryCases, 10, []string{"train.steps=1200", "train.batch=500", "network.hidden=[32, 32]", "test.paths=100000"}
	}
	excused := map[int]bool{}
	for number := *theoryFirst; number < *theoryFirst+cases; number++ {
		t.Run(fmt.Sprint(number), func(t *testing.T) {
			p := drawProblem(number, mostDates)
			run := func(more ...string) *deephedge.Result {
				e, err := deephedge.Load("bsm_put")
				noError(t, err)
				noError(t, e.Override("market.params=null"))
				noError(t, e.Override(slices.Concat(p.set, effort, more)...))
				r, err := e.Run(t.Context(), deephedge.Options{})
				noError(t, err)
				return r
			}
			check := func(err error, excuse warning.Code, results ...*deephedge.Result) {
				if err != nil && warnedOf(excuse, results...) {
					excused[number] = true
					t.Logf("excused by %s: %v", excuse, err)
				} else if err != nil {
					t.Error(err)
				}
			}
			r := run()
			t.Logf("%q: price %.5g ± %.2g, ε* %.5g ± %.2g, limit %g, warnings %.130q", p.set, r.Price, r.PriceSE, r.Epsilon, r.EpsilonSE, *r.Limits[0].Upper, r.Warnings)
			check(checkPrice(p, r), warning.FewPaths, r)
			check(checkBaselines(r), warning.WorseThanBaseline, r)
			again := retest(t, r)
			check(checkSpread(r, again), warning.FewPaths, append(again, r)...)
			freer := run([][]string{{fmt.Sprint("hedge.limit=", 2**r.Limits[0].Upper)}, strings.Split(p.option, ";")}[number%2]...)
			check(checkFreer(r, freer), warning.FewPaths, r, freer)
		})
	}
	if float64(len(excused)) > mostExcused*float64(cases) {
		t.Errorf("%d of %d cases needed an excuse", len(excused), cases)
	}
}

// checkFreer holds that a wider limit, or another instrument, does not raise ε*.
func checkFreer(r, freer *deephedge.Result) error {
	if freer.Epsilon > r.Epsilon+0.05*math.Abs(r.Epsilon)+3*math.Hypot(r.EpsilonSE, freer.EpsilonSE)+negligible(r) {
		return fmt.Errorf("with more freedom ε* rises to %.5g ± %.2g", freer.Epsilon, freer.EpsilonSE)
	}
	return nil
}

// negligible is a risk of a thousandth of the unhedged claim's, in money.
func negligible(r *deephedge.Result) float64 {
	if r.Problem.Risk.Axioms().Squared {
		return 1e-6 * r.Baselines["no_hedge"].Epsilon
	}
	return 1e-3 * r.Baselines["no_hedge"].Epsilon
}

func checkPrice(p randomProblem, r *deephedge.Result) error {
	// A variance-optimal price may lie outside the bounds, since that measure is not monotone.
	slack := 4*r.PriceSE + 1e-3*(r.Baselines["no_hedge"].Short.VaR-r.Baselines["no_hedge"].Short.Mean) + 1e-4*math.Abs(r.Price)
	if r.Problem.Risk.Axioms().Monotone && (r.Price < p.low-slack || r.Price > p.high+slack) {
		return fmt.Errorf("the price is outside [%.6g, %.6g]", p.low, p.high)
	}
	return nil
}

// checkBaselines allows short training to lose 2% of ε* to a fixed rule.
func checkBaselines(r *deephedge.Result) error {
	for name, b := range r.Baselines {
		if b.Excess < -3*b.ExcessSE-0.02*math.Abs(r.Epsilon)-negligible(r) {
			return fmt.Errorf("the %s baseline is better by %.3g ± %.2g", name, -b.Excess, b.ExcessSE)
		}
	}
	return nil
}

// retest judges the hedges on 12 other test sets.
func retest(t *testing.T, r *deephedge.Result) (all []*deephedge.Result) {
	for seed := range 12 {
		all = append(all, evaluated(t, r, nil, fmt.Sprint("seed=", 1000+seed), "test.paths=5000"))
	}
	return all
}

// checkSpread compares the prices on those sets with their errors. By χ², a true
// error gives a ratio between 0.3 and 1.9 in all but about one case in 5,000.
func checkSpread(r *deephedge.Result, retests []*deephedge.Result) error {
	var prices, variances []float64
	for _, again := range retests {
		prices, variances = append(prices, again.Price), append(variances, again.PriceSE*again.PriceSE)
	}
	spread, se := stat.StdDev(prices, nil), math.Sqrt(stat.Mean(variances, nil))
	if max(spread, se) > 1e-6*r.Problem.World.Spot[0] && (spread < 0.3*se || spread > 1.9*se) {
		return fmt.Errorf("over test seeds the price's spread is %.3g, and its standard error %.3g", spread, se)
	}
	if gap := math.Abs(stat.Mean(prices, nil) - r.Price); gap > 4*math.Hypot(r.PriceSE, se/math.Sqrt(12))+1e-6*r.Problem.World.Spot[0] {
		return fmt.Errorf("over test seeds the price is %.5g", stat.Mean(prices, nil))
	}
	return nil
}

func TestAnUntrainedHedgeFailsTheBaselineCheck(t *testing.T) {
	if checkBaselines(runIn(t, shrunk(t, "bsm_put", "train.steps=1"), "")) == nil {
		t.Error("it passes")
	}
}
