package hedge

import (
	"errors"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// closings is a batch's rows for closing a hedge between trading dates. Slot 0 is the
// day on which each path's claim ends, and slot k the day Case.ExerciseBetween[k−1].
type closings struct {
	gain, Price []float32 // [slot][instrument][path], discounted; price is empty without costs
	owed        []float32 // [slot − 1][path], discounted
}

func encodeClosings(m *plan.Case, b *Batch, first int, paths *simulate.Paths) {
	row := func(data []float32, i int) []float32 { return data[i*b.Size+first:][:paths.Count] }
	for d := range m.Instruments {
		for p, day := range paths.EndDay {
			if closing := paths.Between[day]; closing != nil {
				if row(b.Closing.gain, d)[p] = float32(closing.Gain[d][p]); m.Costly() {
					row(b.Closing.Price, d)[p] = float32(closing.Price[d][p])
				}
			}
		}
	}
	for k, day := range m.ExerciseBetween {
		closing := paths.Between[day]
		vec.Mul32(row(b.Closing.owed, k), closing.Exercise, 1/m.Growth[m.Dates])
		for d := range m.Instruments {
			if vec.Mul32(row(b.Closing.gain, (1+k)*m.Instruments+d), closing.Gain[d], 1); m.Costly() {
				vec.Mul32(row(b.Closing.Price, (1+k)*m.Instruments+d), closing.Price[d], 1)
			}
		}
	}
}

// closer lets the engines, which know trading dates alone, close a hedge between them.
// It cuts a path's last period short, in its own copy of the batch's gains and prices.
//
// Two things depend on the positions: the seller's worst exercise day, and the cost of selling a
// contract that the engine takes to have expired. For those a forward pass comes first. The pass
// that follows has the same positions up to the close, so its errors and gradient are exact.
type closer struct {
	*plan.Case
	side        plan.Side
	gain, price []float32
	slot        []int // [path]: of the close, or −1 if that is on a trading date

	scout       *graph.Hedge // runs the first pass; nil if there is none
	positions   []float32    // of the first pass
	value, left []float64    // [path]: scratch for findWorst
	least       []float64
}

// newCloser returns nil for a side that is closed on trading dates alone.
func newCloser(m *plan.Case, side plan.Side, spec graph.Spec, o graph.Options) (c *closer, err error) {
	if !m.ClosesBetween || !spec.Ends {
		return nil, nil
	}
	c = &closer{Case: m, side: side, slot: make([]int, spec.Paths)}
	if m.WorstCase(side) || m.Costly() && slices.Contains(slices.Concat(m.Carry[1:]...), false) {
		c.positions = make([]float32, m.Dates*m.Instruments*spec.Paths)
		c.value, c.left, c.least = make([]float64, spec.Paths), make([]float64, spec.Paths), make([]float64, spec.Paths)
		o.Risk = nil
		c.scout, err = graph.New(spec, o)
	}
	return c, err
}

// cutShort returns the data with each path's last period ending on its close. It changes data.End and owed to match.
func (c *closer) cutShort(weights []float64, data graph.Batch, owed []float64, b *Batch) (graph.Batch, error) {
	for p := range c.slot {
		if c.slot[p] = 0; c.WorstCase(c.side) {
			data.End[p] = int32(c.Dates)
		} else if day := int(b.end[p]); day == 0 || day == c.Days[data.End[p]] {
			c.slot[p] = -1
		}
	}
	if c.scout != nil {
		_, err := c.scout.RunColumns(weights, nil, data, graph.Columns{Owed: owed})
		if err = errors.Join(err, c.scout.Positions(c.positions)); err != nil {
			return data, err
		}
	}
	if c.WorstCase(c.side) {
		c.findWorst(data, owed, b)
	}
	c.gain, c.price = append(c.gain[:0], data.Gain...), append(c.price[:0], data.Price...)
	for p, slot := range c.slot {
		for d := 0; slot >= 0 && d < c.Instruments; d++ {
			end, from := int(data.End[p]), (slot*c.Instruments+d)*b.Size+p
			last := ((end-1)*c.Instruments+d)*b.Size + p
			if c.gain[last] = b.Closing.gain[from]; len(c.price) == 0 {
				continue
			}
			price := b.Closing.Price[from]
			if c.price[last+c.Instruments*b.Size] = price; !c.Carry[end][d] {
				// The cost enters by its tangent at the position δ: its slope in the gain, and the rest in what is owed.
				units, cost := float64(c.positions[last]), c.Charges[d]
				c.gain[last] -= price * float32(math.Copysign(cost.Proportional, units)+2*cost.Quadratic*units)
				owed[p] -= c.Growth[c.Dates] * float64(price) * cost.Quadratic * units * units
			}
		}
	}
	data.Gain, data.Price = c.gain, c.price
	return data, nil
}

// findWorst closes each path on the exercise day that leaves the seller least.
func (c *closer) findWorst(data graph.Batch, owed []float64, b *Batch) {
	row := func(rows []float32, i, d int) []float32 { return rows[(i*c.Instruments+d)*b.Size:][:b.Size] }
	// charge takes from value the cost of trading instrument d between two positions, of which either may be nil.
	charge := func(value []float64, prices []float32, i, d int, from, to []float32) {
		for p := 0; len(prices) > 0 && p < b.Size; p++ {
			size := 0.0
			if from != nil {
				size = float64(from[p])
			}
			if to != nil {
				size -= float64(to[p])
			}
			value[p] -= plan.TradeCost(c.Charges[d], float64(row(prices, i, d)[p]), size)
		}
	}
	earn := func(value []float64, position, gain []float32) {
		for p, units := range position {
			value[p] += float64(units) * float64(gain[p])
		}
	}
	consider := func(end, slot int, exercise []float32) {
		for p, left := range c.left {
			if left -= float64(exercise[p]); left < c.least[p] || math.IsNaN(left) {
				c.least[p], c.slot[p], data.End[p], owed[p] = left, slot, int32(end), c.Growth[c.Dates]*float64(exercise[p])
			}
		}
	}
	held := make([][]float32, c.Instruments)
	for d := range c.World.Initial {
		held[d] = slices.Repeat([]float32{float32(c.Initial(c.side, d))}, b.Size)
	}
	clear(c.value) // the capital is the same on every day, so it does not choose among them
	vec.Fill(c.least, math.Inf(1))
	for t, k := 0, 0; t < c.Dates; t++ {
		for d := range held {
			charge(c.value, data.Price, t, d, held[d], row(c.positions, t, d))
			held[d] = row(c.positions, t, d)
		}
		for ; k < len(c.ExerciseBetween) && c.ExerciseBetween[k] < c.Days[t+1]; k++ {
			copy(c.left, c.value)
			for d := range held {
				earn(c.left, held[d], row(b.Closing.gain, 1+k, d))
				charge(c.left, b.Closing.Price, 1+k, d, held[d], nil)
			}
			consider(t+1, 1+k, b.Closing.owed[k*b.Size:])
		}
		for d := range held {
			if earn(c.value, held[d], row(data.Gain, t, d)); !c.Carry[t+1][d] {
				held[d] = nil
			}
		}
		copy(c.left, c.value)
		for d := range held {
			charge(c.left, data.Price, t+1, d, held[d], nil)
		}
		consider(t+1, -1, data.Exercise[(t+1)*b.Size:])
	}
}
