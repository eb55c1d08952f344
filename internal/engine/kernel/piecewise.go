package kernel

// These two kernels serve a network of two ReLU layers and one output,
//
//	z = (x, 1)·First,  h = max(z, 0),  s = b + Σᵢ hᵢ·Secondᵢ,  y = c + Σⱼ max(sⱼ, 0)·Lastⱼ,
//
// which is linear wherever the same units are active. A pattern is a set of one
// layer's units, with a bit for each.
const (
	PatternUnits = 64 // the most units in a layer, and the length of every padded row below
	Patterns     = 4  // that Regions chooses among
)

// Regions is the forward pass. If just the units of some pattern were active in
// the first layer, s would be linear in x: (x, 1)·Map. A unit on which x differs
// from the pattern is either missing from that, or wrongly there with zᵢ ≤ 0, so
//
//	s = (x, 1)·Map + Σ |zᵢ|·Secondᵢ over the units that differ.
//
// Each row takes the pattern from which it differs least, the first if several tie.
// Rows may go in pairs, so X, Sums, Own and Nearest need room for an even number of them.
type Regions struct {
	X      []float32 // [input][XStride]: a row's inputs lie in a column
	First  []float32 // [Inputs + 1][unit], the biases last
	Second []float32 // [unit][unit]
	Last   []float32 // [unit]

	Maps     []float32 // [pattern][Inputs + 1][unit]
	Patterns []uint64

	// The rest is written.
	Sums    []float32 // [row][unit]: z
	Own     []uint64  // [row]: the first layer's active units
	Nearest []int32   // [row]: the pattern that it took
	Uses    []int32   // [pattern]: one is added for each row that takes it
	Parts   []float32 // [row][ColBlock]: numbers that add up to y − c
	Active  []uint64  // [row]: the second layer's active units

	Rows, Inputs, XStride int
	FirstCols, SecondCols int // the layers' units, rounded up to a ColBlock
}

// Flips is the backward pass over one date, with a row for each path. With g = ∂loss/∂y, it needs
//
//	∂loss/∂h = g·Σ Routesⱼ over the second layer's active units j,  where Routesⱼ = ∂sⱼ/∂h · Lastⱼ,
//
// and for each such unit the sum of g·(h, 1) over the paths and dates on which it
// is active. From one date to the next only a few of a path's units flip. So each
// path keeps its Σ Routesⱼ and a running sum of g·(h, 1), and only a flip costs
// work: a unit that turns on adds its route and is debited the running sum, and one
// that turns off does the opposite. A last call with no unit active settles them all.
type Flips struct {
	X, First []float32 // as in Regions
	Routes   []float32 // [second layer's unit][unit]
	Slopes   []float32 // [row]: g
	Active   []uint64  // [row]

	// Each row's state, which starts at zero.
	Before       []uint64  // Active, as it was in the last call
	Through      []float32 // [row][unit]: Σ Routesⱼ
	Running      []float32 // [row][unit]: Σ g·h
	RunningSlope []float32 // [row]: Σ g

	Outer      []float32 // [second layer's unit][unit]: its Σ g·h, once settled
	OuterSlope []float32 // [second layer's unit]: its Σ g
	Errors     []float32 // [row][unit]: receives ∂loss/∂z

	Rows, Inputs, XStride, FirstCols int
}
