package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/estimate"
)

// seedGroups gathers the cells that differ only in their seeds, or returns nil if none do.
func (s Sweep) seedGroups() [][]SweepCell {
	groups := s.bySeedlessValues()
	if len(groups) == len(s.Cells) {
		return nil
	}
	return groups
}

func (s Sweep) bySeedlessValues() [][]SweepCell {
	return groupBy(s.Cells, func(c SweepCell) string { return fmt.Sprintf("%q", s.withoutSeed(c.Values)) })
}

func (s Sweep) withoutSeed(values []string) []string {
	if i := slices.Index(s.Keys, seedKey); i >= 0 && i < len(values) {
		return slices.Concat(values[:i], values[i+1:])
	}
	return slices.Clone(values)
}

// seedsTable treats each seed as one independent draw of the training and the test paths together.
func (s Sweep) seedsTable(groups [][]SweepCell, forCSV bool) table {
	t := table{Title: "Across seeds", Header: append(s.withoutSeed(s.Keys), "seeds"),
		Note: "SD is the sample standard deviation across the finished seeds, and ± is SD over the root of their number. " +
			"Both include the variation of training as well as of the test paths; from few seeds they are rough. " +
			"Neither includes the training gap that all seeds share."}
	shown := []sweepQuantity{sweptPrice, sweptEpsilon}
	if s.vols() != nil {
		shown = append(shown, sweptVol)
	}
	for _, q := range shown {
		if forCSV {
			t.Header = append(t.Header, q.column()+"_mean", q.column()+"_sd", q.column()+"_min", q.column()+"_max")
		} else {
			t.Header = append(t.Header, q.heading()+", mean", "SD", "Lowest", "Highest")
		}
	}
	for _, group := range groups {
		finished := slices.DeleteFunc(slices.Clone(group), func(c SweepCell) bool { return c.Result == nil })
		row := append(keyCells(s.withoutSeed(group[0].Values)), intCell(len(finished)))
		if len(finished) < len(group) {
			row[len(row)-1].Text += " of " + grouped(len(group))
		}
		for _, q := range shown {
			var xs []float64
			for _, c := range finished {
				if forCSV {
					xs = append(xs, q.of(c.Result).Value)
				} else {
					xs = append(xs, q.shown(c.Result).Value)
				}
			}
			row = append(row, spreadCells(xs)...)
		}
		t.add(row...)
	}
	return t
}

// spreadCells gives the mean, the deviation and the extremes; blanks, unless there are two values and none is missing.
func spreadCells(xs []float64) []cell {
	if len(xs) < 2 || slices.ContainsFunc(xs, math.IsNaN) {
		return make([]cell, 4)
	}
	mean := estimate.Mean(xs)
	like := func(x float64) cell { return numberCell(x, roundLike(x, mean.Value, mean.SE)) }
	return []cell{figureCell(mean), like(stat.StdDev(xs, nil)), like(slices.Min(xs)), like(slices.Max(xs))}
}
