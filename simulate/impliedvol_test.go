package simulate_test

import (
	"math"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

func TestBlackScholesVolMatchesHull(t *testing.T) {
	// Hull, Options, Futures, and Other Derivatives: "Implied volatilities", and the call on an index.
	for _, c := range []struct {
		spot, strike, rate, yield, price, vol float64
		months                                int
	}{
		{21, 20, 0.1, 0, 1.875, 0.235, 3}, {930, 900, 0.08, 0.03, 51.83, 0.2, 2},
	} {
		w := simulate.World{
			Claim: &claim.European{Call: true, Strike: c.strike}, Spot: []float64{c.spot}, Dividend: []float64{c.yield},
			Rate: c.rate, DaysPerYear: 12, Days: c.months, Every: 1,
		}
		if vol, se, err := w.BlackScholesVol(c.price, 0); err != nil || math.Abs(vol-c.vol) > 5e-4 || se != 0 {
			t.Errorf("%v gives %g ± %g, %v", c, vol, se, err)
		}
	}
}

func TestBlackScholesVolInvertsThePrice(t *testing.T) {
	for _, call := range []bool{false, true} {
		for _, strike := range []float64{40, 50, 65} {
			for _, sigma := range []float64{0.15, 0.6, 4} {
				w := simulate.World{
					Claim: claim.European{Call: call, Strike: strike, Asset: 1}, Spot: []float64{7, 50}, Dividend: []float64{0.5, 0.04},
					Rate: -0.01, DaysPerYear: 260, Days: 65, Every: 7,
				}
				price := market.BlackScholes{Sigma: sigma}.Price(market.Vanilla{Call: call, Spot: 50, Strike: strike, Rate: -0.01, Dividend: 0.04, Years: 0.25})
				d := (math.Log(50/strike)-0.05*0.25)/(sigma/2) + sigma/4
				vega := 50 * math.Exp(-0.01-d*d/2) / math.Sqrt(2*math.Pi) / 2
				if vol, se, err := w.BlackScholesVol(price, 1e-5*vega); err != nil || math.Abs(vol-sigma) > 1e-9 || math.Abs(se/1e-5-1) > 1e-4 {
					t.Errorf("call %v, strike %g, σ %g: %g ± %g, %v", call, strike, sigma, vol, se, err)
				}
			}
		}
	}
}

func TestBlackScholesVolAtTheBounds(t *testing.T) {
	w := simulate.World{Claim: claim.European{Strike: 120}, Spot: []float64{100}, DaysPerYear: 260, Days: 60, Every: 1}
	for price, want := range map[float64]string{-1: "least, 20", 20: "least, 20", 20 + 1e-12: "least, 20", 120: "greatest, 120", math.NaN(): "least"} {
		if _, _, err := w.BlackScholesVol(price, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("a price of %g gives %v", price, err)
		}
	}
	if vol, se, err := w.BlackScholesVol(20.001, 0.002); err != nil || vol-2*se > 0 {
		t.Errorf("%g ± %g (%v) rules out zero, which the price does not", vol, se, err)
	}
	w.Claim = claim.Forward{Strike: 100}
	if _, _, err := w.BlackScholesVol(5, 0); err == nil {
		t.Error("a forward has a volatility")
	}
}

func TestBlackScholesVolAllowsForCashDividends(t *testing.T) {
	// Hull's call with two dividends of 0.50, after two and five of its six months, is worth 3.67 at 30%.
	schedule, err := timeline.NewSchedule(timeline.Terms{
		Date: "2025-01-01", Calendar: timeline.EveryDay, Dividends: []timeline.Dividend{{Date: "2025-03-03", Amount: 0.5}, {Date: "2025-06-02", Amount: 0.5}},
	})
	if err != nil {
		t.Fatal(err)
	}
	w := simulate.World{Claim: claim.European{Call: true, Strike: 40}, Spot: []float64{40}, Rate: 0.09, DaysPerYear: 365, Days: 182, Every: 1, Schedule: schedule}
	if vol, _, err := w.BlackScholesVol(3.67, 0); err != nil || math.Abs(vol-0.3) > 1e-3 {
		t.Errorf("got %g, %v", vol, err)
	}
}
