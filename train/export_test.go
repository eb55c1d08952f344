package train

import (
	"math"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// The Python tests compare every built-in policy with the engine, and with onnxruntime.
func TestATableOfStates(t *testing.T) {
	network, s := policy.Network{Hidden: []int{4}, Activation: policy.Tanh}, DefaultSettings()
	s.Steps, s.Batch, s.TestPaths = 2, 50, 100
	p := Problem{
		World: simulate.World{Market: market.BlackScholes{Sigma: 0.2}, Claim: claim.European{Strike: 100}, Spot: []float64{100}, DaysPerYear: 260, Days: 3, Every: 1},
		Risk:  risk.CVaR{Alpha: 0.9}, Long: network, Short: network, Costs: []policy.Cost{{Proportional: 0.01}},
	}
	out, err := Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	p.Long = struct{ policy.Trainable }{network} // a user's own, as far as anyone can tell
	short, _ := NewHedger(p, out.Networks, Short)
	_, got, err := short.Positions(t.Context(), map[string][]float64{"day": {1}, "spot": {97}, "value": {0.5}, "previous_stock": {-0.4}})
	want, _ := short.Position([]float64{math.Log(0.97), 2.0 / 260}, 0.5, []float64{-0.4})
	if err != nil || math.Abs(got[0][0]-want[0]) > 1e-6 {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	long, _ := NewHedger(p, out.Networks, Long)
	if _, err := long.ONNX(); err == nil || !strings.Contains(err.Error(), "is Go code") {
		t.Errorf("a user's policy gives %v", err)
	}
}
