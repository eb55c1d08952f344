package report

import "fmt"

// quantileTables shows where in the uncertain parameters' ranges each hedge is weak.
func (r Run) quantileTables() []table {
	t := table{
		Title:  "By each path's draw of the uncertain parameters",
		Header: []string{"Draw", "Short risk", "Long risk", "Short mean", "Long mean"},
		Note:   "Each row is a fifth of the test paths. The hedge is not told the draw.",
	}
	for _, q := range r.Outcome.Result.ByQuantile {
		t.add(textCell(fmt.Sprintf("%s %.4g to %.4g", q.Parameter, q.From, q.To)), estimateCell(q.Short.Risk, q.Short.SE), estimateCell(q.Long.Risk, q.Long.SE),
			estimateCell(q.Short.Mean, q.Short.MeanSE), estimateCell(q.Long.Mean, q.Long.MeanSE))
	}
	if len(r.Outcome.Result.ByQuantile) == 0 {
		return nil
	}
	return []table{t}
}
