package evaluate

import (
	"context"
	"math"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
)

// Solving for the price takes several passes over the test paths.
const (
	usualPasses = 4
	maxPasses   = 12
)

// balance returns the price and the risk at which the two sides' lines cross.
// For a cash-invariant measure, with both slopes B_N, these are the paper's
//
//	C₀* = (ε_S − ε_L) / 2B_N  and  ε* = (ε_S + ε_L) / 2.
func (v *assessment) balance() (price, epsilon estimate.Statistic) {
	long, short, slope := v.sides[plan.Long].Risk, v.sides[plan.Short].Risk, v.longSlope+v.shortSlope
	price = estimate.Combine(1/slope, short, -1/slope, long)
	price.Value += v.capital
	return price, estimate.Combine(v.longSlope/slope, short, v.shortSlope/slope, long)
}

// solve finds, by the secant method, the capital at which the two risks are
// equal to within a tenth of a standard error. It reports whether it did, near
// enough to the capitals that the networks were trained on.
func (e *judge) solve(ctx context.Context, start float64, rules map[string]policy.Rule) (v *assessment, found bool, err error) {
	width := e.CapitalWidth(e.pilot)
	last, err := e.assess(ctx, start, nil)
	if err != nil {
		return nil, false, err
	}
	capital := start + width/20
	for range maxPasses {
		if v, err = e.assess(ctx, capital, nil); err != nil {
			return nil, false, err
		}
		change := func(side plan.Side) float64 {
			return (v.sides[side].Risk.Value - last.sides[side].Risk.Value) / (v.capital - last.capital)
		}
		if math.Abs(v.capital-last.capital) < width/1000 { // too near for float32 to give a slope
			v.longSlope, v.shortSlope = last.longSlope, last.shortSlope
		} else if long, short := change(plan.Long), -change(plan.Short); long+short > 0 {
			v.longSlope, v.shortSlope = long, short
		} else {
			break
		}
		price, _ := v.balance()
		found = math.Abs(price.Value-capital) <= max(price.SE()/10, width*1e-5)
		capital, last = max(capital-10*width, min(capital+10*width, price.Value)), v
		if found {
			break
		}
	}
	last = v
	if v, err = e.assess(ctx, capital, rules); err != nil {
		return nil, false, err
	}
	v.longSlope, v.shortSlope = last.longSlope, last.shortSlope
	return v, found && (math.Abs(capital-start) <= width || !e.seesCapital), nil
}
