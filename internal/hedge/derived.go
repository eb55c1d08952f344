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
// The graph holds a European option's delta. Any other claim's is a further input.
func (f *function) enrich(side plan.Side, spot, features, value onnx.Value) (all, surplus onnx.Value) {
	rich, parts := f.Scaling.Rich, []onnx.Value{features}
	surplus = f.Add(value, f.byDate(func(date int) []float64 { return []float64{f.Growth[date] * rich.Cushion[side]} }))
	names := rich.Inputs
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
		parts, names, surplus = append(parts, delta, owed), names[2:], f.Sub(surplus, f.Mul(owed, f.Row(side.Exposure())))
	}
	for _, name := range names {
		if _, constant := f.Constant(name, 0); !constant {
			parts, f.deltas = append(parts, f.Input(name, 1)), append(f.deltas, name)
			continue
		}
		parts = append(parts, f.byDate(func(date int) []float64 {
			x, _ := f.Constant(name, date)
			return []float64{x}
		}))
	}
	return f.Concat(parts...), surplus
}

// modelDeltas works out the deltas that the graph takes as inputs, from the columns of a table of states.
func (f *function) modelDeltas(ctx context.Context, columns [][]float64) ([][]float64, error) {
	const chunk = 1024 // rows at a time
	if f.deltas == nil {
		return nil, nil
	}
	onDate := make([][]int, f.Dates)
	for row, day := range columns[0] {
		date := int(day) / f.World.Every
		onDate[date] = append(onDate[date], row)
	}
	deltas, assets := scratch.Matrix(len(f.deltas), len(columns[0])), len(f.World.Spot)
	return deltas, parallel.Do(ctx, runtime.GOMAXPROCS(0), f.Dates, func(_, date int) error {
		for rows := range slices.Chunk(onDate[date], chunk) {
			// The columns after the day lie as the features do, with the spots in place of their logarithms, which a claim does not read.
			state, derived := scratch.Matrix(f.Layout.Dividends.First, len(rows)), scratch.Matrix(len(f.Scaling.Rich.Inputs), len(rows))
			for i, into := range state {
				for p, row := range rows {
					into[p] = columns[1+i][row]
				}
			}
			f.Derive(date, state[:assets], state, derived)
			for i, delta := range deltas {
				for p, row := range rows {
					delta[row] = derived[i][p]
				}
			}
		}
		return nil
	})
}
