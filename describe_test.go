package deephedge_test

import (
	"strings"
	"testing"
)

func TestSummarySaysWhatWasPriced(t *testing.T) {
	for want, set := range map[string][]string{
		"6-day put (strike 92.5) under black_scholes (spot 100, rate 0.02), hedged daily with stock": {"claim.strike=92.5"},
		"6-day barrier_call (strike 100, barrier 120, direction up, knock out) under black_scholes (spot 100, rate 0.02, dividend 0.01), " +
			"hedged every 2 days with stock, under trading costs": {
			"claim={type: barrier_call, barrier: 120, direction: up, knock: out}", "market.dividend=0.01", "hedge={every: 2, cost: 0.001}"},
		"6-day portfolio (legs [1 × put (strike 90), -2 × 3-day call (strike 110)]) under": {
			"claim={type: portfolio, legs: [{type: put, strike: 90, quantity: 1}, {type: call, strike: 110, quantity: -2, days: 3}]}"},
	} {
		summary := runIn(t, shrunk(t, "bsm_put", set...), "").String()
		title, _, _ := strings.Cut(summary, "\n\n")
		if want = "bsm_put: " + want; !strings.HasPrefix(strings.Join(strings.Fields(title), " "), want) {
			t.Errorf("want %q at the top of\n%s", want, summary)
		}
	}
}
