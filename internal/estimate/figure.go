package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Figure is an estimate and its standard error, without the paths behind them.
type Figure struct{ Value, SE float64 }

// Mean returns the mean of independent draws.
func Mean(draws []float64) Figure {
	mean, deviation := stat.MeanStdDev(draws, nil)
	return Figure{mean, stat.StdErr(deviation, float64(len(draws)))}
}

// Times returns a·f.
func (f Figure) Times(a float64) Figure { return Figure{a * f.Value, math.Abs(a) * f.SE} }

// Root returns √f, with its error by the delta method: d√x = dx/2√x.
func (f Figure) Root() Figure {
	root := math.Sqrt(f.Value)
	if root == 0 {
		return Figure{}
	}
	return Figure{root, f.SE / (2 * root)}
}

// Sum returns a·x + b·y for independent figures. Those that share paths need [Combine].
func Sum(a float64, x Figure, b float64, y Figure) Figure {
	return Figure{a*x.Value + b*y.Value, math.Hypot(a*x.SE, b*y.SE)}
}

// Price returns the equal risk price (ε_S − ε_L)/2B of two independent risks, where B is the bank account at maturity.
func Price(short, long Figure, growth float64) Figure {
	return Sum(0.5/growth, short, -0.5/growth, long)
}

// Epsilon returns the residual risk (ε_S + ε_L)/2 of two independent risks.
func Epsilon(short, long Figure) Figure { return Sum(0.5, short, 0.5, long) }
