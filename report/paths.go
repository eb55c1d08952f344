package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// pathsFigure follows both hedges along three paths, picked by the short side's error.
func (s *sample) pathsFigure() Figure {
	byError := ranked(s.errors[hedge{side: train.Short}])
	level := s.Outcome.Result.VaRLevel
	picks := []struct {
		title string
		level float64
	}{{"Median error", 0.5}, {"Error at the " + brief(level, 6) + " quantile", level}, {"Largest error", 1}}

	rows := make([][]*panel, len(s.instruments())+2)
	for _, pick := range picks {
		path := byError[order.Rank(pick.level, s.count)-1]
		column, err := s.pathPanels(fmt.Sprintf("%s (path %d)", pick.title, path), path)
		if err != nil {
			s.fail(err)
			return Figure{}
		}
		for i, p := range column {
			p.X.Tick.Marker = roundTicks{most: 6, whole: true}
			p.limitX(0, float64(s.world.Days))
			rows[i] = append(rows[i], p)
		}
	}
	for _, p := range rows[len(rows)-1] {
		p.X.Label.Text = "Day"
	}
	caption := "The paths are picked by the short side's error from " + s.source() + ", and numbered as in the CSV export. " +
		"The portfolios are valued " + s.capitalPhrase() + ". The dot (short) and the ring (long) are what each side owes at maturity, " +
		"so their height above the line's end is the error." + s.omitted()
	return newFigure("paths", "Hedges along sample paths", caption, len(picks), slices.Concat(rows...)...).under("Sample paths")
}

// pathPanels returns one path's spot, its position in each instrument, and its portfolio values.
func (s *sample) pathPanels(title string, path int) ([]*panel, error) {
	at := path % simulate.BlockSize
	paths, err := simulate.NewSimulator(s.world).Block(s.Seed, simulate.Test, path/simulate.BlockSize, at+1)
	if err != nil {
		return nil, err
	}
	var days []float64
	for _, day := range s.world.TradingDays() {
		days = append(days, float64(day))
	}
	// along repeats a position on the last date, up to which it is held.
	along := func(x [][][]float64, i int) []float64 {
		ys := make([]float64, len(days))
		for n := range ys {
			ys[n] = x[min(n, len(x)-1)][i][at]
		}
		return ys
	}

	spot := newPanel(title, "", "Spot")
	for a, start := range s.world.Spot {
		ys, label, style := along(paths.Spot, a), "", solid(ink)
		if len(s.world.Spot) > 1 {
			floats.Scale(1/start, ys)
			spot.Y.Label.Text, label, style = "Spot over its start", fmt.Sprintf("Asset %d", a+1), graded(a)
		}
		spot.line(label, days, ys, style)
	}
	var positions []*panel
	for i := range s.instruments() {
		positions = append(positions, newPanel("", "", s.positionLabel(i)))
	}
	value := newPanel("", "", "Portfolio value")
	for _, h := range []hedge{{train.Short, deltaKey}, {train.Long, deltaKey}, {side: train.Short}, {side: train.Long}} {
		if s.hedgers[h] == nil {
			continue
		}
		ledger, err := s.hedgers[h].Replay(paths)
		if err != nil {
			return nil, err
		}
		label, style := baselineName(deltaKey), thin(grey)
		if h.baseline == "" {
			label, style = learnedName+", "+string(h.side), solid(sideColour(h.side))
			values := make([]float64, len(days))
			for n := range values {
				values[n] = ledger.Value[n][at]
			}
			last := len(days) - 1
			value.line("", days, values, style)
			mark := ofSide(h.side, value.dots, value.rings)
			mark("", days[last:], []float64{values[last] + ledger.Error[at]}, style.Color)
		}
		for i, p := range positions {
			p.steps(label, days, along(ledger.Position, i), style, nil)
		}
	}
	return slices.Concat([]*panel{spot}, positions, []*panel{value}), nil
}
