package train

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/train/internal/estimate"
)

const (
	// headroom is an automatic limit over what the claim needs. A put needs at most
	// one share, and so has the limit of 2 under which the paper's cases are stable.
	headroom = 2
	// slack is how far a wanted limit may exceed a round number and still be rounded down to it.
	slack = 1.25
	// bindingShare is the share of ε* that a user's limit may cost without a warning.
	bindingShare = 0.02
)

// PositionLimit is the limit under which an instrument was traded, in units held for
// each share of [Result.Notional], as hedge.limit gives it. An open end is nil.
type PositionLimit struct {
	Instrument string   `json:"instrument"`
	Lower      *float64 `json:"lower"`
	Upper      *float64 `json:"upper"`
	Auto       bool     `json:"auto"` // sized from what the claim needs
}

func (p *Problem) auto(d int) bool { return d < len(p.AutoLimits) && p.AutoLimits[d] }

// roundLimit returns the limit for a need, in notionals: 1, 2, 3 or 5 times a power of ten.
func roundLimit(need float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, digit := range []float64{1, 2, 3, 5} {
			if slack*digit*power >= headroom*need || power >= 1e8 {
				return digit * power
			}
		}
	}
}

// autoLimits returns what [Scaling.Limits] holds for these needs.
func (m *plan) autoLimits(needs []float64) (limits []float64) {
	if !slices.Contains(m.AutoLimits, true) {
		return nil
	}
	for _, need := range needs {
		limits = append(limits, roundLimit(need/m.notional))
	}
	return limits
}

// limit returns an instrument's limit in notionals.
func (m *plan) limit(d int) policy.Limit {
	if m.Limits == nil {
		return policy.Limit{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	l := m.Limits[d]
	if m.auto(d) && m.scaling.Limits != nil {
		l = policy.Limit{Lower: min(l.Lower, -m.scaling.Limits[d]), Upper: max(l.Upper, m.scaling.Limits[d])}
	}
	return l
}

func (m *plan) positionLimits() (limits []PositionLimit) {
	end := func(x float64) *float64 {
		if !finite(x) {
			return nil
		}
		return &x
	}
	for d, name := range m.names {
		l := m.limit(d)
		limits = append(limits, PositionLimit{name, end(l.Lower), end(l.Upper), m.auto(d)})
	}
	return limits
}

// widening returns how far the shadow price moves each end of a limit that the user set.
//
// If the risk falls as c/L in the limit L, all that is left to gain is L times its slope, so
// an end moves by |L|. That would hide the cost of a limit near zero, such as a ban on
// short sales, so an end moves by at least (the claim's size − |L|)/2.
func (e *judge) widening(d int) (lower, upper float32) {
	step := func(end float64) float32 {
		if e.auto(d) || !finite(end) {
			return 0
		}
		return float32(max(math.Abs(end), (e.sizes[d]-math.Abs(end))/2))
	}
	return step(e.limits[d].Lower), step(e.limits[d].Upper)
}

func (e *judge) hasOwnLimit() bool {
	for d := range e.limits {
		if lower, upper := e.widening(d); lower+upper > 0 {
			return true
		}
	}
	return false
}

// addRelief adds to each path's relief the first-order gain, net of costs, from moving
// every position that is at a user's limit outwards. It marks the limits that are met.
func (e *judge) addRelief(relief []float32, met []bool, positions []float32, b *batch) {
	row := func(data []float32, t, d int) []float32 { return data[(t*e.instruments+d)*b.size:][:len(relief)] }
	zeros := make([]float32, len(relief))
	for d, limit := range e.limits {
		down, up := e.widening(d)
		lower, upper := float32(limit.Lower), float32(limit.Upper)
		linear, quadratic := float32(e.costs[d].Proportional), float32(e.costs[d].Quadratic)
		outwards := func(position float32) (move float32) {
			if position >= upper {
				move = up
			} else if position <= lower {
				move = -down
			}
			return move
		}
		for t := 0; t <= e.dates && down+up > 0; t++ {
			position, held := zeros, zeros
			if t > 0 && e.carry[t][d] {
				held = row(positions, t-1, d)
			}
			if t < e.dates {
				position = row(positions, t, d)
				for p, gain := range row(b.graph.Gain, t, d) {
					if move := outwards(position[p]); move != 0 {
						relief[p], met[d] = relief[p]+move*gain, true
					}
				}
			}
			for p := 0; p < len(relief) && linear+quadratic > 0; p++ {
				if trade := position[p] - held[p]; trade != 0 {
					slope := float32(math.Copysign(float64(linear), float64(trade))) + 2*quadratic*trade
					relief[p] -= (outwards(position[p]) - outwards(held[p])) * slope * row(b.graph.Price, t, d)[p]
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
			names = append(names, e.names[d])
			ample = ample && slack*min(-e.limits[d].Lower, e.limits[d].Upper) >= headroom*e.pilot.needs[d]
		}
	}
	if names == nil {
		return nil
	}
	var cost estimate.Moments
	for p := range e.paths {
		cost.Add(e.growth[e.dates] * (v.sides[Long].Slope(p)*float64(v.relief[Long][p]) + v.sides[Short].Slope(p)*float64(v.relief[Short][p])) / 2)
	}
	if cost.Mean <= max(bindingShare*math.Abs(epsilon), 3*cost.StandardError(), e.noise(epsilon)) {
		return nil
	}
	remedy := "Widen hedge.limit, or set it to auto."
	if ample {
		remedy = "Widen hedge.limit to gain that. It already covers what the claim needs, so the gain would come from larger bets, which deepen the far tail."
	}
	return []string{fmt.Sprintf("limit_binds: the position limit on %s costs about %.2g of ε*, or %.0f%%, to judge by its shadow price. %s",
		strings.Join(names, " and "), min(cost.Mean, math.Abs(epsilon)), 100*min(1, cost.Mean/math.Abs(epsilon)), remedy)}
}
