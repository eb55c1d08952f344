package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// widest is the largest basis that is rotated. The work grows with its cube.
const widest = 300

// basis follows the eigenvectors of a running sum of GGᵀ.
type basis struct {
	sum               matrix
	vectors, vectorsT matrix // as columns, and as rows
}

func newBasis(n int) basis {
	b := basis{newMatrix(n, n), newMatrix(n, n), newMatrix(n, n)}
	for i := range n {
		b.vectors.row(i)[i], b.vectorsT.row(i)[i] = 1, 1
	}
	return b
}

func (b *basis) observe(g, gT matrix) {
	if b.sum.rows > widest {
		return
	}
	for i, x := range b.sum.data {
		b.sum.data[i] = flush(x * memory)
	}
	b.sum.addProduct(g, gT)
}

// refresh takes one step of orthogonal iteration, which is enough because the sum
// changes slowly. It returns the matrix that takes old coordinates to new ones.
func (b *basis) refresh() matrix {
	n := b.sum.rows
	trace := 0.0
	for i := range n {
		trace += float64(b.sum.row(i)[i])
	}
	change := newMatrix(n, n)
	if trace > 0 {
		change.product(b.vectorsT, b.sum)
		next := make([]float64, n*n)
		change.store(next)
		for i := range n {
			v := next[i*n:][:n]
			// The shift keeps a direction that has had no gradient, such as a dead unit's.
			for j, x := range b.vectorsT.row(i) {
				v[j] = v[j]/trace + 1e-5*float64(x)
			}
			for k := range i { // modified Gram-Schmidt
				u := next[k*n:][:n]
				floats.AddScaled(v, -floats.Dot(u, v), u)
			}
			floats.Scale(1/math.Sqrt(floats.Dot(v, v)), v)
		}
		b.vectorsT.load(next)
	}
	change.product(b.vectorsT, b.vectors)
	b.vectors.transpose(b.vectorsT)
	return change
}

// restart takes the sum's exact eigenvectors, if they can be found, and empties it.
func (b *basis) restart() {
	n := b.sum.rows
	sum := mat.NewSymDense(n, nil)
	b.sum.store(sum.RawSymmetric().Data)
	clear(b.sum.data)
	var eigen mat.EigenSym
	if eigen.Factorize(sum, true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		b.vectors.load(vectors.RawMatrix().Data)
		b.vectorsT.transpose(b.vectors)
	}
}
