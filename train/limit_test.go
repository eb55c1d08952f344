package train

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
)

func regimes() market.RegimeSwitching {
	return market.RegimeSwitching{
		Mu: []float64{0.2040, 0.0337, -0.6168}, Sigma: []float64{0.0971, 0.1865, 0.5070},
		Transition: [][]float64{{0.9870, 0.0127, 0.0003}, {0.0139, 0.9807, 0.0053}, {0, 0.0380, 0.9620}},
	}
}

// calm is a ten-day claim on a currency, under automatic limits.
func calm(c claim.Claim) (Problem, Settings) {
	p, s := put(10)
	p.World.Market, p.World.Claim, p.AutoLimits = market.BlackScholes{Mu: 0.02, Sigma: 0.06}, c, []bool{true}
	return p, s
}

func needsOf(t *testing.T, p Problem) (needs, limits []float64) {
	t.Helper()
	m, err := plan.New(plan.Problem(p))
	if err != nil {
		t.Fatal(err)
	}
	pilot, err := m.Study(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	return pilot.Needs, m.SizeLimits(pilot.Needs)
}

func TestPapersCasesKeepTheLimitOfTwo(t *testing.T) {
	p, _ := put(60)
	p.AutoLimits = []bool{true}
	for _, p.World.Market = range []market.Market{p.World.Market, regimes()} {
		for _, strike := range []float64{90, 100, 110} {
			for _, p.World.Claim = range []claim.Claim{claim.European{Strike: strike}, claim.Asian{Strike: strike}, claim.Lookback{Strike: strike}} {
				if needs, limits := needsOf(t, p); limits[0] > 2 {
					t.Errorf("%#v needs %g, and gets the limit %g", p.World.Claim, needs[0], limits[0])
				}
			}
		}
	}
}

// withoutGreeks hides all but what any claim has.
type withoutGreeks struct{ claim.Claim }

// A day before maturity, at the strike, a digital's delta is φ(0)/(Sσ√dt).
func TestNeedIsTheLargestDelta(t *testing.T) {
	digital := claim.Digital{Call: true, Strike: 100, Payout: 1}
	want := distuv.UnitNormal.Prob(0) / (100 * 0.06 / math.Sqrt(260))
	for c, tolerance := range map[claim.Claim]float64{digital: 0.02, withoutGreeks{digital}: 0.15} {
		p, _ := calm(c)
		needs, _ := needsOf(t, p)
		within(t, fmt.Sprintf("the need of %T", c), needs[0], want, tolerance*want)
	}
}

func TestAnOptionsLimitFollowsWhatItCanLose(t *testing.T) {
	p, _ := put(20)
	p.World.ImpliedVol = &instrument.ImpliedVol{LongRun: 0.24}
	hedgeWith := func(instruments ...instrument.Instrument) (needs, limits []float64) {
		p.World.Instruments, p.AutoLimits = instruments, slices.Repeat([]bool{true}, len(instruments))
		p.Limits = slices.Repeat(p.Limits[:1], len(instruments))
		return needsOf(t, p)
	}
	far := instrument.Option{Tenor: 10, Moneyness: 0.95}
	for _, option := range []instrument.Option{far, {Tenor: 5, Moneyness: 0.8}, {Call: true, Tenor: 10, Moneyness: 1.1}} {
		if _, limits := hedgeWith(instrument.Stock{}, option); limits[1] > 2 {
			t.Errorf("%+v gets the limit %g", option, limits[1])
		}
	}
	needs, _ := hedgeWith(instrument.Option{Tenor: 20})
	within(t, "the need of the put that is the claim", needs[0], 1, 0.1)

	p.World.Format = 2
	if _, limits := hedgeWith(instrument.Stock{}, far); limits[1] != 1e8 {
		t.Errorf("format 2 gives the limit %g, and not the one that its runs began with", limits[1])
	}

	// Half a unit of each side of a spread from 94 to 96 pays as a digital does.
	p.World.Format, p.World.Claim, p.World.Every = 0, claim.Digital{Strike: 95, Payout: 1}, 20
	needs, _ = hedgeWith(instrument.Option{Tenor: 20, Moneyness: 0.94}, instrument.Option{Tenor: 20, Moneyness: 0.96})
	for _, need := range needs {
		within(t, "the need of a side of the spread", need, 0.5, 0.1)
	}
}

func TestAutomaticLimitLeavesRoomAndAUsersLimitIsWarnedOf(t *testing.T) {
	p, s := calm(claim.Digital{Call: true, Strike: 100, Payout: 1})
	s.Steps = 1500
	auto := expectWarnings(t, p, s)
	within(t, "ε* under the automatic limit", auto.Epsilon, 0.312, 0.05*0.312)
	if l := auto.Limits[0]; !l.Auto || *l.Upper != 20 || *l.Lower != -20 || auto.Notional != 0.1 {
		t.Errorf("the limit is %g to %g times %g", *l.Lower, *l.Upper, auto.Notional)
	}

	p.AutoLimits, p.Limits, s.Steps = nil, []policy.Limit{{Lower: -20, Upper: 20}}, 600
	expectWarnings(t, p, s)
	p.Limits = []policy.Limit{{Lower: -2, Upper: 2}}
	tight := expectWarnings(t, p, s, "limit_binds:")
	var said float64
	if _, err := fmt.Sscanf(tight.Warnings[0], "limit_binds: the position limit on stock costs about %g", &said); err != nil {
		t.Fatal(tight.Warnings)
	}
	if cost := tight.Epsilon - auto.Epsilon; said < cost/2 || said > 2*cost {
		t.Errorf("the limit costs %g, and the warning says %g", cost, said)
	}
}
