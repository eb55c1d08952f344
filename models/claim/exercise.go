package claim

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// ExerciseRule says when the holder of an [American] option exercises: when the
// option is in the money and its fitted time value, what waiting is worth beyond
// exercise, is negative. It uses that day's prices and state alone.
type ExerciseRule struct {
	Format int            `json:"format"`
	Inputs []string       `json:"inputs"` // the variables of the market's state that it reads
	Steps  []ExerciseStep `json:"steps"`  // one for each exercise date before maturity

	// Neutral, if set, has the steps that are best under Q, from which Steps depart: by
	// the Haircut that is taken off their time value or, if that is zero, by never exercising.
	Neutral []ExerciseStep `json:"risk_neutral_steps,omitempty"`
	Haircut float64        `json:"haircut,omitempty"`
}

// Holds reports whether the holder has chosen never to exercise early.
func (r *ExerciseRule) Holds() bool { return r.Neutral != nil && r.Haircut == 0 }

// WithHaircut returns the rule of a holder who values waiting at that much less than
// it is worth under Q. Zero gives the rule that is best under Q, and −∞ holds to maturity.
func (r *ExerciseRule) WithHaircut(haircut float64) *ExerciseRule {
	out := &ExerciseRule{Format: ruleFormat, Inputs: r.Inputs, Steps: r.Steps}
	if r.Neutral != nil {
		out.Steps = r.Neutral
	}
	if haircut == 0 || len(out.Steps) == 0 {
		return out
	}
	out.Format, out.Neutral, out.Steps, out.Haircut = haircutFormat, out.Steps, slices.Clone(out.Steps), haircut
	for i := range out.Steps {
		step := &out.Steps[i]
		if math.IsInf(haircut, -1) {
			*step, out.Haircut = ExerciseStep{Day: step.Day}, 0
		}
		step.Coefficients = slices.Clone(step.Coefficients)
		for k := 0; k < len(step.Coefficients); k += len(step.Coefficients) / knots { // each knot's constant term
			step.Coefficients[k] -= haircut
		}
	}
	return out
}

// ExerciseStep is one date's fitted time value,
//
//	Σₖ hₖ(v) (βₖ · t).
//
// Here v is the exercise value, and the hₖ interpolate linearly in √(v/Reach)
// between 16 evenly spaced knots from 0 to 1. The terms t are 1, each
// scaled covariate, and the square of each of those that is an input. The
// covariates are the inputs and, on several assets, ratios of their prices.
type ExerciseStep struct {
	Day    int       `json:"day"`
	Reach  float64   `json:"reach"`
	Centre []float64 `json:"centre,omitempty"` // covariate i enters as (x − Centre[i])·Scale[i], held within ±1
	Scale  []float64 `json:"scale,omitempty"`
	// Coefficients holds the βₖ, one after another. With none the holder waits: too
	// few paths were in the money on this date for a fit.
	Coefficients []float64 `json:"coefficients,omitempty"`
}

const (
	ruleFormat    = 1
	haircutFormat = 2 // of a rule that has Neutral
	knots         = 16
	// maxNamedAssets is the most assets that each have a covariate of their own.
	maxNamedAssets = 8
)

// CheckRule reports why a rule does not fit this option, or these inputs.
func (c American) CheckRule(s Setting, rule *ExerciseRule, inputs []string) error {
	if rule.Format != ruleFormat && rule.Format != haircutFormat {
		return input.Errorf("exercise", "the stored rule has format %d, and this deephedge reads formats 1 to %d; upgrade it, or train again", rule.Format, haircutFormat)
	}
	days, covariates := c.ExerciseDays(s), len(inputs)+c.ratioCount(len(s.Spot))
	fits := func(step ExerciseStep, day int) bool {
		return step.Day == day && (len(step.Coefficients) == 0 || step.Reach > 0 &&
			len(step.Centre) == covariates && len(step.Scale) == covariates && len(step.Coefficients) == knots*(1+covariates+len(inputs)))
	}
	if !slices.Equal(rule.Inputs, inputs) || !slices.EqualFunc(rule.Steps, days[:len(days)-1], fits) ||
		rule.Neutral != nil && !slices.EqualFunc(rule.Neutral, days[:len(days)-1], fits) {
		return input.Errorf("exercise", "the stored rule was fitted for other exercise dates, assets or market state; train again")
	}
	return nil
}

// ratioCount is the number of rows that ratios writes.
func (c American) ratioCount(assets int) (n int) {
	if c.On != OneAsset && assets <= maxNamedAssets {
		n = assets - 1
	}
	if c.On == OnWorst || c.On == OnBest {
		n += 2 * gapPowers
	}
	return n
}

// gapPowers counts the powers 2, 8 and 32 of a rival's price over the leader's.
// They let the time value fall off over any gap from about 3% to 50%.
const gapPowers = 3

// ratios writes the covariates that describe several assets. They are each price
// but the first as a share of their sum, each measured from its start; and for
// the best or worst, powers of the ratios of the two nearest rivals to it.
func (c American) ratios(s Setting, spot, out [][]float64) {
	if len(out) == 0 {
		return
	}
	if len(spot) <= maxNamedAssets {
		for path := range spot[0] {
			sum := 0.0
			for asset, prices := range spot {
				sum += prices[path] / s.Spot[asset]
			}
			for asset, prices := range spot[1:] {
				out[asset][path] = prices[path] / s.Spot[asset+1] / sum
			}
		}
		out = out[len(spot)-1:]
	}
	if c.On == OnBasket {
		return
	}
	levels, weights := make([]float64, len(spot)), WorstOf{Weights: c.Weights}
	for path := range spot[0] {
		for asset, prices := range spot {
			levels[asset] = weights.weight(asset) * prices[path]
		}
		if slices.Sort(levels); c.On == OnBest {
			slices.Reverse(levels)
		}
		for rival := range 2 {
			ratio := 0.0
			if rival+1 < len(levels) {
				ratio = min(levels[0], levels[rival+1]) / max(levels[0], levels[rival+1])
			}
			for k := range gapPowers {
				ratio *= ratio
				out[rival*gapPowers+k][path] = ratio
				ratio *= ratio
			}
		}
	}
}

// terms writes the terms t of one path.
func (e *ExerciseStep) terms(t []float64, covariates [][]float64, path int) {
	t[0] = 1
	squares := t[1+len(covariates):]
	for i, row := range covariates {
		z := (row[path] - e.Centre[i]) * e.Scale[i]
		if math.Abs(z) > 1 { // a state unlike any in the fit is not extrapolated to
			z = math.Copysign(1, z)
		}
		if t[1+i] = z; i < len(squares) {
			squares[i] = z * z
		}
	}
}

// locate returns the knot below an exercise value, and the weight of the one above.
func (e *ExerciseStep) locate(value float64) (knot int, weight float64) {
	if !(value < e.Reach) {
		return knots - 2, 1
	}
	at := (knots - 1) * math.Sqrt(value/e.Reach)
	knot = min(int(at), knots-2)
	return knot, at - float64(knot)
}

func (e *ExerciseStep) timeValue(value float64, t []float64) (sum float64) {
	knot, weight := e.locate(value)
	below, above := e.Coefficients[knot*len(t):], e.Coefficients[(knot+1)*len(t):]
	for i, x := range t {
		sum += x * (below[i] + weight*(above[i]-below[i]))
	}
	return sum
}

// decide is given the exercise values, and sets to zero those of the paths on which the holder waits.
func (c American) decide(s Setting, step *ExerciseStep, spot, state [][]float64, value []float64) {
	if len(step.Coefficients) == 0 {
		clear(value)
		return
	}
	ratios := c.ratioCount(len(spot))
	work := scratch.Get(ratios+len(spot)+1, len(value))
	defer work.Release()
	c.ratios(s, spot, work.Rows[:ratios])
	covariates, t := slices.Concat(state, work.Rows[:ratios]), make([]float64, len(step.Coefficients)/knots)
	floor := work.Rows[ratios]
	c.waitingFloor(s, step.Day, spot, work.Rows[ratios+1:], floor)
	// The margin keeps rounding from deciding a tie, as there is when the rate is zero.
	margin := 1e-9 * (math.Abs(c.Strike) + step.Reach)
	for path, v := range value {
		if v > floor[path]+margin {
			if step.terms(t, covariates, path); step.timeValue(v, t) < 0 {
				continue
			}
		}
		value[path] = 0
	}
}

// waitingFloor writes what waiting is worth at least, in any market. If the
// payoff is convex, then by Jensen's inequality that is its discounted value at
// the forward prices of the next exercise date. So a call on a share with no
// dividend is never exercised early, whatever the noise in the fit.
func (c American) waitingFloor(s Setting, day int, spot, forward [][]float64, out []float64) {
	if c.On == OnWorst && c.Call || c.On == OnBest && !c.Call {
		clear(out)
		return
	}
	line, next := s.Timeline(), c.nextExercise(s, day)
	for asset, prices := range spot {
		carry := line.Carry(asset, day, next)
		vec.Linear(forward[asset], prices, carry, -carry*line.DividendsAhead(asset, day, next))
		for path := 0; s.Dated != nil && path < len(prices); path++ {
			forward[asset][path] = max(forward[asset][path], 0)
		}
	}
	c.ExerciseValue(s, forward, out)
	vec.Linear(out, out, line.Discount(day, next), 0)
}

// Boundary returns, for each path, the level of the underlying nearest to the
// strike at which a step exercises, when all the path's prices move in
// proportion and its state stays as it is. It is NaN if there is none in the
// range that the step was fitted on.
func (c American) Boundary(s Setting, step *ExerciseStep, spot, state [][]float64) []float64 {
	const scans, halvings = 4 * knots, 12
	n, eta := len(spot[0]), sign(c.Call)
	work := scratch.Get(len(spot)+5, n)
	defer work.Release()
	level, value, waits, exercises, try, moved := work.Rows[0], work.Rows[1], work.Rows[2], work.Rows[3], work.Rows[4], work.Rows[5:]
	c.underlying(s, level, spot)
	clear(waits)
	vec.Fill(exercises, math.NaN())
	for round := 1; round <= scans+halvings; round++ {
		for path, found := range exercises {
			// Scan outward until the holder exercises, and then halve the bracket.
			if try[path] = (waits[path] + found) / 2; math.IsNaN(found) {
				try[path] = step.Reach * math.Pow(min(float64(round)/scans, 1), 2)
			}
			factor := (c.Strike + eta*try[path]) / level[path]
			if value[path] = try[path]; !(factor > 0) || math.IsInf(factor, 0) {
				factor, value[path] = 1, 0
			}
			for asset, prices := range spot {
				moved[asset][path] = factor * prices[path]
			}
		}
		c.decide(s, step, moved, state, value)
		for path, v := range value {
			if v > 0 {
				exercises[path] = try[path]
			} else {
				waits[path] = try[path]
			}
		}
	}
	boundary := make([]float64, n)
	vec.Linear(boundary, exercises, eta, c.Strike)
	return boundary
}
