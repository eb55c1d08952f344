package evaluate

import (
	"math"
	"strings"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// widening returns how far the shadow price moves each end of a limit that the user set.
//
// If the risk falls as c/L in the limit L, all that is left to gain is L times its slope, so
// an end moves by |L|. That would hide the cost of a limit near zero, such as a ban on
// short sales, so an end moves by at least (the claim's size − |L|)/2.
func (e *judge) widening(d int) (lower, upper float32) {
	step := func(end float64) float32 {
		if e.Auto(d) || !plan.Finite(end) {
			return 0
		}
		return float32(max(math.Abs(end), (e.sizes[d]-math.Abs(end))/2))
	}
	return step(e.Bounds[d].Lower), step(e.Bounds[d].Upper)
}

func (e *judge) hasOwnLimit() bool {
	for d := range e.Bounds {
		if lower, upper := e.widening(d); lower+upper > 0 {
			return true
		}
	}
	return false
}

// addRelief adds to each path's relief the first-order gain, net of costs, from moving
// every position that is at a user's limit outwards. It marks the limits that are met.
func (e *judge) addRelief(relief []float32, met []bool, positions []float32, b *hedge.Batch) {
	row := func(data []float32, t, d int) []float32 { return data[(t*e.Instruments+d)*b.Size:][:len(relief)] }
	zeros := make([]float32, len(relief))
	for d, limit := range e.Bounds {
		down, up := e.widening(d)
		lower, upper := float32(limit.Lower), float32(limit.Upper)
		linear, quadratic := float32(e.Charges[d].Proportional), float32(e.Charges[d].Quadratic)
		outwards := func(position float32) (move float32) {
			if position >= upper {
				move = up
			} else if position <= lower {
				move = -down
			}
			return move
		}
		for t := 0; t <= e.Dates && down+up > 0; t++ {
			position, held := zeros, zeros
			if t > 0 && e.Carry[t][d] {
				held = row(positions, t-1, d)
			}
			if t < e.Dates {
				position = row(positions, t, d)
				for p, gain := range row(b.Graph.Gain, t, d) {
					if move := outwards(position[p]); move != 0 {
						relief[p], met[d] = relief[p]+move*gain, true
					}
				}
			}
			for p := 0; p < len(relief) && linear+quadratic > 0; p++ {
				if trade := position[p] - held[p]; trade != 0 {
					slope := float32(math.Copysign(float64(linear), float64(trade))) + 2*quadratic*trade
					relief[p] -= (outwards(position[p]) - outwards(held[p])) * slope * row(b.Graph.Price, t, d)[p]
				}
			}
		}
	}
}

// bindingLimits warns if the user's limits cost more than a small share of ε*. At an
// optimum the hedge's other responses to a wider limit are of second order, so the
// cost is the risk's slope times the relief.
func (e *judge) bindingLimits(v *assessment, epsilon float64) []string {
	var names []string
	ample := true
	for d, met := range v.limitMet {
		if met {
			names = append(names, e.InstrumentNames[d])
			ample = ample && plan.Slack*min(-e.Bounds[d].Lower, e.Bounds[d].Upper) >= plan.Headroom*e.pilot.Needs[d]
		}
	}
	if names == nil {
		return nil
	}
	var cost estimate.Moments
	for p := range e.paths {
		cost.Add(e.Growth[e.Dates] * (v.sides[plan.Long].Slope(p)*float64(v.relief[plan.Long][p]) + v.sides[plan.Short].Slope(p)*float64(v.relief[plan.Short][p])) / 2)
	}
	if cost.Mean <= max(plan.BindingShare*math.Abs(epsilon), 3*cost.StandardError(), e.noise(epsilon)) {
		return nil
	}
	remedy := warning.LimitBinds.Remedy()
	if ample {
		remedy = "Widen hedge.limit to gain that. It already covers what the claim needs, so the gain would come from larger bets, which deepen the far tail."
	}
	return []string{warning.LimitBinds.SayWith(remedy, "the position limit on %s costs about %.2g of ε*, or %.0f%%, to judge by its shadow price.",
		strings.Join(names, " and "), min(cost.Mean, math.Abs(epsilon)), 100*min(1, cost.Mean/math.Abs(epsilon)))}
}
