package claim_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/models/claim"
)

// The reference is the mean discounted payoff, on lognormal paths that go on from a fixed first ten days.
func TestValuesMatchSimulation(t *testing.T) {
	const paths, today, vol = 40_000, 10, 0.25
	s := claim.Setting{Spot: []float64{100}, Dividend: []float64{0.01}, Rate: 0.06, Dt: 1.0 / 260, Days: 50}
	for _, c := range []claim.Claim{
		claim.Asian{Strike: 103}, claim.Asian{Call: true, Strike: 98}, claim.Asian{Call: true, Strike: 10},
		claim.Lookback{Strike: 95}, claim.Lookback{Strike: 110}, claim.Lookback{Call: true, Strike: 100}, claim.Lookback{Strike: 105, FixingEvery: 40},
		claim.Digital{Strike: 99, Payout: 5}, claim.Digital{Call: true, Strike: 104, Payout: 5},
	} {
		rng, tracker := rand.New(rand.NewPCG(1, 2)), c.Start(s, paths)
		spot, value, state := make([]float64, paths), make([]float64, paths), make([][]float64, len(c.State()))
		for i := range state {
			state[i] = make([]float64, paths)
		}
		for day := range s.Days + 1 {
			for p := range spot {
				if day <= today {
					spot[p] = 100 + 3*math.Sin(float64(day)/2)
				} else {
					spot[p] *= math.Exp((0.05-vol*vol/2)*s.Dt + vol*math.Sqrt(s.Dt)*rng.NormFloat64())
				}
			}
			if tracker.Observe(day, [][]float64{spot}); day == today {
				tracker.State(state)
				at := claim.Snapshot{Day: day, Spot: [][]float64{spot}, State: state}
				c.(claim.Valued).Value(s, claim.Lognormal{Vol: []float64{vol}}, at, [][]float64{make([]float64, paths)}, value)
			}
		}
		tracker.Payoff(spot)
		mean, deviation := stat.MeanStdDev(spot, nil)
		// The Asian's and the lookback's formulas are approximations, good to about half a percent.
		if want := mean * math.Exp(-s.Rate*s.Dt*float64(s.Days-today)); math.Abs(value[0]-want) > 0.005*want+3*deviation/math.Sqrt(paths) {
			t.Errorf("%+v has the value %g, want %g", c, value[0], want)
		}
	}
}
