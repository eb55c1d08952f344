package deephedge_test

import (
	"math"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

const exampleChain = "examples/chain.csv"

func TestTheWrittenMarketRepricesItsQuotes(t *testing.T) {
	chain, err := deephedge.ReadChain(exampleChain, deephedge.ChainOptions{LastExpiry: time.Date(2026, 5, 15, 0, 0, 0, 0, time.UTC), Spot: 104}) // so 4 is paid in cash
	noError(t, err)
	for _, model := range []string{"heston", "local_vol"} {
		fits, err := deephedge.CalibrateChain(t.Context(), chain, deephedge.CalibrateOptions{Model: model})
		noError(t, err)
		text, err := fits.YAML("")
		noError(t, err)
		config, err := experiments.Loader{}.Parse("fit.yaml", []byte(text))
		noError(t, err)
		resolved, err := config.Resolve()
		noError(t, err)
		w := resolved.Problem.World
		w.Every = w.Days
		if got, want := w.Timeline().Conventions(w.Spot), chain.Expiries[1]; math.Abs(got.Forward-want.Forward) > 1e-3 || math.Abs(got.Discount-want.Discount) > 1e-7 {
			t.Errorf("%s: the market has %v, and parity %g and %g", model, got, want.Forward, want.Discount)
		}
		var fitted []float64
		for i, e := range chain.Expiries {
			for j, q := range e.Smile {
				w.Listed = append(w.Listed, instrument.Listed{Call: q.Type == "call", Strike: q.Strike, Days: e.Sessions, Bid: &q.Bid, Ask: &q.Ask})
				date, _ := time.Parse(time.DateOnly, e.Expiry)
				option := market.Vanilla{Call: q.Type == "call", Spot: e.Forward, Strike: q.Strike, Years: float64(date.YearDay()-75) / 365} // from 16 March
				fitted = append(fitted, e.Discount*market.BlackScholes{Sigma: fits.Fits[model].Volatility[i][j]}.Price(option))
			}
		}
		payoffs := make([]estimate.Moments, len(fitted))
		noError(t, w.EachBlock(t.Context(), 1, simulate.Pricing, 100_000, 1, func(_, _ int, paths *simulate.Paths) error {
			for k, paid := range paths.Listed {
				payoffs[k].AddAll(paid)
			}
			return nil
		}))
		for k, m := range payoffs {
			if price, se := m.Mean/w.Growth(1), m.Deviation()/math.Sqrt(m.N); math.Abs(price-fitted[k]) > 4*se {
				t.Errorf("%s: %s is worth %.4f ± %.4f, but was fitted at %.4f", model, w.ListedNames()[k], price, se, fitted[k])
			}
		}
	}
}
