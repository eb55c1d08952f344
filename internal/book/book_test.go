package book_test

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge"
)

// march has the closes from Monday 4 to Tuesday 19 March 2024.
var march = []float64{100, 101, 98, 96, 97, 99, 103, 104, 102, 101, 100, 98}

const soldPut = "trades: [{id: p1, quantity: -10, traded: 2024-03-04, premium: 1.5, claim: {type: put, strike: 100, expiry: 2024-03-13}}]\n"

func on(n int) deephedge.BookOptions { return deephedge.BookOptions{AsOf: session(n)} }

// The test's own ledger compounds each flow on its own, from payoffs that are worked out by hand.
func TestCashAgainstALedger(t *testing.T) {
	b := load(t, `
market: {rate: 0.05, dividend: 0.03, dividends: [{date: 2024-03-07, amount: 0.4}, {date: 2024-03-18, amount: 0.3}]}
trades:
  - {id: put, quantity: -10, traded: 2024-03-04, premium: 1.5, claim: {type: put, strike: 100, expiry: 2024-03-08}}
  - {id: asian, quantity: 4, traded: 2024-03-05, premium: 0.8, claim: {type: asian_call, strike: 97, days: 4}}
  - {id: look, quantity: -2, traded: 2024-03-05, premium: 3, claim: {type: floating_lookback_put, expiry: 2024-03-15}}
  - {id: out, quantity: -5, traded: 2024-03-04, premium: 1, claim: {type: barrier_call, strike: 95, barrier: 96, direction: down, knock: out, rebate: 0.5, expiry: 2024-03-29}}
  - {id: in, quantity: 3, traded: 2024-03-06, premium: 1, claim: {type: barrier_put, strike: 105, barrier: 103, direction: up, knock: in, expiry: 2024-03-18}}
  - id: note
    quantity: -1
    traded: 2024-03-04
    premium: 99
    claim: {type: autocallable, days: 12, observe_every: 2, coupon: 0.01, coupon_level: 0.975, call_level: 1.025, knock_in_level: 0.8, memory: true}
  - {id: spread, quantity: 2, traded: 2024-03-11, premium: 1, claim: {type: portfolio, days: 9, legs: [{type: call, strike: 100, quantity: 3, days: 2}, {type: call, strike: 104, quantity: -1}]}}
`)
	b.Fills = []deephedge.Fill{
		{Date: session(0), Quantity: -6, Price: 100.1, Fee: 0.3}, {Date: session(3), Quantity: -2, Price: 96.2, Fee: 0.1},
		{Date: session(7), Quantity: 11, Price: 103.9}, {Date: session(10), Quantity: -1, Price: 100.5, Fee: 0.2},
	}
	type flow struct {
		session int
		amount  float64
	}
	flows := []flow{
		{0, 15}, {1, -3.2}, {1, 6}, {0, 5}, {2, -3}, {0, 99}, {5, -2}, // premiums
		{0, 600.6 - 0.3}, {3, 192.4 - 0.1}, {7, -1142.9}, {10, 100.5 - 0.2}, // fills and fees
		{3, -6 * 0.4}, {10, 3 * 0.3}, // dividends, on the shares of the night before
		{4, -10 * (100 - 97)}, {5, 4 * ((101+98+96+97+99)/5.0 - 97)}, {9, -2 * (104 - 101)}, {3, -5 * 0.5}, {10, 3 * (105 - 100)},
		{2, -1}, {6, -2 - 100}, // the note misses the coupon of day 4, and is called
		{7, 2 * 3 * (104 - 100)},
	}
	held := []float64{-6, -6, -6, -8, -8, -8, -8, 3, 3, 3, 2, 2}
	for _, today := range []int{0, 3, 5, 11} {
		nights := func(from int) float64 { return session(today).Sub(session(from)).Hours() / 24 }
		cash := 0.0
		for _, f := range flows {
			if f.session <= today {
				cash += f.amount * math.Exp(0.05*nights(f.session)/365)
			}
		}
		for n := range today { // the yield
			for left := nights(n) - 1; left >= nights(n+1); left-- {
				cash += held[n] * march[n] * math.Expm1(0.03/365) * math.Exp(0.05*left/365)
			}
		}
		s := position(t, b, closes(march...), on(today))
		near(t, s.Date+": cash", s.Cash, cash, 1e-9)
		near(t, s.Date+": pnl", s.PnL, cash+held[today]*march[today]+s.Mark, 1e-9)
		near(t, s.Date+": trade", s.Trade, s.Target-held[today], 1e-12)
		want := map[int]string{
			5: `put expired 2024-03-08 <nil>
asian expired 2024-03-11 <nil>
look open 2024-03-15 floating_lookback_put, days 4, extreme 101
out knocked_out 2024-03-07 <nil>
in open 2024-03-18 barrier_put, barrier 103, days 5, direction up, knock in, strike 105
note open 2024-03-20 autocallable, call_level 1.025, coupon 0.01, coupon_level 0.975, days 7, knock_in_level 0.8, memory true, missed_coupons 1,`,
			11: "in expired 2024-03-18 <nil>\nnote called 2024-03-12 <nil>\nspread open 2024-03-22 portfolio, days 3",
		}[today]
		got := ""
		for _, trade := range s.Trades {
			got += fmt.Sprintln(trade.ID, trade.Status, trade.Ends, trade.State)
		}
		if !strings.Contains(got, want) {
			t.Errorf("the trades on %s are\n%s", s.Date, got)
		}
	}
}

func TestCashUnderACurve(t *testing.T) {
	b := load(t, "market: {curve: [{date: 2024-03-06, rate: 0.1}, {date: 2024-06-03, rate: 0.04}]}\n"+soldPut)
	near(t, "cash", position(t, b, closes(march...), on(5)).Cash, 15*math.Exp((2*0.1+5*0.04)/365), 1e-12)
}

// A forward is hedged exactly, so each figure is known, whichever side we are on and however the book is made up.
func TestSignsAndScale(t *testing.T) {
	const forward = "{id: f%d, quantity: %d, traded: 2024-03-04, premium: 0, claim: {type: forward, strike: %d, days: 5}}"
	for _, c := range []struct {
		trades       string
		shares, mark float64
	}{
		{fmt.Sprintf(forward, 1, -20, 95), 20, -60},
		{fmt.Sprintf(forward, 1, 20, 95), -20, 60},
		{fmt.Sprintf(forward+","+forward, 1, 30, 95, 2, -10, 100), -20, 110},
	} {
		s := position(t, load(t, "market: {rate: 0}\ntrades: ["+c.trades+"]", "train.steps=300"), closes(march...), on(2))
		near(t, "target", s.Target, c.shares, 0.03*s.Notional)
		near(t, "delta's target", s.DeltaTarget, c.shares, 1e-9)
		near(t, "mark", s.Mark, c.mark, 0.5)
		near(t, "risk", s.Risk, 0, 2)
		near(t, "far tail", s.FarTail.CVaR999, 0, 5)
	}
}

func TestATradesValueAndDelta(t *testing.T) {
	trade := position(t, load(t, soldPut), closes(march...), on(2)).Trades[0]
	discount, v := math.Exp(-0.02*7/365), 0.1952*math.Sqrt(5.0/260)
	d, n := math.Log(98/(100*discount))/v+v/2, distuv.UnitNormal.CDF
	near(t, "value", *trade.RiskNeutralValue, -10*(100*discount*n(v-d)-98*n(-d)), 1e-8)
	near(t, "delta", trade.Delta, 10*n(-d), 0.03) // at the pilot paths' volatility
}

// Training sees one unit of the book. That must be the same problem as the whole of it.
func TestRisksAndCostsThatDoNotScale(t *testing.T) {
	const whole = "trades: [{id: p, quantity: -1, traded: 2024-03-04, premium: 0, claim: {type: digital_put, strike: 100, payout: 10, days: 4}}]\n"
	units := strings.NewReplacer("-1,", "-10,", "payout: 10", "payout: 1").Replace(whole)
	for _, settings := range []string{
		"risk: {measure: entropic, aversion: 0.2}", "risk: {measure: mse}",
		"hedge: {quadratic_cost: 0.002}", "hedge: {instruments: [{type: stock, quadratic_cost: 0.002}]}",
	} {
		var got []*deephedge.Statement
		for _, trades := range []string{whole, units} {
			b := load(t, trades+settings)
			b.Fills = []deephedge.Fill{{Date: session(0), Quantity: -1, Price: 100}}
			got = append(got, position(t, b, closes(march...), on(1)))
		}
		near(t, settings+": mark", got[1].Mark, got[0].Mark, 0.01)
		near(t, settings+": risk", got[1].Risk, got[0].Risk, 0.01*got[0].Risk)
	}
}

func TestCostsFallOnTheChange(t *testing.T) {
	for _, quantity := range []float64{-10, 10} {
		b := load(t, "hedge: {cost: 0.01}\n"+soldPut, "train.steps=400", "train.batch=200")
		b.Trades[0].Quantity = quantity
		bare := position(t, b, closes(march...), on(4))
		b.Fills = []deephedge.Fill{{Date: session(3), Quantity: bare.Target, Price: 96}}
		hedged := position(t, b, closes(march...), on(4))
		// The shares in place spare each side at most the cost of buying them.
		if saved, cost := bare.Risk-hedged.Risk, 0.01*97*math.Abs(bare.Target); saved < cost/2 || saved > 1.05*cost || math.Abs(hedged.Trade) > 1.5 {
			t.Errorf("with %g puts, the right hedge in place lowers the risk by %g, and leaves a trade of %g", quantity, saved, hedged.Trade)
		}
	}
}

func TestPastLossesDoNotMoveTheTarget(t *testing.T) {
	b := load(t, soldPut)
	before := position(t, b, closes(march...), on(3))
	b.Fills = []deephedge.Fill{{Date: session(1), Quantity: 50, Price: 101}, {Date: session(2), Quantity: -50, Price: 98}}
	after := position(t, b, closes(march...), on(3))
	near(t, "the loss", before.PnL-after.PnL, 150, 0.5)
	if after.Plan != before.Plan {
		t.Errorf("the plan moved from %+v to %+v", before.Plan, after.Plan)
	}
}

func TestNothingLaterIsRead(t *testing.T) {
	b := load(t, "extends: garch_put\n"+soldPut)
	want, err := json.Marshal(position(t, b, closes(march[:4]...), deephedge.BookOptions{}))
	must(t, err)
	b.Trades = append(b.Trades, deephedge.Trade{ID: "later", Quantity: 1, Traded: "2024-03-08", Claim: terms{"type": "nonsense"}})
	b.FillsFile.File = write(t, filepath.Join(t.TempDir(), "fills.csv"), "date,quantity,price\n2024-03-08,5,97\n2024-03-11,oops,\n")
	got, err := json.Marshal(position(t, b, closes(append(march[:4:4], 50, 200)...), on(3)))
	if must(t, err); string(got) != string(want) {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestPricesGiveTheState(t *testing.T) {
	const mu, omega, alpha, gamma, beta = 2.871e-4, 1.795e-6, 0.054, 0.6028, 0.9105 // as in garch_put
	variance := omega / (1 - alpha*(1+gamma*gamma) - beta)
	for n, drop := range []float64{0, 0, 1.5} { // a dividend's drop is no return
		e := math.Log((march[n+1]+drop)/march[n]) - mu
		variance = omega + alpha*math.Pow(math.Abs(e)-gamma*e, 2) + beta*variance
	}
	for _, market := range []string{"params: {initial_variance: 0.01}", "uncertain: {mu: [2.771e-4, 2.971e-4]}"} {
		dir := t.TempDir()
		s := position(t, load(t, "extends: garch_put\nmarket: {dividends: [{date: 2024-03-07, amount: 1.5}], "+market+"}\n"+soldPut), closes(march[:4]...), deephedge.BookOptions{Dir: dir})
		var run struct {
			Config struct {
				Market struct{ Params map[string]float64 }
			}
		}
		must(t, json.Unmarshal([]byte(files(t, dir)[s.Run+"/run.json"]), &run))
		near(t, "the variance", run.Config.Market.Params["initial_variance"], variance, 1e-12)
		if !warned(s, "cold_filter") {
			t.Errorf("three returns gave %q", s.Warnings)
		}
	}
}

func TestAnAmericanAlone(t *testing.T) {
	b := load(t, `trades:
  - {id: over, quantity: 1, traded: 2024-03-04, premium: 0, claim: {type: put, strike: 90, days: 1}}
  - {id: a, quantity: -3, traded: 2024-03-04, premium: 0, exercised: 2024-03-07, claim: {type: american_put, strike: 100, exercise_days: [1, 3, 6], days: 6}}`)
	if s := position(t, b, closes(march...), on(2)); s.Trades[1].Status != "open" || fmt.Sprint(s.Trades[1].State["exercise_days"]) != "[1 4]" || s.Mark >= 0 {
		t.Errorf("before exercise: %+v", s.Day)
	}
	if s := position(t, b, closes(march...), on(3)); s.Trades[1].Status != "exercised" || s.Cash != -12 || s.Mark != 0 || s.Target != 0 {
		t.Errorf("on exercise: %+v", s.Day)
	}
}

func TestAnOppositeTradeCloses(t *testing.T) {
	b := load(t, "market: {rate: 0}\n"+soldPut)
	b.Trades = append(b.Trades, deephedge.Trade{ID: "back", Quantity: 10, Traded: "2024-03-05", Premium: 1, Claim: terms{"type": "put", "strike": 100, "days": 6}})
	if s := position(t, b, closes(march...), on(2)); s.PnL != 5 || s.Target != 0 || s.Risk != 0 {
		t.Errorf("got %+v", s.Day)
	}
}

func TestMessagesNameTheRow(t *testing.T) {
	second := func(rest string) string {
		return strings.Replace(soldPut, "}]", "}, {quantity: 1, premium: 1, "+rest+"}]", 1)
	}
	const call = "claim: {type: call, strike: 100, days: 5}"
	for text, want := range map[string][]string{
		second("id: p1, traded: 2024-03-04, " + call):                                              {"trades[1] (p1).id", "duplicate", "trades[0]"},
		second("id: x, traded: 2024-03-08, " + call):                                               {"trades[1] (x)", "2024-03-08", "row of 2024-03-06"},
		second("id: x, traded: 2024-03-01, " + call):                                               {"trades[1] (x)", "prices begin"},
		second("id: x, traded: 2024-03-04, exercised: 2024-03-05, " + call):                        {"trades[1] (x).exercised", "American"},
		second("id: x, traded: 2024-03-04, claim: {type: american_put, strike: 9, days: 5}"):       {"trades[1] (x)", "only open trade", "trades[0] (p1)"},
		second("id: x, traded: 2024-03-04, claim: {type: spread_put, strike: 9, days: 5}"):         {"trades[1] (x).claim"},
		second("id: x, traded: 2024-03-04, claim: {type: put, strike: 9, expiry: 2024-03-09}"):     {"trades[1] (x).claim.expiry", "Saturday"},
		soldPut + "extends: option_hedged_put":                                                     {"hedge.instruments", "underlying alone"},
		soldPut + "hedge: {instruments: [{type: listed_put, strike: 9, days: 3, bid: 1, ask: 2}]}": {"hedge.instruments", "underlying alone"},
		soldPut + "extends: basket_put":                                                            {"one underlying"},
		soldPut + "market: {holidays: [2024-03-06]}":                                               {"row of 2024-03-06", "no session"},
	} {
		dir := filepath.Join(t.TempDir(), "out")
		_, err := load(t, text).Position(t.Context(), closes(march[:3]...), deephedge.BookOptions{Dir: dir})
		if made, _ := filepath.Glob(dir); !deephedge.IsBadInput(err) || !hasAll(err.Error(), want) || made != nil {
			t.Errorf("%s\ngives %v and the folders %q, want %q", text, err, made, want)
		}
	}

	b := load(t, soldPut)
	b.FillsFile.File = write(t, filepath.Join(t.TempDir(), "fills.csv"), "date,quantity,price\n2024-03-04,-5,100.4\n2024-03-05,-1,10.1\n")
	if _, err := b.Position(t.Context(), closes(march[:3]...), on(4)); !deephedge.IsBadInput(err) || !hasAll(err.Error(), []string{"asof", "2024-03-06"}) {
		t.Errorf("prices that end too soon give %v", err)
	}
	s := position(t, b, closes(march[:3]...), deephedge.BookOptions{Now: session(9)})
	if !warned(s, "far_fill", "fills.csv: line 3") || warned(s, "line 2") || !warned(s, "stale_prices", "2024-03-06") || warned(s, "calendar") {
		t.Errorf("got %q", s.Warnings)
	}
	gap := closes(march[:4]...)
	gap.Dates, gap.Close = slices.Delete(gap.Dates, 2, 3), []float64{100, 101, 96}
	if s := position(t, b, gap, deephedge.BookOptions{Now: session(4)}); !warned(s, "calendar", "2024-03-06") || warned(s, "stale_prices") {
		t.Errorf("a missing row gives %q", s.Warnings)
	}
}
