package report

import (
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The hues are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	ink    = color.NRGBA{R: 0x1c, G: 0x24, B: 0x30, A: 0xff}
	grey   = color.NRGBA{R: 0x85, G: 0x8e, B: 0x9b, A: 0xff}
	faint  = color.NRGBA{R: 0xe8, G: 0xeb, B: 0xef, A: 0xff}
	blue   = color.NRGBA{G: 0x72, B: 0xb2, A: 0xff}
	red    = color.NRGBA{R: 0xd5, G: 0x5e, A: 0xff}
	green  = color.NRGBA{G: 0x9e, B: 0x73, A: 0xff}
	orange = color.NRGBA{R: 0xe6, G: 0x9f, A: 0xff}
	purple = color.NRGBA{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff}
	sky    = color.NRGBA{R: 0x56, G: 0xb4, B: 0xe9, A: 0xff}
	brown  = color.NRGBA{R: 0x6b, G: 0x42, B: 0x26, A: 0xff} // an eighth line
)

// hue returns the colour of the i-th series.
func hue(i int) color.NRGBA {
	hues := [...]color.NRGBA{blue, red, green, orange, purple, sky}
	return hues[i%len(hues)]
}

// tint makes c translucent, for an area.
func tint(c color.NRGBA) color.NRGBA {
	c.A = 0x30
	return c
}

func solid(c color.Color) draw.LineStyle { return draw.LineStyle{Color: c, Width: 1.4} }
func thin(c color.Color) draw.LineStyle  { return draw.LineStyle{Color: c, Width: 0.8} }

func dashed(c color.Color) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: 0.9, Dashes: []vg.Length{4, 2.5}}
}

func dotted(c color.Color) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: 0.9, Dashes: []vg.Length{1, 1.8}}
}

// graded returns the k-th of several lines to compare, in colours that neither side has.
func graded(k int) draw.LineStyle {
	colours := [...]color.NRGBA{green, ink, orange, purple, sky, grey}
	return solid(colours[k%len(colours)])
}

const (
	titleSize = vg.Length(8.5)
	labelSize = vg.Length(7.5)
	tickSize  = vg.Length(7)
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: sans(size), Handler: plot.DefaultTextHandler}
}

// themedPlot returns an empty plot in the house style.
func themedPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text, p.Title.Padding = shorten(title), 0
	p.Title.TextStyle.Font, p.Title.TextStyle.Color = sans(titleSize), ink
	p.X.Label.Text, p.Y.Label.Text = shorten(x), shorten(y)
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font, a.Label.TextStyle.Color, a.Label.Padding = sans(labelSize), ink, 3
		a.Tick.Label.Font, a.Tick.Label.Color = sans(tickSize), ink
		a.LineStyle = draw.LineStyle{Color: grey, Width: 0.5}
		a.Tick.LineStyle, a.Tick.Length, a.Padding = a.LineStyle, 3, 0
		a.Tick.Marker = roundTicks{most: 6}
	}
	p.Add(&plotter.Grid{Horizontal: draw.LineStyle{Color: faint, Width: 0.5}}, headroom{})
	return p
}

// headroom leaves every panel the space of a tick label at the top, so that
// titles line up whether or not there is one.
type headroom struct{}

func (headroom) Plot(draw.Canvas, *plot.Plot) {}

func (headroom) GlyphBoxes(*plot.Plot) []plot.GlyphBox {
	return []plot.GlyphBox{{Y: 1, Rectangle: vg.Rectangle{Max: vg.Point{Y: tickSize}}}}
}

// shorten keeps a user's label from overrunning its panel.
func shorten(s string) string {
	const most = 56
	if r := []rune(oneLine(s)); len(r) > most {
		return string(r[:most-1]) + "…"
	}
	return oneLine(s)
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten, at any scale.
type roundTicks struct {
	most  int  // intervals
	whole bool // for counts, such as days
}

func (r roundTicks) Ticks(low, high float64) []plot.Tick {
	step := math.Pow10(exponent((high-low)/float64(r.most), 15))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > float64(r.most)+0.5 {
			step *= factor
		}
	}
	if r.whole {
		step = max(step, 1)
	}
	var ticks []plot.Tick
	for i := range r.most + 2 {
		if x := (math.Ceil(low/step) + float64(i)) * step; x <= high {
			ticks = append(ticks, plot.Tick{Value: x, Label: strings.ReplaceAll(brief(x, 10), "-", "−")})
		}
	}
	return ticks
}

// decadeTicks marks powers of ten on an axis that holds their logarithms.
type decadeTicks struct{}

func (decadeTicks) Ticks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for e := math.Floor(high); e >= low; e -= math.Ceil((high - low) / 6) {
		ticks = append(ticks, plot.Tick{Value: e, Label: brief(math.Pow(10, e), 1)})
	}
	return ticks
}
