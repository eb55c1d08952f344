package simulate_test

import (
	"math"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

var rough = market.RoughBergomi{Xi0: 0.04, Eta: 2, Hurst: 0.1, Rho: -0.8}

func checkPrice(t *testing.T, w *simulate.World, paths int, want, wantSE float64) {
	t.Helper()
	if got := priceOf(t, w, paths); !(math.Abs(got.Value-want) <= 3.5*math.Hypot(got.SE, wantSE)) {
		t.Errorf("%+v in %T is worth %.5f ± %.5f, want %.5f ± %.5f", w.Claim, w.Market, got.Value, got.SE, want, wantSE)
	}
}

func TestShortDatedWings(t *testing.T) {
	// The value is by exact simulation of the variance, at 640 steps.
	w := paperWorld(rough, claim.European{Call: true, Strike: 103})
	w.Rate, w.Days = 0, 5
	checkPrice(t, w, 30_000, 0.0563, 0.0003)

	// One day must be worth the same when it is cut into a hundred.
	skew := market.LocalVol{Times: []float64{0}, Spots: []float64{0.97, 1, 1.02}, Volatility: [][]float64{{0.35, 0.2, 0.13}}}
	w = paperWorld(skew, claim.European{Call: true, Strike: 101.5})
	w.DaysPerYear, w.Days = 26_000, 100
	fine := priceOf(t, w, 40_000)
	w.DaysPerYear, w.Days = 260, 1
	checkPrice(t, w, 40_000, fine.Value, fine.SE)
}

func TestTooFewStepsAreWarnedOf(t *testing.T) {
	call := claim.European{Call: true, Strike: 103}
	for _, c := range []struct {
		days, substeps, format int
		claim                  claim.Claim
		remedy                 string
	}{
		{1, 0, 0, call, ""},
		{60, 5, 0, call, ""},
		{60, 0, 2, call, ""},
		{5, 0, 2, call, "substeps to 128."},
		{20, 10, 0, call, "substeps to 32."},
		{60, 0, 0, claim.Portfolio{Legs: []claim.Leg{{Claim: call, Quantity: 1, Days: 10}}}, "substeps to 64."},
	} {
		m := rough
		m.Substeps = c.substeps
		w := paperWorld(&m, c.claim)
		w.Days, w.Format = c.days, c.format
		if got := strings.Join(w.Warnings(), ""); (got == "") != (c.remedy == "") || !strings.HasSuffix(got, c.remedy) {
			t.Errorf("%+v gives %q", c, got)
		}
	}
}

func TestStepDownAutocallable(t *testing.T) {
	w := paperWorld(market.BlackScholes{Sigma: 0.3}, claim.Autocallable{
		Principal: 100, ObserveEvery: 20, FixingEvery: 20, CallLevels: []float64{1, 0.95, 0.9}, Coupon: 0.02, CouponLevel: 0.8, KnockInLevel: 0.75, PutLevel: 1,
	})
	w.Rate = 0.04
	checkPrice(t, w, 100_000, 102.142, 0.003)
}

func TestBermudanWithListedDays(t *testing.T) {
	w := paperWorld(market.BlackScholes{Sigma: 0.25}, claim.American{Strike: 100, ExerciseOn: []int{21, 43, 60}})
	w.Spot, w.Rate = []float64{90}, 0.06
	checkPrice(t, fitted(t, w), 100_000, 10.4132, 0)
}
