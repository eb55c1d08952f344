package bound

import (
	"math"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

// misdescribed simulates one market and lists another's outcomes.
type misdescribed struct {
	market.Market
	market.Branching
}

type likeCVaR struct{ risk.CVaR }

func TestCheck(t *testing.T) {
	quicker := garch
	quicker.Beta, quicker.InitialVariance = 0.9, 1e-4
	for want, change := range map[string]func(*train.Problem){
		"":                  func(p *train.Problem) { p.World.Market = misdescribed{garch, garch} },
		"risk.measure":      func(p *train.Problem) { p.Risk = likeCVaR{risk.CVaR{Alpha: 0.9}} },
		"hedge.limit":       func(p *train.Problem) { p.Limits = nil },
		"finite lower":      func(p *train.Problem) { p.Limits[0].Upper = math.Inf(1) },
		"World.Today":       func(p *train.Problem) { p.World.Today = []float64{101} },
		"market.Branching":  func(p *train.Problem) { p.World.Market = struct{ market.Market }{lognormal} },
		"do not follow":     func(p *train.Problem) { p.World.Market = misdescribed{jumps, lognormal} },
		`move "volatility"`: func(p *train.Problem) { p.World.Market = misdescribed{garch, quicker} },
	} {
		p := problem(lognormal, put, 10, 1, reference{-2, 2, 0})
		change(&p)
		if err := Check(p, Settings{}); want == "" && err != nil || want != "" && (!input.Is(err) || !strings.Contains(err.Error(), want)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestResultChoosesItsEndsAndWarns(t *testing.T) {
	sides := [2]bracket{short: {estimate.Figure{Value: 7, SE: 0.03}, estimate.Figure{Value: 7.2, SE: 0.03}}, long: {estimate.Figure{Value: -2, SE: 0.04}, estimate.Figure{Value: -1.9, SE: 0.04}}}
	run := train.Result{Short: train.Exposure{Risk: 7.1, SE: 0.03}, Long: train.Exposure{Risk: -1, SE: 0.04}, EpsilonSE: 0.011}
	base := problem(regimes, put, 260, 1, reference{-2, 2, 0})
	result := func(problem train.Problem, run train.Result, sides [2]bracket, warnings ...string) *Result {
		t.Helper()
		p, err := newPlan(problem, 1, Settings{})
		must(t, err)
		r := p.result(run, sides)
		if len(r.Warnings) != len(warnings) || len(warnings) > 0 && !strings.HasPrefix(r.Warnings[0], warnings[0]+": ") {
			t.Errorf("got the warnings %q, want %q", r.Warnings, warnings)
		}
		return r
	}
	r, discount := result(base, run, sides), math.Exp(-testRate)
	got := []float64{r.Epsilon.Lower, r.Epsilon.Upper, r.Epsilon.LowerSE, r.Price.Lower, r.Price.Upper, r.Price.UpperSE}
	for i, want := range []float64{2.5, 2.6, 0.025, 4.45 * discount, 4.55 * discount, 0.025 * discount} {
		if math.Abs(got[i]-want) > 1e-12 || r.ShortHedge != trainedHedge || r.LongHedge != impliedHedge {
			t.Fatalf("figure %d should be %g in %+v", i, want, r)
		}
	}

	costly, hidden := base, base
	costly.Costs, hidden.World.Filter = []policy.Cost{{Proportional: 0.01}}, lognormal
	for _, r := range []*Result{result(costly, run, sides, "costs"), result(hidden, run, sides, "hidden_state")} {
		if r.Long.Upper != -1 || r.Epsilon.UpperSE != run.EpsilonSE {
			t.Errorf("the implied hedge stands in for a handicapped one: %+v", r)
		}
	}
	lucky := run
	lucky.Short.Risk = 6.5
	if r := result(base, lucky, sides, "below_bound"); r.Short.Upper != 7.2 {
		t.Errorf("a risk below the bound is the upper end: %+v", r)
	}
	sides[short].lower.Value = 5
	result(base, run, sides, "loose")
	result(base, train.Result{}, [2]bracket{short: {upper: estimate.Figure{Value: 0.006, SE: 0}}}) // a worthless claim
}
