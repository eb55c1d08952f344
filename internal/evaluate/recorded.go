package evaluate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// overfitting hedges the paths that the networks were trained on, and warns if a side's risk is well below its test risk there.
func (e *judge) overfitting(ctx context.Context, v *assessment) ([]string, error) {
	const (
		mostPaths = 50_000
		share     = 0.1 // of the sides' mean risk
	)
	paths := min(e.settings.TrainingPaths, mostPaths)
	if paths < 2 {
		return nil, nil
	}
	sides := []plan.Side{plan.Short, plan.Long}
	losses := bySide{plan.Short: make([]float32, paths), plan.Long: make([]float32, paths)}
	err := parallel.Do(ctx, len(e.workers), (paths+TestBatch-1)/TestBatch, func(worker, i int) error {
		first, count := i*TestBatch, min(TestBatch, paths-i*TestBatch)
		w, err := e.worker(worker)
		if err == nil {
			err = e.draw(w, simulate.Training, first, count, nil)
		}
		for k := 0; k < len(sides) && err == nil; k++ {
			var errors []float64
			errors, err = e.follow(w, sides[k], v.capital, count)
			keep(losses[sides[k]][first:], errors)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var seen []estimate.Statistic
	for _, side := range sides {
		seen = append(seen, estimate.Summarise(e.Risk, e.Level(), losses[side], make([]float64, paths)).Risk)
	}
	training := estimate.Combine(0.5, seen[0], 0.5, seen[1]).Figure()
	test := estimate.Combine(0.5, v.sides[plan.Short].Risk, 0.5, v.sides[plan.Long].Risk).Figure()
	if test.Value-training.Value <= max(share*math.Abs(test.Value), 3*math.Hypot(test.SE, training.SE), e.noise(test.Value)) {
		return nil, nil
	}
	return []string{warning.Overfit.Say("the sides' mean risk is %.4g ± %.2g on the training paths, but %.4g ± %.2g on the test paths. "+
		"The networks have learned their %d paths by heart, or the test paths are of another kind. The figures are from the test paths, and a better hedge may exist.",
		training.Value, training.SE, test.Value, test.SE, e.settings.TrainingPaths)}, nil
}

// lookAhead warns of each recorded feature that knows too much of the coming period's return.
//
// A correlation of √Δt with the return is a yearly Sharpe ratio of 1, which few honest signals reach.
// A volatility may foretell the return's size, but under normal shocks even the true one has a
// correlation with it below √(2/π) = 0.80, and its latest change one below 1/√π = 0.56.
func (e *judge) lookAhead(ctx context.Context) (all []string, err error) {
	const mostNumbers = 1 << 19 // of each series
	w, rows := &e.World, e.Layout.Market
	file, ok := unwrap.As[market.Paths](w.Market)
	if !ok || rows.First == rows.End || w.Filter != nil {
		return nil, nil
	}
	series := func(n int) [][][]float64 { // [series][date][path]
		s := make([][][]float64, n)
		for i := range s {
			s[i] = make([][]float64, e.Dates)
		}
		return s
	}
	features, returns := series(rows.End-rows.First), series(len(w.Spot))
	err = w.EachBlock(ctx, 0, simulate.Pilot, e.Available(max(simulate.BlockSize, mostNumbers/e.Dates), false), 1, func(_, _ int, paths *simulate.Paths) error {
		for t, state := range paths.State {
			for f, x := range rows.Of(state) {
				features[f][t] = append(features[f][t], x...)
			}
			for a := range returns {
				for p, next := range paths.Spot[t+1][a] {
					returns[a][t] = append(returns[a][t], math.Log(next/paths.Spot[t][a][p]))
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	chance := 5.0 // standard errors
	if file.Stride() > 0 {
		chance *= math.Sqrt(max(1, float64(w.Days)/float64(file.Stride())))
	}
	signal := max(0.05, math.Sqrt(float64(e.Days[1])/float64(w.DaysPerYear)))
	for f, feature := range features {
		if found, what, correlation := foresight(feature, returns, signal, chance); found {
			all = append(all, warning.LookAhead.Say("the feature %s predicts the next return far better than chance: %s is %.2f. "+
				"If it uses later prices, the hedge trades on the future, and the price and the risks mean nothing.", e.Layout.Names[rows.First+f], what, correlation))
		}
	}
	return all, nil
}

// foresight looks for a correlation between a feature, by [date][path], and some asset's next returns
// that is beyond its limit, and so many standard errors from zero.
func foresight(feature [][]float64, returns [][][]float64, signal, chance float64) (found bool, what string, correlation float64) {
	change := [][]float64{make([]float64, len(feature[0]))}
	for t := 1; t < len(feature); t++ {
		change = append(change, floats.SubTo(make([]float64, len(feature[t])), feature[t], feature[t-1]))
	}
	for _, y := range returns {
		var size [][]float64
		for _, row := range y {
			row = slices.Clone(row)
			for p, x := range row {
				row[p] = math.Abs(x)
			}
			size = append(size, row)
		}
		for _, test := range []struct {
			what string
			x, y [][]float64
			most float64
		}{
			{"their correlation", feature, y, signal}, {"the correlation of its latest change with that return", change, y, signal},
			{"given the last return, the correlation of its latest change with the next", unexplained(change, y), y, signal},
			{"its correlation with that return's size", feature, size, 0.85}, {"the correlation of its latest change with that return's size", change, size, 0.6},
		} {
			if r, se := correlate(test.x, test.y); math.Abs(r) > test.most && math.Abs(r) > chance*se {
				return true, test.what, r
			}
		}
	}
	return false, "", 0
}

// unexplained takes from each date's change its regression on the return that led to that date.
// The hedge sees the price too, so a small leak beside a large part that follows the price is plain to it.
func unexplained(change, returns [][]float64) [][]float64 {
	rest := slices.Clone(change)
	for t := 1; t < len(change); t++ {
		if _, slope := stat.LinearRegression(returns[t-1], change[t], nil, false); plan.Finite(slope) {
			rest[t] = floats.AddScaledTo(make([]float64, len(change[t])), change[t], -slope, returns[t-1])
		}
	}
	return rest
}

// correlate pools the dates, each about its own means. The standard error is that of a sum
// of martingale differences, so it allows for changing volatility.
func correlate(x, y [][]float64) (correlation, se float64) {
	var xx, yy, xy, squares float64
	for t := range x {
		meanX, meanY := stat.Mean(x[t], nil), stat.Mean(y[t], nil)
		for p := range x[t] {
			a, b := x[t][p]-meanX, y[t][p]-meanY
			xx, yy, xy, squares = xx+a*a, yy+b*b, xy+a*b, squares+a*a*b*b
		}
	}
	scale := max(math.Sqrt(xx*yy), math.SmallestNonzeroFloat64)
	return xy / scale, math.Sqrt(squares) / scale
}
