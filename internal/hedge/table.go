package hedge

import (
	"context"
	"runtime"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/onnx"
	"github.com/deephedge-go/deephedge/internal/plan"
)

// Inputs names the columns that Positions needs.
func (h *Hedger) Inputs() ([]string, error) {
	f, err := h.function()
	if err != nil {
		return nil, err
	}
	return slices.Clone(f.columns), nil
}

// Positions returns a column of units for each instrument and listed option, given a column for each of Inputs.
// Any model_delta or model_value that the ONNX model takes as an input follows them.
// Under an LSTM the rows are paths, one after another, each in order from day 0.
func (h *Hedger) Positions(ctx context.Context, states map[string][]float64) (names []string, positions [][]float64, err error) {
	const chunk = 512 // rows at a time
	f, err := h.function()
	if err != nil {
		return nil, nil, err
	}
	columns, err := f.check(states)
	if err != nil {
		return nil, nil, err
	}
	starts, err := f.runs(columns[0])
	if err != nil {
		return nil, nil, err
	}
	modelled, err := f.modelInputs(ctx, columns)
	if err != nil {
		return nil, nil, err
	}
	columns = append(columns, modelled...)
	for range f.holdings {
		positions = append(positions, make([]float64, len(columns[0])))
	}
	sessions, runs := make([]*onnx.Session, runtime.GOMAXPROCS(0)), len(starts)-1
	err = parallel.Do(ctx, len(sessions), (runs+chunk-1)/chunk, func(worker, i int) error {
		if sessions[worker] == nil {
			sessions[worker] = f.NewSession()
		}
		return f.follow(sessions[worker], starts[i*chunk:min(runs, (i+1)*chunk)+1], columns, positions)
	})
	return slices.Concat(f.holdings, f.modelled), append(positions, modelled...), err
}

// check returns the function's columns in order, or the first reason why they are no states of this hedge.
func (f *function) check(states map[string][]float64) (columns [][]float64, err error) {
	missing := slices.DeleteFunc(slices.Clone(f.columns), func(name string) bool { _, given := states[name]; return given })
	if len(missing) > 0 {
		return nil, input.Errorf("states", "has no column %s; this hedge needs %s", strings.Join(missing, " or "), strings.Join(f.columns, ", "))
	}
	w := &f.World
	for i, name := range f.columns {
		column := states[name]
		if rows := len(states[dayInput]); len(column) != rows {
			return nil, input.Errorf("states", "has %d values of %s, but %d of %s; give one of each for every row", len(column), name, rows, dayInput)
		}
		for row, x := range column {
			switch {
			case !plan.Finite(x):
				return nil, rowError(row, "%s is %g; give a finite number", name, x)
			case i == 0 && (x < 0 || x >= float64(w.Days) || x != float64(int(x))):
				return nil, rowError(row, "day is %g; give a whole number from 0 to %d, the day before maturity", x, w.Days-1)
			case i == 0 && int(x)%w.Every != 0:
				return nil, rowError(row, "day is %g, but this hedge trades every %d days from day 0", x, w.Every)
			case i >= 1 && i <= len(w.Spot) && x <= 0:
				return nil, rowError(row, "%s is %g; give a positive price", name, x)
			}
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func rowError(row int, format string, args ...any) error {
	return input.Errorf("states", "row %d, counting from 0: "+format, append([]any{row}, args...)...)
}

// runs divides the rows into runs that share a memory. It returns the first row of each, and then the number of rows.
func (f *function) runs(days []float64) (starts []int, err error) {
	for row, day := range days {
		if !f.recurrent || day == 0 {
			starts = append(starts, row)
		} else if row == 0 || day != days[row-1]+float64(f.World.Every) {
			return nil, rowError(row, "day %g does not follow the trading day before it; an lstm remembers its path, so give each path's rows together, in order from day 0", day)
		}
	}
	return append(starts, len(days)), nil
}

// follow steps through some runs side by side. One that has ended repeats its last row.
func (f *function) follow(s *onnx.Session, starts []int, columns, positions [][]float64) error {
	runs, inputs := len(starts)-1, make([][]float64, len(f.Inputs))
	for i, port := range f.Inputs {
		inputs[i] = make([]float64, runs*port.Width)
	}
	for step, more := 0, true; more; step++ {
		for i, column := range columns {
			for r := range runs {
				inputs[i][r] = column[min(starts[r]+step, starts[r+1]-1)]
			}
		}
		outputs := s.Run(inputs)
		if more = false; f.recurrent {
			copy(inputs[len(inputs)-1], outputs[len(positions)])
		}
		for r, first := range starts[:runs] {
			row := first + step
			for d := 0; d < len(positions) && row < starts[r+1]; d++ {
				if positions[d][row] = outputs[d][r]; !plan.Finite(outputs[d][r]) {
					return rowError(row, "is so far from any state of training that its position overflows")
				}
			}
			more = more || row+1 < starts[r+1]
		}
	}
	return nil
}
