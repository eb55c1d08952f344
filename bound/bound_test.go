package bound

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

var (
	lognormal = market.BlackScholes{Mu: 0.0892, Sigma: 0.1952}
	jumps     = market.Merton{Mu: 0.0875, Sigma: 0.1036, Lambda: 92.3862, JumpMean: -0.0015, JumpStd: 0.016}
	garch     = market.GJRGARCH{Mu: 2.871e-4, Omega: 1.795e-6, Alpha: 0.054, Gamma: 0.6028, Beta: 0.9105}
	regimes   = market.RegimeSwitching{
		Mu: []float64{0.2, -0.6}, Sigma: []float64{0.1, 0.3}, Transition: [][]float64{{0.95, 0.05}, {0.1, 0.9}}, Initial: []float64{0.8, 0.2},
	}
	put = claim.European{Strike: 100}
)

func problem(m market.Market, c claim.Claim, days, every int, r reference) train.Problem {
	return train.Problem{
		World: simulate.World{
			Market: m, Claim: c, Spot: []float64{100}, Dividend: []float64{r.dividend}, Rate: testRate, DaysPerYear: 260, Days: days, Every: every,
		},
		Risk: risk.CVaR{Alpha: testAlpha}, Limits: []policy.Limit{{Lower: r.lower, Upper: r.upper}},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fitted(t *testing.T, problem train.Problem, effort float64) (*plan, curves) {
	t.Helper()
	p, err := newPlan(problem, 1, Settings{Effort: effort})
	must(t, err)
	nets, err := p.fit(t.Context())
	must(t, err)
	return p, nets
}

func certified(t *testing.T, p *plan, nets curves) [2]bracket {
	t.Helper()
	sides, err := p.certify(t.Context(), nets)
	must(t, err)
	return sides
}

// holds checks that a bracket contains an optimum and is no wider than width. The
// optimum may be too high by gridError, as straight lines lie above a convex shortfall.
func holds(t *testing.T, b bracket, optimum estimate.Figure, gridError, width float64) {
	t.Helper()
	t.Logf("%.4f ± %.4f ≤ %.4f ≤ %.4f ± %.4f", b.lower.Value, b.lower.SE, optimum.Value, b.upper.Value, b.upper.SE)
	if !(b.lower.Value <= optimum.Value+3*math.Hypot(b.lower.SE, optimum.SE)) {
		t.Error("the lower bound exceeds the optimum")
	}
	if !(b.upper.Value >= optimum.Value-gridError-3*math.Hypot(b.upper.SE, optimum.SE)) {
		t.Error("the implied hedge beats the optimum")
	}
	if !(b.upper.Value-b.lower.Value <= width) {
		t.Errorf("the bracket is wider than %g", width)
	}
}

func lognormalDensity(days float64) func(float64) float64 {
	m := lognormal
	return func(y float64) float64 {
		return normalDensity(y, (m.Mu-m.Sigma*m.Sigma/2)*testDt*days, m.Sigma*math.Sqrt(testDt*days))
	}
}

func regimeDensity(h int, y float64) float64 {
	return normalDensity(y, regimes.Mu[h]*testDt, regimes.Sigma[h]*math.Sqrt(testDt))
}

func firstRegimeDay(y float64) float64 {
	return regimes.Initial[0]*regimeDensity(0, y) + regimes.Initial[1]*regimeDensity(1, y)
}

func owesPut(side int) func(float64) float64 {
	return func(spot float64) float64 { return owed[side] * max(100-spot, 0) }
}

func TestOnePeriodAgainstQuadrature(t *testing.T) {
	for name, c := range map[string]struct {
		market  market.Market
		days    int
		density func(float64) float64
		reference
	}{
		"one day":                       {lognormal, 1, lognormalDensity(1), reference{-2, 2, 0}},
		"hidden regimes, binding limit": {regimes, 1, firstRegimeDay, reference{-0.2, 1, 0}},
		"five days, dividends":          {lognormal, 5, lognormalDensity(5), reference{-1, 0.3, 0.2}},
	} {
		t.Run(name, func(t *testing.T) {
			p, nets := fitted(t, problem(c.market, put, c.days, c.days, c.reference), 0.2)
			for side, b := range certified(t, p, nets) {
				holds(t, b, estimate.Figure{Value: c.onePeriod(c.days, c.density, owesPut(side))}, 0, 0.05)
			}
		})
	}
}

func TestTwoDaysAgainstQuadrature(t *testing.T) {
	r := reference{-1, 2, 0.03}
	second := func(y1, y2 float64) (joint float64) { // a sum over the hidden chain's paths, with no filter
		for i := range 2 {
			for j := range 2 {
				joint += regimes.Initial[i] * regimeDensity(i, y1) * regimes.Transition[i][j] * regimeDensity(j, y2)
			}
		}
		return joint
	}
	p, nets := fitted(t, problem(regimes, claim.Lookback{Strike: 100.5}, 2, 1, r), 0.3)
	for side, b := range certified(t, p, nets) {
		optimum := r.twoDays(firstRegimeDay, second, func(s1, s2 float64) float64 { return owed[side] * (100.5 - min(100, s1, s2)) })
		holds(t, b, estimate.Figure{Value: optimum}, 0.01, 0.03)
	}
}

func TestAnyCurvesAgainstBackwardInduction(t *testing.T) {
	const days = 4
	r := reference{-2, 2, 0}
	p, nets := fitted(t, problem(lognormal, put, days, 1, r), 0.3)
	optimum := [2]float64{r.induction(days, lognormalDensity(1), owesPut(short)), r.induction(days, lognormalDensity(1), owesPut(long))}
	random := rand.New(rand.NewPCG(1, 2))
	spoil := func(size float64) func(*network) *network {
		return func(net *network) *network {
			net = net.clone()
			for i := range net[2].data {
				net[2].data[i] += float32(size * random.NormFloat64())
			}
			return net
		}
	}
	for _, c := range []struct {
		name   string
		change func(*network) *network
		width  float64
	}{
		{"fitted", spoil(0), 0.02},
		{"slightly wrong", spoil(0.003), 0.5},
		{"random", spoil(1), math.Inf(1)},
		{"untrained", func(*network) *network { return newNetwork(p.features.width, random) }, math.Inf(1)},
	} {
		t.Run(c.name, func(t *testing.T) {
			changed := curves{make([]*network, days+1), make([]*network, days+1)}
			for side := range changed {
				for date := 1; date < days; date++ {
					changed[side][date] = c.change(nets[side][date])
				}
			}
			for side, b := range certified(t, p, changed) {
				holds(t, b, estimate.Figure{Value: optimum[side]}, 0.01, c.width)
			}
		})
	}
	t.Run("four nodes", func(t *testing.T) {
		p.dayNodes = 4
		for side, b := range certified(t, p, nets) {
			holds(t, b, estimate.Figure{Value: optimum[side]}, 0.01, math.Inf(1))
		}
	})
}

// With equal limits there is one hedge, and package simulate gives its risk. So
// the lattices, the gains and the claims' replay must be those of the real market.
func TestFixedPositionAgainstSimulation(t *testing.T) {
	r := reference{-0.3, -0.3, 0.1}
	barrier := claim.Barrier{Strike: 101, Barrier: 97, Direction: claim.Down, Knock: claim.In}
	dated := problem(lognormal, put, 3, 2, r)
	var err error
	dated.World.Schedule, err = timeline.NewSchedule(timeline.Terms{
		Date: "2026-03-20", Curve: []timeline.Point{{Date: "2026-03-23", Rate: 0.9}, {Date: "2026-03-25", Rate: 0.1}},
		Dividends: []timeline.Dividend{{Date: "2026-03-23", Amount: 2}, {Date: "2026-03-25", Amount: 1}},
	})
	must(t, err)
	for name, problem := range map[string]train.Problem{
		"a curve and dividends":               dated,
		"regimes, Asian, a short last period": problem(regimes, claim.Asian{Strike: 100}, 4, 3, r),
		"GARCH, digital":                      problem(garch, claim.Digital{Strike: 99, Payout: 2}, 2, 1, r),
		"jumps, barrier":                      problem(jumps, barrier, 2, 1, r),
	} {
		t.Run(name, func(t *testing.T) {
			p, nets := fitted(t, problem, 0.1)
			for side, b := range certified(t, p, nets) {
				want, threshold := simulatedRisk(t, p, side)
				holds(t, b, want, 0, math.Inf(1))
				// At the true VaR the upper estimate is unbiased, whatever the curves.
				sample, scale := make([]float64, 100*blockSize), p.money*p.growth[p.dates]
				must(t, p.each(t.Context(), 100, func(o *outcomes, i int) {
					o.upperBlock(sample[i*blockSize:][:blockSize], nets[side], side, i, threshold/scale)
				}))
				got := p.average(sample)
				if miss := estimate.Sum(1, got, -1, want); math.Abs(miss.Value) > 3*miss.SE || miss.SE > 0.05 {
					t.Errorf("the lattices give %v, and the simulation %v", got, want)
				}
			}
		})
	}
}

func simulatedRisk(t *testing.T, p *plan, side int) (cvar estimate.Figure, threshold float64) {
	var losses []float64
	simulator := simulate.NewSimulator(&p.world)
	for index := range 1000 {
		paths, err := simulator.Block(1, simulate.Test, index, simulate.BlockSize)
		must(t, err)
		for path, loss := range paths.Payoff {
			loss *= owed[side]
			for _, gain := range paths.Gain {
				loss -= p.world.Growth(p.dates) * p.limit.Lower * claim.Notional(p.world.Claim, p.setting) * gain[0][path]
			}
			losses = append(losses, loss)
		}
	}
	measure := risk.CVaR{Alpha: testAlpha}
	e, threshold := measure.Estimate(losses), measure.Threshold(losses)
	for i, loss := range losses {
		losses[i] = e.Influence(loss)
	}
	return estimate.Figure{Value: e.Value, SE: estimate.Mean(losses).SE}, threshold
}

func TestThreadsChangeNothing(t *testing.T) {
	var results []*Result
	for _, threads := range []int{1, 3} {
		last := 0.0
		s := Settings{Effort: 0.01, Threads: threads, Progress: func(_ string, fraction float64) {
			if fraction < last {
				t.Errorf("the progress fell from %g to %g", last, fraction)
			}
			last = fraction
		}}
		r, err := Compute(t.Context(), problem(garch, claim.Asian{Strike: 100}, 3, 2, reference{-2, 2, 0}), train.Result{}, 7, s)
		must(t, err)
		if results = append(results, r); last != 1 {
			t.Errorf("the progress ended at %g", last)
		}
	}
	if !reflect.DeepEqual(results[0], results[1]) {
		t.Errorf("one thread gives %+v, and three %+v", results[0], results[1])
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := Settings{Progress: func(string, float64) { cancel() }}
	if _, err := Compute(ctx, problem(lognormal, put, 60, 1, reference{-2, 2, 0}), train.Result{}, 1, s); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPapersPuts(t *testing.T) {
	testenv.Slow(t)
	papers := market.RegimeSwitching{
		Mu: []float64{0.204, 0.0337, -0.6168}, Sigma: []float64{0.0971, 0.1865, 0.507}, Initial: []float64{0.4755, 0.4561, 0.0684},
		Transition: [][]float64{{0.987, 0.0127, 0.0003}, {0.0139, 0.9807, 0.0053}, {0, 0.038, 0.962}},
	}
	// The optima are from a separate backward induction, on grids.
	for _, c := range []struct {
		market                    market.Market
		least, optimum, gridError float64
	}{{lognormal, 0.7, 0.716, 0.003}, {papers, 3.02, 3.09, 0.02}} {
		problem := problem(c.market, put, 60, 1, reference{-2, 2, 0})
		problem.World.Rate = 0.02
		p, nets := fitted(t, problem, 1)
		s := certified(t, p, nets)
		epsilon := bracket{estimate.Sum(0.5, s[short].lower, 0.5, s[long].lower), estimate.Sum(0.5, s[short].upper, 0.5, s[long].upper)}
		holds(t, epsilon, estimate.Figure{Value: c.optimum}, c.gridError, c.optimum-c.least)
		if epsilon.lower.Value < c.least {
			t.Errorf("the lower bound is below %g", c.least)
		}
	}
}

func TestStandardErrorsMatchTheScatter(t *testing.T) {
	testenv.Slow(t)
	p, nets := fitted(t, problem(regimes, put, 10, 1, reference{-2, 2, 0}), 0.5)
	values, ses := rows(4, 0), rows(4, 0)
	for seed := range uint64(30) {
		p.seed = 100 + seed
		s := certified(t, p, nets)
		for i, e := range []estimate.Figure{s[short].lower, s[short].upper, s[long].lower, s[long].upper} {
			values[i], ses[i] = append(values[i], e.Value), append(ses[i], e.SE)
		}
	}
	for i := range values {
		ratio := stat.StdDev(values[i], nil) / stat.Mean(ses[i], nil)
		if t.Logf("scatter over standard error: %.2f", ratio); ratio < 0.6 || ratio > 1.4 {
			t.Fail()
		}
	}
}
