package report

import (
	"encoding/xml"
	"math"
	"strings"
	"testing"
)

// checkSVG fails unless the figure is a well-formed SVG file with finite coordinates.
func checkSVG(t *testing.T, f Figure) {
	t.Helper()
	var root struct{ XMLName xml.Name }
	if err := xml.Unmarshal([]byte(f.SVG()), &root); err != nil || root.XMLName.Space != "http://www.w3.org/2000/svg" {
		t.Errorf("figure %q is no SVG file: %v, %v", f.Name, root.XMLName, err)
	}
	for _, bad := range []string{"NaN", "Inf", "<script", "%!"} {
		if strings.Contains(f.SVG()+f.Caption, bad) {
			t.Errorf("figure %q holds %q", f.Name, bad)
		}
	}
}

func TestPanelsTakeAnyData(t *testing.T) {
	var panels []*panel
	for _, ys := range [][]float64{
		{0, 0, 0}, {5, 5, 5}, {1, 1 + 1e-15, 1}, {1e-30, 3e-30, 2e-30}, {-1e30, 1, 1e30},
		{math.NaN(), 1, math.Inf(1)}, {math.NaN(), math.NaN(), math.NaN()},
	} {
		p := newPanel("<script>\x00", "&", `"`)
		p.line("]]><script>", []float64{1, 2, 3}, ys, solid(blue))
		p.steps("steps", []float64{1, 2, 3}, ys, thin(red), tint(red))
		p.band("band", []float64{1, 2, 3}, ys, ys, green)
		p.dots("dots", []float64{1, 2, 3}, ys, ink)
		panels = append(panels, p)
	}
	checkSVG(t, newFigure("awkward", `"><script>`, "", 3, panels...))
}

func TestTicksAreFewAndDistinctAtAnyScale(t *testing.T) {
	for e := -12; e <= 12; e++ {
		for _, span := range []float64{1e-5, 0.013, 0.7, 2.9, 47} {
			low := -0.37 * math.Pow10(e)
			ticks := roundTicks{most: 6}.Ticks(low, low+span*math.Pow10(e))
			labels := map[string]bool{}
			for _, tick := range ticks {
				labels[tick.Label] = true
			}
			if len(ticks) < 2 || len(ticks) > 7 || len(labels) != len(ticks) {
				t.Errorf("scale 1e%d, span %g: %v", e, span, ticks)
			}
		}
	}
}
