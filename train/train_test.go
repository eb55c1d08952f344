package train

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

const mu, sigma, rate = 0.0892, 0.1952, 0.02

func network(hidden ...int) policy.Network {
	return policy.Network{Hidden: hidden, Activation: policy.ReLU, OutputGain: 0.1}
}

// put is a small problem: an at-the-money put under Black-Scholes.
func put(days int) (Problem, Settings) {
	p := Problem{
		World: simulate.World{
			Market: market.BlackScholes{Mu: mu, Sigma: sigma}, Claim: claim.European{Strike: 100},
			Spot: []float64{100}, Rate: rate, DaysPerYear: 260, Days: days, Every: 1,
		},
		Risk: risk.CVaR{Alpha: 0.95}, Limits: []policy.Limit{{Lower: -2, Upper: 2}}, Long: network(16, 16), Short: network(16, 16),
	}
	s := DefaultSettings()
	s.Steps, s.Batch, s.TestPaths = 600, 500, 20_000
	return p, s
}

func mustRun(t *testing.T, p Problem, s Settings) *Outcome {
	t.Helper()
	out, err := Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

// Over one day a hedge is one number, so the optimum can be found by search.
func TestOneDayMatchesQuadrature(t *testing.T) {
	const n, dt = 20_000, 1.0 / 260
	growth := math.Exp(rate * dt)
	payoff, gain := make([]float64, n), make([]float64, n)
	for i := range n {
		spot := 100 * math.Exp((mu-sigma*sigma/2)*dt+sigma*math.Sqrt(dt)*distuv.UnitNormal.Quantile((float64(i)+0.5)/n))
		payoff[i], gain[i] = max(100-spot, 0), spot-100*growth
	}
	// best minimises a convex function by ternary search.
	best := func(m risk.Measure, exposure, capital float64) float64 {
		errs := make([]float64, n)
		of := func(delta float64) float64 {
			for i := range errs {
				errs[i] = exposure*(payoff[i]-capital*growth) - delta*gain[i]
			}
			return m.Estimate(errs).Value
		}
		lo, hi := -2.0, 2.0
		for range 22 {
			if a, b := lo+(hi-lo)/3, hi-(hi-lo)/3; of(a) < of(b) {
				hi = b
			} else {
				lo = a
			}
		}
		return of(lo)
	}
	for _, m := range []risk.Measure{
		risk.CVaR{Alpha: 0.95}, risk.Entropic{Aversion: 1}, risk.MeanCVaR{Alpha: 0.9, Weight: 0.5},
		risk.Spectral{Levels: []float64{0.9, 0.99}, Weights: []float64{0.7, 0.3}}, risk.Expectile{Alpha: 0.9}, risk.MeanSquare{}, risk.SemiQuadratic{},
	} {
		long, short := best(m, -1, 0), best(m, 1, 0)
		price, epsilon := (short-long)/(2*growth), (short+long)/2
		switch m.(type) {
		case risk.MeanSquare: // the regression of the payoff on the gain
			intercept, _ := stat.LinearRegression(gain, payoff, nil, false)
			price = intercept / growth
		case risk.SemiQuadratic:
			lo, hi := 0.0, 2.0
			for range 14 {
				price = (lo + hi) / 2
				if epsilon = best(m, 1, price); epsilon > best(m, -1, price) {
					lo = price
				} else {
					hi = price
				}
			}
		}
		p, s := put(1)
		p.Risk, s.Steps, s.TestPaths = m, DefaultSettings().Steps, 200_000
		r, name := mustRun(t, p, s).Result, reflect.TypeOf(m).Name()
		within(t, name+" price", r.Price, price, 4*r.PriceSE+0.002*price)
		within(t, name+" ε*", r.Epsilon, epsilon, 4*r.EpsilonSE+0.002*epsilon)
		if len(r.Warnings) > 0 {
			t.Errorf("%s: %v", name, r.Warnings)
		}
	}
}

func TestSameBitsOnAnyThreadsAndAfterResuming(t *testing.T) {
	for name, change := range map[string]func(*Problem, *Settings){
		"fresh paths":  func(_ *Problem, s *Settings) { s.Indifference = true },
		"training set": func(_ *Problem, s *Settings) { s.Paths, s.Estimator = 1700, "sorted" },
		"plain Adam":   func(_ *Problem, s *Settings) { s.Optimizer, s.DetachValue = "adam", false },
		"two levels and a critic": func(p *Problem, s *Settings) {
			p.Risk, s.TestPaths = risk.Spectral{Levels: []float64{0.9, 0.99}, Weights: []float64{0.5, 0.5}}, criticLeastPaths
		},
		"solved price": func(p *Problem, _ *Settings) { p.Risk = risk.SemiQuadratic{} },
	} {
		p, s := put(5)
		s.Steps, s.Batch, s.TestPaths, s.Threads = 61, 333, 2100, 1
		change(&p, &s)
		want := mustRun(t, p, s)
		for _, s.Threads = range []int{2, 7} {
			if !reflect.DeepEqual(mustRun(t, p, s), want) {
				t.Errorf("%s: %d threads change the outcome", name, s.Threads)
			}
		}

		ctx, cancel := context.WithCancel(t.Context())
		var stored []byte
		s.Progress = func(p Progress) {
			if p.Done > 20 {
				cancel()
			}
		}
		s.Save = func(c *Checkpoint) (err error) { stored, err = json.Marshal(c); return err }
		if _, err := Run(ctx, p, s); !errors.Is(err, context.Canceled) {
			t.Fatalf("%s: got %v, want a cancellation", name, err)
		}
		if err := json.Unmarshal(stored, &s.Resume); err != nil || s.Resume.Step >= s.Steps {
			t.Fatalf("%s: no checkpoint from midway: %v", name, err)
		}
		if !reflect.DeepEqual(mustRun(t, p, s), want) {
			t.Errorf("%s: resuming changes the outcome", name)
		}
		cancel()
	}
}

func TestPriceScalesWithSpotAndNotional(t *testing.T) {
	p, s := put(5)
	want := mustRun(t, p, s).Result
	if b := want.Baselines[plan.Delta]; b.Excess < 3*b.ExcessSE {
		t.Errorf("the delta hedge is only %g ± %g worse", b.Excess, b.ExcessSE)
	}
	for _, c := range []struct{ spot, quantity float64 }{{1, 1}, {5000, 1}, {100, 1e4}} {
		p.World.Spot = []float64{c.spot}
		p.World.Claim = claim.Portfolio{Legs: []claim.Leg{{Claim: claim.European{Strike: c.spot}, Quantity: c.quantity}}}
		got, scale := mustRun(t, p, s).Result, c.spot/100*c.quantity
		within(t, "scaled price", got.Price/scale, want.Price, want.PriceSE)
		within(t, "scaled ε*", got.Epsilon/scale, want.Epsilon, want.EpsilonSE)
	}
}

func TestThreeHundredDays(t *testing.T) {
	p, s := put(300)
	s.Steps, s.Batch, s.TestPaths = 400, 200, 5000
	r := mustRun(t, p, s).Result
	within(t, "price", r.Price, *r.RiskNeutralPrice, 0.05**r.RiskNeutralPrice)
	if none := r.Baselines[plan.NoHedge].Epsilon; !(r.Epsilon > 0 && r.Epsilon < none/5) {
		t.Errorf("ε* = %g, against %g unhedged", r.Epsilon, none)
	}
}

// frictional has everything at once: options, costs, a band, and limits of each instrument's own.
func frictional() (Problem, Settings) {
	p, s := put(10)
	p.World.Every, p.World.Dividend = 2, []float64{0.03}
	p.World.ImpliedVol = &instrument.ImpliedVol{LongRun: 0.2, Kappa: 0.15, Sigma: 0.06, Rho: -0.6}
	p.World.Instruments = []instrument.Instrument{instrument.Stock{}, instrument.Option{Call: true, Tenor: 4, Moneyness: 1}}
	p.Limits = []policy.Limit{{Lower: -1, Upper: 0.6}, {Lower: 0, Upper: 2}}
	p.Costs = []policy.Cost{{Proportional: 0.002, Quadratic: 0.001}, {Proportional: 0.02}}
	band := network(12)
	band.Band = true
	p.Short, s.Steps, s.TestPaths, s.Indifference = band, 150, 1100, true
	return p, s
}

// The ledger's accounts are kept apart from the engines', so each checks the other.
func TestReplayGivesTheReportedRisk(t *testing.T) {
	p, s := frictional()
	out := mustRun(t, p, s)
	r := out.Result
	within(t, "midpoint of the indifference prices", (r.Indifference.Buyer+r.Indifference.Seller)/2, r.Price, 1e-12)
	check := func(name string, h *Hedger, err error, want float64) {
		if err != nil {
			t.Fatal(err)
		}
		var errs []float64
		for block := range blocks(s.TestPaths) {
			paths, err := simulate.NewSimulator(&p.World).Block(s.Seed, simulate.Test, block, min(simulate.BlockSize, s.TestPaths-len(errs)))
			if err != nil {
				t.Fatal(err)
			}
			ledger, err := h.Replay(paths)
			if err != nil {
				t.Fatal(err)
			}
			errs = append(errs, ledger.Error...)
		}
		within(t, name, p.Risk.Estimate(errs).Value, want, 1e-5)
	}
	for side, want := range map[Side]Exposure{Long: r.Long, Short: r.Short, NoClaim: r.Indifference.NoClaim} {
		h, err := NewHedger(p, out.Networks, side)
		check(string(side), h, err, want.Risk)
	}
	h, err := NewBaseline(p, out.Networks, Long, plan.WhalleyWilmott, s.Seed)
	check(plan.WhalleyWilmott, h, err, r.Baselines[plan.WhalleyWilmott].Long.Risk)

	p.Limits = nil // now the long baseline is the short one mirrored
	s.Steps = 1
	out = mustRun(t, p, s)
	h, err = NewBaseline(p, out.Networks, Long, plan.WhalleyWilmott, s.Seed)
	check("mirrored", h, err, out.Result.Baselines[plan.WhalleyWilmott].Long.Risk)
}

// Each position along a path follows from that date's state alone, so nothing looks ahead.
func TestPositionsDependOnThePresentAlone(t *testing.T) {
	p, s := frictional()
	out := mustRun(t, p, s)
	paths, err := simulate.NewSimulator(&p.World).Block(s.Seed, simulate.Test, 0, 20)
	if err != nil {
		t.Fatal(err)
	}
	for _, side := range []Side{Long, Short} {
		h, err := NewHedger(p, out.Networks, side)
		if err != nil {
			t.Fatal(err)
		}
		ledger, err := h.Replay(paths)
		if err != nil {
			t.Fatal(err)
		}
		for path := range paths.Count {
			for date, state := range paths.State {
				var features []float64
				for _, x := range state {
					features = append(features, x[path])
				}
				previous := make([]float64, 2)
				for d, kept := range p.World.Carry()[date] {
					if kept {
						previous[d] = ledger.Position[date-1][d][path]
					}
				}
				position, err := h.Position(features, ledger.Value[date][path], previous)
				if err != nil {
					t.Fatal(err)
				}
				for d, limit := range p.Limits {
					within(t, "position", position[d], ledger.Position[date][d][path], 1e-4)
					within(t, "position within its limits", position[d], (limit.Lower+limit.Upper)/2, (limit.Upper-limit.Lower)/2+1e-7)
				}
			}
		}
	}
}

func TestEnginesTrainAlike(t *testing.T) {
	p, s := frictional()
	s.Steps, s.Batch, s.Indifference = 30, 100, false
	want := mustRun(t, p, s).Result
	for _, s.Precision = range []string{"float32", "float64"} {
		s.Engine = "standard"
		within(t, s.Precision+" ε*", mustRun(t, p, s).Result.Epsilon, want.Epsilon, 1e-3)
	}
}

func TestDivergenceStopsTheRun(t *testing.T) {
	p, s := put(20)
	p.Limits, s.LearningRate = nil, 1e6
	if _, err := Run(t.Context(), p, s); !errors.Is(err, ErrDiverged) || !strings.Contains(err.Error(), "train.learning_rate") {
		t.Errorf("got %v", err)
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	type own struct{ policy.Network }
	for key, change := range map[string]func(*Problem, *Settings){
		"risk.alpha":          func(p *Problem, _ *Settings) { p.Risk = risk.CVaR{Alpha: 1} },
		"network.hidden":      func(p *Problem, _ *Settings) { p.Long = network() },
		"hedge.limit":         func(p *Problem, _ *Settings) { p.Limits[0].Lower = 3 },
		"hedge.cost":          func(p *Problem, _ *Settings) { p.Costs = []policy.Cost{{Proportional: math.NaN()}} },
		"train.engine":        func(p *Problem, _ *Settings) { p.Short = own{network(4)} },
		"train.indifference":  func(p *Problem, s *Settings) { p.Risk, s.Indifference = risk.MeanSquare{}, true },
		"train.batch":         func(p *Problem, s *Settings) { p.World.Days, s.Batch = 5000, 1_000_000 },
		"claim.days":          func(p *Problem, s *Settings) { p.World.Days, s.Engine = 5000, "standard" },
		"train.paths":         func(_ *Problem, s *Settings) { s.Paths = 1 << 30 },
		"train.steps":         func(_ *Problem, s *Settings) { s.Steps = 0 },
		"train.learning_rate": func(_ *Problem, s *Settings) { s.LearningRate = math.NaN() },
		"train.schedule":      func(_ *Problem, s *Settings) { s.Schedule = "cosin" },
		"train.precision":     func(_ *Problem, s *Settings) { s.Precision = "float64" },
		"train.warm_start":    func(_ *Problem, s *Settings) { s.WarmStart = &Networks{} },
		"test.paths":          func(_ *Problem, s *Settings) { s.TestPaths = 1 },
		"device":              func(_ *Problem, s *Settings) { s.Device = "cuda:x" },
	} {
		p, s := put(5)
		change(&p, &s)
		var bad *input.Error
		if err := Validate(p, s); !errors.As(err, &bad) || bad.Key != key {
			t.Errorf("%s: got %v", key, err)
		}
	}
}

// The buyer of a put far out of the money has a tail of next to no width.
func TestNarrowTailTurnsToTheSortedEstimator(t *testing.T) {
	p, s := put(5)
	p.World.Claim = claim.European{Strike: 96}
	var stored []*Checkpoint
	s.SaveEvery, s.Save = 0, func(c *Checkpoint) error { stored = append(stored, c); return nil }
	out := mustRun(t, p, s)
	s.Resume = stored[len(stored)-2]
	if empty := s.Resume.Sides[Long].EmptySteps; empty != s.Steps/10+1 {
		t.Errorf("%d of %d steps had an empty tail", empty, s.Steps)
	}
	if !reflect.DeepEqual(mustRun(t, p, s), out) {
		t.Error("resuming after the turn changes the outcome")
	}
}

func TestHeavyCostsDoNotStopTheBuyerHedging(t *testing.T) {
	p, s := put(60)
	p.Costs = []policy.Cost{{Proportional: 0.01}}
	p.Short, s.Steps = network(1), 1000
	r := mustRun(t, p, s).Result
	if rival := min(0, r.Baselines[plan.WhalleyWilmott].Long.Risk); r.Long.Risk > rival-10*r.Long.SE-0.1 {
		t.Errorf("the long side's risk is %g, against %g for the best rule", r.Long.Risk, rival)
	}
}

// With no risk premium, nothing is gained by trading alone. Over one day a share owed is
// hedged exactly, and with no hedge allowed its entropic prices are those of a normal law.
func TestIndifferencePricesMatchClosedForms(t *testing.T) {
	const aversion, deviation = 0.5, 100 * 0.01
	p, s := put(1)
	p.World.Market, p.World.Rate = market.BlackScholes{Sigma: 0.01 * math.Sqrt(260)}, 0
	p.World.Claim = claim.European{Call: true, Strike: 50}
	p.Risk, s.Indifference, s.TestPaths = risk.Entropic{Aversion: aversion}, true, 200_000
	for _, limit := range []float64{2, 0.5, 0} {
		p.Limits = []policy.Limit{{Lower: -limit, Upper: limit}}
		open := max(0, 1-limit) * deviation
		charge, got := aversion*open*open/2, mustRun(t, p, s).Result.Indifference
		// The lognormal's skew moves each by λ²·3·0.01·open³/6, at most 0.00125.
		within(t, fmt.Sprint("the seller's price within ", limit), got.Seller, 50+charge, 4*got.SellerSE+0.0015)
		within(t, fmt.Sprint("the buyer's price within ", limit), got.Buyer, 50-charge, 4*got.BuyerSE+0.0015)
	}
}

func TestUnscaledInputsTrain(t *testing.T) {
	p, s := put(5)
	want := mustRun(t, p, s).Result
	s.ScaleInputs, s.Steps = false, 2000
	out := mustRun(t, p, s)
	if got := out.Networks.Scaling; got.Value != 1 || slices.Max(got.Spread) != 1 || slices.Min(got.Spread) != 1 {
		t.Errorf("the inputs are scaled by %+v", got)
	}
	within(t, "price", out.Result.Price, want.Price, 0.05*want.Price)
	if none := want.Baselines[plan.NoHedge].Epsilon; out.Result.Epsilon > none/2 {
		t.Errorf("ε* is %g, against %g scaled and %g unhedged", out.Result.Epsilon, want.Epsilon, none)
	}
}

// The put pays on about 1 path in 200, a tenth of the tail. Without revived units, some seeds end with no hedge.
func TestClaimThatSeldomPaysIsHedgedOnEverySeed(t *testing.T) {
	testenv.Slow(t)
	const days, strike = 20, 86
	// The put pays on fewer paths than the tail holds, so unhedged its CVaR is E Φ/(1 − α).
	years := days / 260.0
	deviation, forward := sigma*math.Sqrt(years), 100*math.Exp(mu*years)
	d := math.Log(strike/forward)/deviation + deviation/2
	unhedged := (strike*distuv.UnitNormal.CDF(d) - forward*distuv.UnitNormal.CDF(d-deviation)) / 0.05

	p, s := put(days)
	p.World.Claim, p.Short, p.Long = claim.European{Strike: strike}, network(32, 32), network(4)
	s.Steps, s.Batch, s.LearningRate, s.TestPaths, s.Critic = 1500, 1000, 0.015, 200_000, false
	for s.Seed = 1; s.Seed <= 4; s.Seed++ {
		if short := mustRun(t, p, s).Result.Short; short.Risk > 0.85*unhedged {
			t.Errorf("on seed %d the seller's risk is %g ± %.2g, and %g unhedged", s.Seed, short.Risk, short.SE, unhedged)
		}
	}
}
