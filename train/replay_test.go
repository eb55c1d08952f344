package train

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

func TestReplayedBatchesAreTheStoredOnes(t *testing.T) {
	rng, prices := rand.New(rand.NewPCG(1, 1)), make([][]float64, 1000)
	for i := range prices {
		prices[i] = []float64{100}
		for day := range 4 {
			prices[i] = append(prices[i], prices[i][day]*math.Exp(0.01*rng.NormFloat64()))
		}
	}
	file, err := market.NewPaths(0.2, prices)
	if err != nil {
		t.Fatal(err)
	}
	network, s := policy.Network{Hidden: []int{4}, Activation: policy.ReLU}, DefaultSettings()
	s.Batch = 333
	m, err := planRun(Problem{
		World: simulate.World{Market: *file, Claim: claim.Asian{Strike: 100}, Spot: []float64{100}, DaysPerYear: 260, Days: 4, Every: 1, Memory: []float64{5}},
		Risk:  risk.CVaR{Alpha: 0.9}, Long: network, Short: network, Costs: []policy.Cost{{Proportional: 0.01}},
	}, &s)
	if err != nil {
		t.Fatal(err)
	}
	defer func(usual int) { mostStoredBytes = usual }(mostStoredBytes)
	var batches [][]float32
	for _, mostStoredBytes = range []int{1 << 30, 0} {
		f, err := newFeed(t.Context(), []*task{{Case: m}}, newSchedule(1, &s), &s)
		if err != nil || (f.set == nil) != (mostStoredBytes == 0) {
			t.Fatalf("%v, with %d numbers stored", err, len(f.set))
		}
		b := hedge.NewBatch(m, s.Batch)
		for step := range 4 {
			if err := f.fill(0, step, 0, 0, b); err != nil {
				t.Fatal(err)
			}
		}
		batches = append(batches, b.Data)
	}
	if !slices.Equal(batches[0], batches[1]) {
		t.Error("the batches differ")
	}
}
