package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/deephedge-go/deephedge/models/market"
)

// family is a model's likelihood on a sample. It is searched over coordinates
// x, which may take any value, and evaluated at parameters θ(x).
//
// A bounded parameter is a square, or a squared sine, of its coordinate. The
// bound is then an ordinary point at which the search can come to rest.
type family interface {
	coordinates() []coordinate
	starts(ctx context.Context) [][]float64
	natural(x []float64) (theta []float64)
	// logLikelihood also writes its gradient in θ.
	logLikelihood(theta, gradient []float64) float64
	market(theta []float64) (filtered, []Estimate)
}

type filtered interface {
	market.Market
	market.Filter
}

type coordinate struct {
	name string
	// bound returns the nearest x at which the parameter is on a bound. It is nil if there is none.
	bound func(x float64) float64
	// degenerate marks a volatility of a mixture, whose likelihood grows without limit as it nears zero.
	degenerate bool
}

// volatilityFloor is the least volatility of a mixture's component, relative to the sample's.
const volatilityFloor = 0.05

const logRootTwoPi = 0.9189385332046727

func square(x float64) float64 { return x * x }

func atZero(float64) float64 { return 0 }

// share maps a coordinate to [0, 1], and angle is its inverse.
func share(x float64) float64 { return square(math.Sin(x)) }

func angle(share float64) float64 { return math.Asin(math.Sqrt(share)) }

func atRightAngle(x float64) float64 { return math.Round(x/(math.Pi/2)) * math.Pi / 2 }

// jacobian differentiates a function of x with the given number of outputs.
func jacobian(f func(y, x []float64), outputs int, x []float64, step float64) *mat.Dense {
	j := mat.NewDense(outputs, len(x), nil)
	fd.Jacobian(j, f, x, &fd.JacobianSettings{Formula: fd.Central, Step: step})
	return j
}

// naturalJacobian is ∂θ/∂x.
func naturalJacobian(f family, x []float64) *mat.Dense {
	return jacobian(func(y, x []float64) { copy(y, f.natural(x)) }, len(f.natural(x)), x, 1e-6)
}

// height is the log-likelihood at x, or −∞ where it is undefined. It writes the gradient in x, unless that is nil.
func height(f family, x, gradient []float64) float64 {
	theta := f.natural(x)
	slope := make([]float64, len(theta))
	value := f.logLikelihood(theta, slope)
	if gradient != nil {
		mat.NewVecDense(len(x), gradient).MulVec(naturalJacobian(f, x).T(), mat.NewVecDense(len(theta), slope))
	}
	if sum := value + floats.Sum(gradient); math.IsNaN(sum) || math.IsInf(sum, 0) {
		clear(gradient)
		return math.Inf(-1)
	}
	return value
}

// peak is a local maximum.
type peak struct {
	x          []float64
	height     float64
	held       []bool // the coordinates that are on a bound
	degenerate bool
	converged  bool
}

// maximise climbs from every start and returns the highest peak, preferring one that is not degenerate.
func maximise(ctx context.Context, f family) (peak, error) {
	var best peak
	for _, start := range f.starts(ctx) {
		p := climb(ctx, f, start)
		if math.IsInf(p.height, -1) {
			continue
		}
		if best.x == nil || best.degenerate && !p.degenerate || best.degenerate == p.degenerate && p.height > best.height {
			best = p
		}
	}
	if err := ctx.Err(); err != nil {
		return best, err
	}
	if best.x == nil {
		return best, errors.New("calibrate: the likelihood is undefined at every starting point")
	}
	return best, nil
}

func climb(ctx context.Context, f family, start []float64) peak {
	// The optimiser asks for the value and the gradient apart, but one pass gives both.
	p := peak{x: start, height: math.Inf(-1)}
	var at []float64
	var value float64
	gradient := make([]float64, len(start))
	steepest := math.Inf(1)
	visit := func(x []float64) {
		if slices.Equal(x, at) {
			return
		}
		at, value = slices.Clone(x), height(f, x, gradient)
		if value > p.height {
			p.x, p.height, steepest = at, value, floats.Norm(gradient, math.Inf(1))
		}
	}
	const scale = -1e-3 // makes the first step a modest one
	problem := optimize.Problem{
		Func:   func(x []float64) float64 { visit(x); return scale * value },
		Grad:   func(g, x []float64) { visit(x); floats.ScaleTo(g, scale, gradient) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	settings := &optimize.Settings{
		GradientThreshold: -scale * 1e-4, MajorIterations: 500,
		Converger: &optimize.FunctionConverge{Absolute: -scale * 1e-8, Iterations: 10},
	}
	// A line search often reports failure when it is within rounding of the maximum. So the search has
	// converged if the gradient at the best point is small. If not, BFGS starts again with a fresh Hessian.
	for range 3 {
		_, _ = optimize.Minimize(problem, p.x, settings, &optimize.BFGS{})
		if p.converged = steepest < 0.05; p.converged || ctx.Err() != nil {
			break
		}
	}
	if mixture, ok := f.(*regimes); ok {
		p.x = mixture.relabel(p.x)
	}
	p.settle(f)
	return p
}

// settle puts a coordinate that is near its bound on it, if the log-likelihood falls by under 1e-4.
func (p *peak) settle(f family) {
	p.held = make([]bool, len(p.x))
	for i, c := range f.coordinates() {
		if c.bound == nil || math.Abs(c.bound(p.x[i])-p.x[i]) > 0.02 {
			continue
		}
		x := slices.Clone(p.x)
		x[i] = c.bound(x[i])
		if h := height(f, x, nil); h > p.height-1e-4 {
			p.x, p.height, p.held[i] = x, h, true
			p.degenerate = p.degenerate || c.degenerate
		}
	}
}
