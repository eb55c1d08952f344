package train_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// weekly is an option of eight weeks.
func weekly(m market.Market, c claim.Claim, rate float64, every int) (train.Problem, train.Settings) {
	network := policy.Network{Hidden: []int{12, 12}, Activation: policy.ReLU}
	s := train.DefaultSettings()
	s.Steps, s.Batch, s.TestPaths, s.Threads = 350, 250, 20_000, 1
	return train.Problem{
		World: simulate.World{Market: m, Claim: c, Spot: []float64{100}, Rate: rate, DaysPerYear: 52, Days: 8, Every: every},
		Risk:  risk.CVaR{Alpha: 0.9}, Limits: []policy.Limit{{Lower: -2, Upper: 2}}, Long: network, Short: network,
	}, s
}

func warned(r train.Result, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, code+":") })
}

// A right to exercise on more dates cannot help the seller, nor harm the buyer. Every
// run has the same test paths, so the two standard errors overstate that of a difference.
func TestAmericanLaws(t *testing.T) {
	blackScholes := market.BlackScholes{Mu: 0.09, Sigma: 0.2}
	jumps := market.Merton{Mu: 0.1, Sigma: 0.15, Lambda: 3, JumpMean: -0.05, JumpStd: 0.06}
	heston := market.Heston{Mu: 0.08, V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.5, Rho: -0.7}
	for _, c := range []struct {
		market       market.Market
		call         bool
		strike, rate float64
		every        int
		measure      risk.Measure
	}{
		{blackScholes, false, 110, 0.05, 4, nil},
		{blackScholes, false, 95, 0.12, 1, nil},
		{blackScholes, true, 100, -0.05, 3, nil},
		{jumps, false, 112, 0.02, 1, nil},
		{jumps, false, 100, 0.08, 2, nil},
		{heston, false, 104, 0.1, 3, nil},
		{market.BlackScholes{Mu: 0.4, Sigma: 0.2}, false, 108, 0.01, 1, risk.Entropic{Aversion: 0.2}},
	} {
		t.Run(fmt.Sprintf("%T strike %g rate %g every %d", c.market, c.strike, c.rate, c.every), func(t *testing.T) {
			t.Parallel()
			run := func(terms claim.Claim) train.Result {
				p, s := weekly(c.market, terms, c.rate, c.every)
				if c.measure != nil {
					p.Risk = c.measure
				}
				return outcomeOf(t, p, s).Result
			}
			atMost := func(what string, low, lowSE, high, highSE float64) {
				if low-high > 3*math.Hypot(lowSE, highSE) {
					t.Errorf("%s: %.4f ± %.4f is above %.4f ± %.4f", what, low, lowSE, high, highSE)
				}
			}
			fewer := run(claim.European{Call: c.call, Strike: c.strike})
			european := fewer
			for _, every := range []int{4, 1} {
				more := run(claim.American{Call: c.call, Strike: c.strike, ExerciseEvery: every})
				atMost("the seller's risk with fewer dates", fewer.Short.Risk, fewer.Short.SE, more.Short.Risk, more.Short.SE)
				atMost("the price with fewer dates", fewer.Price, fewer.PriceSE, more.Price, more.PriceSE)
				atMost("the buyer's risk, against holding", more.Long.Risk, more.Long.SE, european.Long.Risk, european.Long.SE)
				fewer = more
			}
			committed := run(claim.American{Call: c.call, Strike: c.strike, Exercise: claim.RiskNeutral})
			atMost("the buyer's risk, against the risk-neutral rule", fewer.Long.Risk, fewer.Long.SE, committed.Long.Risk, committed.Long.SE)
			if *fewer.RiskNeutralPrice != *committed.RiskNeutralPrice || !warned(committed, "committed_holder") || warned(fewer, "committed_holder") {
				t.Errorf("the free holder gives %g and %q, the committed one %g and %q", *fewer.RiskNeutralPrice, fewer.Warnings, *committed.RiskNeutralPrice, committed.Warnings)
			}
		})
	}
}

// One share and exercise on day 1 bring the buyer of a deep put K/B₁ − S₀ for sure, whatever hedge.every is.
func TestBuyerCanLockInExerciseOnDayOne(t *testing.T) {
	p, s := weekly(market.BlackScholes{Mu: 0.09, Sigma: 0.2}, claim.American{Strike: 112}, 0.05, 4)
	sure := 112*math.Exp(-0.05/52) - 100
	if r := outcomeOf(t, p, s).Result; -r.Long.Risk/p.World.Growth(2) < 0.998*sure || r.Price < sure || warned(r, "late_close") {
		t.Errorf("the buyer's risk is %g and the price %g, against a sure %g; %q", r.Long.Risk, r.Price, sure, r.Warnings)
	}
	p.World.Format, p.World.Claim, s.Steps = 2, claim.American{Strike: 112, Exercise: claim.RiskNeutral}, 1
	if r := outcomeOf(t, p, s).Result; !warned(r, "late_close") {
		t.Errorf("format 2 closes late, and warns %q", r.Warnings)
	}
}

func TestRivalBuyersResumeOnAnyThreads(t *testing.T) {
	p, s := weekly(market.BlackScholes{Mu: 0.09, Sigma: 0.2}, claim.American{Strike: 108}, 0.1, 3)
	s.Steps, s.TestPaths, s.SaveEvery = 24, 500, 0
	var saved []byte
	s.Save = func(c *train.Checkpoint) (err error) {
		if saved == nil {
			saved, err = json.Marshal(c)
		}
		return err
	}
	want := outcomeOf(t, p, s)
	s.Resume, s.Threads = &train.Checkpoint{}, 3
	if err := json.Unmarshal(saved, s.Resume); err != nil || len(s.Resume.Sides) != 4 || s.Resume.Step == s.Steps {
		t.Fatalf("the checkpoint has %d learners at step %d (%v)", len(s.Resume.Sides), s.Resume.Step, err)
	}
	if got := outcomeOf(t, p, s); !reflect.DeepEqual(got.Result, want.Result) || got.Exercise.Haircut != want.Exercise.Haircut {
		t.Errorf("resumed, the run gives %+v, want %+v", got.Result, want.Result)
	}
}

func TestMeasureThatIsNotMonotoneCommitsTheHolder(t *testing.T) {
	p, s := weekly(market.BlackScholes{Mu: 0.09, Sigma: 0.2}, claim.American{Strike: 108}, 0.1, 3)
	p.Risk, s.Steps, s.TestPaths = risk.MeanSquare{}, 10, 500
	free := outcomeOf(t, p, s).Result
	p.World.Claim = claim.American{Strike: 108, Exercise: claim.RiskNeutral}
	if want := outcomeOf(t, p, s).Result; !reflect.DeepEqual(free, want) || !warned(free, "committed_holder") {
		t.Errorf("a free holder gives %+v, want %+v", free, want)
	}
}
