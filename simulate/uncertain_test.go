package simulate_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

func uncertainWorld(t *testing.T, m market.Market, days int, ranges map[string][2]float64) *simulate.World {
	t.Helper()
	m, err := market.WithRanges(m, ranges)
	if err != nil {
		t.Fatal(err)
	}
	return &simulate.World{Market: m, Claim: claim.European{Strike: 90}, Spot: []float64{100}, Rate: 0.02, DaysPerYear: 10, Days: days, Every: 1}
}

func TestUncertainPriceIsTheMeanOfTheFormula(t *testing.T) {
	w := uncertainWorld(t, market.BlackScholes{Sigma: 1}, 2, map[string][2]float64{"sigma": {0.05, 0.45}, "mu": {0, 0.1}})
	want := 0.0
	for i := range 2000 {
		want += market.BlackScholes{Sigma: 0.05 + 0.4*(float64(i)+0.5)/2000}.Price(market.Vanilla{Spot: 100, Strike: 90, Rate: 0.02, Years: 0.2}) / 2000
	}
	if got, err := w.RiskNeutralPrice(t.Context(), 1, 0, 1); err != nil || math.Abs(got.Value-want) > 1e-6 {
		t.Errorf("by formula %v, %v; want %g", got, err, want)
	}
	w.Claim = struct{ claim.Claim }{w.Claim} // which has no formula. The central market's price is 25 errors away.
	if got, err := w.RiskNeutralPrice(t.Context(), 1, 30_000, 0); err != nil || got.SE == 0 || math.Abs(got.Value-want) > 4*got.SE {
		t.Errorf("simulated %v, %v; want %g", got, err, want)
	}
}

func TestEachPathKeepsItsDraw(t *testing.T) {
	const days = 400
	w := uncertainWorld(t, market.BlackScholes{Sigma: 1}, days, map[string][2]float64{"mu": {0, 0.01}, "sigma": {0.1, 0.3}})
	for _, stream := range []simulate.Stream{simulate.Test, simulate.Training} {
		paths, err := simulate.NewSimulator(w).Block(3, stream, 2, simulate.BlockSize)
		if err != nil {
			t.Fatal(err)
		}
		var vols []float64
		for p, shares := range w.TestDraws(3, 2) {
			var returns []float64
			for day := range days {
				returns = append(returns, math.Log(paths.Spot[day+1][0][p]/paths.Spot[day][0][p]))
			}
			vols = append(vols, stat.StdDev(returns, nil)*math.Sqrt(10))
			if drawn := 0.1 + 0.2*shares[1]; stream == simulate.Test && math.Abs(vols[p]/drawn-1) > 5/math.Sqrt(2*days) {
				t.Fatalf("path %d drew %g, but has the volatility %g", p, drawn, vols[p])
			}
		}
		if mean, deviation := stat.MeanStdDev(vols, nil); math.Abs(mean-0.2) > 0.015 || math.Abs(deviation-0.2/math.Sqrt(12)) > 0.01 {
			t.Errorf("stream %d: the volatilities have the mean %g and the deviation %g", stream, mean, deviation)
		}
	}
}

func TestZeroWidthIsThePlainMarket(t *testing.T) {
	w := uncertainWorld(t, market.BlackScholes{Mu: 0.7, Sigma: 0.1952}, 1, map[string][2]float64{"mu": {0.01, 0.01}, "sigma": {0.3, 0.3}})
	if w.Market != market.Market(market.BlackScholes{Mu: 0.01, Sigma: 0.3}) {
		t.Errorf("got %v", w.Market)
	}
}

func TestAMovedSpotReachesAnUncertainLocalVolatility(t *testing.T) {
	m := market.LocalVol{Spots: []float64{0.9, 1.1}, Times: []float64{1}, Volatility: [][]float64{{0.4, 0.1}}}
	w := uncertainWorld(t, m, 1, map[string][2]float64{"mu": {0, 0.01}})
	w.Today, w.DaysPerYear = []float64{150}, 260
	paths, err := simulate.NewSimulator(w).Block(1, simulate.Test, 0, simulate.BlockSize)
	if err != nil {
		t.Fatal(err)
	}
	if vol := stat.StdDev(slices.Clone(paths.Spot[1][0]), nil) / 150 * math.Sqrt(260); math.Abs(vol-0.1) > 0.02 {
		t.Errorf("the volatility from 150 is %g, not 0.1", vol)
	}
}
