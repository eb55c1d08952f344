package bound

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/deephedge-go/deephedge/internal/estimate"
)

// certify estimates each side's lower bound, and the risk of the hedge that its
// curves imply, each on paths of its own that fitted nothing.
func (p *plan) certify(ctx context.Context, nets curves) (sides [2]bracket, err error) {
	var threshold [2]float64
	err = p.each(ctx, 2, func(o *outcomes, side int) { threshold[side] = o.firstCapital(nets[side], side) })
	if err != nil {
		return sides, err
	}
	var mu sync.Mutex
	samples, tasks, done := rows(4, p.testBlocks*blockSize), 4*p.testBlocks, 0
	err = p.each(ctx, tasks, func(o *outcomes, task int) {
		side, index := task%2, task/4
		out := samples[task%4][index*blockSize:][:blockSize]
		if task%4 < 2 {
			o.lowerBlock(out, nets[side], side, index, threshold[side])
		} else {
			o.upperBlock(out, nets[side], side, index, threshold[side])
		}
		mu.Lock()
		defer mu.Unlock()
		done++
		p.progress("certify", fitShare+(1-fitShare)*float64(done)/float64(tasks))
	})
	for side := range sides {
		sides[side] = bracket{p.average(samples[side]), p.average(samples[2+side])}
	}
	return sides, err
}

// average returns the mean of a sample in maturity's money.
func (p *plan) average(sample []float64) estimate.Figure {
	return estimate.Mean(sample).Times(p.money * p.growth[p.dates])
}

// firstCapital returns the capital on day 0 at which the tail has probability
// 1 − α. The portfolio is then empty, so this is the VaR.
func (o *outcomes) firstCapital(nets []*network, side int) float64 {
	const blocks = 16
	total := 0.0
	for i := range blocks {
		o.look(o.newBlock(), 0, o.random(startStream, side, i))
		o.predict(nets[1], side)
		for path := range blockSize {
			t := o.of(path)
			capital, position, deviation := t.regress()
			_, capital = t.solve(o.tail, capital, position, deviation, 1e-3)
			total += capital
		}
	}
	return total / (blocks * blockSize)
}

// lowerBlock writes one unbiased sample of the lower bound for each path.
//
// Paths are drawn under the measure with density p_N/p₀, which picks node j with
// probability weightⱼ·qⱼ/p. Under it the bound is the mean of
//
//	X − Σₙ max(a dₙ, b dₙ)/pₙ.
//
// The liability X is noisy, so it is written as a telescoping sum of the curves'
// forecasts c of the tail's mean loss, with c_N = X, and each cₙ₊₁ − cₙ is replaced
// by its mean over the nodes. That changes no expectation.
func (o *outcomes) lowerBlock(out []float64, nets []*network, side, index int, threshold float64) {
	b, source := o.newBlock(), o.random(lowerStream, side, index)
	random := rand.New(source)
	var chance, capital, forecast, tilt [blockSize]float64 // tilt is the position less the regression's
	var chosen [blockSize]int
	for path := range chance {
		chance[path], capital[path] = o.tail, threshold
	}
	for date := range o.dates {
		o.look(b, date, source)
		o.predict(nets[date+1], side)
		next, odds := o.scratch[0][:o.nodes], o.scratch[1][:o.nodes]
		for path, p := range chance {
			t := o.of(path)
			_, plain, deviation := t.regress()
			a, _ := t.solve(min(max(p, 1e-12), 1-1e-8), capital[path], plain+tilt[path], deviation, 1e-6)
			for j, q := range t.chance {
				if u := a.capital + a.position*t.gain[j]; date+1 < o.dates {
					next[j] = u + t.curves[j].shortfall(u, o.levels)/max(q, 1e-200)
				} else {
					next[j] = o.liability(o.payoff[path*o.nodes+j], side)
				}
			}
			setMean(t.chance, t.weight, p)
			var mean, drift float64
			for j, w := range t.weight {
				odds[j] = w * t.chance[j] / p
				mean, drift = mean+odds[j]*next[j], drift+odds[j]*t.gain[j]
			}
			out[path] += mean - forecast[path] - max(o.limit.Lower*drift, o.limit.Upper*drift)

			j := pick(odds, random.Float64())
			chosen[path], chance[path], forecast[path] = j, t.chance[j], next[j]
			capital[path], tilt[path] = a.capital+a.position*t.gain[j], a.position-plain
		}
		o.advance(b, &chosen)
	}
}

// setMean makes the mean of the probabilities q exactly p, by shrinking them
// towards 0 or towards 1. This alone makes the martingale: the bound holds
// whatever the curves and the solver gave.
func setMean(q, weight []float64, p float64) {
	mean := 0.0
	for j, w := range weight {
		q[j] = min(max(q[j], 0), 1)
		mean += w * q[j]
	}
	for j := range q {
		if mean > p {
			q[j] *= p / mean
		} else if mean < p {
			q[j] = 1 - (1-q[j])*(1-p)/(1-mean)
		}
	}
}

// upperBlock writes one unbiased sample for each path of ν + E(loss − ν)⁺/(1 − α),
// which is at least the CVaR of the hedge that the curves imply.
//
// The hedge chooses its position on one lattice and the path moves on another, so
// it sees nothing of the future. The excess loss is a telescoping sum of the
// curves' shortfalls, as in lowerBlock, and nodes with a large shortfall are drawn
// more often and weighted less.
func (o *outcomes) upperBlock(out []float64, nets []*network, side, index int, threshold float64) {
	b, source := o.newBlock(), o.random(upperStream, side, index)
	random := rand.New(source)
	var capital, position, forecast, likelihood [blockSize]float64
	var chosen [blockSize]int
	for path := range capital {
		out[path], capital[path], likelihood[path] = threshold, threshold, 1
	}
	for date := range o.dates {
		o.look(b, date, source)
		o.predict(nets[date+1], side)
		for path := range position {
			position[path] = o.of(path).hedge(capital[path])
		}
		o.look(b, date, source)
		o.predict(nets[date+1], side)
		next, odds := o.scratch[0][:o.nodes], o.scratch[1][:o.nodes]
		for path := range capital {
			t := o.of(path)
			t.evaluate(capital[path], position[path])
			mean := 0.0
			for j, w := range t.weight {
				if u := capital[path] + position[path]*t.gain[j]; date+1 < o.dates {
					next[j] = t.curves[j].shortfall(u, o.levels)
				} else {
					next[j] = max(o.liability(o.payoff[path*o.nodes+j], side)-u, 0)
				}
				mean += w * next[j]
				odds[j] = w * math.Pow(next[j]+1e-3*o.tail*o.levels.leastWidth, 0.6)
			}
			out[path] += likelihood[path] * (mean - forecast[path]) / o.tail

			normalise(odds)
			j := pick(odds, random.Float64())
			chosen[path], forecast[path] = j, next[j]
			capital[path] += position[path] * t.gain[j]
			likelihood[path] *= t.weight[j] / odds[j]
		}
		o.advance(b, &chosen)
	}
}
