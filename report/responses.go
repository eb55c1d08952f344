package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/train"
)

// responseFigures shows what moves the position besides the spot, midway to maturity.
func (s *sample) responseFigures() []Figure {
	const mostStates = 3
	shot := s.snapshots[len(s.snapshots)/2]
	if shot.date == 0 {
		return nil
	}
	var figures []Figure
	if !s.recurrent() { // this figure and the last vary one input of a single date
		figures = append(figures, s.valueFigure(shot))
	}
	splits := s.splits(shot)
	for k, sp := range splits[:min(len(splits), mostStates)] {
		name := "state"
		if k > 0 {
			name = fmt.Sprintf("state_%d", k+1)
		}
		figures = append(figures, s.stateFigure(name, shot, sp))
	}
	if !s.recurrent() && (s.charged() || s.Outcome.Networks.Scaling.Previous) && slices.Contains(s.world.Carry()[shot.date], true) {
		figures = append(figures, s.rebalancingFigure(shot))
	}
	return figures
}

// responseFigure has a row for each instrument and a column for each side.
func (s *sample) responseFigure(name, title, caption string, shot *snapshot, fill func(*panel, train.Side, int)) Figure {
	var panels []*panel
	for i := range s.instruments() {
		for _, side := range bothSides() {
			p := newPanel(s.panelTitle(side, shot), s.spotLabel(i), s.positionLabel(i))
			fill(p, side, i)
			panels = append(panels, p)
		}
	}
	caption += " Drawn from " + s.source() + "." + s.omitted()
	return newFigure(name, title, caption, 2, panels...).under(positionsTopic)
}

func (s *sample) valueFigure(shot *snapshot) Figure {
	caption := "The portfolio's value is set to three quantiles of its values on the paths near each spot, " +
		"and the other inputs stay at their medians there."
	return s.responseFigure("value", "Position by portfolio value", caption, shot, func(p *panel, side train.Side, i int) {
		windows := s.bySpot(shot, i)
		levels := []float64{0.1, 0.5, 0.9}
		lines := make([][]float64, len(levels))
		for _, w := range windows {
			in := s.typical(shot, side, w)
			for k, level := range levels {
				in.value = w.quantile(shot.value[side], level)
				lines[k] = append(lines[k], s.position(side, i, in))
			}
		}
		for k, positions := range lines {
			label := []string{"Low value (10% quantile)", "Median value", "High value (90% quantile)"}[k]
			p.line(label, centres(windows), positions, graded(k))
		}
	})
}

func (s *sample) rebalancingFigure(shot *snapshot) Figure {
	caption := "The new position against the one carried in, over the range that paths near the median spot carried, " +
		"with the other inputs at their medians there. Where the line follows the diagonal the hedger does not trade."
	return s.responseFigure("rebalancing", "Position by previous position", caption, shot, func(p *panel, side train.Side, i int) {
		const points = 81
		paths, carried := shot.bySpot(s.underlying[i]), shot.previous[side][i]
		near := neighbours{paths: paths[len(paths)*9/20 : len(paths)*11/20+1]}
		in, low, high := s.typical(shot, side, near), near.quantile(carried, 0.005), near.quantile(carried, 0.995)
		before, after := floats.Span(make([]float64, points), low, high), make([]float64, points)
		for k := range before {
			in.previous[i] = before[k]
			after[k] = s.position(side, i, in)
		}
		p.X.Label.Text = "Previous position"
		p.line(learnedName+", "+string(side), before, after, solid(sideColour(side)))
		p.line("No trade", []float64{low, high}, []float64{low, high}, dashed(ink))
	})
}

// split sorts the paths into groups by some part of the state.
type split struct {
	name   string
	labels []string
	group  []int // of each path, or -1
}

func (s *sample) stateFigure(name string, shot *snapshot, sp split) Figure {
	const fewest = 10 // paths for a line
	caption := "Each line is the position with all inputs at their medians over that group's paths near each spot, " +
		"and spans the spots that the group reaches."
	if s.recurrent() {
		caption = "Each line is the median position of that group's paths near each spot, and spans the spots that the group reaches."
	}
	return s.responseFigure(name, "Position by "+sp.name, caption, shot, func(p *panel, side train.Side, i int) {
		asset := s.underlying[i]
		for k, label := range sp.labels {
			paths := slices.DeleteFunc(slices.Clone(shot.bySpot(asset)), func(path int) bool { return sp.group[path] != k })
			if len(paths) >= min(fewest, s.count/fewest) {
				windows := neighbourhoods(shot.spot[asset], paths)
				label = fmt.Sprintf("%s (%s%% of paths)", label, brief(100*float64(len(paths))/float64(s.count), 2))
				p.line(label, centres(windows), s.typicalPositions(shot, side, i, windows), graded(k))
			}
		}
	})
}

// splits returns one split for each set of regimes, and one for each other
// state variable that differs between paths.
func (s *sample) splits(shot *snapshot) []split {
	names := s.world.Features()
	var splits []split
	var probabilities []int
	for _, family := range s.regimes {
		if probabilities = append(probabilities, family.rows...); len(family.rows) > 1 {
			splits = append(splits, regimeSplit(family.name, shot.state, family.rows))
		}
	}
	for i := len(shot.spot); i < len(names); i++ {
		if x := shot.state[i]; !slices.Contains(probabilities, i) && slices.Min(x) < slices.Max(x) {
			splits = append(splits, levelSplit(featureName(names[i]), x))
		}
	}
	return splits
}

// regimeSplit groups the paths by their most likely regime.
func regimeSplit(name string, state [][]float64, family []int) split {
	sp := split{name: name, group: make([]int, len(state[0]))}
	for k, i := range family {
		sp.labels = append(sp.labels, fmt.Sprintf("Regime %d most likely", k+1))
		for path, best := range sp.group {
			if state[i][path] > state[family[best]][path] {
				sp.group[path] = k
			}
		}
	}
	return sp
}

// levelSplit takes the lowest, middle and highest fifths of x. Where those share
// values, as a barrier's flag does, it parts that value from the rest.
func levelSplit(name string, x []float64) split {
	q := func(level float64) float64 { return order.Quantile(x, level) }
	low, middle, high := q(0.2), [2]float64{q(0.4), q(0.6)}, q(0.8)
	text := func(x float64) string { return brief(x, 3) }
	labels := []string{name + " ≤ " + text(low), name + " " + text(middle[0]) + " to " + text(middle[1]), name + " ≥ " + text(high)}
	if low == middle[0] || middle[1] == high {
		if low != middle[0] {
			low = high
		}
		middle, high = [2]float64{low, low}, low
		labels = []string{name + " < " + text(low), name + " = " + text(low), name + " > " + text(low)}
	}
	sp := split{name: name, labels: labels, group: make([]int, len(x))}
	for path, v := range x {
		switch {
		case v >= middle[0] && v <= middle[1]:
			sp.group[path] = 1
		case v <= low:
			sp.group[path] = 0
		case v >= high:
			sp.group[path] = 2
		default:
			sp.group[path] = -1
		}
	}
	return sp
}
