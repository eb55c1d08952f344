package hedge

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/onnx"
	"github.com/deephedge-go/deephedge/internal/plan"
)

// enrich adds the inputs of [plan.Rich] to the features, and turns the value into the surplus.
// The graph holds a European option's delta and value. Any other claim's are further inputs.
func (f *function) enrich(side plan.Side, spot, features, value onnx.Value) (all, surplus onnx.Value) {
	rich, parts := f.Scaling.Rich, []onnx.Value{features}
	surplus = f.Add(value, f.byDate(func(date int) []float64 { return []float64{f.Growth[date] * rich.Cushion[side]} }))
	names := rich.Inputs
	owe := func(owed onnx.Value) { surplus = f.Sub(surplus, f.Mul(owed, f.Row(side.Exposure()))) }
	if option, ok := f.Vanilla(); ok {
		eta := -1.0
		if option.Call {
			eta = 1
		}
		terms := f.byDate(func(date int) []float64 {
			share, cash, deviation := f.Horizon(date)
			return []float64{eta / deviation, eta * ((math.Log(share/cash)-f.LogStrike())/deviation + deviation/2), eta * deviation, eta * share, eta * option.Strike * cash}
		})
		term := func(i int) onnx.Value { return f.Columns(terms, i, 1) }
		d := f.Add(f.Mul(f.Columns(features, f.Layout.Spot.First, 1), term(0)), term(1)) // ηd, as in [plan.Case.Horizon]
		delta := f.Mul(f.NormCDF(d), term(3))
		owed := f.Sub(f.Mul(spot, delta), f.Mul(f.NormCDF(f.Sub(d, term(2))), term(4)))
		parts, names = append(parts, delta, owed), names[2:]
		owe(owed)
	}
	for _, name := range names {
		if _, constant := f.Constant(name, 0); !constant {
			parts, f.modelled = append(parts, f.Input(name, 1)), append(f.modelled, name)
			if name == plan.ModelValue {
				owe(parts[len(parts)-1])
			}
			continue
		}
		parts = append(parts, f.byDate(func(date int) []float64 {
			x, _ := f.Constant(name, date)
			return []float64{x}
		}))
	}
	return f.Concat(parts...), surplus
}

// modelInputs works out each model_delta and model_value that the graph takes, from the columns of a table of states.
func (f *function) modelInputs(ctx context.Context, columns [][]float64) ([][]float64, error) {
	const chunk = 1024 // rows at a time
	if f.modelled == nil {
		return nil, nil
	}
	onDate := make([][]int, f.Dates)
	for row, day := range columns[0] {
		date := int(day) / f.World.Every
		onDate[date] = append(onDate[date], row)
	}
	inputs, assets := scratch.Matrix(len(f.modelled), len(columns[0])), len(f.World.Spot)
	return inputs, parallel.Do(ctx, runtime.GOMAXPROCS(0), f.Dates, func(_, date int) error {
		for rows := range slices.Chunk(onDate[date], chunk) {
			// The columns after the day lie as the features do, with the spots in place of their logarithms, which a claim does not read.
			state, derived := scratch.Matrix(f.Layout.Dividends.First, len(rows)), scratch.Matrix(len(f.Scaling.Rich.Inputs), len(rows))
			for i, into := range state {
				for p, row := range rows {
					into[p] = columns[1+i][row]
				}
			}
			f.Derive(date, state[:assets], state, derived)
			for i, input := range inputs {
				for p, row := range rows {
					input[row] = derived[i][p]
				}
			}
		}
		return nil
	})
}
