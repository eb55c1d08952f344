package evaluate

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/risk"
)

// listedWarnings reports quotes that the model finds nearly riskless to trade against, and limits that hold a side back.
func (e *judge) listedWarnings(ctx context.Context) (found []string, err error) {
	names := e.World.ListedNames()
	if names == nil {
		return nil, nil
	}
	if found, err = e.modelBets(ctx); found != nil || err != nil {
		return found, err
	}
	for _, side := range []plan.Side{plan.Short, plan.Long} {
		for k, units := range e.Held(e.Scaling.Listed, side) {
			if lower, upper := e.ListedRange(k); units != 0 && lower < upper && min(units-lower, upper-units) < 0.01*math.Abs(units) && e.World.Listed[k].Limit == nil {
				found = append(found, warning.LimitBinds.SayWith("Give that option a wider limit.", "the %s side holds %.3g of %s, which is at its limit.", side, units, names[k]))
			}
		}
	}
	return found, nil
}

// modelBets tries on the pilot paths each option alone, and then the mix with the best ratio of gain to deviation. It tries
// them delta-hedged, and bare. A trade is nearly riskless if its mean gain is over half of what its tail falls short of that mean.
func (e *judge) modelBets(ctx context.Context) (found []string, err error) {
	var vols []float64
	for _, option := range e.World.Listed {
		vols = append(vols, e.pilot.Vol[option.Asset])
	}
	sample, err := e.SampleListed(ctx, e.settings.Seed, vols)
	if err != nil {
		return nil, err
	}
	names, tail := e.World.ListedNames(), risk.CVaR{Alpha: min(e.Level(), 0.99)}
	try := func(units []float64) bool {
		var legs []string
		for k, x := range units {
			if x > 0 {
				legs = append(legs, fmt.Sprintf("buying %.2g of %s at %g", x, names[k], *e.World.Listed[k].Ask))
			} else if x < 0 {
				legs = append(legs, fmt.Sprintf("selling %.2g of %s at %g", -x, names[k], *e.World.Listed[k].Bid))
			}
		}
		for how, payoffs := range []*mat.Dense{sample.Bare, sample.Hedged} {
			losses := slices.Repeat([]float64{e.Premium(units)}, len(sample.Claim))
			for k, x := range units {
				floats.AddScaled(losses, -x, payoffs.RawRowView(k))
			}
			if gain, worst := -stat.Mean(losses, nil), tail.Estimate(losses).Value; gain > 0 && worst < gain {
				found = append(found, warning.ModelBet.Say("%s%s gains %.3g on average in this market, at a CVaR %g of %.3g. A hedge that does so is a bet on the model.",
					strings.Join(legs, " and "), []string{"", ", with a delta hedge,"}[how], gain, tail.Alpha, worst))
				return true
			}
		}
		return false
	}
	for k := range names {
		units := make([]float64, len(names))
		lower, upper := e.ListedRange(k)
		if units[k] = 1; upper > 0 && try(units) {
			continue
		}
		if units[k] = -1; lower < 0 {
			try(units)
		}
	}
	for _, payoffs := range []*mat.Dense{sample.Hedged, sample.Bare} {
		if found != nil {
			break
		}
		// The gains are scaled down so far that no limit but zero matters.
		const small = 1e-6
		units, gain := make([]float64, len(names)), make([]float64, len(names))
		for k := range gain {
			gain[k] = small * stat.Mean(payoffs.RawRowView(k), nil)
		}
		e.Rebalance(units, e.ListedCovariance(payoffs), gain, small)
		if largest := floats.Norm(units, math.Inf(1)); largest > 0 {
			floats.Scale(1/largest, units)
			try(units)
		}
	}
	return found, nil
}
