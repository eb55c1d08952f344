package kernel

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPiecewiseKernels(t *testing.T) {
	for _, set := range Available() {
		for seed := uint64(0); set.Regions != nil && seed < 64; seed++ {
			net := randomNetwork(seed)
			r, calls := net.regions(), net.flips(5)
			set.Regions(&r)
			net.checkRegions(t, r)
			for i := range calls {
				set.Flips(&calls[i])
			}
			net.checkFlips(t, calls)
		}
	}
}

// network has small integers for weights, so the kernels must equal the plain sums exactly.
type network struct {
	rng                          *rand.Rand
	rows, inputs, units1, units2 int
	first, second, biases, last  []float32
}

// randomNetwork takes every pair of widths in 64 seeds, and every width of each layer in 8.
func randomNetwork(seed uint64) network {
	rng := rand.New(rand.NewPCG(seed, 5))
	n := network{
		rng: rng, rows: 1 + rng.IntN(20), inputs: 1 + rng.IntN(7),
		units1: ColBlock * int(1+seed%8), units2: ColBlock * int(1+(seed+seed/8+3)%8),
	}
	n.first, n.second = n.matrix(n.inputs+1, n.units1), n.matrix(n.units1, n.units2)
	n.biases, n.last = n.matrix(1, n.units2), n.matrix(1, n.units2)
	return n
}

func (n network) matrix(rows, cols int) []float32 {
	x := make([]float32, rows*PatternUnits)
	for r := range rows {
		copy(x[r*PatternUnits:], integers(n.rng, cols))
	}
	return x
}

func (n network) pattern(units int) uint64 { return n.rng.Uint64() >> (64 - units) }

func addScaled(dst, src []float32, by float32) {
	for i := range PatternUnits {
		dst[i] += by * src[i]
	}
}

// hidden returns a row's first activations, and their pattern.
func (n network) hidden(x []float32, row int) (h []float32, pattern uint64) {
	h = slices.Clone(n.first[n.inputs*PatternUnits:])
	for k := range n.inputs {
		addScaled(h, n.first[k*PatternUnits:], x[k*n.rows+row])
	}
	return h, rectifyPattern(h)
}

func rectifyPattern(x []float32) (pattern uint64) {
	for i := range x {
		if x[i] = max(x[i], 0); x[i] > 0 {
			pattern |= 1 << i
		}
	}
	return pattern
}

func (n network) regions() Regions {
	spare := n.rows % 2
	r := Regions{
		X: integers(n.rng, n.inputs*n.rows+spare), First: n.first, Second: n.second, Last: n.last,
		Sums: make([]float32, (n.rows+spare)*PatternUnits), Own: make([]uint64, n.rows+spare), Nearest: make([]int32, n.rows+spare), Uses: make([]int32, Patterns),
		Parts: make([]float32, n.rows*ColBlock), Active: make([]uint64, n.rows),
		Rows: n.rows, Inputs: n.inputs, XStride: n.rows, FirstCols: n.units1, SecondCols: n.units2,
	}
	for range Patterns {
		r.Patterns = append(r.Patterns, n.pattern(n.units1))
	}
	_, r.Patterns[1] = n.hidden(r.X, 0) // so that a row differs on no unit
	for _, pattern := range r.Patterns {
		m := append(make([]float32, n.inputs*PatternUnits), n.biases...)
		for k := range n.inputs + 1 {
			for i := range n.units1 {
				addScaled(m[k*PatternUnits:], n.second[i*PatternUnits:], float32(pattern>>i&1)*n.first[k*PatternUnits+i])
			}
		}
		r.Maps = append(r.Maps, m...)
	}
	return r
}

func (n network) checkRegions(t *testing.T, r Regions) {
	uses := make([]int32, Patterns)
	for row := range n.rows {
		h, own := n.hidden(r.X, row)
		s := slices.Clone(n.biases)
		for i := range n.units1 {
			addScaled(s, n.second[i*PatternUnits:], h[i])
		}
		active := rectifyPattern(s)
		var got, want float32
		for j := range s {
			want += s[j] * n.last[j]
		}
		for _, part := range r.Parts[row*ColBlock:][:ColBlock] {
			got += part
		}
		var distances []int
		for _, pattern := range r.Patterns {
			distances = append(distances, bits.OnesCount64(pattern^own))
		}
		nearest := slices.Index(distances, slices.Min(distances))
		uses[nearest]++
		if got != want || r.Own[row] != own || r.Active[row] != active || int(r.Nearest[row]) != nearest {
			t.Fatalf("%d × %d units, row %d: got %v, %x, %x, %d; want %v, %x, %x, %d",
				n.units1, n.units2, row, got, r.Own[row], r.Active[row], r.Nearest[row], want, own, active, nearest)
		}
	}
	if !slices.Equal(r.Uses, uses) {
		t.Fatalf("the patterns' uses are %v, want %v", r.Uses, uses)
	}
}

// flips returns a call for each date, and one that settles.
func (n network) flips(dates int) (calls []Flips) {
	f := Flips{
		First: n.first, Routes: n.matrix(n.units2, n.units1), Before: make([]uint64, n.rows),
		Through: make([]float32, n.rows*PatternUnits), Running: make([]float32, n.rows*PatternUnits), RunningSlope: make([]float32, n.rows),
		Outer: make([]float32, n.units2*PatternUnits), OuterSlope: make([]float32, n.units2),
		Rows: n.rows, Inputs: n.inputs, XStride: n.rows, FirstCols: n.units1,
	}
	for date := range dates + 1 {
		f.X, f.Slopes, f.Errors = integers(n.rng, n.inputs*n.rows), make([]float32, n.rows), make([]float32, n.rows*PatternUnits)
		f.Active = make([]uint64, n.rows)
		if date < dates {
			f.Slopes = integers(n.rng, n.rows)
			for row := range f.Active {
				f.Active[row] = n.pattern(n.units2)
			}
			f.Active[0] = 5 // so that a row has dates with no flip
		}
		calls = append(calls, f)
	}
	return calls
}

func (n network) checkFlips(t *testing.T, calls []Flips) {
	outer, outerSlope := make([]float32, n.units2*PatternUnits), make([]float32, n.units2)
	for date, f := range calls {
		errors := make([]float32, len(f.Errors))
		for row, g := range f.Slopes {
			h, own := n.hidden(f.X, row)
			for j := range n.units2 {
				if f.Active[row]>>j&1 == 1 {
					addScaled(errors[row*PatternUnits:], f.Routes[j*PatternUnits:], g)
					addScaled(outer[j*PatternUnits:], h, g)
					outerSlope[j] += g
				}
			}
			for i := range PatternUnits {
				errors[row*PatternUnits+i] *= float32(own >> i & 1)
			}
		}
		if !slices.Equal(f.Errors, errors) {
			t.Fatalf("%d × %d units: the errors of call %d differ", n.units1, n.units2, date)
		}
	}
	if !slices.Equal(calls[0].Outer, outer) || !slices.Equal(calls[0].OuterSlope, outerSlope) {
		t.Fatalf("%d × %d units: the settled sums differ", n.units1, n.units2)
	}
}
