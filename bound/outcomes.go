package bound

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// blockSize is the number of paths that move together, on one random source.
const blockSize = 16

// block is some paths, as far as they have come.
type block struct {
	spot  [][]float64   // [day][path]
	state [][][]float64 // [date][variable][path], of the market
}

func (p *plan) newBlock() *block {
	b := &block{spot: rows(1, blockSize), state: [][][]float64{rows(len(p.start), blockSize)}}
	vec.Fill(b.spot[0], p.world.Spot[0])
	for v, x := range p.start {
		vec.Fill(b.state[0][v], x)
	}
	return b
}

// outcomes lists, for each path of a block, where it may be on the next trading
// date. Its rows are indexed by path·nodes + node. It is a thread's workspace.
type outcomes struct {
	*plan
	law market.Outcomes

	nodes        int
	weight, gain []float64   // a node's probability, and what a position of 1 gains on it
	spot         [][]float64 // [day of the period]
	state        [][]float64 // of the market
	claimState   [][]float64
	payoff       []float64 // in maturity's money, if the period ends there

	returns, past, one []float64
	scratch            [][]float64
	evaluator
	period period
}

func newOutcomes(p *plan) *outcomes {
	return &outcomes{plan: p, law: p.newLaw(), period: period{levels: p.levels, limit: p.limit}}
}

// resize gives each row n elements.
func resize(matrix [][]float64, count, n int) [][]float64 {
	matrix = slices.Grow(matrix[:0], count)[:count]
	for i, row := range matrix {
		matrix[i] = sized(row, n)
	}
	return matrix
}

// sized returns n elements, in s's memory if they fit.
func sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// repeat writes each value of src to that many neighbouring places of dst.
func repeat(dst, src []float64, times int) {
	for i, x := range src {
		vec.Fill(dst[i*times:][:times], x)
	}
}

// prepare puts every node where its path is on a date, with room for so many days.
func (o *outcomes) prepare(b *block, date, nodes, days int) {
	n := blockSize * nodes
	o.nodes = nodes
	o.weight, o.gain, o.payoff = sized(o.weight, n), sized(o.gain, n), sized(o.payoff, n)
	o.returns, o.past = sized(o.returns, n), sized(o.past, n)
	o.spot, o.state, o.scratch = resize(o.spot, days, n), resize(o.state, len(o.start), n), resize(o.scratch, 3, n)
	o.claimState = resize(o.claimState, len(o.features.claim), n)
	for v, row := range b.state[date] {
		repeat(o.state[v], row, nodes)
	}
}

// branch draws the outcomes of the period that starts on a date.
func (o *outcomes) branch(b *block, date int, random *market.Random) {
	today, days := o.days[date], o.days[date+1]-o.days[date]
	if days == 1 {
		o.branchDay(b, date, rand.New(random))
	} else {
		o.branchDays(b, date, random)
	}
	// Until here o.spot has held each day's log-return.
	repeat(o.past, b.spot[today], o.nodes)
	// As in instrument.Stock, the yield buys more shares until the next trading date, and cash dividends go to the bank.
	before, line, shares := o.past, o.world.Timeline(), o.notional/o.money
	clear(o.gain)
	for i, spot := range o.spot {
		vec.Exp(spot, spot)
		vec.Mul(spot, spot, before)
		if day := today + 1 + i; line.Dividend(0, day) > 0 {
			timeline.Drop(spot, o.returns, line.Dividend(0, day), o.world.Spot[0])
			vec.AddScaled(o.gain, o.returns, shares*line.Shares(0, today, day)/line.Bank(0, day))
		}
		before = spot
	}
	vec.AddScaled(o.gain, before, shares*line.Shares(0, today, today+days)/o.growth[date+1])
	vec.AddScaled(o.gain, o.past, -shares/o.growth[date])
}

// branchDay lays one lattice for each path.
func (o *outcomes) branchDay(b *block, date int, random *rand.Rand) {
	nodes := o.dayNodes
	if o.dates-date <= 2 { // near maturity the tail's edge is sharp
		nodes *= 2
	}
	o.prepare(b, date, nodes, 1)
	for path := range blockSize {
		o.one = column(o.one, b.state[date], path)
		law := o.law.Law(o.one)
		c := component(law, random.Float64())
		drawn := c.Mean + c.Deviation*random.NormFloat64()
		latticeFor(law, o.tail).lay(law, drawn, o.spot[0][path*nodes:][:nodes], o.weight[path*nodes:][:nodes], o.scratch)
	}
	o.law.Advance(o.state, o.spot[0])
}

// sumNodes is the size of a lattice for the sum of several days' shocks.
const sumNodes = 14

// branchDays makes each node a whole path of k days. Day d's return takes a
// component of that day's mixture, and the normal shock Z/√k + e_d − mean(e), where
// Z lies on a lattice and the e are independent. Those shocks are independent and
// standard normal, so a node picked by its weight is again a true path of the
// market. Each path has several lattices, with stratified choices of components,
// and the mirror image of each.
func (o *outcomes) branchDays(b *block, date int, source *market.Random) {
	days, random := o.days[date+1]-o.days[date], rand.New(source)
	half := o.replicas * sumNodes
	o.prepare(b, date, 2*half, days)
	standard := []market.Normal{{Weight: 1, Deviation: 1}}
	shape := latticeFor(standard, o.tail)
	for first := 0; first < len(o.weight); first += o.nodes {
		sum, weight := o.returns[:half], o.weight[first:][:o.nodes]
		for i := 0; i < half; i += sumNodes {
			shape.lay(standard, random.NormFloat64(), sum[i:][:sumNodes], weight[i:][:sumNodes], o.scratch)
		}
		copy(weight[half:], weight[:half])
		normalise(weight)
		vec.Linear(sum, sum, 1/math.Sqrt(float64(days)), 0)
		for _, shock := range o.spot {
			source.Normal(shock[first:][:half])
			vec.AddScaled(sum, shock[first:][:half], -1/float64(days))
		}
		for _, shock := range o.spot {
			own := shock[first:][:half]
			vec.AddScaled(own, sum, 1)
			vec.Linear(shock[first+half:], own, -1, 0)
		}
	}
	var uniform [sumNodes]float64
	for _, y := range o.spot {
		for i := range y {
			node := i % o.nodes
			if node == 0 {
				source.Uniform(uniform[:])
			}
			_, u := math.Modf(uniform[node%sumNodes] + float64(node%half/sumNodes)/float64(o.replicas))
			o.one = column(o.one, o.state, i)
			c := component(o.law.Law(o.one), u)
			y[i] = c.Mean + c.Deviation*y[i]
		}
		o.law.Advance(o.state, y)
	}
}

// stay lists the paths themselves, on a date, as their only outcomes.
func (o *outcomes) stay(b *block, date int) {
	o.prepare(b, date, 1, 1)
	copy(o.spot[0], b.spot[o.days[date]])
}

// observeClaim finds the claim's state or its payoff on each node, given that the
// nodes are on a date. A claim's tracker cannot be copied, so it is shown the
// whole path again.
func (o *outcomes) observeClaim(b *block, date int) {
	if len(o.claimState) == 0 && date < o.dates {
		return
	}
	tracker := o.world.Claim.Start(o.setting, len(o.weight))
	first, past := o.days[date]+1-len(o.spot), [][]float64{o.past}
	for day := range first {
		repeat(o.past, b.spot[day], o.nodes)
		tracker.Observe(day, past)
	}
	for i := range o.spot {
		tracker.Observe(first+i, o.spot[i:i+1])
	}
	if date == o.dates {
		tracker.Payoff(o.payoff)
	} else {
		tracker.State(o.claimState)
	}
}

// advance moves each path of the block to the node chosen for it.
func (o *outcomes) advance(b *block, chosen *[blockSize]int) {
	take := func(from [][]float64) [][]float64 {
		to := rows(len(from), blockSize)
		for i, row := range from {
			for path, node := range chosen {
				to[i][path] = row[path*o.nodes+node]
			}
		}
		return to
	}
	b.spot, b.state = append(b.spot, take(o.spot)...), append(b.state, take(o.state))
}

// look draws the outcomes of the period that starts on a date, with all that the curves need of them.
func (o *outcomes) look(b *block, date int, random *market.Random) {
	o.branch(b, date, random)
	o.observeClaim(b, date+1)
	if date+1 < o.dates {
		o.features.write(o, date+1)
	}
}

// predict evaluates a side's curves on the nodes. At maturity net is nil: the
// tail is then where the capital is below what is owed.
func (o *outcomes) predict(net *network, side int) {
	if net != nil {
		o.forward(net)
		return
	}
	o.output = o.output.resized(len(o.payoff), knots)
	for i, payoff := range o.payoff {
		for k, odds := range o.levels.logOdds {
			o.output.row(i)[k] = float32(o.liability(payoff, side) - odds*o.levels.lastWidth)
		}
	}
}

// liability is what a side owes on a payoff, in this package's money.
func (p *plan) liability(payoff float64, side int) float64 {
	return owed[side] * payoff / (p.growth[p.dates] * p.money)
}

// of returns one path's period, after predict. It is valid until the next call.
func (o *outcomes) of(path int) *period {
	t, first := &o.period, path*o.nodes
	t.weight, t.gain = o.weight[first:][:o.nodes], o.gain[first:][:o.nodes]
	t.curves, t.chance = sized(t.curves, o.nodes), sized(t.chance, o.nodes)
	for j := range t.curves {
		t.curves[j].set(o.output.row(first+j), o.levels)
	}
	return t
}
