package simulate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// fitted gives a world its exercise rule.
func fitted(t *testing.T, w *simulate.World) *simulate.World {
	t.Helper()
	var err error
	if w.Exercise, err = w.FitExercise(t.Context(), 1, 0); err != nil {
		t.Fatal(err)
	}
	return w
}

// The values are by finite differences and by quadrature. The first three cases are those of Longstaff and Schwartz (2001).
func TestBermudanPrices(t *testing.T) {
	weekly := func(spot, vol float64, years int) *simulate.World {
		w := paperWorld(market.BlackScholes{Sigma: vol}, claim.American{Strike: 40})
		w.Spot, w.Rate, w.DaysPerYear, w.Days = []float64{spot}, 0.06, 50, 50*years
		return w
	}
	daily := func(strike float64) *simulate.World {
		return paperWorld(sp500Lognormal, &claim.American{Strike: strike})
	}
	better := func(spot float64) *simulate.World {
		one := market.BlackScholes{Sigma: 0.2}
		w := paperWorld(market.Correlated{Markets: []market.Market{one, one}, Correlation: [][]float64{{1, 0}, {0, 1}}},
			claim.American{Call: true, On: claim.OnBest, Strike: 100, ExerciseEvery: 2})
		w.Spot, w.Dividend, w.Rate, w.DaysPerYear, w.Days = []float64{spot, spot}, []float64{0.1, 0.1}, 0.05, 6, 18
		return w
	}
	for want, w := range map[float64]*simulate.World{
		4.4778: weekly(36, 0.2, 1), 2.3141: weekly(40, 0.2, 1), 5.6412: weekly(44, 0.4, 2),
		0.5287: daily(90), 3.5362: daily(100), 10.5129: daily(110),
		8.073: better(90), 13.902: better(100), 21.344: better(110),
	} {
		if !testenv.Thorough() && want != 4.4778 && want != 13.902 {
			continue
		}
		got := priceOf(t, fitted(t, w), map[bool]int{false: 100_000, true: 1_000_000}[testenv.Thorough()])
		t.Logf("%g: %.4f ± %.4f", want, got.Value, got.SE)
		// No rule beats the best one, so above it only sampling error is allowed.
		if !(got.Value >= 0.995*want-3*got.SE && got.Value <= want+3.5*got.SE) || got.SpotMiss != 0 {
			t.Errorf("got %+v, want %g", got, want)
		}
	}
}

// shortAmerican has six days of a month each, so that early exercise matters.
func shortAmerican(m market.Market, c claim.American) *simulate.World {
	w := paperWorld(m, c)
	w.Days, w.DaysPerYear, w.Rate = 6, 12, 0.08
	return w
}

func TestCallWithNoDividendIsNeverExercised(t *testing.T) {
	for _, rate := range []float64{0, 0.08} {
		w := shortAmerican(sp500Regimes, claim.American{Call: true, Strike: 80})
		w.Rate = rate
		got := blockOf(t, fitted(t, w), simulate.Test, 0, wholeBlock)
		w.Claim = claim.European{Call: true, Strike: 80}
		if slices.Min(got.End) != 6 || !slices.Equal(got.Payoff, blockOf(t, w, simulate.Test, 0, wholeBlock).Payoff) {
			t.Errorf("at a rate of %g the call is exercised on the dates %v", rate, got.End)
		}
	}
}

func TestExercisePaysOnItsDay(t *testing.T) {
	w := fitted(t, shortAmerican(sp500Regimes, claim.American{Strike: 105, Exercise: claim.AnyTime}))
	daily := blockOf(t, w, simulate.Test, 0, 99)
	w.Claim, w.Every = claim.American{Strike: 105, Exercise: claim.RiskNeutral}, 4
	sparse := blockOf(t, w, simulate.Test, 0, 99)
	for path, day := range daily.End {
		want := max(105-daily.Spot[day][0][path], 0) * math.Exp(0.08*float64(6-day)/12)
		if math.Abs(daily.Payoff[path]-want) > 1e-12 || math.Abs(daily.Exercise[day][path]-want) > 1e-12 || day < 6 && want == 0 {
			t.Errorf("path %d ends on day %d and pays %g, want %g", path, day, daily.Payoff[path], want)
		}
		if sparse.EndDay[path] != day || sparse.End[path] != 1+day/5 || sparse.Payoff[path] != daily.Payoff[path] {
			t.Errorf("path %d ends on day %d, but with few trades on day %d and date %d", path, day, sparse.EndDay[path], sparse.End[path])
		}
	}
	if slices.Min(daily.End) > 2 || daily.Exercise[0] != nil || sparse.Exercise != nil {
		t.Errorf("the ends are %v, and exercise on day 0 pays %v", daily.End, daily.Exercise[0])
	}
}

// A rule that reads the volatility must beat one that cannot, and wait longer when it is high.
func TestRuleReadsTheMarketsState(t *testing.T) {
	w := fitted(t, shortAmerican(market.Heston{V0: 0.06, Kappa: 1, Theta: 0.06, Xi: 0.5}, claim.American{Strike: 105}))
	option, _ := w.American()
	at := option.Boundary(w.Setting(), &w.Exercise.Steps[2], [][]float64{{100, 70, 100}}, [][]float64{{0.12, 0.12, 0.3}})
	if !(at[0] < 105 && math.Abs(at[1]-at[0]) < 1e-9 && at[2] < at[0]-5) {
		t.Errorf("the boundary is %v at volatilities of 12%%, 12%% and 30%%", at)
	}
	blind := *w
	blind.PricesOnly = true
	if seeing, other := priceOf(t, w, 50_000), priceOf(t, fitted(t, &blind), 50_000); seeing.Value <= other.Value {
		t.Errorf("the rule is worth %+v, and without the state %+v", seeing, other)
	}
}

// The run starts between regimes, but a real trade may start in any. With two months to
// go, even the calmest has a time value of about 1 at 4% in the money.
func TestFirstBoundaryHoldsInStatesFarFromTheStart(t *testing.T) {
	w := fitted(t, paperWorld(sp500Regimes, claim.American{Strike: 100, ExerciseEvery: 59}))
	option, _ := w.American()
	beliefs := [][]float64{{0.96, 0.05, 0}, {0.04, 0.9, 0.05}, {0, 0.05, 0.95}}
	for regime, level := range option.Boundary(w.Setting(), &w.Exercise.Steps[0], [][]float64{{100, 100, 100}}, beliefs) {
		if level > 94 || regime == 0 && !(level > 80) {
			t.Errorf("in regime %d the boundary on day 1 is %g", regime+1, level)
		}
	}
}

func TestRuleIsTheSameOnAnyThreadsAndAfterStorage(t *testing.T) {
	w := shortAmerican(twoAssets, claim.American{On: claim.OnWorst, Strike: 100, ExerciseEvery: 3})
	if _, err := simulate.NewSimulator(w).Block(1, simulate.Test, 0, 1); err == nil {
		t.Error("an American option is simulated with no rule")
	}
	again, err := fitted(t, w).FitExercise(t.Context(), 1, 3)
	if err != nil {
		t.Fatal(err)
	}
	var stored claim.ExerciseRule
	text, err := json.Marshal(again)
	if err != nil || json.Unmarshal(text, &stored) != nil || !reflect.DeepEqual(&stored, w.Exercise) {
		t.Errorf("the rule came back as %+v (%v)", stored, err)
	}
	for name, change := range map[string]func(*simulate.World){
		"other dates": func(w *simulate.World) { w.Days = 7 },
		"a later format": func(w *simulate.World) {
			w.Exercise = &claim.ExerciseRule{Format: 3, Inputs: stored.Inputs, Steps: stored.Steps}
		},
		"exercise between dates in format 2": func(w *simulate.World) {
			w.Claim, w.Every, w.Exercise, w.Format = claim.American{Strike: 1, Exercise: claim.AnyTime}, 2, nil, 2
		},
		"recorded paths": func(w *simulate.World) { *w = *recording(t); w.Claim = claim.American{Strike: 1} },
	} {
		bad := *w
		if change(&bad); !input.Is(bad.Validate()) {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestTodayMovesThePathsButNoTerm(t *testing.T) {
	w := paperWorld(sp500Lognormal, claim.FloatingLookback{})
	w.Days = 1
	before := blockOf(t, w, simulate.Test, 0, 20)
	w.Today = []float64{99}
	after := blockOf(t, w, simulate.Test, 0, 20)
	for path, spot := range before.Spot[1][0] {
		if want := max(100-0.99*spot, 0); math.Abs(after.Payoff[path]-want) > 1e-12 {
			t.Errorf("path %d pays %g, want %g", path, after.Payoff[path], want)
		}
	}
	if got := fmt.Sprintf("%.6f %.6f", after.Spot[0][0][0], math.Exp(after.State[0][0][0])); got != "99.000000 0.990000" {
		t.Errorf("the spot and its feature start at %s", got)
	}
}
