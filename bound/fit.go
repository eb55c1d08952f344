package bound

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
)

// fitShare is roughly the fit's share of the whole work.
const fitShare = 0.7

// curves holds the networks by side and date. Those of day 0 and of maturity are nil.
type curves [2][]*network

// fit goes back from maturity. On each date it solves, for a sample of states, the
// capital that gives each knot's probability, and fits a network to the answers.
func (p *plan) fit(ctx context.Context) (curves, error) {
	nets := curves{make([]*network, p.dates+1), make([]*network, p.dates+1)}
	p.progress("fit", 0)
	blocks := make([]*block, p.fitBlocks)
	if err := p.each(ctx, len(blocks), func(o *outcomes, i int) { blocks[i] = o.visit(i) }); err != nil {
		return nets, err
	}
	n := len(blocks) * blockSize
	inputs := newMatrix(n, p.features.width)
	var solved [2]examples
	var fits [2]*regression
	for side := range fits {
		solved[side] = examples{inputs, newMatrix(n, knots), newMatrix(n, knots)}
		var err error
		if fits[side], err = newRegression(p.features.width, rand.New(p.random(networkStream, side, 0))); err != nil {
			return nets, err
		}
	}
	for date := p.dates - 1; date > 0; date-- {
		err := p.each(ctx, len(blocks), func(o *outcomes, i int) { o.solveBlock(blocks[i], i, date, nets, &solved) })
		if err != nil {
			return nets, err
		}
		// The first networks start from nothing, and the curves change fastest near maturity.
		rounds := max(1, 8/(p.dates-date))
		for round := range rounds {
			rate := 0.005 * math.Sqrt(float64(rounds-round))
			var failed [2]error
			err := p.each(ctx, len(fits), func(_ *outcomes, side int) { failed[side] = fits[side].train(&solved[side], p.steps, rate) })
			if err := cmp.Or(err, failed[0], failed[1]); err != nil {
				return nets, err
			}
		}
		for side, r := range fits {
			nets[side][date] = r.net.clone()
		}
		p.progress("fit", fitShare*float64(p.dates-date)/float64(p.dates-1))
	}
	return nets, nil
}

// visit makes a block of paths to fit on. Some are wilder than the market's, as
// those that end in the tail are: they pick nodes by a power of the weights.
func (o *outcomes) visit(index int) *block {
	b, source := o.newBlock(), o.random(visitStream, 0, index)
	random := rand.New(source)
	wildest := 0.65 * min(1, math.Sqrt(60/float64(o.dates)))
	var chosen [blockSize]int
	for date := range o.dates - 1 {
		o.branch(b, date, source)
		for path := range chosen {
			weight, power := o.weight[path*o.nodes:][:o.nodes], 1-wildest*float64(path)/(blockSize-1)
			for j, w := range weight {
				weight[j] = math.Exp(power * math.Log(w))
			}
			normalise(weight)
			chosen[path] = pick(weight, random.Float64())
		}
		o.advance(b, &chosen)
	}
	return b
}

// solveBlock writes the examples of one block's states on a date.
func (o *outcomes) solveBlock(b *block, index, date int, nets curves, solved *[2]examples) {
	first := index * blockSize
	o.stay(b, date)
	o.observeClaim(b, date)
	o.features.write(o, date)
	for path := range blockSize {
		copy(solved[0].inputs.row(first+path), o.activation.row(path))
	}
	o.look(b, date, o.random(targetStream, date, index))
	for side, e := range solved {
		o.predict(nets[side][date+1], side)
		for path := range blockSize {
			o.of(path).solveCurve(e.capital.row(first+path), e.weight.row(first+path))
		}
	}
}

// solveCurve finds today's capital at each knot, and how much an error in it matters.
func (t *period) solveCurve(capitals, weights []float32) {
	l := t.levels
	var capital, position [knots]float64
	u, d, deviation := t.regress()
	solve := func(k int, u, d float64) {
		a, refined := t.solve(l.chance[k], u, d, deviation, 0.05)
		capital[k], position[k] = refined, a.position
	}
	solve(l.middle, u, d)
	// Outwards from the middle, each guess extends the line through the two knots before.
	for _, way := range [2]int{1, -1} {
		for k := l.middle + way; k >= 0 && k < knots; k += way {
			near, far := k-way, k-2*way
			u, d = capital[near], position[near]
			if k == l.middle+1 || far >= knots {
				for j, w := range t.weight {
					u += w * (t.curves[j].capital[k] - t.curves[j].capital[near])
				}
			} else {
				ratio := (l.logOdds[k] - l.logOdds[near]) / (l.logOdds[near] - l.logOdds[far])
				u, d = u+ratio*(u-capital[far]), d+ratio*(d-position[far])
			}
			solve(k, u, d)
		}
	}
	// An error e in a capital costs about e² over the curve's width there.
	for k := range knots {
		before, after := max(k-1, 0), min(k+1, knots-1)
		width := max(capital[after]-capital[before], 0) / (l.logOdds[before] - l.logOdds[after])
		capitals[k], weights[k] = float32(capital[k]), float32(l.importance[k]/(1+width/(30*l.leastWidth)))
	}
}
