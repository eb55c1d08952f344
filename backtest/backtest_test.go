package backtest

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func resolve(t *testing.T, name string, set ...string) *experiments.Resolved {
	t.Helper()
	config, err := experiments.Loader{}.Load(name)
	must(t, err)
	must(t, config.Override(set...))
	r, err := config.Resolve()
	must(t, err)
	return r
}

// trained returns a small run of ten days.
func trained(t *testing.T, name string, set ...string) Run {
	t.Helper()
	r := resolve(t, name, append([]string{"claim.days=10", "train.steps=40", "train.batch=250", "test.paths=10000", "network.hidden=[8]"}, set...)...)
	outcome, err := train.Run(t.Context(), r.Problem, r.Settings)
	must(t, err)
	r.Problem.World.Exercise = outcome.Exercise
	return Run{Problem: r.Problem, Networks: outcome.Networks, Result: outcome.Result, Seed: r.Settings.Seed}
}

// weekdays dates prices from Monday 2001-01-01.
func weekdays(prices []float64) *calibrate.Prices {
	p := &calibrate.Prices{Close: prices}
	for i := range prices {
		p.Dates = append(p.Dates, time.Date(2001, 1, 1+i+2*(i/5), 0, 0, 0, 0, time.UTC))
	}
	return p
}

// lognormal follows the market of bsm_put.
func lognormal(days int) *calibrate.Prices {
	rng, prices := rand.New(rand.NewPCG(1, 2)), []float64{37}
	for i := range days {
		prices = append(prices, prices[i]*math.Exp((0.0892-0.1952*0.1952/2)/260+0.1952/math.Sqrt(260)*rng.NormFloat64()))
	}
	return weekdays(prices)
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func warned(warnings []string, code string) bool {
	return slices.ContainsFunc(warnings, func(w string) bool { return strings.HasPrefix(w, code+":") })
}

// A simulated path, given back as prices at another level, must be hedged as it was in the test set.
func TestFollowRepeatsASimulatedPath(t *testing.T) {
	for _, name := range []string{"rs_asian", "garch_put"} {
		r := trained(t, name, "hedge.cost=0.002", "hedge.quadratic_cost=0.001")
		paths, err := simulate.NewSimulator(&r.Problem.World).Block(5, simulate.Test, 0, 1)
		must(t, err)
		hedger, err := train.NewHedger(r.Problem, r.Networks, train.Short)
		must(t, err)
		ledger, err := hedger.Replay(paths)
		must(t, err)
		var prices []float64
		for _, spot := range paths.Spot {
			prices = append(prices, 7*spot[0][0])
		}
		p := weekdays(prices)
		trade, err := Follow(t.Context(), r, p, p.Dates[0])
		must(t, err)
		for day, d := range trade.Days[:10] {
			near(t, name+"'s position", d.Short.Position, ledger.Position[day][0][0], 1e-5)
			near(t, name+"'s value", d.Short.Value, 7*ledger.Value[day][0], 1e-3)
		}
		near(t, name+"'s error", trade.Settlement.Short.Error, 7*ledger.Error[0], 1e-3)
	}
}

// The accounts are kept again here, day by day, from the positions and the real prices alone.
func TestFollowIsSelfFinancing(t *testing.T) {
	r := trained(t, "bsm_put", "hedge.every=3", "hedge.cost=0.01", "market.rate=0.3", "market.dividend=0.2", "claim.strike=110")
	p := lognormal(40)
	trade, err := Follow(t.Context(), r, p, p.Dates[20])
	must(t, err)
	near(t, "the strike", *trade.Strike, 1.1*p.Close[20], 1e-12)
	var cash, shares, held float64
	for day, d := range trade.Days {
		cash, shares = cash*math.Exp(0.3/260), shares*math.Exp(0.2/260)
		value, cost := cash+shares*p.Close[20+day], 0.01*math.Abs(d.Short.Position-held)*p.Close[20+day]
		if d.Trading != (day%3 == 0 || day == 10) || !d.Trading && d.Short.Position != held {
			t.Errorf("day %d: %+v after holding %g", day, d, held)
		}
		if d.Trading {
			held, shares, cash = d.Short.Position, d.Short.Position, value-cost-d.Short.Position*p.Close[20+day]
		}
		if day == 10 {
			value -= cost
		}
		near(t, "the value", d.Short.Value, value, 1e-9)
		near(t, "the cost", d.Short.Cost, cost, 1e-9)
	}
	payoff := max(1.1*p.Close[20]-p.Close[30], 0)
	if trade.Next != nil || trade.Settlement.Date != p.Day(30) || payoff == 0 {
		t.Fatalf("next %+v, settlement %+v", trade.Next, trade.Settlement)
	}
	near(t, "the error", trade.Settlement.Short.Error, payoff-cash, 1e-9)
	near(t, "the profit", trade.Settlement.Short.Profit, r.Result.Price*p.Close[20]/100*math.Exp(0.3*10/260)+cash-payoff, 1e-9)

	open, err := Follow(t.Context(), r, p, p.Dates[36])
	must(t, err)
	if n := open.Next; open.Settlement != nil || n.DaysToTrade != 2 || n.DaysLeft != 6 || n.Short != open.Days[3].Short.Position {
		t.Errorf("four days in, next is %+v", n)
	}
}

func TestNothingLooksAhead(t *testing.T) {
	for _, name := range []string{"rs_lookback", "garch_put"} {
		r, p := trained(t, name), lognormal(120)
		whole, err := Follow(t.Context(), r, p, p.Dates[100])
		must(t, err)
		record, err := Windows(t.Context(), r, p, Settings{})
		must(t, err)
		for last := 100; last < 110; last++ {
			crashed := weekdays(slices.Clone(p.Close))
			for i := range crashed.Close[last+1:] {
				crashed.Close[last+1+i] *= 0.8
			}
			for _, other := range []*calibrate.Prices{crashed, weekdays(p.Close[:last+1])} {
				trade, err := Follow(t.Context(), r, other, p.Dates[100])
				must(t, err)
				if known := last - 99; !reflect.DeepEqual(trade.Days[:known], whole.Days[:known]) {
					t.Errorf("%s: prices after row %d changed the days up to it", name, last)
				} else if other == crashed && reflect.DeepEqual(trade.Days[known].Short, whole.Days[known].Short) {
					t.Errorf("%s: the hedge ignores a crash", name)
				}
			}
			if last == 105 {
				other, err := Windows(t.Context(), r, crashed, Settings{})
				must(t, err)
				if !reflect.DeepEqual(other.Windows[:96], record.Windows[:96]) || reflect.DeepEqual(other.Windows[96], record.Windows[96]) {
					t.Errorf("%s: a crash must change just the windows that end after it", name)
				}
			}
		}
		near(t, "the window's error", record.Windows[100].Errors[Learned].Long, whole.Settlement.Long.Error/whole.Scale, 1e-5)
	}
}

// The filter runs over the earlier history from the stationary state, whatever state the run starts in.
func TestFilterIsWarmed(t *testing.T) {
	r, p := trained(t, "garch_put", "market.params.initial_variance=0.002"), lognormal(12)
	trade, err := Follow(t.Context(), r, p, time.Time{})
	must(t, err)
	variance := 1.795e-6 / (1 - 0.054*(1+0.6028*0.6028) - 0.9105)
	for _, y := range p.LogReturns() {
		e := y - 2.871e-4
		variance = 1.795e-6 + 0.054*math.Pow(math.Abs(e)-0.6028*e, 2) + 0.9105*variance
	}
	near(t, "the volatility", trade.Days[0].State[0], math.Sqrt(260*variance), 1e-12)
	if len(trade.Days) != 1 || trade.Next.DaysLeft != 10 || !warned(trade.Warnings, "cold_filter") || !warned(trade.Warnings, "state") {
		t.Errorf("got %+v", trade)
	}
}

func TestWindowsAgreeWithATrueModel(t *testing.T) {
	r, p := trained(t, "bsm_put"), lognormal(8000)
	got, err := Windows(t.Context(), r, p, Settings{})
	must(t, err)
	if got.Count != 7991 || got.Independent != 800 || !got.Overlapping || !warned(got.Warnings, "overlap") || warned(got.Warnings, "few_episodes") {
		t.Errorf("%d windows, %d independent: %q", got.Count, got.Independent, got.Warnings)
	}
	for i, w := range got.Windows {
		near(t, "the unhedged loss", w.Errors["no_hedge"].Short, max(100-100*p.Close[i+10]/p.Close[i], 0), 1e-9)
	}
	agree := func(what string, e Exposure, model train.Exposure) {
		near(t, what+"'s risk", e.Risk, model.Risk, 4*math.Hypot(*e.SE, model.SE))
		near(t, what+"'s mean", e.Mean, model.Mean, 4*math.Hypot(*e.MeanSE, model.MeanSE))
		near(t, what+"'s breaches", e.Breaches, 0.05, 4*math.Hypot(*e.BreachesSE, 0.0022))
	}
	agree("the short side", got.Short, r.Result.Short)
	agree("the long side", got.Long, r.Result.Long)
	agree("the delta hedge", got.Baselines["delta"].Short, r.Result.Baselines["delta"].Short)
	none := got.Baselines["no_hedge"]
	near(t, "the excess", none.Excess, r.Result.Baselines["no_hedge"].Excess, 4**none.ExcessSE+4*r.Result.Baselines["no_hedge"].ExcessSE)
}

// The mean of n moving sums of L standard normals has the error L/√n. Treating them as independent gives √L times less.
func TestBootstrapRespectsOverlap(t *testing.T) {
	const n, span = 10000, 20
	rng, s := rand.New(rand.NewPCG(3, 4)), &series{losses: make([]float64, n)}
	for day := range n + span {
		z := rng.NormFloat64()
		for i := max(0, day-span+1); i <= min(day, n-1); i++ {
			s.losses[i] += z
		}
	}
	must(t, bootstrap(t.Context(), []*series{s}, blockLength(n, span), risk.CVaR{Alpha: 0.95}, 0.95))
	near(t, "the error, as a share of the true one", *spread(s.draws[2])/(span/math.Sqrt(n)), 1, 0.2)
}

func TestEpisodes(t *testing.T) {
	var windows []Window
	for day := range byte(7) {
		windows = append(windows, Window{Start: string('a' + day), End: string('a' + day + 2)})
	}
	got := episodes(windows, []float64{5, 6, 0, 7, 0, 0, 1}, 5)
	if want := []Episode{{"d", "f", 1, 7}, {"a", "d", 2, 6}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPeriodsAndOverlap(t *testing.T) {
	r, p := trained(t, "bsm_put"), lognormal(100)
	fitted := Period{p.Day(30), p.Day(60)}
	for _, c := range []struct {
		fitted  Period
		s       Settings
		windows int
		want    Overlap
		warning string
	}{
		{Period{}, Settings{}, 91, Overlap{Overlap: "unknown"}, "calibration_unknown"},
		{fitted, Settings{}, 91, Overlap{fitted, "partial", 39, 21}, "before_calibration"},
		{fitted, Settings{From: p.Dates[30], To: p.Dates[60]}, 21, Overlap{fitted, "full", 21, 0}, "in_sample"},
		{fitted, Settings{From: p.Dates[60], Stride: 10}, 4, Overlap{fitted, "none", 0, 0}, "few_windows"},
		{fitted, Settings{From: p.Dates[90]}, 1, Overlap{fitted, "none", 0, 0}, "few_episodes"},
	} {
		r.Calibration = c.fitted
		got, err := Windows(t.Context(), r, p, c.s)
		must(t, err)
		_, err = json.Marshal(got)
		must(t, err)
		if got.Count != c.windows || got.Calibration != c.want || !warned(got.Warnings, c.warning) ||
			got.Overlapping != (c.windows > 4) || (got.Short.SE == nil) != (c.windows < 91) {
			t.Errorf("%+v: got %d windows, %+v, %q", c.s, got.Count, got.Calibration, got.Warnings)
		}
	}

	trade, err := Follow(t.Context(), r, p, p.Dates[4].AddDate(0, 0, 1))
	must(t, err)
	if trade.Start != "2001-01-08" || !warned(trade.Warnings, "start_moved") || !warned(trade.Warnings, "in_sample") {
		t.Errorf("a Saturday's trade starts on %s, with %q", trade.Start, trade.Warnings)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Windows(ctx, r, p, Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled backtest returned %v", err)
	}
}

func TestRefusals(t *testing.T) {
	p := lognormal(70)
	untrained := func(name string) Run { return Run{Problem: resolve(t, name).Problem} }
	follow := func(name string, start time.Time) error {
		_, err := Follow(t.Context(), untrained(name), p, start)
		return err
	}
	windows := func(name string, s Settings) error {
		_, err := Windows(t.Context(), untrained(name), p, s)
		return err
	}
	for want, err := range map[string]error{
		"Heston":              follow("heston_call", p.Dates[0]),
		"3 assets":            windows("basket_put", Settings{}),
		"hedge.instruments":   windows("option_hedged_put", Settings{}),
		"no price on 2000-12": follow("bsm_put", p.Dates[0].AddDate(0, 0, -20)),
		"to 2001-04-09":       follow("bsm_put", p.Dates[70].AddDate(0, 0, 1)),
		"needs 61 prices":     windows("bsm_put", Settings{From: p.Dates[11]}),
		"stride":              windows("bsm_put", Settings{Stride: -1}),
		"is after":            windows("bsm_put", Settings{From: p.Dates[9], To: p.Dates[2]}),
	} {
		if !input.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}

func TestRealPricesTieWithABarrier(t *testing.T) {
	r := trained(t, "bsm_put", "claim={type: barrier_put, strike: 200, barrier: 110, direction: up, knock: out, days: 3}", "claim.days=3")
	r.Problem.World.Format1 = true
	var prices []float64
	for spot := 1.0; spot <= 40; spot++ {
		prices = append(prices, 100*spot, 93*spot, 110*spot)
	}
	result, err := Windows(t.Context(), r, weekdays(prices), Settings{Stride: 3})
	must(t, err)
	for _, w := range result.Windows[10:] { // earlier ones are knocked out on their last day too
		near(t, "the payoff from "+w.Start, w.Payoff, 0, 0)
	}
}

func TestFarTailIsRepeatedUnderItsOwnCode(t *testing.T) {
	r, p := trained(t, "bsm_put"), lognormal(30)
	r.Result.Warnings = []string{"far_tail: beware", "few_paths: too"}
	trade, err := Follow(t.Context(), r, p, p.Dates[0])
	must(t, err)
	result, err := Windows(t.Context(), r, p, Settings{})
	must(t, err)
	for _, got := range [][]string{trade.Warnings, result.Warnings} {
		if !slices.Contains(got, "far_tail: beware") || !slices.Contains(got, "run: few_paths: too") {
			t.Errorf("the warnings are %q", got)
		}
	}
}

func TestRescaledTermsOfAFittedRunAreWarnedOf(t *testing.T) {
	p := weekdays([]float64{3900, 4000, 4059.77})
	fitted := trained(t, "bsm_put", "market.spot=4000", "claim.strike=4000")
	nominal, unfitted := trained(t, "bsm_put"), fitted
	fitted.Calibration = Period{FirstDate: p.Day(0), LastDate: p.Day(1)}
	nominal.Calibration = fitted.Calibration
	for _, c := range []struct {
		run   Run
		start time.Time
		want  string
	}{
		{fitted, time.Time{}, "4000 becomes 4059.77. To keep the terms, train again with market.spot: 4059.77. To follow the run's own trade, give -start 2001-01-02."},
		{fitted, p.Dates[0], "4000 becomes 3900."}, {fitted, p.Dates[1], ""}, {nominal, time.Time{}, ""}, {unfitted, time.Time{}, ""},
	} {
		trade, err := Follow(t.Context(), c.run, p, c.start)
		must(t, err)
		if warned(trade.Warnings, "rescaled") != (c.want != "") || !strings.Contains(strings.Join(trade.Warnings, " "), c.want) {
			t.Errorf("from %s, want %q among %q", trade.Start, c.want, trade.Warnings)
		}
	}
}
