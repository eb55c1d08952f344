package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
)

// exerciseSentence says how an American option's buyer exercises, and what its seller is charged for.
func (r Run) exerciseSentence() string {
	w := &r.Problem.World
	rule := cmp.Or(w.Exercise, r.Outcome.Exercise)
	if _, ok := w.American(); !ok || rule == nil || r.Problem.Risk == nil {
		return ""
	}
	buyer := "The buyer follows the risk-neutral rule"
	if rule.Holds() {
		buyer = "The buyer holds to maturity"
	} else if rule.Haircut != 0 {
		buyer = "The buyer exercises once the risk-neutral time value is below " + brief(rule.Haircut, 3)
	}
	if w.AnyTime() && r.Problem.Risk.Axioms().Monotone {
		return buyer + "; the seller is charged for the worst exercise date."
	}
	return buyer + "; the seller hedges that rule alone."
}

// endingFigures draws when a claim ends early and, for an American option, the exercise boundary.
func (s *sample) endingFigures() []Figure {
	if !s.world.EndsEarly() {
		return nil
	}
	days, ended := make([]float64, s.world.Days+1), make([]float64, s.world.Days+1)
	for _, day := range s.endDays {
		if day < s.world.Days {
			ended[day] += 100 / float64(s.count)
		}
	}
	for day := 1; day < len(days); day++ {
		days[day], ended[day] = float64(day), ended[day]+ended[day-1]
	}
	share := newPanel("Claims that have ended early", "Day", "% of paths")
	share.steps("", days, ended, solid(ink), nil)
	caption := "The share that has ended is drawn from " + s.source() + "."
	option, american := s.world.American()
	if !american {
		return []Figure{newFigure("ending", "Early ending", caption, 1, share).under("Early ending")}
	}
	caption = fmt.Sprintf("The holder exercises %s the boundary. Where that depends on the market's state, or on how the assets stand to one another, "+
		"the line is its median over %d test paths and the shading holds 80%% of them. It is left out on dates when the rule waits at every likely price, "+
		"and is ragged where exercise and waiting are worth so nearly the same that the fit cannot tell them apart. %s",
		map[bool]string{true: "above", false: "below"}[option.Call], min(s.count, simulate.BlockSize), caption)
	return []Figure{newFigure("exercise", "Exercise boundary", caption, 2, s.boundaryPanel(option), share).under("Early exercise")}
}

func (s *sample) boundaryPanel(option claim.American) *panel {
	const mostDates = 120
	p := newPanel("Exercise boundary", "Day", "Price of the underlying")
	p.horizontal("Strike", option.Strike, dashed(grey))
	p.limitX(0, float64(s.world.Days))
	daily := *s.world // has the state on every exercise date
	daily.Every = 1
	paths, err := simulate.NewSimulator(&daily).Block(s.Seed, simulate.Test, 0, min(s.count, simulate.BlockSize))
	if err != nil {
		s.fail(err)
		return p
	}
	var days []float64
	var levels [3][]float64 // the 10%, 50% and 90% quantiles
	steps := daily.Exercise.Steps
	for i := 0; i < len(steps); i += len(steps)/mostDates + 1 {
		day := steps[i].Day
		found := option.Boundary(daily.Setting(), &steps[i], paths.Spot[day], daily.ExerciseInputs().Of(paths.State[day]))
		if found = slices.DeleteFunc(found, math.IsNaN); 2*len(found) < paths.Count {
			continue
		}
		days = append(days, float64(day))
		for k, level := range []float64{0.1, 0.5, 0.9} {
			levels[k] = append(levels[k], order.Quantile(found, level))
		}
	}
	p.band("", days, levels[0], levels[2], green)
	p.line("Boundary", append(days, float64(daily.Days)), append(levels[1], option.Strike), solid(green))
	return p
}

// running returns those of the sample's paths whose claim has not ended by a
// snapshot's date, in the given order; or all of them if too few are left to draw.
func (s *snapshot) running(paths []int) []int {
	const fewest = 100
	left := slices.DeleteFunc(slices.Clone(paths), func(path int) bool { return s.end != nil && s.end[path] <= s.date })
	if len(left) < fewest {
		return paths
	}
	return left
}
