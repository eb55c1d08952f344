package deephedge_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// withListed is a 10-day put under Black-Scholes, hedged with the stock and these options.
func withListed(t *testing.T, options string, set ...string) *deephedge.Experiment {
	t.Helper()
	base := []string{"claim.days=10", "train.steps=300", "train.batch=500", "test.paths=10000", "hedge.instruments=[{type: stock}, " + options + "]"}
	return shrunk(t, "bsm_put", append(base, set...)...)
}

// listedPut is quoted round its Black-Scholes price in that market.
func listedPut(strike float64, days int, halfSpread, markUp float64) string {
	price := markUp + market.BlackScholes{Sigma: 0.1952}.Price(market.Vanilla{Spot: 100, Strike: strike, Rate: 0.02, Years: float64(days) / 260})
	return fmt.Sprintf("{type: listed_put, strike: %g, days: %d, bid: %.4f, ask: %.4f}", strike, days, max(price-halfSpread, 0), price+halfSpread)
}

func TestAListedClaimPricesWithinItsSpread(t *testing.T) {
	for _, set := range [][]string{{}, {"hedge.cost=0.01", "network.policy=band", "hedge.every=3"}, {"risk.measure=entropic", "risk.aversion=2"}} {
		r := runIn(t, withListed(t, listedPut(97, 10, 0.02, 0)+", "+listedPut(100, 10, 0.03, 0.05), set...), "")
		own, growth := r.Listed[1], r.Problem.World.Growth(r.Problem.World.Dates())
		if r.Price < own.Bid || r.Price > own.Ask || r.Epsilon/growth > (own.Ask-own.Bid)/2+1e-6 || strings.Contains(strings.Join(r.Warnings, ""), "model_bet") {
			t.Errorf("%v: the price is %g and ε* %g, with %+v and the warnings %q", set, r.Price, r.Epsilon, r.Listed, r.Warnings)
		}
	}
}

func TestAListedOptionNeverRaisesARisk(t *testing.T) {
	alone := runIn(t, withListed(t, ""), "")
	for option, gain := range map[string]float64{listedPut(101, 10, 0.02, 0): 0.3, listedPut(100, 5, 0.02, 0): 0.02, listedPut(99, 10, 1, 0): -0.005} {
		r := runIn(t, withListed(t, option), "")
		if r.Short.Risk > alone.Short.Risk-gain || r.Long.Risk > alone.Long.Risk-gain || strings.Contains(strings.Join(r.Warnings, ""), "model_bet") {
			t.Errorf("%s: the risks go from %g and %g to %g and %g; %q", option, alone.Short.Risk, alone.Long.Risk, r.Short.Risk, r.Long.Risk, r.Warnings)
		}
	}
}

func TestNearlyRisklessQuotesAreReported(t *testing.T) {
	for options, want := range map[string]string{
		listedPut(100, 10, 0.02, 1):  "model_bet: selling 1 of listed_put_100_10d",
		listedPut(100, 10, 0.02, -1): "model_bet: buying 1 of listed_put_100_10d",
		// Neither is far out alone, but the lower strike is bid above the higher one's ask.
		listedPut(100, 10, 0.005, 0.05) + ", " + listedPut(100.1, 10, 0.005, -0.05): "and buying",
	} {
		if r := runIn(t, withListed(t, options, "train.steps=10"), ""); !strings.Contains(strings.Join(r.Warnings, ""), want) {
			t.Errorf("%s: got %q, want %q", options, r.Warnings, want)
		}
	}
}

func TestAListedPayoffIsNotSeenEarly(t *testing.T) {
	r := runIn(t, withListed(t, listedPut(100, 4, 0.02, 0), "test.paths=250", "hedge.every=3", "hedge.cost=0.002"), "")
	w, option := &r.Problem.World, r.Listed[0]
	paths, err := simulate.NewSimulator(w).Block(1, simulate.Test, 0, 250)
	noError(t, err)
	for date, day := range w.TradingDays()[:w.Dates()] {
		if shown := slices.Max(paths.State[date][slices.Index(w.Features(), option.Instrument+"_paid")]) > 0; shown != (day >= 4) {
			t.Errorf("on day %d the payoff is shown: %t", day, shown)
		}
	}
	hedger, err := train.NewHedger(r.Problem, r.Networks, train.Short)
	noError(t, err)
	ledger, err := hedger.Replay(paths)
	noError(t, err)
	if mean := estimate.Mean(ledger.Error).Value; math.Abs(mean-r.Short.Mean) > 1e-5 || option.Short < 0.1 {
		t.Errorf("the ledger's mean error is %g and the engine's %g, holding %g", mean, r.Short.Mean, option.Short)
	}
	paid := slices.Clone(paths.Listed[0])
	clear(paths.Listed[0])
	unpaid, err := hedger.Replay(paths)
	noError(t, err)
	if !reflect.DeepEqual(unpaid.Position, ledger.Position) {
		t.Error("the positions depend on the payoff")
	}
	for p, x := range paid {
		if gap := unpaid.Error[p] - ledger.Error[p]; math.Abs(gap-option.Short*x) > 1e-9 {
			t.Fatalf("a payoff of %g takes %g off the error", x, gap)
		}
	}
}

// onChain is a small dated experiment on a copy of the example's chain, whose path it returns.
func onChain(t *testing.T, set ...string) (*deephedge.Experiment, string) {
	t.Helper()
	data, err := os.ReadFile(exampleChain)
	noError(t, err)
	path := filepath.Join(t.TempDir(), "chain.csv")
	noError(t, os.WriteFile(path, data, 0o666))
	e := shrunk(t, "bsm_put", "market.date=2026-03-16", "claim.expiry=2026-04-17", "hedge.every=8")
	noError(t, e.Set("market.chain", path))
	noError(t, e.Override(set...))
	return e, path
}

func TestARunKeepsItsQuotes(t *testing.T) {
	e, path := onChain(t, "hedge.instruments=[{type: listed_put, strike: 95, expiry: 2026-04-17}]", "train.indifference=true")
	want, dir := runIn(t, e, ""), t.TempDir()
	if q, p := want.Market, want.Listed[0]; q.Bid != 2.27 || q.Ask != 2.32 || p.Bid != 0.78 || p.Ask != 0.82 || !strings.Contains(want.String(), "2.27 / 2.32") {
		t.Errorf("the quotes are %+v and %+v in\n%v", q, p, want)
	}
	cancelAtFirstStep(t, e, dir)
	sameRun(t, "resumed", runIn(t, e, dir), want)
	noError(t, os.Remove(path))
	opened, err := deephedge.Open(dir)
	noError(t, err)
	sameRun(t, "opened", opened, want)
	stored, err := deephedge.Load(filepath.Join(dir, "config.yaml"))
	noError(t, err)
	noError(t, stored.Validate())
	noError(t, stored.Override("market.date=2026-03-17"))
	refused(t, stored.Validate(), "chain.csv") // another day needs the file again

	prices, err := deephedge.ReadPrices("examples/prices.csv", deephedge.ReadOptions{})
	noError(t, err)
	_, greeks := opened.Greeks(t.Context(), deephedge.GreeksOptions{})
	_, bound := opened.Bound(t.Context(), deephedge.BoundOptions{})
	_, backtest := opened.Backtest(t.Context(), prices, deephedge.BacktestOptions{})
	for _, err := range []error{greeks, bound, backtest} {
		refused(t, err, "listed")
	}
}

func TestListedOptionsAreCountedWhereverAHedgeIsUsed(t *testing.T) {
	r := runIn(t, withListed(t, listedPut(100, 4, 0.02, 0), "test.paths=250"), "")
	option, growth := r.Listed[0], math.Exp(0.02*10/260)

	// Along prices at twice the run's spot, the put expires 6 in the money, and the claim 10.
	prices := &deephedge.Prices{Close: []float64{200, 198, 199, 196, 194, 195, 193, 194, 191, 192, 190}}
	for day := range prices.Close {
		prices.Dates = append(prices.Dates, time.Date(2026, 3, 1+day, 0, 0, 0, 0, time.UTC))
	}
	trade, err := r.Hedge(t.Context(), prices, prices.Dates[0])
	noError(t, err)
	cash, shares := -2*option.Ask*option.Short, 0.0
	for day, d := range trade.Days {
		if day > 0 {
			cash *= math.Exp(0.02 / 260)
		}
		if day == 4 {
			cash += 6 * option.Short
		}
		cash, shares = cash-(d.Short.Position-shares)*d.Price, d.Short.Position
	}
	if got := trade.Settlement.Short.Error; math.Abs(got-(10-cash)) > 1e-6 || option.Short < 0.1 || trade.Listed[0].Strike != 200 || !strings.Contains(trade.String(), "Seller holds") {
		t.Errorf("the error is %g, and a cash account has %g, in\n%v", got, 10-cash, trade)
	}

	var text strings.Builder
	noError(t, r.Report().WriteCSV(t.Context(), &text, 1))
	rows, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	noError(t, err)
	total := func(a, b string) (sum float64) {
		for _, row := range rows[1:] {
			x, _ := strconv.ParseFloat(row[slices.Index(rows[0], a)], 64) // a blank is zero
			y := 1.0
			if b != "" {
				y, _ = strconv.ParseFloat(row[slices.Index(rows[0], b)], 64)
			}
			sum += x * y
		}
		return sum
	}
	for side, sign := range map[string]float64{"short": 1, "long": -1} {
		if want := sign*total("payoff", "") - growth*total(side+"_position_stock", "gain_stock") - total(side+"_listed", ""); math.Abs(total(side+"_error", "")-want) > 1e-9 {
			t.Errorf("the %s error in the export is %g, and its columns give %g", side, total(side+"_error", ""), want)
		}
	}

	cut := evaluated(t, r, nil, "hedge.instruments[1].limit=0.05", "hedge.instruments[1].bid=0")
	if p := cut.Listed[0]; p.Short != 0.05 || p.Long != 0 || option.Long > -0.1 || cut.Epsilon <= r.Epsilon || r.Networks.Scaling.Listed["short"][p.Instrument] != option.Short {
		t.Errorf("under a limit of 0.05 and with no bid, %+v becomes %+v", option, p)
	}
	american := runIn(t, withListed(t, listedPut(100, 4, 0.02, 0), "train.steps=1", "test.paths=250", "claim={type: american_put, exercise: risk_neutral}"), "")
	_, err = american.Hedge(t.Context(), prices, prices.Dates[0])
	refused(t, err, "still held")
}

func TestListedOptionsRefuse(t *testing.T) {
	for option, want := range map[string]string{
		"strike: 96, days: 24":                                  "nearest strikes: 95, 97.5",
		"strike: 95, days: 20":                                  "nearest expiries: 2026-04-17",
		"strike: 95, expiry: 2026-05-15":                        "to the claim's, day 24",
		"strike: 95, days: 24, bid: 1":                          "needs both a bid and an ask",
		"strike: 95, days: 24, bid: 2, ask: 1":                  "instruments[0].bid",
		"strike: 95, days: 24, cost: 0.01":                      "whose cost is its spread",
		"strike: 95, days: 24, bid: 0, ask: 1, limit: [-2, -1]": "leaves no number of units",
	} {
		e, _ := onChain(t, "hedge.instruments=[{type: listed_put, "+option+"}]")
		refused(t, e.Validate(), want)
	}
	refused(t, withListed(t, listedPut(95, 5, 0.1, 0), "claim.type=american_put").Validate(), "claim.exercise: risk_neutral")
	refused(t, shrunk(t, "bsm_put", "market.chain="+exampleChain).Validate(), "market.date")
}

func TestASweepsSmileShowsTheQuotes(t *testing.T) {
	e, _ := onChain(t)
	s := e.Sweep()
	noError(t, s.Vary("claim.strike", 95, 96, 100))
	r, err := s.Run(t.Context(), deephedge.SweepOptions{Joint: true})
	noError(t, err)
	if r.Cells[0].Result.Networks.Scaling.Rich == nil {
		t.Error("their own quotes keep the cells from sharing networks")
	}
	if r.Cells[1].Result.Market != nil || !strings.Contains(r.String(), "0.82") || !strings.Contains(r.Figures()[0].SVG(), "Market ask") {
		t.Errorf("the quotes are missing from\n%v", r)
	}
}
