package hedge

import (
	"context"
	"maps"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

func encodeListed(m *plan.Case, b *Batch, first int, paths *simulate.Paths) {
	for k, paid := range paths.Listed {
		hedged := make([]float64, paths.Count)
		m.HedgedPayoff(hedged, k, m.ListedVols[k], paths)
		vec.Mul32(b.Listed[k*b.Size+first:][:paths.Count], paid, 1)
		vec.Mul32(b.Hedged[k*b.Size+first:][:paths.Count], hedged, 1)
	}
}

// oweListed adds the listed options' premium to what is owed, and takes off their payoffs. Both
// so bypass the portfolio's value, which the network reads, and from which it could see a payoff early.
func (r *Runner) oweListed(b *Batch) {
	for k, units := range r.Held {
		premium := r.growth * r.listed[k].Premium(units)
		for p, paid := range b.Listed[k*b.Size:][:b.Size] {
			r.owed[p] += premium - units*float64(paid)
		}
	}
}

// checkHoldings refuses hedges that hold other listed options than the case has.
func checkHoldings(c *plan.Case, n Networks) error {
	held, want := slices.Sorted(maps.Keys(n.Scaling.Listed[plan.Short])), slices.Sorted(slices.Values(c.World.ListedNames()))
	if !slices.Equal(held, want) {
		return input.Errorf("hedge.instruments", "the hedges were trained with the listed options %v, and this problem has %v; train a run for it", held, want)
	}
	return nil
}

// withinLimits cuts the holdings to what a case allows, as its limits cut the network's positions. They may have been learned in another.
func withinLimits(c *plan.Case) *plan.Case {
	c.Scaling.Listed = maps.Clone(c.Scaling.Listed)
	for side := range c.Scaling.Listed {
		units := c.Held(c.Scaling.Listed, side)
		for k, x := range units {
			lower, upper := c.ListedRange(k)
			units[k] = min(max(x, lower), upper)
		}
		c.Scaling.Listed[side] = c.Holding(units)
	}
	return c
}

// PreferReplicas replaces a side's hedge by listed options alone, if they pay exactly what the claim does, unless the learned
// hedge does clearly better on the pilot paths. Training only comes near such a hedge, as a network never holds exactly nothing.
func (t *Trained) PreferReplicas(ctx context.Context, seed uint64) error {
	if len(t.World.Listed) == 0 {
		return nil
	}
	sample, err := t.SampleListed(ctx, seed, make([]float64, len(t.World.Listed)))
	for _, side := range []plan.Side{plan.Long, plan.Short} {
		if err != nil {
			return err
		}
		if units := t.Replica(sample, side); units != nil {
			err = t.preferReplica(ctx, seed, side, units)
		}
	}
	return err
}

func (t *Trained) preferReplica(ctx context.Context, seed uint64, side plan.Side, units []float64) error {
	learned, err := t.Learned(side)
	if err != nil {
		return err
	}
	// A built-in policy holds nothing once its last layer is zero. Any other is judged by what it then does.
	idle := Unflatten(Tensors(t.Case, side), learned.weights)
	for _, tensor := range idle[max(len(idle)-2, 0):] {
		clear(tensor.Data)
	}
	replica := *learned
	replica.weights, replica.held = Flatten(idle), units
	var risks [2]estimate.Statistic
	for i, h := range []*Hedger{learned, &replica} {
		var losses []float32
		err := t.World.EachBlock(ctx, seed, simulate.Pilot, t.Available(plan.PilotPaths, false), 1, func(_, _ int, paths *simulate.Paths) error {
			ledger, err := h.Replay(paths)
			for p := 0; err == nil && p < paths.Count; p++ {
				losses = append(losses, float32(ledger.Error[p]))
			}
			return err
		})
		if err != nil {
			return err
		}
		risks[i] = estimate.Summarise(t.Risk, t.Level(), losses, make([]float64, len(losses))).Risk
	}
	if gap := estimate.Combine(1, risks[1], -1, risks[0]); gap.Value <= 3*gap.SE() {
		t.Networks.Weights[side], t.Networks.Scaling.Listed[side] = idle, t.Holding(units)
	}
	return nil
}
