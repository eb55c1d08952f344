package train

import (
	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/simulate"
)

// batch is paths as the graph reads them. Every row of data has one number a path.
type batch struct {
	size    int
	data    []float32 // the rows of State, Gain, Price, Exercise and closing, then end and payoff
	graph   graph.Batch
	closing closings
	// The columns, of one number a path.
	payoff []float32
	end    []float32 // the day on which the claim ends; empty if that is always maturity
	weight []float64 // nil if the paths are equally likely
}

func (m *plan) newBatch(size int) *batch {
	b := &batch{size: size, data: make([]float32, m.pathFloats()*size)}
	m.layOut(b)
	return b
}

// pathFloats is the memory of one path in a batch.
func (m *plan) pathFloats() int { return m.layOut(&batch{}) }

// layOut divides a batch's data among its arrays, and returns the number of rows.
func (m *plan) layOut(b *batch) (total int) {
	take := func(rows int, wanted bool) []float32 {
		if !wanted {
			rows = 0
		}
		total += rows
		return b.data[(total-rows)*b.size : total*b.size]
	}
	b.graph = graph.Batch{
		State: take(m.dates*len(m.scaling.Features), true), Gain: take(m.dates*m.instruments, true),
		Price: take((m.dates+1)*m.instruments, m.costly()), Exercise: take(m.dates+1, m.anyTime),
	}
	slots := 1 + len(m.exerciseBetween)
	b.closing = closings{take(slots*m.instruments, m.between), take(slots*m.instruments, m.between && m.costly()), take(slots-1, m.between)}
	b.end, b.payoff = take(1, m.endsEarly), take(1, true)
	return total
}

// encode scales a block of paths into a batch, from column first on.
func (m *plan) encode(b *batch, first int, paths *simulate.Paths) {
	row := func(data []float32, i int) []float32 { return data[i*b.size+first:][:paths.Count] }
	features := len(m.scaling.Features)
	for t := range m.dates {
		for f, x := range paths.State[t] {
			vec.Affine32(row(b.graph.State, t*features+f), x, m.scaling.Centre[f], 1/m.scaling.Spread[f])
		}
		for d, x := range paths.Gain[t] {
			vec.Mul32(row(b.graph.Gain, t*m.instruments+d), x, 1)
		}
	}
	if len(b.graph.Price) > 0 {
		for t, prices := range paths.Price {
			for d, x := range prices {
				vec.Mul32(row(b.graph.Price, t*m.instruments+d), x, 1/m.growth[t])
			}
		}
	}
	m.encodeEndings(b, first, paths)
	vec.Mul32(row(b.payoff, 0), paths.Payoff, 1)
}

// gather fills the batch from paths that are each stored in one piece, row after row.
func (b *batch) gather(path func(p int) []float32) {
	const line = 16 // floats in a cache line
	var group [line][]float32
	for first := 0; first < b.size; first += line {
		paths := group[:min(line, b.size-first)]
		for i := range paths {
			paths[i] = path(first + i)
		}
		for r := range paths[0] {
			to := b.data[r*b.size+first:][:len(paths)]
			for i, rows := range paths {
				to[i] = rows[r]
			}
		}
	}
}
