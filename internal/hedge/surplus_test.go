package hedge

import (
	"math"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

// Hull's example: S 42, K 40, r 10%, σ 20%, half a year. The call is worth 4.76 with a delta of 0.7791, and the put 0.81.
func TestRichInputsAndTheirGradient(t *testing.T) {
	for call, want := range map[bool][2]float64{true: {0.7791, 4.76}, false: {-0.2209, 0.81}} {
		network := policy.Network{Hidden: []int{5}, Activation: policy.Tanh}
		c, err := plan.New(plan.Problem{
			World: simulate.World{Market: market.BlackScholes{Mu: 0.1, Sigma: 0.2}, Claim: claim.European{Call: call, Strike: 40}, Spot: []float64{42}, Rate: 0.1, DaysPerYear: 8, Days: 4, Every: 1},
			Risk:  risk.Entropic{Aversion: 0.1}, Long: network, Short: network,
		})
		if err != nil {
			t.Fatal(err)
		}
		scaling, err := c.RichScaling(t.Context(), []*plan.Case{c}, mustPilot(t, c), 1)
		if err != nil {
			t.Fatal(err)
		}
		scaling.Rich.Vol, scaling.Rich.Cushion = []float64{0.2}, map[plan.Side]float64{plan.Short: 3}
		c = c.WithScaling(scaling)
		derived := [][]float64{{0}, {0}, {0}}
		if c.Derive(0, [][]float64{{42}}, [][]float64{{0}, {0.5}}, derived); math.Abs(derived[0][0]-want[0]) > 1e-4 || math.Abs(derived[1][0]-want[1]) > 0.005 {
			t.Errorf("the delta and the value are %v, want %v", derived[:2], want)
		}

		paths, err := simulate.NewSimulator(&c.World).Block(1, simulate.Test, 0, 100)
		if err != nil {
			t.Fatal(err)
		}
		b, o := NewBatch(c, paths.Count), Engine{Standard: true, Float64: true}.Options(c, plan.Short, 1)
		Encode(c, b, 0, paths)
		o.Risk = c.Risk
		r, err := NewRunner(c, plan.Short, Spec(c, plan.Short, b.Size), o)
		if err != nil {
			t.Fatal(err)
		}
		weights := InitialWeights(c, plan.Short, 1)
		moved := func(i int, by float64) (float64, []float64) {
			at := slices.Clone(weights)
			at[i] += by
			pass, err := r.Run(at, nil, b)
			if err != nil {
				t.Fatal(err)
			}
			return pass.Risk, slices.Clone(pass.Gradient)
		}
		_, gradient := moved(0, 0)
		for i, slope := range gradient {
			up, _ := moved(i, 1e-5)
			down, _ := moved(i, -1e-5)
			if difference := (up - down) / 2e-5; math.Abs(slope-difference) > 1e-5 {
				t.Errorf("weight %d has the slope %g, and the finite difference %g", i, slope, difference)
			}
		}
	}
}

func mustPilot(t *testing.T, c *plan.Case) *plan.Pilot {
	t.Helper()
	pilot, err := c.RunPilot(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	return pilot
}

// With no interest, a call less a put is the spot less the dividends to come and the strike.
func TestModelValueKnowsOfCashDividends(t *testing.T) {
	schedule, err := timeline.NewSchedule(timeline.Terms{Date: "2026-03-16", Dividends: []timeline.Dividend{{Date: "2026-03-18", Amount: 3}}})
	if err != nil {
		t.Fatal(err)
	}
	for date, want := range map[int]float64{1: 42 - 3 - 40, 2: 42 - 40} {
		var parity float64
		for call, sign := range map[bool]float64{true: 1, false: -1} {
			network := policy.Network{Hidden: []int{5}, Activation: policy.Tanh}
			c, err := plan.New(plan.Problem{
				World: simulate.World{Market: market.BlackScholes{Sigma: 0.2}, Claim: claim.European{Call: call, Strike: 40}, Spot: []float64{42}, DaysPerYear: 252, Days: 4, Every: 1, Schedule: schedule},
				Risk:  risk.CVaR{Alpha: 0.9}, Long: network, Short: network,
			})
			if err != nil {
				t.Fatal(err)
			}
			scaling, err := c.RichScaling(t.Context(), []*plan.Case{c}, mustPilot(t, c), 1)
			if err != nil {
				t.Fatal(err)
			}
			derived := [][]float64{{0}, {0}, {0}}
			c.WithScaling(scaling).Derive(date, [][]float64{{42}}, [][]float64{{0}}, derived)
			parity += sign * derived[1][0]
		}
		if math.Abs(parity-want) > 1e-4 {
			t.Errorf("on day %d the call less the put is %v, want %v", date, parity, want)
		}
	}
}
