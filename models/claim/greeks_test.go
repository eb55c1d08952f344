package claim_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/models/claim"
)

// scene is one path part of the way to maturity, and many ways that it may go on.
type scene struct {
	setting claim.Setting
	model   claim.Lognormal
	past    [][]float64   // [day][asset], up to today
	growth  [][][]float64 // [day after today][asset][path], risk-neutral
}

const futures = 100_000

// newScene has 20 weeks to go. The first asset's yield is given, so that it can equal the rate.
func newScene(assets int, yield float64) scene {
	correlation := [][]float64{{1, 0.6, -0.2}, {0.6, 1, 0.3}, {-0.2, 0.3, 1}}
	sc := scene{
		setting: claim.Setting{Spot: []float64{100, 95, 105}[:assets], Dividend: []float64{yield, 0.08, 0}[:assets], Rate: 0.06, Dt: 1.0 / 52, Days: 23},
		model:   claim.Lognormal{Vol: []float64{0.25, 0.35, 0.2}[:assets], Correlation: correlation},
	}
	for _, spot := range [][]float64{{100, 95, 105}, {106, 97, 101}, {94, 92, 103}, {101, 98, 104}} {
		sc.past = append(sc.past, spot[:assets])
	}
	var cholesky mat.Cholesky
	cholesky.Factorize(mat.NewSymDense(3, slices.Concat(correlation...)))
	var root mat.TriDense
	cholesky.LTo(&root)
	rng, s := rand.New(rand.NewPCG(1, 2)), sc.setting
	logs, z := rows(assets, futures), make([]float64, assets)
	for range s.Days - sc.today() {
		growth := rows(assets, futures)
		for p := range futures {
			for i, vol := range sc.model.Vol {
				z[i] = rng.NormFloat64()
				logs[i][p] += (s.Rate - s.Dividend[i] - vol*vol/2) * s.Dt
				for j := range i + 1 {
					logs[i][p] += vol * math.Sqrt(s.Dt) * root.At(i, j) * z[j]
				}
				growth[i][p] = math.Exp(logs[i][p])
			}
		}
		sc.growth = append(sc.growth, growth)
	}
	return sc
}

func (sc scene) today() int { return len(sc.past) - 1 }

// lastDay moves maturity to tomorrow.
func (sc scene) lastDay() scene {
	sc.setting.Days, sc.growth = sc.today()+1, sc.growth[:1]
	return sc
}

func (sc scene) replay(c claim.Claim, paths int) claim.Tracker {
	tracker := c.Start(sc.setting, paths)
	for day, prices := range sc.past {
		var spot [][]float64
		for _, x := range prices {
			spot = append(spot, slices.Repeat([]float64{x}, paths))
		}
		tracker.Observe(day, spot)
	}
	return tracker
}

// greeks moves one asset's price by bump, after today's fixing.
func (sc scene) greeks(c claim.Claim, asset int, bump float64) (delta, gamma float64) {
	n := len(sc.setting.Spot)
	at := claim.Snapshot{Day: sc.today(), Spot: rows(n, 1), State: rows(len(c.State()), 1)}
	sc.replay(c, 1).State(at.State)
	for i, x := range sc.past[at.Day] {
		at.Spot[i][0] = x
	}
	at.Spot[asset][0] += bump
	d, g := rows(n, 1), rows(n, 1)
	c.(claim.Differentiable).Greeks(sc.setting, sc.model, at, d, g)
	return d[asset][0], g[asset][0]
}

// bumpedDelta is a central difference of Monte Carlo prices on common paths.
func (sc scene) bumpedDelta(c claim.Claim, asset int) (mean, se float64) {
	bump := 0.2 * math.Sqrt(float64(len(sc.growth)))
	spot, payoff := rows(len(sc.setting.Spot), futures), rows(2, futures)
	for side, move := range []float64{bump, -bump} {
		tracker, now := sc.replay(c, futures), slices.Clone(sc.past[sc.today()])
		now[asset] += move
		for day, growth := range sc.growth {
			for i, row := range growth {
				for p, g := range row {
					spot[i][p] = now[i] * g
				}
			}
			tracker.Observe(sc.today()+1+day, spot)
		}
		tracker.Payoff(payoff[side])
	}
	discount := math.Exp(-sc.setting.Rate * sc.setting.Dt * float64(len(sc.growth)))
	for p := range futures {
		payoff[0][p] = discount * (payoff[0][p] - payoff[1][p]) / (2 * bump)
	}
	mean, deviation := stat.MeanStdDev(payoff[0], nil)
	return mean, deviation / math.Sqrt(futures)
}

// What delta may miss by beyond sampling error: the bump's own bias for a
// closed form, and a hundredth of a share for an approximation.
const exact, approximate = 0.001, 0.01

func (sc scene) check(t *testing.T, allowed float64, claims ...claim.Claim) {
	t.Helper()
	for _, c := range claims {
		if err := c.Validate(sc.setting); err != nil {
			t.Fatal(err)
		}
		for asset := range sc.setting.Spot {
			delta, gamma := sc.greeks(c, asset, 0)
			if want, se := sc.bumpedDelta(c, asset); !(math.Abs(delta-want) <= allowed+4*se) {
				t.Errorf("%T%+[1]v, asset %d, %d days left: delta %.4f, bumped %.4f ± %.4f", c, asset, len(sc.growth), delta, want, se)
			}
			const bump = 1e-2
			up, _ := sc.greeks(c, asset, bump)
			down, _ := sc.greeks(c, asset, -bump)
			if want := (up - down) / (2 * bump); !(math.Abs(gamma-want) <= 1e-6+allowed*math.Abs(want)*5) {
				t.Errorf("%T%+[1]v, asset %d, %d days left: gamma %.6f, but delta's slope is %.6f", c, asset, len(sc.growth), gamma, want)
			}
		}
	}
}

func TestGreeksOfOneAsset(t *testing.T) {
	sc, noCarry := newScene(1, 0.01), newScene(1, 0.06)
	for _, call := range []bool{false, true} {
		closed := []claim.Claim{
			claim.European{Call: call, Strike: 103},
			claim.Digital{Call: call, Strike: 103, Payout: 10},
			claim.GeometricAsian{Call: call, Strike: 100},
			claim.GeometricAsian{Call: call, Strike: 101, ExcludeStart: true},
		}
		lookbacks := []claim.Claim{claim.Lookback{Call: call, Strike: 90}, claim.Lookback{Call: call, Strike: 110}, claim.FloatingLookback{Call: call}}
		rest := append([]claim.Claim{claim.Asian{Call: call, Strike: 101}, claim.Asian{Call: call, Strike: 10}}, lookbacks...)
		for _, knock := range []string{claim.In, claim.Out} {
			// The first barrier of each direction has been hit, and the second has the strike behind it.
			for _, b := range [][2]float64{{105, 100}, {112, 115}, {120, 100}, {95, 100}, {90, 87}, {85, 100}} {
				direction := map[bool]string{true: claim.Up, false: claim.Down}[b[0] > 100]
				rest = append(rest, claim.Barrier{Call: call, Strike: b[1], Barrier: b[0], Direction: direction, Knock: knock})
			}
		}
		sc.check(t, exact, closed...)
		sc.check(t, approximate, rest...)
		sc.lastDay().check(t, exact, append(closed, rest...)...)
		noCarry.check(t, approximate, lookbacks...)
	}
	sc.check(t, approximate, claim.Portfolio{Legs: []claim.Leg{
		{Claim: claim.Lookback{Strike: 100}, Quantity: 5, Days: 2},
		{Claim: claim.Asian{Strike: 100}, Quantity: -2, Days: 12},
		{Claim: claim.Lookback{Call: true, Strike: 100}, Quantity: 0.5},
	}})
}

// Today is day 3 of 23, so with fixings every 6 days the next is in 2.
func TestGreeksWithFixingsAndTradesUnderWay(t *testing.T) {
	sc := newScene(1, 0.01)
	sc.check(t, exact, claim.Forward{Strike: 90}, claim.GeometricAsian{Strike: 100, FixingEvery: 6, PastFixings: 2, PastAverage: 97})
	note := claim.Autocallable{
		Principal: 100, ObservationDays: []int{2, 9, 16, 23}, CallLevel: 1.03, FirstCall: 10, Coupon: 0.03, CouponLevel: 0.98, Memory: true,
		KnockInLevel: 0.85, PutLevel: 1, FixingEvery: 2,
	}
	knockedIn := note
	knockedIn.Hit, knockedIn.Memory, knockedIn.Reference = true, false, []float64{108}
	stepDown := knockedIn
	stepDown.CallLevels, stepDown.FirstCall, stepDown.CouponLevel = []float64{1.1, 0.97, 0.9, 0.85}, 0, 0.8
	sc.check(t, approximate, note, knockedIn, stepDown,
		claim.Asian{Call: true, Strike: 101, FixingEvery: 6, PastFixings: 3, PastAverage: 104},
		claim.Barrier{Strike: 100, Barrier: 90, Direction: claim.Down, Knock: claim.In, Rebate: 4, FixingEvery: 6},
		claim.Barrier{Call: true, Strike: 100, Barrier: 115, Direction: claim.Up, Knock: claim.Out, Rebate: 4},
		claim.DoubleBarrier{Call: true, Strike: 95, Lower: 85, Upper: 125, Knock: claim.Out},
		claim.American{Strike: 100, ExerciseEvery: 30}, claim.American{Strike: 100, ExerciseOn: []int{1, 23}})
	sc.check(t, 3*approximate, claim.Lookback{Call: true, Strike: 100, FixingEvery: 6, Extreme: 108}, claim.FloatingLookback{Call: true, FixingEvery: 3})
}

// A binomial tree of 20 steps a week gives the values two ticks either side of the spot.
func TestAmericanDeltaMeetsABinomialTree(t *testing.T) {
	s := claim.Setting{Spot: []float64{36}, Rate: 0.06, Dt: 1.0 / 50, Days: 50}
	const steps = 1000
	up := math.Exp(0.2 / math.Sqrt(steps))
	p, value := (math.Exp(0.06/steps)-1/up)/(up-1/up), make([]float64, steps+4)
	for n := steps; n >= 0; n-- {
		for j := range n + 3 {
			value[j] = math.Exp(-0.06/steps) * (p*value[j+1] + (1-p)*value[j])
			if n > 0 && n%20 == 0 {
				value[j] = max(value[j], 40-36*math.Pow(up, float64(2*j-n-2)))
			}
		}
	}
	delta := rows(1, 1)
	claim.American{Strike: 40}.Greeks(s, claim.Lognormal{Vol: []float64{0.2}}, claim.Snapshot{Spot: [][]float64{{36}}}, delta, nil)
	if want := (value[2] - value[0]) / (36 * (up*up - 1/(up*up))); math.Abs(delta[0][0]-want) > 0.002 || math.Abs(value[1]-4.4778) > 0.002 {
		t.Errorf("delta is %.4f, and the tree's %.4f at a value of %.4f", delta[0][0], want, value[1])
	}
}

func TestGreeksOfSeveralAssets(t *testing.T) {
	two, three := newScene(2, 0.01), newScene(3, 0.01)
	for _, call := range []bool{false, true} {
		two.check(t, exact, claim.Spread{Call: call}, claim.WorstOf{Call: call, Strike: 95}, claim.BestOf{Call: call, Strike: 105},
			claim.WorstOf{Call: call, Strike: 100, Weights: []float64{1, 1.1}}, claim.European{Call: call, Strike: 95, Asset: 1})
		two.check(t, approximate, claim.Spread{Call: call, Strike: 8}, claim.Spread{Call: call, Strike: -6, Assets: []int{1, 0}})
		three.check(t, approximate, claim.Basket{Call: call, Strike: 104},
			claim.Basket{Call: call, Strike: 50, Weights: []float64{0.7, 0.3, -0.5}}, claim.WorstOf{Call: call, Strike: 92})
	}
}

func TestGreeksStayFinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	for range 300 {
		n, call := 2+rng.IntN(3), rng.IntN(2) == 0
		s := claim.Setting{Rate: pick(-0.2, 0, 0.3), Dt: 1.0 / 260, Days: int(pick(2, 3, 2000))}
		m, rho := claim.Lognormal{Correlation: rows(n, n)}, pick(-0.3, 0, 1)
		vol, today := pick(0, 0.001, 0.2, 3), rows(n, 1)
		start := rows(n, 1)
		for i := range n {
			s.Spot, s.Dividend, m.Vol = append(s.Spot, 100), append(s.Dividend, pick(0, 0.3)), append(m.Vol, pick(vol, vol, 0.2))
			start[i][0], today[i][0] = 100, pick(1e-4, 50, 100, 100, 200, 1e7)
			m.Correlation[i] = slices.Repeat([]float64{rho}, n)
			m.Correlation[i][i] = 1
		}
		for _, c := range []claim.Claim{
			claim.European{Call: call, Strike: 100}, claim.Digital{Call: call, Strike: 100, Payout: 1},
			claim.Asian{Call: call, Strike: 100}, claim.GeometricAsian{Call: call, Strike: 100},
			claim.Lookback{Call: call, Strike: 100}, claim.FloatingLookback{Call: call},
			claim.Barrier{Call: call, Strike: 100, Barrier: 120, Direction: claim.Up, Knock: claim.Out},
			claim.Barrier{Call: call, Strike: 100, Barrier: 80, Direction: claim.Down, Knock: claim.In},
			claim.Basket{Call: call, Strike: 100}, claim.Spread{Call: call}, claim.WorstOf{Call: call, Strike: 100},
			claim.Lookback{Call: call, Strike: 100, FixingEvery: 2}, claim.GeometricAsian{Strike: 100, FixingEvery: 7},
			claim.American{Call: call, Strike: 100}, claim.DoubleBarrier{Call: call, Strike: 100, Lower: 80, Upper: 120, Knock: claim.In},
			claim.Autocallable{Principal: 100, ObserveEvery: 2, CallLevel: 1, Coupon: 0.01, KnockInLevel: 0.7, PutLevel: 1},
		} {
			if _, lattice := c.(claim.Terminable); lattice && s.Days > 3 && rng.IntN(100) > 0 { // slow to solve
				if _, formula := c.(claim.Barrier); !formula {
					continue
				}
			}
			tracker, at := c.Start(s, 1), claim.Snapshot{Day: 1, Spot: today, State: rows(len(c.State()), 1)}
			tracker.Observe(0, start)
			tracker.Observe(1, today)
			tracker.State(at.State)
			out := rows(2*n, 1)
			c.(claim.Differentiable).Greeks(s, m, at, out[:n], out[n:])
			if slices.ContainsFunc(slices.Concat(out...), func(x float64) bool { return math.IsNaN(x - x) }) {
				t.Fatalf("%T%+[1]v in %+v, %+v at %v: Greeks %v", c, s, m, today, out)
			}
		}
	}
}

// opaque hides a claim's Greeks.
type opaque struct{ claim.Claim }

func TestHasGreeks(t *testing.T) {
	put := claim.European{Strike: 100}
	for _, c := range []claim.Claim{
		opaque{put},
		claim.WorstOf{Strike: 100},
		&claim.Portfolio{Legs: []claim.Leg{{Claim: put, Quantity: 1}, {Claim: opaque{put}, Quantity: 1}}},
	} {
		if claim.HasGreeks(c, claim.Setting{Spot: make([]float64, 9)}) {
			t.Errorf("%T claims to have Greeks", c)
		}
	}
}
