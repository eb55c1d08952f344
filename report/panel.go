package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// panel is one pair of axes in a figure. Its methods leave out points that are
// not finite, and put any label that is not empty in the figure's legend.
type panel struct {
	*plot.Plot
	keys           []legendKey
	xRange, yRange *[2]float64
}

func newPanel(title, xLabel, yLabel string) *panel {
	return &panel{Plot: themedPlot(title, xLabel, yLabel)}
}

// limitX and limitY fix an axis, whatever is drawn. What lies outside is clipped.
func (p *panel) limitX(low, high float64) { p.xRange = &[2]float64{low, high} }
func (p *panel) limitY(low, high float64) { p.yRange = &[2]float64{low, high} }

func (p *panel) key(label string, sample plot.Thumbnailer) {
	if label != "" {
		p.keys = append(p.keys, legendKey{shorten(label), sample})
	}
}

func finitePoints(xs, ys []float64) plotter.XYs {
	var points plotter.XYs
	for i, x := range xs {
		if finite(x) && finite(ys[i]) {
			points = append(points, plotter.XY{X: x, Y: ys[i]})
		}
	}
	return points
}

// line joins the points. A single point is drawn as a dot, or as a ring in a broken style.
func (p *panel) line(label string, xs, ys []float64, style draw.LineStyle) {
	l := &plotter.Line{XYs: finitePoints(xs, ys), LineStyle: style}
	switch {
	case len(l.XYs) > 1:
		p.Add(l)
		p.key(label, l)
	case style.Dashes == nil:
		p.dots(label, xs, ys, style.Color)
	default:
		p.rings(label, xs, ys, style.Color)
	}
}

// steps holds each y until the next x, and fills down to the axis unless fill is nil.
func (p *panel) steps(label string, xs, ys []float64, style draw.LineStyle, fill color.Color) {
	l := &plotter.Line{XYs: finitePoints(xs, ys), LineStyle: style, StepStyle: plotter.PostStep, FillColor: fill}
	if len(l.XYs) > 1 {
		p.Add(l)
		p.key(label, lineSample(style))
	}
}

func (p *panel) dots(label string, xs, ys []float64, c color.Color) {
	p.glyphs(label, xs, ys, draw.GlyphStyle{Color: c, Radius: 2, Shape: draw.CircleGlyph{}})
}

// rings are dots that leave a dot in the same place visible.
func (p *panel) rings(label string, xs, ys []float64, c color.Color) {
	p.glyphs(label, xs, ys, draw.GlyphStyle{Color: c, Radius: 3.2, Shape: draw.RingGlyph{}})
}

func (p *panel) glyphs(label string, xs, ys []float64, style draw.GlyphStyle) {
	s := &plotter.Scatter{XYs: finitePoints(xs, ys), GlyphStyle: style}
	if len(s.XYs) > 0 {
		p.Add(s)
		p.key(label, s)
	}
}

// band shades the area between two curves.
func (p *panel) band(label string, xs, lows, highs []float64, c color.NRGBA) {
	back := finitePoints(xs, highs)
	slices.Reverse(back)
	area := &plotter.Polygon{XYs: []plotter.XYs{append(finitePoints(xs, lows), back...)}, Color: tint(c)}
	if len(area.XYs[0]) > 2 {
		p.Add(area)
		p.key(label, area)
	}
}

// intervals draws an upright bar at each x: an error bar if thin, and a range if wide.
type intervals struct {
	style draw.LineStyle
	bars  []interval
}

type interval struct{ x, low, high float64 }

func newIntervals(c color.Color, width vg.Length) *intervals {
	return &intervals{style: draw.LineStyle{Color: c, Width: width}}
}

func (v *intervals) add(x, low, high float64) {
	if finite(x+low+high) && low != high {
		v.bars = append(v.bars, interval{x, min(low, high), max(low, high)})
	}
}

func (v *intervals) DataRange() (xmin, xmax, ymin, ymax float64) {
	xmin, xmax, ymin, ymax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, b := range v.bars {
		xmin, xmax, ymin, ymax = min(xmin, b.x), max(xmax, b.x), min(ymin, b.low), max(ymax, b.high)
	}
	return xmin, xmax, ymin, ymax
}

func (v *intervals) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	for _, b := range v.bars {
		c.StrokeLine2(v.style, toX(b.x), toY(b.low), toX(b.x), toY(b.high))
	}
}

// lineSample and areaSample stand for a line and a shaded area in a legend.
func lineSample(style draw.LineStyle) plot.Thumbnailer { return &plotter.Line{LineStyle: style} }
func areaSample(c color.NRGBA) plot.Thumbnailer        { return &plotter.Polygon{Color: tint(c)} }

// vertical and horizontal draw a line right across the panel.
func (p *panel) vertical(label string, x float64, style draw.LineStyle) {
	p.across(label, crossLine{at: x, vertical: true, style: style})
}

func (p *panel) horizontal(label string, y float64, style draw.LineStyle) {
	p.across(label, crossLine{at: y, style: style})
}

func (p *panel) across(label string, l crossLine) {
	if finite(l.at) {
		p.Add(l)
		p.key(label, lineSample(l.style))
	}
}

type crossLine struct {
	at       float64
	vertical bool
	style    draw.LineStyle
}

func (l crossLine) DataRange() (xmin, xmax, ymin, ymax float64) {
	if l.vertical {
		return l.at, l.at, math.Inf(1), math.Inf(-1)
	}
	return math.Inf(1), math.Inf(-1), l.at, l.at
}

func (l crossLine) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	ends := []vg.Point{{X: c.Min.X, Y: toY(l.at)}, {X: c.Max.X, Y: toY(l.at)}}
	if l.vertical {
		ends = []vg.Point{{X: toX(l.at), Y: c.Min.Y}, {X: toX(l.at), Y: c.Max.Y}}
	}
	c.StrokeLines(l.style, c.ClipLinesXY(ends)...)
}

// shareY gives the panels the y range that holds them all. Call it once they are drawn.
func shareY(panels ...*panel) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range panels {
		low, high = min(low, p.Y.Min), max(high, p.Y.Max)
	}
	for _, p := range panels {
		p.Y.Min, p.Y.Max = low, high
	}
}

// finish settles the axes for a figure of so many columns.
func (p *panel) finish(columns int) *plot.Plot {
	settle(&p.X, p.xRange, 0.02)
	settle(&p.Y, p.yRange, 0.05)
	if ticks, ok := p.X.Tick.Marker.(roundTicks); ok && columns != 2 {
		ticks.most = max(5, 10/columns)
		p.X.Tick.Marker = ticks
	}
	return p.Plot
}

// settle gives an axis its fixed range, or else some air, and never an empty range.
func settle(a *plot.Axis, limits *[2]float64, air float64) {
	if limits != nil {
		a.Min, a.Max, air = limits[0], limits[1], 0
	}
	span, size := a.Max-a.Min, max(math.Abs(a.Min), math.Abs(a.Max))
	switch {
	case !finite(span) || span < 0 || size == 0:
		a.Min, a.Max = -1, 1
	case span < 1e-6*size:
		a.Min, a.Max = a.Min-size/20, a.Max+size/20
	default:
		a.Min, a.Max = a.Min-air*span, a.Max+air*span
	}
}
