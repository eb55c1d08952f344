package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
)

// gridSweep crosses axes, each a key and then its values. A cell's price is its index plus one, and its volatility a hundredth of that.
func gridSweep(axes ...string) Sweep {
	var s Sweep
	rows := [][]string{nil}
	for _, axis := range axes {
		words := strings.Fields(axis)
		s.Keys = append(s.Keys, words[0])
		var crossed [][]string
		for _, row := range rows {
			for _, value := range words[1:] {
				crossed = append(crossed, append(slices.Clone(row), value))
			}
		}
		rows = crossed
	}
	for i, row := range rows {
		c := pricedCell(float64(i+1), row...)
		c.Result.ImpliedVol, c.Result.ImpliedVolSE = new(float64(i+1)/100), new(0.001)
		s.Cells = append(s.Cells, c)
	}
	return s
}

func TestSweepFiguresFollowTheAxes(t *testing.T) {
	named := Sweep{Keys: []string{"name", "risk.alpha"}, Cells: []SweepCell{pricedCell(1, "a", "0.9"), pricedCell(2, "b", "0.99")}}
	failed := gridSweep("claim.strike 90 100")
	failed.Cells[1].Result = nil
	for _, c := range []struct {
		sweep Sweep
		want  string
	}{
		{gridSweep("claim.strike 90 100", "seed 1 2"), "smile price_by_claim_strike epsilon_by_claim_strike"},
		{gridSweep("name <b> ../x", "../Odd[0] -1 1e-3", "claim.days 20"), "price_by_odd_0 epsilon_by_odd_0"},
		{gridSweep("seed 1 2"), ""}, {named, ""}, {failed, ""}, {Sweep{}, ""},
	} {
		var names []string
		for _, f := range c.sweep.Figures() {
			checkSVG(t, f)
			if names = append(names, f.Name); strings.Contains(f.SVG(), "<b>") {
				t.Errorf("%s has a cell's name as markup", f.Name)
			}
		}
		if got := strings.Join(names, " "); got != c.want || strings.Count(c.sweep.Files()[SweepPage], "<svg") != len(names) {
			t.Errorf("%v gives %q, want %q, on its page too", c.sweep.Keys, got, c.want)
		}
	}
}

func TestSmileHasAPanelForEachMaturity(t *testing.T) {
	s := gridSweep("claim.days 100 20 5", "claim.strike 110 90 100", "risk.alpha 0.9 0.99")
	s.Cells[0].Result = nil
	c := s.chart(sweptVol, 1)
	var got []string
	for _, points := range groupPoints(c.points, c.panels) {
		xs, ys := coordinates(groupPoints(points, c.lines)[0], sweptVol)
		got = append(got, fmt.Sprintf("%s %v %.0f", c.label(points[0], c.panels), xs, ys))
	}
	want := []string{"5 days [90 100 110] [15 17 13]", "20 days [90 100 110] [9 11 7]", "100 days [90 100] [3 5]"}
	if !slices.Equal(got, want) || !strings.Contains(c.caption(), "1 of the cells") {
		t.Errorf("drew %q, want %q. %s", got, want, c.caption())
	}
}

func TestALargeSweepIsThinnedAndSaysSo(t *testing.T) {
	s := gridSweep("claim.days 1 2 3 4 5 6 7", "claim.strike 90 100", "hedge.cost 0 1 2", "risk.alpha 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15")
	c := s.chart(sweptVol, 1)
	if got := fmt.Sprint(c.lineValues, valuesOf(c.points, 0), valuesOf(c.points, 2)); got != "[1 3 5 7 9 11 13 15] [1 2 3 4 5 6 7] [1]" {
		t.Errorf("the lines, maturities and costs are %s", got)
	}
	if text := c.caption(); !strings.Contains(text, "8 of the 15 values of risk.alpha") || !strings.Contains(text, "1 of the 3 values of hedge.cost") {
		t.Error(text)
	}
}

func TestAPointOverSeeds(t *testing.T) {
	near := func(got, want float64) {
		t.Helper()
		if !(math.Abs(got-want) < 1e-3*want) {
			t.Errorf("got %g, want %g", got, want)
		}
	}
	at := point{cells: []SweepCell{pricedCell(1), pricedCell(3)}}
	near(at.mean(sweptPrice).Value, 2)
	near(at.mean(sweptPrice).SE, 1)
	near(point{cells: []SweepCell{pricedCell(1), pricedCell(1)}}.mean(sweptPrice).SE, 0.01/math.Sqrt2)

	// With no rate, a year's option at the money is worth 100 erf(σ/√8).
	at.cells[1].World = &simulate.World{Claim: claim.European{Strike: 100}, Spot: []float64{100}, Days: 1, DaysPerYear: 1, Every: 1}
	at.cells[1].Bound = &bound.Result{Price: bound.Range{Lower: 7.9656, Upper: 11.9235}, Epsilon: bound.Range{Lower: 5, Upper: 6}}
	for q, want := range map[sweepQuantity][2]float64{sweptVol: {20, 30}, sweptPrice: {7.9656, 11.9235}, sweptEpsilon: {5, 6}} {
		low, high := at.certified(q)
		near(low, want[0])
		near(high, want[1])
	}
}

func TestSweepTablesQuoteVolatilities(t *testing.T) {
	s := gridSweep("claim.strike 90 100", "seed 1 2")
	s.Cells[0].Bound, s.Cells[3].Result.ImpliedVol = &bound.Result{}, nil
	for _, c := range [][3]string{
		{SweepCSV, "implied_vol", "0.01 0.02 0.03 "}, {SweepCSV, "implied_vol_se", "0.001 0.001 0.001 "}, {SweepSeedsCSV, "implied_vol_mean", "0.015 "},
	} {
		if got := strings.Join(sweepColumn(t, s, c[0], c[1]), " "); got != c[2] {
			t.Errorf("%s is %q, want %q", c[1], got, c[2])
		}
	}
	if text := s.Summary(); !strings.Contains(text, "3.00 ± 0.10") || !strings.Contains(text, "Black-Scholes' bounds") {
		t.Error(text)
	}
}
