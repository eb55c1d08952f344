package train

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
)

// expectWarnings runs a problem, and checks that it gives a warning that starts
// with each of want. With no want it must give none.
func expectWarnings(t *testing.T, p Problem, s Settings, want ...string) Result {
	t.Helper()
	r := mustRun(t, p, s).Result
	for _, start := range want {
		if !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, start) }) {
			t.Errorf("no %q among %q", start, r.Warnings)
		}
	}
	if len(want) == 0 && len(r.Warnings) > 0 {
		t.Errorf("a sound run warns: %q", r.Warnings)
	}
	return r
}

func TestDoublingIsWarnedOf(t *testing.T) {
	p, s := put(30)
	p.World.Market = regimes()
	p.Risk, s.Steps = risk.CVaR{Alpha: 0.8}, 800
	p.AutoLimits = []bool{true}
	if r := expectWarnings(t, p, s, "far_tail: on the worst path in a thousand the short"); !strings.HasPrefix(r.Warnings[0], "far_tail") {
		t.Errorf("within the limit it also warns: %q", r.Warnings[0])
	}
	p.Risk = risk.Spectral{Levels: []float64{0.95, 0.99}, Weights: []float64{0.7, 0.3}}
	expectWarnings(t, p, s)
	p.Risk, p.AutoLimits = risk.CVaR{Alpha: 0.8}, nil
	p.Limits, s.Optimizer, s.DetachValue, s.LearningRate = nil, "adam", false, 0.01 // which learns to double soonest
	expectWarnings(t, p, s, "few_paths: 10 of 20000", "large_positions:")
}

// At so mild a level the unlimited problem has no finite optimum.
func TestSureGainIsWarnedOf(t *testing.T) {
	p, s := put(20)
	p.Risk, p.Limits, s.Steps = risk.CVaR{Alpha: 0.05}, nil, 200
	expectWarnings(t, p, s, "negative_epsilon:", "large_positions:")
	p.Limits, p.AutoLimits, p.World.Market = []policy.Limit{{Lower: -2, Upper: 2}}, []bool{true}, market.BlackScholes{Mu: 1, Sigma: sigma}
	if r := expectWarnings(t, p, s, "negative_epsilon:"); strings.Contains(r.Warnings[0], "set hedge.limit") {
		t.Errorf("it asks for a limit that is set: %s", r.Warnings[0])
	}
}

func TestUntrainedHedgeIsWarnedOf(t *testing.T) {
	p, s := put(5)
	s.Steps = 2
	expectWarnings(t, p, s, "worse_than_baseline: the long", "worse_than_baseline: the short")
}

func TestTailTooThinToSample(t *testing.T) {
	p, s := put(5)
	p.Risk, s.Steps, s.Batch = risk.CVaR{Alpha: 0.99999}, 200, 100
	expectWarnings(t, p, s, "empty_tail:", "few_paths: none of 20000")
}

func TestClaimThatNeverPaysIsWarnedOf(t *testing.T) {
	p, s := put(5)
	p.World.Claim, s.Steps = claim.European{Strike: 70}, 20
	expectWarnings(t, p, s, "few_paths: the claim pays on 0 of 20000")
}

func TestRecordedPathsAreNotToldToRaiseACountThatTheyLack(t *testing.T) {
	rng, prices := rand.New(rand.NewPCG(1, 1)), make([][]float64, 2000)
	for i := range prices {
		prices[i] = []float64{100, 100 * math.Exp(0.01*rng.NormFloat64())}
	}
	file, err := market.NewPaths(0.2, prices)
	if err != nil {
		t.Fatal(err)
	}
	p, s := put(1)
	p.World.Market, p.World.Claim, s.Steps = *file, claim.European{Strike: 70}, 2
	for asked, remedy := range map[int]string{399: "Raise test.paths.", 400: "Give a file with more paths.", 5000: "Give a file with more paths."} {
		s.TestPaths = asked
		expectWarnings(t, p, s, fmt.Sprintf("few_paths: the claim pays on 0 of %d test paths, so neither the price nor its standard error is reliable. %s", min(asked, 400), remedy))
	}
}

func TestOverlappingWindowsAreWarnedOf(t *testing.T) {
	const days, stride = 8, 2
	rng, history := rand.New(rand.NewPCG(1, 1)), []float64{100}
	for i := range 4000 {
		history = append(history, history[i]*math.Exp(0.01*rng.NormFloat64()))
	}
	var rows []string
	for first := 0; first+days < len(history); first += stride {
		rows = append(rows, strings.Trim(fmt.Sprint(history[first:first+days+1]), "[]"))
	}
	windows := &market.Paths{File: filepath.Join(t.TempDir(), "windows.txt"), TestFraction: 0.2, Ordered: true}
	if err := errors.Join(os.WriteFile(windows.File, []byte(strings.Join(rows, "\n")), 0o600), windows.Load("")); err != nil {
		t.Fatal(err)
	}
	p, s := put(days)
	p.World.Market, s.Steps = windows, 2
	expectWarnings(t, p, s, "few_paths: the test paths are overlapping windows, and about 4 ")
}

// A call's buyer who may not sell short holds nothing, so the worst losses tie at zero.
func TestSideThatMayNotTradeIsWarnedOfItsLimitAlone(t *testing.T) {
	p, s := put(5)
	p.World.Claim, p.Limits = claim.European{Call: true, Strike: 100}, []policy.Limit{{Upper: math.Inf(1)}}
	r := expectWarnings(t, p, s, "limit_binds:")
	within(t, "the buyer's risk", r.Long.Risk, 0, 1e-6)
	within(t, "warnings", float64(len(r.Warnings)), 1, 0)
}

// The claim is on one of two independent assets, and the other has no premium to earn.
func TestOtherAssetsPriceLevelDoesNotMatter(t *testing.T) {
	p, s := put(5)
	assets := []market.Market{market.BlackScholes{Mu: rate, Sigma: sigma}, p.World.Market}
	p.World.Market = market.Correlated{Markets: assets, Correlation: [][]float64{{1, 0}, {0, 1}}}
	p.World.Claim, p.Limits = claim.European{Strike: 100, Asset: 1}, slices.Repeat(p.Limits, 2)
	p.World.Spot = []float64{100, 100}
	want := expectWarnings(t, p, s)
	for _, other := range []float64{1, 10_000} {
		p.World.Spot = []float64{other, 100}
		got := expectWarnings(t, p, s)
		within(t, "price", got.Price, want.Price, 2*want.PriceSE)
		within(t, fmt.Sprint("ε* beside a price of ", other), got.Epsilon, want.Epsilon, 2*want.EpsilonSE)
	}
}

// After one step the capital is still the mean payoff, which so steep a drift puts far from the price.
func TestUnsolvedPriceIsWarnedOf(t *testing.T) {
	p, s := put(5)
	p.Risk, p.World.Market, s.TestPaths = risk.SemiQuadratic{}, market.BlackScholes{Mu: -1.5, Sigma: sigma}, 4000
	p.Limits = []policy.Limit{{Lower: -1, Upper: 1}}
	s.WarmStart = &mustRun(t, p, s).Networks
	s.Steps = 1
	expectWarnings(t, p, s, "price_not_solved:")
	s.Steps = 600
	if r := mustRun(t, p, s).Result; strings.Contains(fmt.Sprint(r.Warnings), "price_not_solved") {
		t.Errorf("more steps do not cure it: %q", r.Warnings)
	}
}

// With no hedge, the seller of a call has an infinite entropic risk.
func TestHeavyTailedBaselineIsWarnedOf(t *testing.T) {
	p, s := put(20)
	p.World.Claim, p.Risk, s.Steps = claim.European{Call: true, Strike: 100}, risk.Entropic{Aversion: 1}, 100
	if r := mustRun(t, p, s).Result; !strings.Contains(fmt.Sprint(r.Warnings), "of the no_hedge baseline's short risk") {
		t.Errorf("the unhedged risk of %g is not warned of: %q", r.Baselines[plan.NoHedge].Short.Risk, r.Warnings)
	}
}

// A share that is owed is hedged almost exactly, so it does not matter which paths make the rest.
func TestExactHedgeIsNotWarnedOf(t *testing.T) {
	p, s := put(5)
	p.World.Claim, s.Steps = claim.European{Call: true, Strike: 1}, 2000
	within(t, "ε*", expectWarnings(t, p, s).Epsilon, 0, 1e-3)
}

// The payoffs are all but certain, so what is left of the risk is nothing beside the price.
func TestNearlyCertainPayoffIsNotWarnedOf(t *testing.T) {
	for _, c := range []claim.Claim{
		claim.Asian{Call: true, Strike: 100, PastFixings: 40, PastAverage: 145}, claim.Lookback{Call: true, Strike: 100, Extreme: 111},
	} {
		p, s := put(5)
		p.World.Claim = c
		r := expectWarnings(t, p, s)
		within(t, "the price over the risk-neutral one", r.Price / *r.RiskNeutralPrice, 1, 1e-3)
	}
}
