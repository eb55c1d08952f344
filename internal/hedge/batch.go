package hedge

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// Batch is paths as the graph reads them. Every row of data has one number a path.
type Batch struct {
	Size    int
	Data    []float32 // the rows of State, Gain, Price, Exercise and closing, then of the listed options, end and payoff
	Graph   graph.Batch
	Closing closings
	// The columns, of one number a path.
	Payoff []float32
	// The listed options' payoffs, bare and delta-hedged, as [option][path].
	Listed, Hedged []float32
	end            []float32 // the day on which the claim ends; empty if that is always maturity
	Weight         []float64 // nil if the paths are equally likely
}

// NewBatch returns room for so many paths of a case.
func NewBatch(m *plan.Case, size int) *Batch {
	b := &Batch{Size: size, Data: make([]float32, PathFloats(m)*size)}
	layOut(m, b)
	return b
}

// Reshape lays b out for another case, whose paths take no more memory than those that it was made for.
func (b *Batch) Reshape(m *plan.Case) { layOut(m, b) }

// PathFloats is the memory of one path in a batch.
func PathFloats(m *plan.Case) int { return layOut(m, &Batch{}) }

// layOut divides a batch's data among its arrays, and returns the number of rows.
func layOut(m *plan.Case, b *Batch) (total int) {
	take := func(rows int, wanted bool) []float32 {
		if !wanted {
			rows = 0
		}
		total += rows
		return b.Data[(total-rows)*b.Size : total*b.Size]
	}
	b.Graph = graph.Batch{
		State: take(m.Dates*len(m.Scaling.Features), true), Gain: take(m.Dates*m.Instruments, true),
		Price: take((m.Dates+1)*m.Instruments, m.Costly()), Exercise: take(m.Dates+1, m.AnyTime),
	}
	slots := 1 + len(m.ExerciseBetween)
	b.Closing = closings{take(slots*m.Instruments, m.ClosesBetween), take(slots*m.Instruments, m.ClosesBetween && m.Costly()), take(slots-1, m.ClosesBetween)}
	b.Listed, b.Hedged = take(len(m.World.Listed), true), take(len(m.World.Listed), true)
	b.end, b.Payoff = take(1, m.EndsEarly), take(1, true)
	return total
}

// Encode scales a block of paths into a batch, from column first on.
func Encode(m *plan.Case, b *Batch, first int, paths *simulate.Paths) {
	row := func(data []float32, i int) []float32 { return data[i*b.Size+first:][:paths.Count] }
	features := len(m.Scaling.Features)
	own, centre := len(m.Layout.Names), centres(m)
	derived := scratch.Get(features-own, paths.Count)
	defer derived.Release()
	for t := range m.Dates {
		for f, x := range paths.State[t] {
			vec.Affine32(row(b.Graph.State, t*features+f), x, centre[f], 1/m.Scaling.Spread[f])
		}
		if features > own {
			m.Derive(t, paths.Spot[t], paths.State[t], derived.Rows)
		}
		for i, x := range derived.Rows {
			vec.Affine32(row(b.Graph.State, t*features+own+i), x, centre[own+i], 1/m.Scaling.Spread[own+i])
		}
		for d, x := range paths.Gain[t] {
			vec.Mul32(row(b.Graph.Gain, t*m.Instruments+d), x, 1)
		}
	}
	if len(b.Graph.Price) > 0 {
		for t, prices := range paths.Price {
			for d, x := range prices {
				vec.Mul32(row(b.Graph.Price, t*m.Instruments+d), x, 1/m.Growth[t])
			}
		}
	}
	encodeEndings(m, b, first, paths)
	encodeListed(m, b, first, paths)
	vec.Mul32(row(b.Payoff, 0), paths.Payoff, 1)
}

// centres is Scaling.Centre for the features as the world gives them. A rich network's log_spot is from the strike.
func centres(m *plan.Case) []float64 {
	if m.Scaling.Rich == nil {
		return m.Scaling.Centre
	}
	centre := slices.Clone(m.Scaling.Centre)
	centre[m.Layout.Spot.First] += m.LogStrike()
	return centre
}

// Gather fills the batch from paths that are each stored in one piece, row after row.
func (b *Batch) Gather(path func(p int) []float32) {
	const line = 16 // floats in a cache line
	var group [line][]float32
	for first := 0; first < b.Size; first += line {
		paths := group[:min(line, b.Size-first)]
		for i := range paths {
			paths[i] = path(first + i)
		}
		for r := range paths[0] {
			to := b.Data[r*b.Size+first:][:len(paths)]
			for i, rows := range paths {
				to[i] = rows[r]
			}
		}
	}
}

// encodeEndings fills a batch's rows for a claim that ends early, from column first on.
func encodeEndings(m *plan.Case, b *Batch, first int, paths *simulate.Paths) {
	for p, day := range paths.EndDay {
		b.end[first+p] = float32(day)
	}
	if m.ClosesBetween {
		encodeClosings(m, b, first, paths)
	}
	for t := 0; m.AnyTime && t <= m.Dates; t++ {
		owed := paths.Exercise[t]
		row := b.Graph.Exercise[t*b.Size+first:][:paths.Count]
		if owed != nil {
			vec.Mul32(row, owed, 1/m.Growth[m.Dates])
			continue
		}
		for p := range row {
			row[p] = -math.MaxFloat32
		}
	}
}

// PathBytes is about the memory that one path of a batch takes, in the batch and in an engine.
func PathBytes(p *plan.Case, standard bool) float64 {
	perDate := 4 * (len(p.Layout.Names) + 5*p.Instruments + 1)
	if standard {
		for _, tensor := range slices.Concat(Tensors(p, plan.Long), Tensors(p, plan.Short)) {
			perDate += 16 * tensor.Cols
		}
	}
	return float64(p.Dates) * float64(perDate)
}

// MaxBytes bounds one batch, the training set, and the standard engine's activations.
const MaxBytes = 8 << 30
