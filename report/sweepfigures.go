package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/estimate"
)

const strikeKey, daysKey, alphaKey, seedKey = "claim.strike", "claim.days", "risk.alpha", "seed"

var notInFileName = regexp.MustCompile(`[^a-z0-9]+`)

// Figures draws the sweep along its axes: "smile", the implied volatility against the strike for each
// maturity; and for every numeric key, such as risk.alpha, "price_by_risk_alpha" and "epsilon_by_risk_alpha".
// A figure is left out unless two finished cells differ in that key alone, or in the seed too.
func (s Sweep) Figures() []Figure {
	var figures []Figure
	if c := s.chart(sweptVol, slices.Index(s.Keys, strikeKey)); c != nil {
		figures = append(figures, c.figure("smile", "Implied volatility of the equal risk price"))
	}
	for x, key := range s.Keys {
		for _, q := range []sweepQuantity{sweptPrice, sweptEpsilon} {
			if c := s.chart(q, x); c != nil {
				name := q.column() + "_by_" + strings.Trim(notInFileName.ReplaceAllString(strings.ToLower(key), "_"), "_")
				figures = append(figures, c.figure(name, q.heading()+" against "+key))
			}
		}
	}
	return figures
}

func (c *chart) figure(name, title string) Figure {
	var panels []*panel
	for _, points := range groupPoints(c.points, c.panels) {
		panels = append(panels, c.panel(points))
	}
	// Other claims or measures may differ in scale, or in units.
	if c.quantity == sweptVol || !slices.ContainsFunc(c.panels, func(k int) bool { return math.IsNaN(number(c.points[0].value(k))) }) {
		shareY(panels...)
	}
	columns := min(len(panels), 3)
	if len(panels) == 4 {
		columns = 2
	}
	return newFigure(name, title, c.caption(), columns, panels...)
}

// panel draws a line for each value of the line key.
func (c *chart) panel(points []point) *panel {
	p := newPanel(c.label(points[0], c.panels), cmp.Or(axisLabels[c.keys[c.x]], c.keys[c.x]), c.quantity.heading())
	lines := groupPoints(points, c.lines)
	var doubted []point
	for _, line := range lines {
		colour := c.colour(line[0])
		xs, ys := coordinates(line, c.quantity)
		ranges, errs := newIntervals(tint(colour), 7), newIntervals(colour, 0.7)
		for i, at := range line {
			f := at.mean(c.quantity)
			errs.add(xs[i], f.Value-z95*f.SE, f.Value+z95*f.SE)
			low, high := at.certified(c.quantity)
			ranges.add(xs[i], low, high)
			if at.doubted() {
				doubted = append(doubted, at)
			}
		}
		p.Add(ranges, errs)
		p.line("", xs, ys, solid(colour))
		p.dots("", xs, ys, colour)
	}
	for _, value := range c.lineValues { // in one order for every panel
		p.key(valueLabel(c.keys[c.lines[0]], value, false), lineSample(solid(lineColour(slices.Index(c.lineValues, value)))))
	}
	if c.quantity == sweptVol {
		c.drawRiskNeutral(p, lines)
		drawMarket(p, points)
	}
	if c.certified() {
		p.key("Certified range", areaSample(grey))
	}
	xs, ys := coordinates(doubted, c.quantity)
	p.rings("Has a warning", xs, ys, grey)
	return p
}

// drawRiskNeutral draws one smile if all the lines have the same, as risk levels do, and else one for each.
func (c *chart) drawRiskNeutral(p *panel, lines [][]point) {
	all := slices.SortedStableFunc(slices.Values(slices.Concat(lines...)), func(a, b point) int { return cmp.Compare(a.x, b.x) })
	shared := slices.CompactFunc(all, func(a, b point) bool {
		f, g := a.mean(sweptNeutralVol), b.mean(sweptNeutralVol)
		return a.x == b.x && !(math.Abs(f.Value-g.Value) > z95*math.Hypot(f.SE, g.SE))
	})
	one := len(groupPoints(shared, []int{c.x})) == len(shared)
	if one {
		lines = [][]point{shared}
	}
	for _, line := range lines {
		colour := ink
		if !one {
			colour = c.colour(line[0])
		}
		xs, ys := coordinates(line, sweptNeutralVol)
		errs := newIntervals(colour, 0.5)
		for _, at := range line {
			f := at.mean(sweptNeutralVol)
			errs.add(at.x, f.Value-z95*f.SE, f.Value+z95*f.SE)
		}
		p.Add(errs)
		if p.line("", xs, ys, dashed(colour)); slices.ContainsFunc(ys, finite) {
			p.key("Risk-neutral", lineSample(dashed(ink)))
		}
	}
}

func coordinates(points []point, q sweepQuantity) (xs, ys []float64) {
	for _, at := range points {
		xs, ys = append(xs, at.x), append(ys, at.mean(q).Value)
	}
	return xs, ys
}

func lineColour(i int) color.NRGBA {
	return [mostLines]color.NRGBA{blue, red, green, orange, purple, sky, grey, brown}[i]
}

func (c *chart) colour(at point) color.NRGBA {
	if len(c.lines) == 0 {
		return blue
	}
	return lineColour(slices.Index(c.lineValues, at.value(c.lines[0])))
}

var axisLabels = map[string]string{strikeKey: "Strike", daysKey: "Days to maturity", alphaKey: "Risk level α"}

// label gives a point's values of some keys.
func (c *chart) label(at point, keys []int) string {
	var parts []string
	for _, k := range keys {
		parts = append(parts, valueLabel(c.keys[k], at.value(k), len(keys) > 1))
	}
	return strings.Join(parts, ", ")
}

// valueLabel names a key's value. A short label leaves out the key's section.
func valueLabel(key, value string, short bool) string {
	switch {
	case value == "":
		return "no " + key
	case key == "name":
		return value
	case key == strikeKey:
		return "Strike " + value
	case key == daysKey && value != "1":
		return value + " days"
	case key == alphaKey:
		return "α = " + value
	case short:
		key = key[strings.LastIndex(key, ".")+1:]
	}
	return key + " = " + value
}

func (c *chart) certified() bool {
	return slices.ContainsFunc(c.points, func(at point) bool {
		low, _ := at.certified(c.quantity)
		return finite(low)
	})
}

func (c *chart) caption() string {
	text := "Error bars are 95% confidence intervals, and may be smaller than the dots. They leave out the training gap."
	if slices.ContainsFunc(c.points, func(at point) bool { return len(at.cells) > 1 }) {
		text += " A point is the mean over its finished seeds, and its bar includes their spread."
	}
	if c.certified() {
		text += " A shaded bar is the certified range for the best hedges."
	}
	if c.missing > 0 {
		text += fmt.Sprintf(" Left out for want of this figure: %d of the cells.", c.missing)
	}
	for _, k := range slices.Concat(c.lines, c.panels) {
		if shown := len(valuesOf(c.points, k)); shown < c.available[k] {
			text += fmt.Sprintf(" Only %d of the %d values of %s are drawn.", shown, c.available[k], c.keys[k])
		}
	}
	return text
}

// mean averages a figure over a point's seeds. Its error is that of their
// spread, but no less than sampling alone gives: few seeds may agree by chance.
func (at point) mean(q sweepQuantity) estimate.Figure {
	var values []float64
	sampling := 0.0
	for _, c := range at.cells {
		f := q.shown(c.Result)
		values, sampling = append(values, f.Value), math.Hypot(sampling, f.SE)
	}
	if len(values) == 1 {
		return estimate.Figure{Value: values[0], SE: sampling}
	}
	f := estimate.Mean(values)
	f.SE = max(f.SE, sampling/float64(len(values)))
	return f
}

// certified averages the ends of the certified ranges over a point's seeds. They are NaN if it has none.
func (at point) certified(q sweepQuantity) (low, high float64) {
	count := 0.0
	for _, c := range at.cells {
		if c.Bound == nil {
			continue
		}
		ends := c.Bound.Price
		if q == sweptEpsilon {
			ends = c.Bound.Epsilon
		}
		if q == sweptVol {
			if c.World == nil {
				continue
			}
			var err error
			if ends.Upper, _, err = c.World.BlackScholesVol(ends.Upper, 0); err != nil {
				continue
			}
			ends.Lower, _, _ = c.World.BlackScholesVol(ends.Lower, 0) // zero, if it leaves no time value
			ends.Lower, ends.Upper = 100*ends.Lower, 100*ends.Upper
		}
		low, high, count = low+ends.Lower, high+ends.Upper, count+1
	}
	return low / count, high / count
}

func (at point) doubted() bool {
	return slices.ContainsFunc(at.cells, func(c SweepCell) bool { return len(c.warningsByCode()) > 0 })
}
