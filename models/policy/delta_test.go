package policy_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
)

// textbookCall is 20 weeks from expiry with S = 49, K = 50, r = 5% and σ = 20%. Its
// stock is the second of two instruments.
func textbookCall() (rule policy.Delta, delta, gamma float64) {
	deviation := 0.2 * math.Sqrt(20.0/52)
	d1 := (math.Log(49.0/50)+0.05*20/52)/deviation + deviation/2
	return policy.Delta{
		Claim:   claim.European{Call: true, Strike: 50},
		Setting: claim.Setting{Spot: []float64{47}, Rate: 0.05, Dt: 1.0 / 52, Days: 25},
		Vol:     []float64{0.2}, Stock: []int{1},
	}, (1 + math.Erf(d1/math.Sqrt2)) / 2, math.Exp(-d1*d1/2) / math.Sqrt(2*math.Pi) / (49 * deviation)
}

func positionAt49(t *testing.T, rule policy.Rule, exposure, previous float64) float64 {
	t.Helper()
	out := [][]float64{{math.NaN()}, {math.NaN()}}
	rule.Position(policy.Observation{Day: 5, Exposure: exposure, Spot: [][]float64{{49}}, Previous: [][]float64{{9}, {previous}}}, out)
	if out[0][0] != 0 {
		t.Errorf("%T holds %g of an instrument that is no stock", rule, out[0][0])
	}
	return out[1][0]
}

func TestBaselinePositions(t *testing.T) {
	rule, delta, gamma := textbookCall()
	band := policy.WhalleyWilmott{Delta: rule, Cost: []float64{0.01}, Aversion: 2}
	free := policy.WhalleyWilmott{Delta: rule, Cost: []float64{0}, Aversion: 2}
	width := math.Cbrt(1.5 * math.Exp(-0.05*20/52) * 0.01 * 49 * gamma * gamma / 2)
	for _, c := range []struct {
		rule                     policy.Rule
		exposure, previous, want float64
	}{
		{policy.NoHedge{}, 1, 1, 0},
		{rule, 1, 0, delta},
		{rule, -1, 0, -delta},
		{band, 1, 0, delta - width},
		{band, 1, 1, delta + width},
		{band, 1, delta + width/2, delta + width/2},
		{band, -1, 0, width - delta},
		{band, 0, 1, 0},
		{free, 1, 0, delta},
	} {
		if got := positionAt49(t, c.rule, c.exposure, c.previous); !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("%T owing %g from %g holds %g, want %g", c.rule, c.exposure, c.previous, got, c.want)
		}
	}
}

func TestDeltaSupported(t *testing.T) {
	rule, _, _ := textbookCall()
	noStock, noVol, noGreeks := rule, rule, rule
	noStock.Stock, noVol.Vol, noGreeks.Claim = nil, nil, struct{ claim.Claim }{rule.Claim}
	if !rule.Supported() || noStock.Supported() || noVol.Supported() || noGreeks.Supported() || (policy.Delta{}).Supported() {
		t.Error("Supported must need a stock, a volatility and Greeks, and no more")
	}
}

func ExampleDelta() {
	rule := policy.Delta{
		Claim:   claim.European{Call: true, Strike: 50},
		Setting: claim.Setting{Spot: []float64{49}, Rate: 0.05, Dt: 1.0 / 52, Days: 20},
		Vol:     []float64{0.2},
		Stock:   []int{0},
	}
	shares := [][]float64{{0}}
	rule.Position(policy.Observation{Exposure: 1, Spot: [][]float64{{49}}}, shares)
	fmt.Printf("%.3f\n", shares[0][0])
	// Output: 0.522
}
