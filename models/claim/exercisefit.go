package claim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// ExerciseSample is risk-neutral paths, seen on the [American.ExerciseDays].
type ExerciseSample struct {
	Inputs []string      // the names of State's variables
	Spot   [][][]float64 // [exercise date][asset][path]
	State  [][][]float64 // [exercise date][variable][path]
	// Scalable says that the market's returns do not depend on the level of its
	// prices, so that a path may be scaled to start elsewhere.
	Scalable bool
}

const (
	// pathsPerTerm is the fewest paths in the money, for each term of an [ExerciseStep], that are fitted.
	pathsPerTerm = 50
	// chunk is the number of paths whose Greeks are taken at a time.
	chunk = 500
)

// Fit finds the rule that is best under Q by the backward regression of Longstaff
// and Schwartz (2001), and changes the sample's prices as it does.
//
// From each path's cash flow it takes the gains of a delta hedge, whose mean is
// zero under Q. That leaves the regression's target as it was, and removes most
// of its noise. It also spreads out the starting prices, so that even the first
// dates have paths on both sides of the boundary.
func (c American) Fit(ctx context.Context, s Setting, sample ExerciseSample) (*ExerciseRule, error) {
	days := c.ExerciseDays(s)
	last := len(days) - 1
	rule := &ExerciseRule{Format: ruleFormat, Inputs: append([]string{}, sample.Inputs...), Steps: make([]ExerciseStep, last)}
	model := realised(s, sample.Spot[last])
	if sample.Scalable {
		c.disperse(s, model, sample.Spot)
	}
	paths := len(sample.Spot[last][0])
	// held is what following the rule brings, less the hedge's gains, in the current date's money.
	held, value := make([]float64, paths), make([]float64, paths)
	c.ExerciseValue(s, sample.Spot[last], held)
	for date := last - 1; date >= 0; date-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		spot, state, step := sample.Spot[date], sample.State[date], &rule.Steps[date]
		step.Day = days[date]
		c.discountAndHedge(s, model, step.Day, spot, sample.Spot[date+1], held)
		c.ExerciseValue(s, spot, value)
		ratios := scratch.Get(c.ratioCount(len(spot)), paths)
		c.ratios(s, spot, ratios.Rows)
		err := step.fit(slices.Concat(state, ratios.Rows), len(state), value, held)
		if ratios.Release(); err != nil {
			return nil, err
		}
		c.decide(s, step, spot, state, value)
		for path, v := range value {
			if v > 0 {
				held[path] = v
			}
		}
	}
	return rule, nil
}

// realised returns the lognormal model that has the covariance of the final log-prices.
func realised(s Setting, final [][]float64) Lognormal {
	var m Lognormal
	logs := make([][]float64, len(final))
	for asset, prices := range final {
		logs[asset] = make([]float64, len(prices))
		for path, x := range prices {
			logs[asset][path] = math.Log(max(x/s.Spot[asset], 1e-12))
		}
		m.Vol = append(m.Vol, stat.StdDev(logs[asset], nil)/math.Sqrt(float64(s.Days)*s.Dt))
	}
	for _, x := range logs {
		row := make([]float64, len(logs))
		for j, y := range logs {
			if rho := stat.Correlation(x, y, nil); !math.IsNaN(rho) {
				row[j] = max(-1, min(1, rho))
			}
		}
		m.Correlation = append(m.Correlation, row)
	}
	return m
}

// disperse scales every second path. Its start moves a random part of the way to
// the strike, and by a normal amount with the deviation of the final log-price.
func (c American) disperse(s Setting, m Lognormal, spot [][][]float64) {
	start, level := make([][]float64, len(s.Spot)), []float64{0}
	for asset := range start {
		start[asset] = s.Spot[asset : asset+1]
	}
	c.underlying(s, level, start)
	toStrike := 0.0
	if level[0] > 0 && c.Strike > 0 {
		toStrike = math.Log(c.Strike / level[0])
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for path := 1; path < len(spot[0][0]); path += 2 {
		shift, z := toStrike*rng.Float64(), rng.NormFloat64()
		for asset := range s.Spot {
			factor := math.Exp(shift + z*min(m.Vol[asset]*math.Sqrt(float64(s.Days)*s.Dt), 0.3))
			for _, prices := range spot {
				prices[asset][path] *= factor
			}
		}
	}
}

// discountAndHedge brings held back from the next exercise date to day, and takes
// from it the gains of the delta that is held between the two.
func (c American) discountAndHedge(s Setting, m Lognormal, day int, spot, next [][]float64, held []float64) {
	line, nextDay := s.Timeline(), c.nextExercise(s, day)
	vec.Linear(held, held, line.Discount(day, nextDay), 0)
	if !HasGreeks(c, s) {
		return
	}
	at := Snapshot{Day: day, Spot: make([][]float64, len(spot))}
	for first := 0; first < len(held); first += chunk {
		end := min(first+chunk, len(held))
		for asset, prices := range spot {
			at.Spot[asset] = prices[first:end]
		}
		delta := scratch.Get(len(spot), end-first)
		c.Greeks(s, m, at, delta.Rows, nil)
		for asset, shares := range delta.Rows {
			discount, dividends := line.Carry(asset, nextDay, day), line.DividendsAhead(asset, day, nextDay)
			for i, units := range shares {
				held[first+i] -= units * (discount*next[asset][first+i] - max(spot[asset][first+i]-dividends, 0))
			}
		}
		delta.Release()
	}
}

// fit regresses held less value, the time value, on the paths that are in the money.
// The first covariates, as many as inputs, enter squared too.
func (e *ExerciseStep) fit(covariates [][]float64, inputs int, value, held []float64) error {
	var paths []int
	var values []float64
	for path, v := range value {
		if v > 0 {
			paths, values = append(paths, path), append(values, v)
		}
	}
	t := make([]float64, 1+len(covariates)+inputs)
	if len(paths) < pathsPerTerm*len(t) {
		return nil
	}
	e.Reach = order.Quantile(values, 0.998)
	for _, row := range covariates {
		row = row[:min(len(row), 1000)] // whose range leaves out the rarest values
		low, high, scale := slices.Min(row), slices.Max(row), 0.0
		if high-low > 1e-9*math.Abs(high) {
			scale = 2 / (high - low)
		}
		e.Centre, e.Scale = append(e.Centre, (low+high)/2), append(e.Scale, scale)
	}
	// Only the sign of the time value matters. So a second fit weights each path by
	// 1/(|f| + c)², where f is its first fitted value and c is a tenth of the mean |f|.
	weights := slices.Repeat([]float64{1}, len(paths))
	for pass := range 2 {
		if pass > 0 {
			for i, path := range paths {
				e.terms(t, covariates, path)
				weights[i] = math.Abs(e.timeValue(value[path], t))
			}
			typical := stat.Mean(weights, nil) + 1e-12*e.Reach
			for i, size := range weights {
				size = size/typical + 0.1
				weights[i] = 1 / (size * size)
			}
			floats.Scale(1/stat.Mean(weights, nil), weights)
		}
		equations := newSplineEquations(len(t))
		for i, path := range paths {
			e.terms(t, covariates, path)
			knot, above := e.locate(value[path])
			equations.add(knot, above, t, weights[i], held[path]-value[path])
		}
		if e.Coefficients = equations.solve(); e.Coefficients == nil {
			return fmt.Errorf("claim: the exercise rule's regression on day %d is not finite; check the market's parameters", e.Day)
		}
	}
	return nil
}

// splineEquations is the normal equations of an [ExerciseStep]. A path involves two
// neighbouring knots alone, so the matrix is banded.
type splineEquations struct {
	terms      int
	band       []float64 // row i has the entries from the diagonal on, 2·terms of them
	right, row []float64
}

func newSplineEquations(terms int) *splineEquations {
	return &splineEquations{terms, make([]float64, knots*terms*2*terms), make([]float64, knots*terms), make([]float64, 2*terms)}
}

func (q *splineEquations) add(knot int, above float64, t []float64, weight, target float64) {
	for i, x := range t {
		q.row[i], q.row[q.terms+i] = (1-above)*x, above*x
	}
	for i, x := range q.row {
		at, scaled := knot*q.terms+i, weight*x
		q.right[at] += scaled * target
		entries := q.band[at*len(q.row):]
		for j, y := range q.row[i:] {
			entries[j] += scaled * y
		}
	}
}

// solve adds two penalties, each with the weight of a fraction of a path: on the
// differences between neighbouring knots, and on the covariates' coefficients.
// They decide only what the paths leave open. It returns nil if it fails.
func (q *splineEquations) solve() []float64 {
	const smoothing, ridge = 0.01, 0.01
	n, width := len(q.right), len(q.row)
	for i := range n {
		if i+q.terms < n {
			q.band[i*width] += smoothing
			q.band[(i+q.terms)*width] += smoothing
			q.band[i*width+q.terms] -= smoothing
		}
		if i%q.terms > 0 {
			q.band[i*width] += ridge
		}
	}
	var cholesky mat.BandCholesky
	var x mat.VecDense
	if !cholesky.Factorize(mat.NewSymBandDense(n, width-1, q.band)) || cholesky.SolveVecTo(&x, mat.NewVecDense(n, q.right)) != nil {
		return nil
	}
	if sum := mat.Sum(&x); math.IsNaN(sum - sum) {
		return nil
	}
	return x.RawVector().Data
}
