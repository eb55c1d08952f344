package backtest

import (
	"math"
	"reflect"
	"slices"
	"testing"
)

// falling drops 1.5% a day from row 5 on, which takes a put through its exercise boundary.
func falling() []float64 {
	prices := slices.Repeat([]float64{50}, 20)
	for row := 6; row < len(prices); row++ {
		prices[row] = 0.985 * prices[row-1]
	}
	return prices
}

func TestHedgeSaysWhenToExerciseFromThePastAlone(t *testing.T) {
	r := trained(t, "american_put", "market.rate=0.1", "hedge.every=7", "hedge.cost=0.01", "claim.exercise=risk_neutral")
	prices := falling()
	start := weekdays(prices).Dates[5]
	whole, err := Follow(t.Context(), r, weekdays(prices), start)
	must(t, err)
	if whole.Ended == nil || !whole.Ended.Exercised || whole.Exercise != nil || whole.Settlement == nil {
		t.Fatalf("the put is not exercised: %+v", whole)
	}
	day, last := whole.Ended.Day, whole.Days[len(whole.Days)-1]
	near(t, "the amount paid", whole.Ended.Paid, 50-prices[5+day], 1e-9)
	near(t, "the day that the hedge is closed", float64(last.Day), float64(day), 0)
	if day%7 == 0 || day == 10 {
		t.Fatalf("day %d is a trading date, so the test shows nothing", day)
	}
	before := whole.Days[day-1].Short
	near(t, "the cost of closing", last.Short.Cost, 0.01*math.Abs(before.Position)*last.Price, 1e-9)
	near(t, "the value on closing", last.Short.Value, (before.Value-before.Cost-before.Position*prices[4+day])*math.Exp(0.1/260)+before.Position*last.Price, 1e-9)
	near(t, "the last position", last.Short.Position, 0, 0)
	for _, d := range whole.Days[1 : day+1] {
		if below := d.Boundary != nil && d.Price <= *d.Boundary; below != (d.Day == day) {
			t.Errorf("exercise is on day %d, but day %d is %+v", day, d.Day, d)
		}
	}
	for known := range len(whole.Days) {
		cut, err := Follow(t.Context(), r, weekdays(prices[:6+known]), start)
		must(t, err)
		if !reflect.DeepEqual(cut.Days, whole.Days[:known+1]) || (cut.Ended != nil) != (known >= day) || (cut.Exercise != nil) != (known < day) {
			t.Errorf("with prices up to day %d the trade is %+v", known, cut)
		}
	}
	result, err := Windows(t.Context(), r, weekdays(prices), Settings{From: start})
	must(t, err)
	near(t, "the window's end", float64(result.Windows[0].EndDay), float64(day), 0)
	near(t, "the window's error", result.Windows[0].Errors[Learned].Short/2, whole.Settlement.Short.Error, 1e-4)
}

func TestNoteIsCalledAtARealPriceThatTies(t *testing.T) {
	r := trained(t, "autocallable", "claim.observe_every=5")
	for _, dip := range []float64{61, 67, 69.9, 70.07} {
		p := weekdays([]float64{70.1, dip, 68, dip, 69, 70.1, 1, 1})
		trade, err := Follow(t.Context(), r, p, p.Dates[0])
		must(t, err)
		if trade.Ended == nil || trade.Ended.Day != 5 || trade.Ended.Exercised || len(trade.Days) != 6 {
			t.Fatalf("after a dip to %g the note is not called on day 5: %+v", dip, trade)
		}
		near(t, "the principal and a coupon", trade.Ended.Paid, 1.01*70.1, 1e-9)
	}
}

func TestPricesOnlyLetsAHestonHedgeFollowPrices(t *testing.T) {
	r, p := trained(t, "heston_call", "network.prices_only=true", "hedge.instruments=[{type: stock}]"), lognormal(30)
	trade, err := Follow(t.Context(), r, p, p.Dates[10])
	must(t, err)
	result, err := Windows(t.Context(), r, p, Settings{From: p.Dates[10]})
	must(t, err)
	near(t, "the error", trade.Scale*result.Windows[0].Errors[Learned].Short, trade.Settlement.Short.Error, 1e-4)
	if r.Problem.World.PricesOnly = false; r.Validate() == nil {
		t.Error("a hedge that sees Heston's volatility is accepted")
	}
}
