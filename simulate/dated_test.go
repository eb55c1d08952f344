package simulate_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

func dated(t *testing.T, w *simulate.World, days int, terms timeline.Terms) *simulate.World {
	t.Helper()
	var err error
	if w.Schedule, err = timeline.NewSchedule(terms); err != nil {
		t.Fatal(err)
	}
	w.Rate, w.DaysPerYear, w.Days = 0, 252, days
	return w
}

// easter has 12 sessions over Good Friday, a steep curve, and these dividends on days 4 and 8.
func easter(t *testing.T, w *simulate.World, first, second float64) *simulate.World {
	t.Helper()
	return dated(t, w, 12, timeline.Terms{
		Date: "2026-03-30", Calendar: timeline.NYSE,
		Curve:     []timeline.Point{{Date: "2026-04-06", Rate: 0.9}, {Date: "2026-04-20", Rate: 0.1}},
		Dividends: []timeline.Dividend{{Date: "2026-04-06", Amount: first}, {Date: "2026-04-10", Amount: second}},
	})
}

// The values are from QuantLib 1.44, and a quadrature that agrees with it.
func TestPricesOnACurveWithDividends(t *testing.T) {
	terms := timeline.Terms{Date: "2026-03-16", Calendar: timeline.NYSE, Curve: []timeline.Point{
		{Date: "2026-06-16", Rate: 0.03}, {Date: "2026-09-16", Rate: 0.035}, {Date: "2027-03-16", Rate: 0.04},
	}}
	world := func(c claim.Claim) *simulate.World {
		return dated(t, paperWorld(market.BlackScholes{Sigma: 0.25}, c), 193, terms)
	}
	call, put := claim.European{Call: true, Strike: 100}, claim.European{Strike: 100}
	for c, want := range map[claim.European]float64{call: 10.097061, put: 7.226011} {
		if got := priceOf(t, world(c), 2); math.Abs(got.Value-want) > 1e-6 {
			t.Errorf("%+v is worth %+v, want %g", c, got, want)
		}
	}
	terms.Dividends = []timeline.Dividend{{Date: "2026-06-15", Amount: 2}, {Date: "2026-11-16", Amount: 2.5}}
	paths := 100_000
	if testenv.Thorough() {
		paths = 4_000_000
	}
	checkPrice(t, world(call), paths, 7.8841, 0)
	checkPrice(t, world(put), paths, 9.4360, 0)
	checkPrice(t, fitted(t, world(claim.American{Call: true, Strike: 100})), paths, 8.5130, 0)
}

// No market knows the curve or the dividends, yet under Q no instrument may gain on average over any period.
func TestDatedGainsAreFairUnderQ(t *testing.T) {
	for _, m := range []market.Market{market.BlackScholes{Sigma: 0.1}, sp500GARCH, buehlerHeston, twoAssets} {
		w := easter(t, paperWorld(m, claim.European{Strike: 100}), 2, 3)
		w.Every, w.Dividend = 3, slices.Repeat([]float64{0.5}, m.Assets())
		if m == market.Market(buehlerHeston) {
			w.Instruments = []instrument.Instrument{instrument.Stock{}, instrument.VarianceSwap{}}
		} else if _, ok := m.(market.BlackScholes); ok {
			w.Instruments, w.ImpliedVol = []instrument.Instrument{instrument.Stock{}, instrument.Option{Tenor: 6}}, &instrument.ImpliedVol{LongRun: 0.1}
			w = easter(t, w, 0.5, 0.5) // beyond which the forward's volatility is not the price's
		}
		gains := map[string][]float64{}
		eachBlock(t, w, simulate.Pricing, 40, func(p *simulate.Paths) {
			for date, rows := range p.Gain {
				for i, row := range rows {
					key := fmt.Sprintf("%T, instrument %d, date %d", m, i, date)
					gains[key] = append(gains[key], row...)
				}
			}
		})
		for key, sample := range gains {
			wantMean(t, key, sample, 0)
		}
	}
}

func TestADropIsNoReturn(t *testing.T) {
	plain := easter(t, paperWorld(sp500GARCH, claim.European{Strike: 100}), 0, 0)
	plain.Memory, plain.Filter = []float64{5}, sp500Regimes
	paying := easter(t, new(*plain), 10, 200)
	p, q, l := blockOf(t, plain, simulate.Test, 0, 50), blockOf(t, paying, simulate.Test, 0, 50), paying.Layout()
	for date := range p.State {
		for row := l.Market.First; row < l.Memory.End; row++ {
			if !slices.Equal(p.State[date][row], q.State[date][row]) {
				t.Errorf("the dividends move %s on day %d", l.Names[row], date)
			}
		}
	}
	if got := l.Dividends.Of(q.State[7]); math.Abs(got[0][0]-2*paying.Growth(7)/paying.Growth(8)) > 1e-12 || got[1][0] != 1.0/252 {
		t.Errorf("on the eve of a dividend of 200, the network sees %g and %g", got[0][0], got[1][0])
	}
	for path, before := range q.Spot[7][0] {
		cum := before * p.Spot[8][0][path] / p.Spot[7][0][path]
		if drop := p.Spot[4][0][path] - q.Spot[4][0][path]; math.Abs(drop-10) > 1e-9 {
			t.Fatalf("the price drops by %g", drop)
		}
		// The second dividend takes the whole price, and pays no more.
		if last, gain := q.Spot[12][0][path], cum/paying.Growth(8)-before/paying.Growth(7); !(last > 0 && last < 1e-6) || math.Abs(q.Gain[7][0][path]-gain) > 1e-9 {
			t.Fatalf("the price ends at %g, and the holder gains %g, not %g", last, q.Gain[7][0][path], gain)
		}
	}
}

func TestLocalVolatilitySeesTheDrop(t *testing.T) {
	calmAbove := market.LocalVol{Times: []float64{0}, Spots: []float64{0.6, 0.8, 1.2}, Volatility: [][]float64{{0.4, 0.01, 0.01}}}
	joined := market.Correlated{Markets: []market.Market{calmAbove, sp500Lognormal}, Correlation: [][]float64{{1, 0}, {0, 1}}}
	for _, m := range []market.Market{calmAbove, joined} {
		var variances []float64
		for _, y := range blockOf(t, easter(t, paperWorld(m, claim.European{Strike: 100}), 50, 0), simulate.Test, 0, 250).Return[4][0] {
			variances = append(variances, 252*y*y)
		}
		wantMean(t, "the variance after the drop", variances, 0.16)
	}
}

// A hedge that is closed between trading dates has been paid as one that runs on is.
func TestClosingAfterADividend(t *testing.T) {
	w := easter(t, paperWorld(sp500Lognormal, claim.American{Strike: 100}), 2, 3)
	w.Every, w.Dividend = 6, []float64{0.3}
	daily := *fitted(t, w)
	daily.Every = 1
	p, d, line := blockOf(t, w, simulate.Test, 0, 5), blockOf(t, &daily, simulate.Test, 0, 5), w.Timeline()
	for path := range p.Count {
		want := math.Exp(0.3*8/365)*d.Spot[5][0][path]*line.Discount(0, 5) + math.Exp(0.3*7/365)*2*line.Discount(0, 4) - 100
		if got := p.Between[5].Gain[0][path]; math.Abs(got-want) > 1e-10 {
			t.Errorf("closing on day 5 gains %g, want %g", got, want)
		}
	}
}

// Each claim's delta, exact or not, must be near the slope of its simulated price.
func TestDeltasWithDividends(t *testing.T) {
	fixings := &[]int{3, 9, 12}
	for _, c := range []claim.Claim{
		claim.European{Strike: 97}, claim.Forward{Strike: 90}, claim.Digital{Strike: 96, Payout: 10}, claim.American{Call: true, Strike: 98},
		claim.Asian{Strike: 98}, claim.Asian{Strike: 97, FixingDays: fixings}, claim.GeometricAsian{Strike: 97, FixingDays: fixings},
		claim.Barrier{Call: true, Strike: 95, Barrier: 92, Direction: claim.Down, Knock: claim.Out}, claim.Basket{Strike: 98}, claim.WorstOf{Strike: 96}, claim.Lookback{Strike: 93},
		claim.Autocallable{Principal: 100, ObserveEvery: 6, CallLevel: 1, Coupon: 0.01, CouponLevel: 0.95, KnockInLevel: 0.92, PutLevel: 1},
	} {
		m, model := market.Market(market.BlackScholes{Sigma: 0.3}), claim.Lognormal{Vol: []float64{0.3}}
		switch c.(type) {
		case claim.Basket, claim.WorstOf:
			m, model = twoAssets, claim.Lognormal{Vol: []float64{0.2, 0.3}, Correlation: twoAssets.Correlation}
		}
		w := fitted(t, easter(t, paperWorld(m, c), 2, 3))
		want := 0.0
		for _, by := range []float64{0.5, -0.5} {
			moved := *w
			moved.Today = []float64{100 + by, 100}[:m.Assets()]
			want += 2 * by * priceOf(t, &moved, 40_000).Value
		}
		p, delta := blockOf(t, w, simulate.Test, 0, 1), [][]float64{{0}, {0}}[:m.Assets()]
		c.(claim.Differentiable).Greeks(w.Setting(), model, claim.Snapshot{Spot: p.Spot[0], State: w.Layout().Claim.Of(p.State[0])}, delta, nil)
		if !(math.Abs(delta[0][0]-want) <= 0.03) {
			t.Errorf("%+v has the delta %.4f, but its price has the slope %.4f", c, delta[0][0], want)
		}
	}
}
