package bound

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// pilot is a sample of the market's own simulation. It sets the scales of the
// fit, and shows that the market's Outcomes describe the market that was hedged.
type pilot struct {
	start      []float64   // the market's state on day 0
	states     [][]float64 // [variable][path and day]
	volatility float64     // the deviation of a day's log-return
}

const (
	pilotDraws = 30_000
	pilotDays  = 120 // at most
)

func newPilot(w *simulate.World) (*pilot, error) {
	days, variables, dt := min(w.Days, pilotDays), len(w.Market.State()), w.Setting().Dt
	paths := pilotDraws / days
	random := market.NewRandom(0, pilotStream, 0)
	process := w.Market.Start(market.Setting{Rate: w.Setting().Rate, Dividend: w.Setting().Dividend, Dt: dt, Paths: paths, Random: random})
	outcomes := w.Market.(market.Branching).Outcomes(dt)

	state, advanced, shock, y := rows(variables, paths), rows(variables, paths), rows(1, paths), rows(1, paths)
	process.State(state)
	p := &pilot{start: column(nil, state, 0), states: make([][]float64, variables)}
	var returns, ranks, one []float64
	for range days {
		random.Normal(shock[0])
		process.Step(shock, y)
		returns = append(returns, y[0]...)
		for path, logReturn := range y[0] {
			one = column(one, state, path)
			ranks = append(ranks, rank(outcomes.Law(one), logReturn))
		}
		for v := range state {
			copy(advanced[v], state[v])
		}
		outcomes.Advance(advanced, y[0])
		process.State(state)
		for v, name := range w.Market.State() {
			p.states[v] = append(p.states[v], state[v]...)
			for path, want := range state[v] {
				if got := advanced[v][path]; !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) {
					return nil, input.Errorf("market.model", "its Outcomes move %q to %g where its simulation has %g, so a bound would be for another market", name, got, want)
				}
			}
		}
	}
	if !standardNormal(ranks) {
		return nil, input.Errorf("market.model", "its simulated returns do not follow the Law of its Outcomes, so a bound would be for another market")
	}
	p.volatility = stat.StdDev(returns, nil)
	return p, nil
}

// rank returns the standard normal variate that has the same quantile as y has
// under law, or NaN if law is no mixture.
func rank(law []market.Normal, y float64) float64 {
	var below, total float64
	for _, c := range law {
		if !(c.Weight >= 0 && c.Deviation > 0) {
			return math.NaN()
		}
		below += c.Weight * distuv.UnitNormal.CDF((y-c.Mean)/c.Deviation)
		total += c.Weight
	}
	if !(math.Abs(total-1) < 1e-9) || math.IsNaN(below) {
		return math.NaN()
	}
	return distuv.UnitNormal.Quantile(min(max(below, 1e-16), 1-1e-16))
}

// standardNormal reports whether the first four moments of z are within six
// standard errors of the standard normal's.
func standardNormal(z []float64) bool {
	means, variances := [4]float64{0, 1, 0, 3}, [4]float64{1, 2, 15, 96}
	var sums [4]float64
	for _, x := range z {
		sums[0], sums[1], sums[2], sums[3] = sums[0]+x, sums[1]+x*x, sums[2]+x*x*x, sums[3]+x*x*x*x
	}
	n := float64(len(z))
	for i, sum := range sums {
		if !(math.Abs(sum/n-means[i]) <= 6*math.Sqrt(variances[i]/n)) {
			return false
		}
	}
	return true
}
