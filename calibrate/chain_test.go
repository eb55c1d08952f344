package calibrate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/models/market"
)

var quoteDate = time.Date(2026, 3, 16, 0, 0, 0, 0, time.UTC)

// inventChain writes a market's prices at a spot of 100, for expiries so many weeks on. Edit may change or drop a row.
func inventChain(t *testing.T, m market.Pricer, rate, yield float64, weeks []int, edit func(row string) string) string {
	t.Helper()
	text := "expiry,strike,type,bid,ask\n"
	for _, n := range weeks {
		years := float64(7*n) / 365
		for strike := 70.0; strike <= 130; strike += 2.5 {
			for _, kind := range []string{"call", "put"} {
				price := m.Price(market.Vanilla{Call: kind == "call", Spot: 100 * math.Exp(-yield*years), Strike: strike * math.Exp(-rate*years), Years: float64(n) / 52})
				row := fmt.Sprintf("%s,%g,%s,%.6f,%.6f\n", day(quoteDate.AddDate(0, 0, 7*n)), strike, kind, max(price-0.01, 0), price+0.01)
				if edit != nil {
					row = edit(row)
				}
				text += row
			}
		}
	}
	path := filepath.Join(t.TempDir(), "chain.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustReadChain(t *testing.T, path string, o ChainOptions) *Chain {
	t.Helper()
	c, err := ReadChain(path, o)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

var (
	skewed = market.Heston{V0: 0.04, Kappa: 2, Theta: 0.06, Xi: 0.7, Rho: -0.7}
	today  = ChainOptions{Date: quoteDate, Spot: 100}
)

func TestParityGivesForwardsDiscountsAndDividends(t *testing.T) {
	stale := func(row string) string {
		if strings.HasPrefix(row, "2026-06-15,95,call") {
			return "2026-06-15,95,call,12,12.02\n"
		}
		return row
	}
	c := mustReadChain(t, inventChain(t, skewed, 0.03, 0.02, []int{-1, 1, 4, 13, 52}, stale), today)
	total := c.Used
	for _, n := range c.Dropped {
		total += n
	}
	if len(c.Expiries) != 4 || len(c.Curve) != 3 || total != 250 || c.Dropped[expired] != 50 || c.Dropped[otherExpiry] != 50 || c.Warnings != nil {
		t.Fatalf("%v\n%v %v", c, c.Curve, c.Warnings)
	}
	for _, e := range c.Expiries {
		asset, _ := c.legs(e.Sessions)
		if math.Abs(e.Forward-100*math.Exp(0.01*e.years)) > 1e-4 || math.Abs(e.Discount-math.Exp(-0.03*e.years)) > 1e-6 || math.Abs(asset-100*math.Exp(-0.02*e.years)) > 1e-3 {
			t.Errorf("%s: forward %g, discount %g, spot less dividends %g", e.Expiry, e.Forward, e.Discount, asset)
		}
	}
}

func TestWhatAChainLacksIsNamedOrWarnedOf(t *testing.T) {
	both := inventChain(t, skewed, 0.03, 0, []int{4, 26}, nil)
	calls := inventChain(t, skewed, 0.03, 0, []int{4}, func(row string) string { return map[bool]string{true: row}[strings.Contains(row, "call")] })
	for _, c := range []struct {
		path string
		o    ChainOptions
		want string
	}{
		{both, ChainOptions{Spot: 100}, "give -date, the day of the quotes$"},
		{both, ChainOptions{Date: quoteDate}, "give -spot"},
		{both, ChainOptions{Date: quoteDate, Spot: 10}, "imply a spot near 100"},
		{both, ChainOptions{Date: quoteDate.AddDate(1, 0, 0), Spot: 100}, "every option has expired"},
		{both, ChainOptions{Date: quoteDate, Spot: 99}, "stale_spot: "},
		{both, ChainOptions{Date: quoteDate, Spot: 100, Exercise: "american"}, "give -rate"},
		{both, ChainOptions{Date: quoteDate, Spot: 100, Exercise: "american", Rate: new(0.03)}, "american_quotes: "},
		{both, ChainOptions{Date: quoteDate, Spot: 100, Exercise: "american", Rate: new(0.0)}, "forward_gap: "},
		{inventChain(t, skewed, 0.03, 0, []int{1}, nil), today, "give -rate"},
		{calls, today, "give -rate"},
		{calls, ChainOptions{Date: quoteDate, Spot: 100, Rate: new(0.03)}, "no_parity: "},
	} {
		chain, err := ReadChain(c.path, c.o)
		said := fmt.Sprint(err, "$")
		if err == nil {
			said = strings.Join(chain.Warnings, "\n")
		}
		if !strings.Contains(said, c.want) {
			t.Errorf("got %q, want %q", said, c.want)
		}
	}
	// A Sunday stands for the Friday before, and Good Friday has no session.
	c := mustReadChain(t, both, ChainOptions{Date: quoteDate.AddDate(0, 0, -1), Spot: 100, Calendar: "nyse"})
	if c.Date != "2026-03-13" || c.Expiries[0].Sessions != 20 {
		t.Errorf("%v has %d sessions", c, c.Expiries[0].Sessions)
	}
}

func TestAmericanPutsInTheMoneyAreNotFitted(t *testing.T) {
	puts := inventChain(t, skewed, 0.03, 0, []int{26}, func(row string) string { return map[bool]string{true: row}[strings.Contains(row, "put")] })
	for style, want := range map[string]int{"european": 0, "american": 12} { // the strikes from 102.5 to 130
		if c := mustReadChain(t, puts, ChainOptions{Date: quoteDate, Spot: 100, Rate: new(0.03), Exercise: style}); c.Dropped[inTheMoney] != want {
			t.Errorf("%s: %v", style, c)
		}
	}
}

func TestChainFitsRecoverTheirMarkets(t *testing.T) {
	jumpy := market.Bates{V0: 0.03, Kappa: 1.5, Theta: 0.04, Xi: 0.4, Rho: -0.5, Lambda: 0.5, JumpMean: -0.12, JumpStd: 0.1}
	for model, c := range map[string]struct {
		truth market.Pricer
		want  []float64
	}{
		Heston: {skewed, []float64{0.04, 2, 0.06, 0.7, -0.7}},
		Bates:  {jumpy, []float64{0.03, 1.5, 0.04, 0.4, -0.5, 0.5, -0.12, 0.1}},
	} {
		r, err := RunChain(t.Context(), mustReadChain(t, inventChain(t, c.truth, 0.03, 0, []int{4, 13, 26, 52}, nil), today), Settings{Model: model})
		if err != nil {
			t.Fatal(err)
		}
		if fit := r.Fits[model]; fit.RMSE > 0.005 || len(r.Warnings) > 0 {
			t.Errorf("%s misses by %g, and warns %q", model, fit.RMSE, r.Warnings)
		}
		for i, e := range r.Fits[model].Estimates {
			if math.Abs(e.Value/c.want[i]-1) > 0.01 {
				t.Errorf("%s: %s is %g, want %g", model, e.Name, e.Value, c.want[i])
			}
		}
	}
}

func TestAFlatSmileHasAFlatLocalVolatility(t *testing.T) {
	r, err := RunChain(t.Context(), mustReadChain(t, inventChain(t, market.BlackScholes{Sigma: 0.25}, 0.05, 0, []int{4, 26}, nil), today), Settings{Model: LocalVol})
	if err != nil {
		t.Fatal(err)
	}
	m := r.Fits[LocalVol].Market.(market.LocalVol)
	for _, time := range m.Times {
		if sigma := rowAt(m, time).Predict(0.95); math.Abs(sigma-0.25) > 0.001 || r.Fits[LocalVol].RMSE > 0.02 {
			t.Errorf("at %g years σ is %g, and the error %g", time, sigma, r.Fits[LocalVol].RMSE)
		}
	}
}

func TestEverySurfaceIsFreeOfArbitrage(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		x := repeat(9, func() float64 { return math.Exp(2 - 8*rng.Float64()) })
		f := surfaceAt(x, []smile{{time: 0.1}, {time: 0.5}, {time: 2}})
		call := func(time, strike float64) float64 {
			w, _, _ := f.at(time).variance(math.Log(strike))
			return black(true, 1, strike, w)
		}
		for time := 0.05; time < 1.9; time *= 1.5 {
			for strike := 0.2; strike < 4; strike *= 1.1 {
				if c := call(time, strike); call(1.05*time, strike) < c-1e-12 || call(time, 0.99*strike)+call(time, 1.01*strike) < 2*c-1e-12 {
					t.Fatalf("%v has an arbitrage at time %g and strike %g", f, time, strike)
				}
			}
		}
	}
}
