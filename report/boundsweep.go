package report

import (
	"slices"

	"github.com/deephedge-go/deephedge/bound"
)

// allWarnings returns those of the cell's run, and then those of its bound.
func (c SweepCell) allWarnings() []string {
	var warnings []string
	if c.Result != nil {
		warnings = c.Result.Warnings
	}
	if c.Bound != nil {
		warnings = slices.Concat(warnings, c.Bound.Warnings)
	}
	return warnings
}

func (s Sweep) bounded() bool {
	return slices.ContainsFunc(s.Cells, func(c SweepCell) bool { return c.Bound != nil })
}

// rangeCells returns both ends of each range.
func rangeCells(ranges ...bound.Range) []cell {
	var row []cell
	for _, r := range ranges {
		row = append(row, estimateCell(r.Lower, r.LowerSE), estimateCell(r.Upper, r.UpperSE))
	}
	return row
}

// boundTables returns the table of certified ranges, or nothing if no cell has any.
func (s Sweep) boundTables() []table {
	if !s.bounded() {
		return nil
	}
	t := table{
		Title:  "Certified ranges for the best hedges",
		Header: append(slices.Clone(s.Keys), "Price at least", "at most", "ε* at least", "at most"),
		Note: "No hedge within a cell's position limits has ε* below its range. A cell's own price can lie outside its range, " +
			"when one side's trained hedge is further from the best than the other's. ± is one standard error.",
	}
	for _, c := range s.Cells {
		row := keyCells(c.Values)
		if c.Bound != nil {
			row = append(row, rangeCells(c.Bound.Price, c.Bound.Epsilon)...)
		}
		t.add(row...)
	}
	return []table{t}
}

// exportBounds adds the ranges as columns of a table that has a row for each cell.
func (s Sweep) exportBounds(t *table) {
	if !s.bounded() {
		return
	}
	for _, name := range []string{"price", "epsilon", "long_risk", "short_risk"} {
		t.Header = append(t.Header, name+"_lower", name+"_upper")
	}
	for i, c := range s.Cells {
		if b := c.Bound; b != nil {
			t.Rows[i] = append(t.Rows[i], rangeCells(b.Price, b.Epsilon, b.Long, b.Short)...)
		}
	}
}
