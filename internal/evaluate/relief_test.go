package evaluate

import (
	"math"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// The relief is the derivative of the final value in the limit, with the other positions held.
func TestReliefMatchesFiniteDifferences(t *testing.T) {
	const limit, step = 0.25, 1e-3
	network := policy.Network{Hidden: []int{4}, Activation: policy.ReLU}
	c, err := plan.New(plan.Problem{
		World: simulate.World{
			Market: market.BlackScholes{Mu: 0.1, Sigma: 0.2}, Claim: claim.European{Strike: 100}, Spot: []float64{100}, Dividend: []float64{0.03}, Rate: 0.02,
			DaysPerYear: 260, Days: 10, Every: 2, ImpliedVol: &instrument.ImpliedVol{LongRun: 0.2},
			Instruments: []instrument.Instrument{instrument.Stock{}, instrument.Option{Call: true, Tenor: 4}},
		},
		Risk: risk.CVaR{Alpha: 0.95}, Long: network, Short: network, AutoLimits: []bool{false, true},
		Limits: []policy.Limit{{Lower: -limit, Upper: limit}, {Lower: -limit, Upper: limit}},
		Costs:  []policy.Cost{{Proportional: 0.002, Quadratic: 0.001}, {Proportional: 0.02}},
	})
	if err != nil {
		t.Fatal(err)
	}
	paths, err := simulate.NewSimulator(&c.World).Block(1, simulate.Test, 0, simulate.BlockSize)
	if err != nil {
		t.Fatal(err)
	}
	batch := hedge.NewBatch(c, paths.Count)
	hedge.Encode(c, batch, 0, paths)
	held := make(hedge.Script, c.Dates*c.Instruments*paths.Count)
	wider := slices.Clone(held)
	for i := range held {
		held[i] = float32(max(-limit, min(limit, 0.4*math.Sin(float64(i*i)))))
		if wider[i] = held[i]; i/paths.Count%2 == 0 && math.Abs(float64(held[i])) == limit {
			wider[i] *= 1 + step
		}
	}
	relief, met := make([]float32, paths.Count), make([]bool, 2)
	(&judge{Case: c, sizes: []float64{0.1, 1}}).addRelief(relief, met, held, batch)
	c.Bounds[0] = policy.Limit{Lower: -1, Upper: 1}
	before := slices.Clone(c.NewAccounts().Follow(&held, plan.Long, 0, paths, nil))
	for path, after := range c.NewAccounts().Follow(&wider, plan.Long, 0, paths, nil) {
		if want := (before[path] - after) / step / c.Growth[c.Dates]; math.Abs(float64(relief[path])-want) > 2e-3 {
			t.Errorf("path %d has the relief %g, want %g", path, relief[path], want)
		}
	}
	if !met[0] || met[1] {
		t.Errorf("the limits met are %v", met)
	}
}
