package greeks

import (
	"math"
	"testing"
)

// A forward is hedged exactly, so both its prices are S − Σ dividend·D − K·D.
func TestRhoMovesTheWholeCurve(t *testing.T) {
	r := trained(t, "bsm_put", "claim.type=forward", "market.date=2026-03-30", "market.calendar=nyse",
		"market.curve=[{date: 2026-04-02, rate: 0.03}, {date: 2026-04-07, rate: 0.05}]", "market.dividends=[{date: 2026-04-02, amount: 20}]")
	got := compute(t, r, Settings{Only: []string{"delta", "rho"}})
	want := 20*3.0/365*math.Exp(-0.03*3/365) + 100*8.0/365*math.Exp(-0.05*8/365)
	near(t, "delta", got[0].Price, 1, 0.02)
	near(t, "the zero rate", got[1].At, 0.05, 1e-12)
	near(t, "the risk-neutral rho", *got[1].RiskNeutral, want, 1e-5)
	near(t, "rho", got[1].Price, want, 0.02*want)
}
