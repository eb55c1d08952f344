package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// flatness is the information below which a direction counts as unidentified.
// Coordinates are of order one, and this is a standard error of ten.
const flatness = 1e-2

// standardErrors sets each estimate's SE to √(jᵀI⁻¹j), where I is the observed
// information in the coordinates that are not on a bound and j is the estimate's
// gradient in them. At a maximum this does not depend on the choice of coordinates.
// For a quasi-likelihood it is √(jᵀI⁻¹SI⁻¹j), where S sums the daily scores' products.
// It returns the names of the estimates that move along a flat direction.
func standardErrors(f family, top peak, estimates []Estimate) (flat []string) {
	var free []int
	for i, held := range top.held {
		if !held {
			free = append(free, i)
		}
	}
	hessian := jacobian(func(g, x []float64) { height(f, x, g) }, len(top.x), top.x, 1e-4)
	information := mat.NewSymDense(len(free), nil)
	for a, i := range free {
		for b, j := range free {
			information.SetSym(a, b, -(hessian.At(i, j)+hessian.At(j, i))/2)
		}
	}
	var eigen mat.EigenSym
	var directions mat.Dense
	ok := eigen.Factorize(information, true)
	if ok {
		eigen.VectorsTo(&directions)
	}
	slopes := jacobian(func(y, x []float64) {
		_, moved := f.market(f.natural(x))
		for i, e := range moved {
			y[i] = e.Value
		}
	}, len(estimates), top.x, 1e-6)

	sandwich := sandwichOf(f, top.x)
	j := make([]float64, len(free))
	for e := range estimates {
		for a, i := range free {
			j[a] = slopes.At(e, i)
		}
		size := floats.Norm(j, 2)
		if size < 1e-12 { // fixed by a bound
			continue
		}
		variance, identified := 0.0, ok
		solved := mat.NewVecDense(len(top.x), nil) // I⁻¹j
		for d := 0; identified && d < len(free); d++ {
			along := floats.Dot(j, mat.Col(nil, d, &directions))
			if curvature := eigen.RawValues()[d]; curvature > flatness {
				variance += along * along / curvature
				for a, i := range free {
					solved.SetVec(i, solved.AtVec(i)+directions.At(a, d)*along/curvature)
				}
			} else if math.Abs(along) > 1e-3*size {
				identified = false
			}
		}
		if sandwich != nil {
			variance = mat.Inner(solved, sandwich, solved)
		}
		if se := math.Sqrt(variance); identified && se > 0 && !math.IsInf(se, 0) {
			estimates[e].SE = &se
		} else {
			flat = append(flat, estimates[e].Name)
		}
	}
	return flat
}

// sandwichOf returns S in the coordinates x, or nil if f is a true likelihood.
func sandwichOf(f family, x []float64) mat.Matrix {
	quasi, ok := f.(bootstrap)
	if !ok {
		return nil
	}
	j := naturalJacobian(f, x)
	var s mat.Dense
	s.Product(j.T(), quasi.scoreProducts(f.natural(x)), j)
	return &s
}
