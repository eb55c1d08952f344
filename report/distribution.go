package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg/draw"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/train"
)

// losses is one hedge's errors on the sample, in order, with its reported figures.
type losses struct {
	label    string
	sorted   []float64
	reported train.Exposure
	style    draw.LineStyle
	unhedged bool
}

func (l losses) quantile(level float64) float64 { return l.sorted[order.Rank(level, len(l.sorted))-1] }

// above returns the share of the errors that exceed x.
func (l losses) above(x float64) float64 {
	n := len(l.sorted)
	return float64(n-sort.Search(n, func(i int) bool { return l.sorted[i] > x })) / float64(n)
}

// lossesOf returns a side's learned hedge and then its baselines.
func (s *sample) lossesOf(side train.Side) []losses {
	sorted := func(baseline string) []float64 {
		errors := slices.Clone(s.errors[hedge{side, baseline}])
		slices.Sort(errors)
		return errors
	}
	res := s.Outcome.Result
	all := []losses{{learnedName + ", " + string(side), sorted(""), ofSide(side, res.Short, res.Long), solid(sideColour(side)), false}}
	others := 0
	for _, name := range s.baselines() {
		style := thin(grey)
		if name == deltaKey {
			style = thin(green)
		} else if name != noHedgeKey {
			style = thin([]color.NRGBA{purple, orange, sky}[others%3])
			others++
		}
		b := res.Baselines[name]
		all = append(all, losses{baselineName(name), sorted(name), ofSide(side, b.Short, b.Long), style, name == noHedgeKey})
	}
	return all
}

// errorsFigure draws each side's distribution of errors, and below it the tail.
func (s *sample) errorsFigure() Figure {
	var densities, tails []*panel
	var extremes []string
	for _, side := range bothSides() {
		all := s.lossesOf(side)
		learned := all[0]
		marks := []float64{learned.reported.VaR}
		if s.Problem.Risk.Axioms().CashInvariant { // other risks are not amounts of money
			marks = append(marks, learned.reported.Risk)
		}
		density, tail := densityPanel(sideName(side)+" side", all, marks), tailPanel(sideName(side)+" side, tail", all, marks)
		for k, x := range marks {
			style := []draw.LineStyle{dotted(ink), dashed(ink)}[k]
			density.vertical([]string{varName(s.Outcome.Result.VaRLevel), measureName(s.Problem.Risk)}[k], x, style)
			tail.vertical("", x, style)
		}
		densities, tails = append(densities, density), append(tails, tail)
		extremes = append(extremes, brief(learned.sorted[0], 3)+" to "+brief(learned.sorted[s.count-1], 3))
	}
	caption := fmt.Sprintf("The error is a loss at maturity, %s. The curves are from %s; the vertical marks are the "+
		"learned hedge's reported figures, from the whole test set. The axes may leave out extremes and cut tall peaks: "+
		"in this sample the learned errors run from %s for the short side and from %s for the long.",
		s.capitalPhrase(), s.source(), extremes[0], extremes[1])
	return newFigure("errors", "Distribution of the hedging error", caption, 2, append(densities, tails...)...).under("Hedging error")
}

const errorLabel = "Hedging error (loss)"

// bulk returns a range that holds the marks and the body of the errors. It
// stops at four interquartile ranges, so that a few wild paths cannot flatten the rest.
func (l losses) bulk(marks []float64) (low, high float64) {
	low, high = l.quantile(0.005), l.quantile(0.995)
	if q1, q3 := l.quantile(0.25), l.quantile(0.75); q3 > q1 {
		low, high = max(low, q1-4*(q3-q1)), min(high, q3+4*(q3-q1))
	}
	return min(low, slices.Min(marks)), max(high, slices.Max(marks))
}

func densityPanel(title string, all []losses, marks []float64) *panel {
	low, high := all[0].bulk(marks[:1])
	// The risk may lie far out in the tail, where the panel below still shows it.
	high = max(high, min(slices.Max(marks), high+2*(high-low)))
	reach := high - low
	for _, l := range all[1:] {
		if !l.unhedged {
			low, high = min(low, max(l.quantile(0.01), low-reach/2)), max(high, min(l.quantile(0.99), high+reach/2))
		}
	}
	low, high = widen(low, high)

	p := newPanel(title, errorLabel, "Density")
	bins := min(max(int(2.5*math.Cbrt(float64(len(all[0].sorted)))), 8), 70)
	edges := floats.Span(make([]float64, bins+1), low, high)
	top := 0.0
	for k, l := range all {
		heights := make([]float64, bins+1)
		for b := range bins {
			heights[b] = (l.above(edges[b]) - l.above(edges[b+1])) / (edges[1] - edges[0])
		}
		heights[bins] = heights[bins-1]
		if k == 0 {
			top = slices.Max(heights)
			p.steps(l.label, edges, heights, l.style, tint(l.style.Color.(color.NRGBA)))
			continue
		}
		// A claim that often pays nothing puts an atom in the unhedged errors.
		if !l.unhedged {
			top = max(top, min(slices.Max(heights), 2*top))
		}
		p.steps(l.label, edges, heights, l.style, nil)
	}
	p.limitX(low, high)
	p.limitY(0, 1.1*top)
	return p
}

// tailPanel draws the chance of a larger error on a logarithmic scale, down to a few paths.
func tailPanel(title string, all []losses, marks []float64) *panel {
	n := len(all[0].sorted)
	rarest := min(5, 1+n/500)
	low, high := min(all[0].quantile(0.25), slices.Min(marks)), max(all[0].sorted[n-rarest], slices.Max(marks))
	reach := high - low
	for _, l := range all[1:] {
		high = max(high, min(l.sorted[n-rarest], low+2*reach))
	}
	low, high = widen(low, high)

	p := newPanel(title, errorLabel, "Probability of a larger error")
	p.Y.Tick.Marker = decadeTicks{}
	for _, l := range all {
		xs, ys := []float64{min(low, l.sorted[0])}, []float64{0}
		for left := n; left >= rarest; left -= max(1, left/25) {
			xs, ys = append(xs, l.sorted[n-left]), append(ys, math.Log10(float64(left)/float64(n)))
		}
		p.line("", xs, ys, l.style)
	}
	p.limitX(low, high)
	p.limitY(min(math.Log10(float64(rarest)/float64(n)), -1), 0.1)
	return p
}

// widen adds a margin to a range, even to an empty one.
func widen(low, high float64) (float64, float64) {
	air := max(0.04*(high-low), 1e-4*math.Abs(high))
	if air == 0 {
		air = 1
	}
	return low - air, high + air
}
