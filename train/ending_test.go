package train_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// monthly has five months of trades under costs, from a position that is already held.
func monthly(c claim.Claim) (train.Problem, train.Settings) {
	network := policy.Network{Hidden: []int{8}, Activation: policy.ReLU}
	s := train.DefaultSettings()
	s.Steps, s.Batch, s.TestPaths = 20, 250, 500
	return train.Problem{
		World: simulate.World{
			Market: market.BlackScholes{Mu: 0.1, Sigma: 0.2}, Claim: c, Spot: []float64{100}, Rate: 0.1, DaysPerYear: 12, Days: 5, Every: 1,
			Initial: []float64{-0.6},
		},
		Risk: risk.CVaR{Alpha: 0.9}, Limits: []policy.Limit{{Lower: -2, Upper: 2}}, Costs: []policy.Cost{{Proportional: 0.01}}, Long: network, Short: network,
	}, s
}

func outcomeOf(t *testing.T, p train.Problem, s train.Settings) *train.Outcome {
	t.Helper()
	out, err := train.Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// cashError keeps one path's account again, in cash and shares, and closes it on the given date.
func cashError(paths *simulate.Paths, ledger *train.Ledger, path, end int, held, owed float64) float64 {
	cash := -held * 100
	for date := range end + 1 {
		spot, position := paths.Spot[date][0][path], 0.0
		if date < end {
			position = ledger.Position[date][0][path]
		}
		cash -= ((position-held)*spot + 0.01*math.Abs(position-held)*spot) * math.Exp(-0.1*float64(date)/12)
		held = position
	}
	return owed - cash*math.Exp(0.1*5/12)
}

// The engines, the baselines' accounts and plain bookkeeping must agree on claims that end early.
func TestEarlyEndingsAreAccountedFor(t *testing.T) {
	for name, c := range map[string]claim.Claim{
		"american": claim.American{Strike: 105, Exercise: claim.RiskNeutral},
		"any time": claim.American{Strike: 105, Exercise: claim.AnyTime, ExerciseEvery: 2},
		"note":     claim.Autocallable{Principal: 100, ObserveEvery: 2, CallLevel: 1, Coupon: 0.02, CouponLevel: 0.95, KnockInLevel: 0.9, PutLevel: 1},
	} {
		p, s := monthly(c)
		s.TestPaths = simulate.BlockSize
		if name == "note" {
			s.Engine, s.Paths = "standard", 1000
		}
		out := outcomeOf(t, p, s)
		p.World.Exercise = out.Exercise
		paths, err := simulate.NewSimulator(&p.World).Block(s.Seed, simulate.Test, 0, s.TestPaths)
		if err != nil || slices.Min(paths.End) == 5 {
			t.Fatalf("%s: no claim ends early (%v)", name, err)
		}
		delta := out.Result.Baselines["delta"]
		for _, h := range []struct {
			side     train.Side
			baseline bool
			sign     float64
			mean     float64
		}{{train.Short, false, 1, out.Result.Short.Mean}, {train.Long, false, -1, out.Result.Long.Mean}, {train.Short, true, 1, delta.Short.Mean}, {train.Long, true, -1, delta.Long.Mean}} {
			hedger, err := train.NewHedger(p, out.Networks, h.side)
			if h.baseline {
				hedger, err = train.NewBaseline(p, out.Networks, h.side, "delta", s.Seed)
			}
			if err != nil {
				t.Fatal(err)
			}
			ledger, err := hedger.Replay(paths)
			if err != nil {
				t.Fatal(err)
			}
			mean := 0.0
			for path, end := range paths.End {
				want := cashError(paths, ledger, path, end, -0.6*h.sign, h.sign*paths.Payoff[path])
				if name == "any time" && h.side == train.Short {
					want = math.Inf(-1)
					for _, date := range []int{1, 3, 5} {
						want = max(want, cashError(paths, ledger, path, date, -0.6, max(105-paths.Spot[date][0][path], 0)*math.Exp(0.1*float64(5-date)/12)))
					}
				}
				if mean += want / float64(paths.Count); math.Abs(ledger.Error[path]-want) > 1e-9 {
					t.Fatalf("%s, %+v: path %d has the error %g, want %g", name, h, path, ledger.Error[path], want)
				}
			}
			if math.Abs(mean-h.mean) > 1e-4 {
				t.Errorf("%s, %+v: the mean error is %g", name, h, mean)
			}
		}
	}
}

func TestAnyTimeBoundsTheSellersRisk(t *testing.T) {
	p, s := monthly(claim.American{Strike: 105, Exercise: claim.RiskNeutral})
	s.Steps, s.TestPaths = 150, 10_000
	committed := outcomeOf(t, p, s).Result
	p.World.Claim = claim.American{Strike: 105, Exercise: claim.AnyTime}
	bound := outcomeOf(t, p, s).Result
	said := slices.ContainsFunc(bound.Warnings, func(w string) bool { return strings.HasPrefix(w, "any_time:") })
	if bound.Short.Risk < committed.Short.Risk || bound.Long != committed.Long || !said {
		t.Errorf("any_time gives %+v, and the rule %+v", bound, committed)
	}
	if p.Risk = (risk.MeanSquare{}); !input.Is(train.Validate(p, s)) {
		t.Error("any_time is accepted under a measure that is not monotone")
	}
}

func TestOptionThatIsWorthMoreDeadSaysSo(t *testing.T) {
	for strike, want := range map[float64]bool{105: false, 140: true} {
		p, s := monthly(claim.American{Strike: strike})
		p.World.Days, s.Steps = 2, 1
		warnings := outcomeOf(t, p, s).Result.Warnings
		if slices.ContainsFunc(warnings, func(w string) bool { return strings.HasPrefix(w, "exercise_now:") }) != want {
			t.Errorf("at a strike of %g the warnings are %q", strike, warnings)
		}
	}
}

func TestContractsThatAreThePlainOne(t *testing.T) {
	put, call := claim.European{Strike: 100}, claim.European{Call: true, Strike: 100}
	for _, pair := range [][2]claim.Claim{
		{put, claim.Barrier{Strike: 100, Barrier: 90, Direction: claim.Down, Knock: claim.In, Hit: true}},
		{call, claim.American{Call: true, Strike: 100, Exercise: claim.RiskNeutral}},
		{claim.Lookback{Strike: 100}, claim.Lookback{Strike: 100, Extreme: 100, FixingEvery: 1}},
	} {
		p, s := monthly(pair[0])
		want := outcomeOf(t, p, s).Result
		p.World.Claim = pair[1]
		if got := outcomeOf(t, p, s).Result; math.Abs(got.Price-want.Price) > 1e-6 || math.Abs(got.Epsilon-want.Epsilon) > 1e-6 {
			t.Errorf("%+v has the price %g and the risk %g, want %g and %g", pair[1], got.Price, got.Epsilon, want.Price, want.Epsilon)
		}
	}
}
