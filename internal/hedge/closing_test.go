package hedge

import (
	"math"
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// The hedges trade a stock with a dividend, and options that expire on every second date, all at a cost.
// The reference holds cash, shares and contracts, at the prices of the same paths simulated with daily trading.
func TestHedgeClosesOnTheDayThatItsClaimEnds(t *testing.T) {
	const rate, yield, days, every, tenor = 0.1, 0.06, 11, 3, 6
	for name, c := range map[string]claim.Claim{
		"american":  claim.American{Strike: 105},
		"committed": claim.American{Strike: 105, Exercise: claim.RiskNeutral, ExerciseEvery: 2},
		"knock-out": claim.Barrier{Strike: 100, Barrier: 104, Direction: claim.Up, Knock: claim.Out, Rebate: 1},
		"note":      claim.Autocallable{Principal: 100, ObserveEvery: 2, CallLevel: 1, Coupon: 0.02, CouponLevel: 0.95, KnockInLevel: 0.9, PutLevel: 1},
	} {
		network := policy.Network{Hidden: []int{6}, Activation: policy.Tanh}
		m, err := plan.New(plan.Problem{
			World: simulate.World{
				Market: market.BlackScholes{Mu: 0.1, Sigma: 0.2}, Claim: c, Spot: []float64{100}, Rate: rate, Dividend: []float64{yield}, DaysPerYear: 52, Days: days, Every: every,
				Instruments: []instrument.Instrument{instrument.Stock{}, instrument.Option{Tenor: tenor}}, ImpliedVol: &instrument.ImpliedVol{LongRun: 0.2, Kappa: 0.1, Sigma: 0.05},
				Initial: []float64{-0.4, 0},
			},
			Risk: risk.Entropic{Aversion: 0.05}, Costs: []policy.Cost{{Proportional: 0.01}, {Proportional: 0.03, Quadratic: 0.05}}, Long: network, Short: network,
		})
		if err != nil {
			t.Fatal(err)
		}
		if err := m.FitRule(t.Context(), nil, 0); err != nil {
			t.Fatal(err)
		}
		daily := m.World
		daily.Every = 1
		paths, err := simulate.NewSimulator(&m.World).Block(1, simulate.Test, 0, 200)
		if err != nil || !slices.ContainsFunc(paths.EndDay, func(day int) bool { return day > every && day < tenor }) {
			t.Fatalf("%s: no claim ends in an option's last period (%v)", name, err)
		}
		prices, err := simulate.NewSimulator(&daily).Block(1, simulate.Test, 0, 200)
		if err != nil {
			t.Fatal(err)
		}
		// closedOn returns the value at maturity of a path's hedge that is closed on a day.
		closedOn := func(ledger *plan.Ledger, side plan.Side, path, last int) float64 {
			cash, held, strike := 0.0, []float64{m.Initial(side, 0), 0}, 100.0
			cash -= held[0] * 100
			for day := 0; day <= last; day++ {
				spot, discount := prices.Spot[day][0][path], math.Exp(-rate*float64(day)/52)
				if day%tenor == 0 {
					cash, held[1], strike = cash+discount*held[1]*max(strike-spot, 0), 0, spot
				}
				if day%every != 0 && day != last {
					continue
				}
				if day > 0 {
					cash += discount * held[0] * spot * math.Expm1(yield*float64((day-1)%every+1)/52)
				}
				for d := range held {
					want, price := 0.0, prices.Price[day][d][path]
					if day < last {
						want = ledger.Position[day/every][d][path]
					}
					trade := want - held[d]
					cash, held[d] = cash-discount*price*(trade+m.Charges[d].Proportional*math.Abs(trade)+m.Charges[d].Quadratic*trade*trade), want
				}
			}
			return cash * math.Exp(rate*days/52)
		}
		b := NewBatch(m, paths.Count)
		Encode(m, b, 0, paths)
		m.Scaling.Value = 5
		for _, side := range []plan.Side{plan.Long, plan.Short} {
			weights := InitialWeights(m, side, 1)
			for i := range weights {
				weights[i] = 0.5 * math.Sin(float64(3*i+1))
			}
			hedger := &Hedger{Case: m, side: side, accounts: m.NewAccounts(), weights: weights}
			ledger, err := hedger.Replay(paths)
			if err != nil {
				t.Fatal(err)
			}
			want := make([]float64, paths.Count)
			for path, day := range paths.EndDay {
				if want[path] = side.Exposure()*paths.Payoff[path] - closedOn(ledger, side, path, day); m.WorstCase(side) {
					want[path] = math.Inf(-1)
					for day := 1; day <= days; day++ {
						owed := max(105-prices.Spot[day][0][path], 0) * math.Exp(rate*float64(days-day)/52)
						want[path] = max(want[path], owed-closedOn(ledger, side, path, day))
					}
				}
				if math.Abs(ledger.Error[path]-want[path]) > 1e-9 {
					t.Fatalf("%s, %s: the ledger gives path %d the error %g, want %g", name, side, path, ledger.Error[path], want[path])
				}
			}
			for _, standard := range []bool{false, true} {
				o := forwardOptions(m, side)
				o.Risk, o.Standard, o.Float64 = m.Risk, standard, standard
				r, err := NewRunner(m, side, Spec(m, side, paths.Count), o)
				if err != nil {
					t.Fatal(err)
				}
				t.Cleanup(func() { _ = r.Close() })
				moved := func(by float64) (risk, slope float64) {
					at := slices.Clone(weights)
					for i := range at {
						at[i] += by * math.Cos(float64(i))
					}
					pass, err := r.Run(at, nil, b)
					if err != nil {
						t.Fatal(err)
					}
					for path, got := range pass.Errors {
						if by == 0 && math.Abs(got-want[path]) > 2e-4 {
							t.Fatalf("%s, %s, standard %t: path %d has the error %g, want %g", name, side, standard, path, got, want[path])
						}
					}
					for i, g := range pass.Gradient {
						slope += g * math.Cos(float64(i))
					}
					return pass.Risk, slope
				}
				_, slope := moved(0)
				up, _ := moved(1e-3)
				down, _ := moved(-1e-3)
				if difference := (up - down) / 2e-3; math.Abs(slope-difference) > 0.005*(1+math.Abs(slope)) {
					t.Errorf("%s, %s, standard %t: the slope is %g, and the finite difference %g", name, side, standard, slope, difference)
				}
			}
		}
	}
}
