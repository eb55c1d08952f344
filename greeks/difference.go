package greeks

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

type calculator struct {
	Run
	Settings
}

// difference is a weighted sum of estimates on common paths, with each path's influence on it.
type difference struct {
	value     float64
	influence []float64
}

func (d *difference) add(weight, value float64, losses []float64, influence func(float64) float64) {
	if d.influence == nil {
		d.influence = make([]float64, len(losses))
	}
	d.value += weight * value
	for path, loss := range losses {
		d.influence[path] += weight * influence(loss)
	}
}

func (d *difference) se() float64 {
	return stat.StdDev(d.influence, nil) / math.Sqrt(float64(len(d.influence)))
}

// fewCarriers is the effective number of paths below which a variance is not to be trusted.
const fewCarriers = 10

// carriers is the effective number of paths behind the variance, (Σx²)²/Σx⁴ for the centred influences x.
func (d *difference) carriers() float64 {
	second, fourth := stat.Moment(2, d.influence, nil), stat.Moment(4, d.influence, nil)
	if fourth == 0 {
		return math.Inf(1)
	}
	return float64(len(d.influence)) * second * second / fourth
}

// slopes is the derivatives in one parameter.
type slopes struct {
	price, epsilon difference
	sides          [2]float64 // of the price at which the short side, and the long, would have no risk
}

// equalRisk gives the derivatives of the price and the residual risk, from a first guess at the former.
//
// A hedge that sees its portfolio's value steers it to a target: under CVaR, to a
// loss just below the VaR. A bump moves the best target, and a hedge that aimed at
// the old one would turn any small error in its aim into a first-order bias. So each
// hedge starts with as much more capital as the bump adds to its side's price, and
// that is taken back at maturity. A pass on a fifth of the paths finds how much.
// Where the price is solved for, the hedges already serve any capital near it.
func (c *calculator) equalRisk(ctx context.Context, points []point, guess float64) (slopes, error) {
	if c.solved() {
		return c.difference(ctx, points, c.Paths, [2]float64{})
	}
	first, err := c.difference(ctx, points, max(c.Paths/5, leastPaths), [2]float64{guess, guess})
	if err != nil {
		return first, err
	}
	return c.difference(ctx, points, c.Paths, first.sides)
}

func (c *calculator) solved() bool {
	axioms := c.Problem.Risk.Axioms()
	return !axioms.CashInvariant && !axioms.Centred
}

// difference lends each side capital at the given rates for each unit of the bump.
// With B the bank's growth, and m the rate at which a side's risk ε rises with a sure loss,
//
//	C = capital + (ε_S − ε_L) / B(m_S + m_L),   ε* = (m_L ε_S + m_S ε_L) / (m_S + m_L).
//
// Both m are 1 for a cash-invariant measure. Under a centred one the price is that
// of the mean errors. The run's own capital never changes, so it drops out.
func (c *calculator) difference(ctx context.Context, points []point, paths int, lend [2]float64) (s slopes, err error) {
	measure := c.Problem.Risk
	for _, p := range points {
		losses, err := c.losses(ctx, p.world, paths, [2]float64{p.by * lend[0], p.by * lend[1]})
		if err != nil {
			return s, err
		}
		estimates, m := [2]risk.Estimate{}, [2]float64{1, 1}
		for k, sample := range losses {
			if estimates[k] = measure.Estimate(sample); c.solved() {
				m[k] = 0
				for _, loss := range sample {
					m[k] += estimates[k].Slope(loss) / float64(len(sample))
				}
			}
		}
		for k, e := range estimates {
			s.epsilon.add(p.weight*m[1-k]/(m[0]+m[1]), e.Value, losses[k], e.Influence)
			if measure.Axioms().Centred {
				e.Value, e.Influence = stat.Mean(losses[k], nil), func(loss float64) float64 { return loss }
			}
			weight := p.weight * exposures[k] / p.world.Growth(p.world.Dates())
			s.price.add(weight/(m[0]+m[1]), e.Value, losses[k], e.Influence)
			s.sides[k] += weight * e.Value
		}
	}
	if sum := s.price.value + s.price.se() + s.epsilon.value + s.epsilon.se(); math.IsNaN(sum - sum) {
		err = fmt.Errorf("greeks: a sensitivity is not finite under the measure %T", measure)
	}
	return s, err
}

// exposures is the claims owed by the short side and by the long.
var exposures = [2]float64{1, -1}

// losses returns the short and the long side's errors on the test paths of a world.
// Each hedge starts as if the price were higher by its loan, which is repaid with interest.
func (c *calculator) losses(ctx context.Context, w simulate.World, count int, loans [2]float64) (losses [2][]float64, err error) {
	problem := c.Problem
	problem.World = w
	hedgers := make([][2]*train.Hedger, min(c.Threads, (count-1)/simulate.BlockSize+1)) // by worker and side
	for k, side := range []train.Side{train.Short, train.Long} {
		losses[k] = slices.Repeat([]float64{exposures[k] * loans[k] * w.Growth(w.Dates())}, count)
		networks := c.Networks
		networks.Capital += loans[k]
		hedges, err := train.OpenHedges(problem, networks, c.Seed)
		for i := 0; i < len(hedgers) && err == nil; i++ {
			hedgers[i][k], err = hedges.Hedger(side, "")
		}
		if err != nil {
			return losses, err
		}
	}
	return losses, w.EachBlock(ctx, c.Seed, simulate.Test, count, len(hedgers), func(worker, first int, paths *simulate.Paths) error {
		for k, hedger := range hedgers[worker] {
			ledger, err := hedger.Replay(paths)
			if err != nil {
				return err
			}
			floats.Add(losses[k][first:][:paths.Count], ledger.Error)
		}
		return nil
	})
}

// batches is the number of independent estimates whose spread gives a risk-neutral Greek its error.
const batches = 40

// riskNeutral differences the risk-neutral price. It returns nil if there is none.
func (c *calculator) riskNeutral(ctx context.Context, p parameter, step float64) (value, se *float64, err error) {
	slope := func(points []point, seed uint64, paths int) (sum float64, method string, err error) {
		for _, at := range points {
			price, err := at.world.RiskNeutralPrice(ctx, seed, paths, 1)
			if err != nil {
				return 0, "", err
			}
			sum, method = sum+at.weight*price.Value, price.Method
		}
		return sum, method, nil
	}
	// A formula has no noise, so it takes a step too small to have a bias.
	exact, method, err := slope(p.stencil(min(step, 1e-3*p.size)), c.Seed, 2)
	switch {
	case err != nil || method == "none":
		return nil, nil, err
	case method == "formula":
		return &exact, new(0.0), nil
	}
	points, estimates := p.stencil(step), make([]float64, batches)
	err = parallel.Do(ctx, c.Threads, batches, func(_, b int) (err error) {
		estimates[b], _, err = slope(points, c.Seed+uint64(b)<<32, max(c.Paths/batches, simulate.BlockSize))
		return err
	})
	mean, deviation := stat.MeanStdDev(estimates, nil)
	return &mean, new(deviation / math.Sqrt(batches)), err
}
