package market_test

import (
	"maps"
	"testing"

	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/market/markettest"
)

func TestConformance(t *testing.T) {
	paths, err := market.NewPaths(0.2, market.Walks(1, 300, 8), market.Walks(2, 300, 8))
	if err != nil {
		t.Fatal(err)
	}
	cases := map[string]market.Market{
		"paths":               paths,
		"constant variance":   market.Heston{V0: 0.09, Kappa: 2, Theta: 0.04, Rho: -0.7},
		"tiny xi":             market.Heston{V0: 0.09, Kappa: 2, Theta: 0.04, Xi: 1e-7, Rho: -0.7},
		"absorbed at zero":    market.Heston{V0: 0.04, Xi: 1, Rho: 0.5},
		"perfect correlation": market.Heston{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -1},
		"one regime":          market.RegimeSwitching{Mu: []float64{0.1}, Sigma: []float64{0.2}, Transition: [][]float64{{1}}},
	}
	maps.Copy(cases, market.Examples)
	for name := range market.Builtin() {
		if cases[name] == nil {
			t.Errorf("no case for %s", name)
		}
	}
	for name, m := range cases {
		if err := markettest.Check(m); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
