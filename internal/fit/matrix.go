package fit

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

// padding is a multiple of every kernel's vector length and of its block of rows.
const padding = 16

var multiply = kernel.Best().Multiply

// matrix is a float32 matrix, padded with zeros for the fused engine's kernels.
// On a layer's size they are about ten times as fast as gonum's.
type matrix struct {
	rows, cols, stride int
	data               []float32
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func newMatrix(rows, cols int) matrix {
	stride := roundUp(cols, padding)
	return matrix{rows, cols, stride, make([]float32, roundUp(rows, kernel.RowBlock)*stride)}
}

func (m matrix) row(i int) []float32 { return m.data[i*m.stride:][:m.cols] }

// flush drops a number whose square would be subnormal, and so slow.
func flush(x float32) float32 {
	const least = (127 - 60) << 24 // 2⁻⁶⁰, without its sign bit
	if math.Float32bits(x)<<1 < least {
		return 0
	}
	return x
}

func (m matrix) load(from []float64) {
	for i := range m.rows {
		row := m.row(i)
		for j, x := range from[i*m.cols:][:m.cols] {
			row[j] = flush(float32(x))
		}
	}
}

func (m matrix) store(to []float64) {
	for i := range m.rows {
		row := to[i*m.cols:][:m.cols]
		for j, x := range m.row(i) {
			row[j] = float64(x)
		}
	}
}

func (m matrix) transpose(of matrix) {
	for i := range of.rows {
		for j, x := range of.row(i) {
			m.data[j*m.stride+i] = x
		}
	}
}

// product sets m to A·B.
func (m matrix) product(a, b matrix) {
	clear(m.data)
	m.addProduct(a, b)
}

func (m matrix) addProduct(a, b matrix) {
	multiply(&kernel.Product{
		Rows: roundUp(m.rows, kernel.RowBlock), Cols: m.stride, Depth: a.cols,
		C: m.data, CStride: m.stride, Init: m.data, InitStride: m.stride,
		A: a.data, ARow: a.stride, ADepth: 1, B: b.data, BStride: b.stride,
	})
}
