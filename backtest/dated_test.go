package backtest

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/calibrate"
)

// easter is ten sessions over Good Friday, on a steep curve.
var easter = []string{
	"market.date=2026-03-30", "market.calendar=nyse", "market.days_per_year=252",
	"market.curve=[{date: 2026-04-02, rate: 0.1}, {date: 2026-04-14, rate: 0.3}]",
}

const easterDividends = "market.dividends=[{date: 2026-04-06, amount: 2}, {date: 2026-04-08, amount: 1.5}]"

func easterPrices() *calibrate.Prices {
	p := &calibrate.Prices{Close: []float64{100, 101, 99.5, 100.2, 97.9, 98.8, 96, 97.1, 95.5, 96.4, 94}}
	for _, day := range []int{0, 1, 2, 3, 7, 8, 9, 10, 11, 14, 15} {
		p.Dates = append(p.Dates, time.Date(2026, 3, 30+day, 0, 0, 0, 0, time.UTC))
	}
	return p
}

// The cash account is kept here by the calendar day, from the positions alone.
func TestDatedCashLedger(t *testing.T) {
	for _, every := range []string{"hedge.every=1", "hedge.every=3"} {
		r, p := trained(t, "garch_put", append(easter, easterDividends, "hedge.cost=0.002", "hedge.limit=[-1, -0.2]", every)...), easterPrices()
		trade, err := Follow(t.Context(), r, p, p.Dates[0])
		must(t, err)
		cash, held, row := 0.0, 0.0, 0
		for day := range 16 {
			if day > 3 { // the forward rate between the curve's points
				cash *= math.Exp((0.3*15 - 0.1*3) / 12 / 365)
			} else {
				cash *= math.Exp(0.1 / 365)
			}
			if !p.Dates[row].Equal(p.Dates[0].AddDate(0, 0, day)) {
				continue
			}
			cash += held * map[int]float64{7: 2, 9: 1.5}[day]
			price, account := p.Close[row], trade.Days[row].Short
			if row++; row < len(p.Close) {
				near(t, "the value on "+trade.Days[row-1].Date, account.Value, cash+held*price, 1e-4)
			}
			cash -= (account.Position-held)*price + 0.002*math.Abs(account.Position-held)*price
			held = account.Position
		}
		near(t, "the seller's error", trade.Settlement.Short.Error, 100-94-cash, 1e-4)
	}
}

func TestDatedRunsRefuseOtherDates(t *testing.T) {
	r := trained(t, "bsm_put", append(easter, easterDividends)...)
	refused := func(err error, word string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got %v, want an error with %q", err, word)
		}
	}
	p := easterPrices()
	_, err := Follow(t.Context(), r, p, p.Dates[1])
	refused(err, "traded on 2026-03-30")
	_, err = Windows(t.Context(), r, lognormal(50), Settings{})
	refused(err, "market.dividends")
	p.Close[0] = 101
	if trade, err := Follow(t.Context(), r, p, p.Dates[0]); err != nil || !warned(trade.Warnings, "rescaled") {
		t.Errorf("a close that is not the contract's spot gives no warning (%v)", err)
	}
	p.Source.Column = "Adj Close"
	_, err = Follow(t.Context(), r, p, p.Dates[0])
	refused(err, "twice")
	p.Dates[4] = p.Dates[4].AddDate(0, 0, -3)
	_, err = Follow(t.Context(), r, p, p.Dates[0])
	refused(err, "2026-04-06")
}

// A call is a put and a forward. The forward is hedged exactly, by one share, whatever the market.
func TestDatedPutCallParity(t *testing.T) {
	price := func(kind string) Run {
		return trained(t, "bsm_put", append(easter, easterDividends, "claim.strike=98", "claim.type="+kind, "train.steps=400", "network.hidden=[16, 16]")...)
	}
	call, put := price("call"), price("put")
	discount := func(days float64) float64 { return math.Exp(-(0.1*3 + (0.3*15-0.1*3)*(days-3)/12) / 365) }
	forward := 100 - 2*discount(7) - 1.5*discount(9) - 98*discount(15)
	near(t, "the call less the put", call.Result.Price-put.Result.Price, forward, 0.05)
}
