package claim

import (
	"math"
	"runtime"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// lognormalAsset is all that a lattice depends on.
type lognormalAsset struct {
	spot, vol, yield, rate, dt float64
	days                       int
	schedule                   *timeline.Schedule
	shares                     packed[float64] // of each of the market's assets, whose cash dividends it pays
}

func (s Setting) lognormal(m Lognormal, asset int) lognormalAsset {
	return s.blend(m, s.Spot[asset], []int{asset}, nil)
}

// blend takes several assets as one, with their mean volatility, yield and dividends.
// Each asset's price counts in units of its reference, unless that is nil.
func (s Setting) blend(m Lognormal, spot float64, assets []int, reference []float64) lognormalAsset {
	t, n := s.Timeline(), float64(len(assets))
	a := lognormalAsset{spot: spot, rate: t.Rate, dt: t.Dt, days: t.Days, schedule: t.Schedule}
	for _, asset := range assets {
		a.vol += m.vol(asset) / n
		if len(t.Yield) > 0 {
			a.yield += t.Yield[asset] / n
		}
	}
	if t.Schedule != nil {
		shares := make([]float64, len(s.Spot))
		for i, asset := range assets {
			if shares[asset] = 1 / n; reference != nil {
				shares[asset] /= reference[i]
			}
		}
		a.shares = pack(shares)
	}
	return a
}

// lattice is a trinomial lattice of one Black-Scholes asset. It gives the Greeks
// of claims that have no formula. On day t, node j has the log-price
//
//	origin + drift·t + shift[t] + step·j.
//
// The nodes move with the forward price, so the two side branches are equally likely.
type lattice struct {
	origin, drift, step float64
	nodes, substeps     int     // substeps in a day
	branch              float64 // the probability of each side branch
	// These are by day. The shift is zero unless the days have dates.
	shift    []float64
	discount []float64 // over each substep up to that day
	dividend []float64
	// deltas has ∂V/∂S between neighbouring nodes, by [part of the claim][day].
	deltas [][][]float32
}

// newLattice spans seven deviations of the final log-price either way. It has
// two nodes to a day's deviation, but from 20 to 50 to the final one.
func newLattice(a lognormalAsset, parts int) *lattice {
	daily := a.vol * math.Sqrt(a.dt)
	final := daily * math.Sqrt(float64(a.days))
	l := &lattice{step: max(min(daily/2, final/20), final/50, 1e-5)}
	half := int(min(7*final, maxLogRange)/l.step) + 3
	l.origin, l.nodes = math.Log(a.spot)-float64(half)*l.step, 2*half+1
	l.substeps = int(math.Ceil(3 * daily * daily / (l.step * l.step)))
	n := float64(l.substeps)
	l.branch = daily * daily / (2 * n * l.step * l.step)
	l.drift = (a.rate-a.yield)*a.dt - n*math.Log1p(2*l.branch*(math.Cosh(l.step)-1)) // makes the forward exact
	l.followTimeline(a)
	for range parts {
		l.deltas = append(l.deltas, make([][]float32, a.days))
	}
	return l
}

// followTimeline sets each day's shift, discount and dividend.
func (l *lattice) followTimeline(a lognormalAsset) {
	t := timeline.Timeline{Dt: a.dt, Rate: a.rate, Yield: []float64{a.yield}, Schedule: a.schedule}
	l.shift, l.discount, l.dividend = make([]float64, a.days+1), make([]float64, a.days+1), make([]float64, a.days+1)
	shares := a.shares.unpack()
	for day := 1; day <= a.days; day++ {
		l.discount[day] = math.Exp(-t.FlatRate(day-1, day) * a.dt / float64(l.substeps))
		l.shift[day] = l.shift[day-1] + (t.FlatCarry(0, day-1, day)-(a.rate-a.yield))*a.dt
		for asset, held := range shares {
			l.dividend[day] += held * t.Dividend(asset, day)
		}
		l.shift[day] += l.drop(day)
	}
}

// drop is the move in the nodes' log-prices that keeps them centred across a day's dividend.
func (l *lattice) drop(day int) float64 {
	centre := l.origin + l.drift*float64(day) + l.shift[day-1] + l.step*float64(l.nodes/2)
	return math.Log(max(1-l.dividend[day]/math.Exp(centre), leastShareLeft))
}

// cumDividend turns values after a day's dividend into those just before it,
// V(S) = V(S − dividend), by interpolating linearly in the price.
func (l *lattice) cumDividend(day int, v []float64) {
	prices, after, rise := l.prices(day), slices.Clone(v), math.Exp(-l.drop(day))
	for j := range v {
		ex := max(prices[j]*rise-l.dividend[day], 0)
		k := max(1, min(l.nodes-1, sort.SearchFloat64s(prices, ex)))
		v[j] = after[k] + (after[k]-after[k-1])*(ex-prices[k])/max(prices[k]-prices[k-1], 1e-300)
	}
}

// maxLogRange keeps the prices at a lattice's edges finite.
const maxLogRange = 100

// prices returns the price at each node.
func (l *lattice) prices(day int) []float64 {
	x := make([]float64, l.nodes)
	for j := range x {
		x[j] = l.origin + l.drift*float64(day) + l.shift[day] + l.step*float64(j)
	}
	vec.Exp(x, x)
	return x
}

// index is the place of a log-price among the nodes.
func (l *lattice) index(day int, logPrice float64) float64 {
	return (logPrice - l.origin - l.drift*float64(day) - l.shift[day]) / l.step
}

// above returns the share of each node's cell that lies above a level. Using it
// in place of 0 or 1 removes most of the error from where the level falls.
func (l *lattice) above(day int, level float64) []float64 {
	share, at := make([]float64, l.nodes), l.index(day, math.Log(level))
	for j := range share {
		share[j] = max(0, min(1, float64(j)-at+0.5))
	}
	return share
}

// back turns each part's values on the day after day into its values on day,
// after that day's events, and keeps their deltas. Values are linear in the price beyond the edges.
func (l *lattice) back(day int, parts ...[]float64) {
	prices, last, ratio, discount := l.prices(day), l.nodes-1, math.Exp(l.step), l.discount[day+1]
	for part, v := range parts {
		if l.dividend[day+1] > 0 {
			l.cumDividend(day+1, v)
		}
		for range l.substeps {
			below := v[0]
			for j := 1; j < last; j++ {
				below, v[j] = v[j], discount*(v[j]+l.branch*(below-2*v[j]+v[j+1]))
			}
			v[0], v[last] = v[1]-(v[2]-v[1])/ratio, v[last-1]+(v[last-1]-v[last-2])*ratio
		}
		deltas := make([]float32, last)
		for j := range deltas {
			deltas[j] = float32(max(-maxAmount, min(maxAmount, (v[j+1]-v[j])/max(prices[j+1]-prices[j], 1e-300))))
		}
		l.deltas[part][day] = deltas
	}
}

// greeks interpolates a part's delta linearly in the log-price, and holds it level beyond the edges.
func (l *lattice) greeks(part, day int, price, logPrice float64) (delta, gamma float64) {
	deltas, at := l.deltas[part][day], l.index(day, logPrice)-0.5
	if last := len(deltas) - 1; !(at > 0) {
		return float64(deltas[0]), 0
	} else if at >= float64(last) {
		return float64(deltas[last]), 0
	}
	j := int(at)
	slope := float64(deltas[j+1] - deltas[j])
	return float64(deltas[j]) + (at-float64(j))*slope, slope / (l.step * price)
}

// lookUp writes each path's Greeks, from the part that its entry of parts numbers.
// Parts may be nil for the first, and gamma may be nil.
func (l *lattice) lookUp(day int, spot, parts, delta, gamma []float64) {
	vec.Log(delta, spot)
	for i, logPrice := range delta {
		part := 0
		if parts != nil {
			part = int(parts[i])
		}
		d, g := l.greeks(part, day, spot[i], logPrice)
		if delta[i] = d; gamma != nil {
			gamma[i] = g
		}
	}
}

// Greeks are asked for on every date of every block of paths, so a solved
// lattice is kept for as long as it is in use.
var lattices sync.Map // from latticeKey to *keptLattice

type keptLattice struct {
	get  func() *lattice
	used atomic.Bool // since the last garbage collection
}

// latticeClaim is the terms of a claim, in a comparable type, that can be rolled back on a lattice.
type latticeClaim interface {
	solve(lognormalAsset) *lattice
}

type latticeKey struct {
	terms latticeClaim
	asset lognormalAsset
}

func solved(terms latticeClaim, a lognormalAsset) *lattice {
	key := latticeKey{terms, a}
	entry, ok := lattices.Load(key)
	if !ok {
		entry, _ = lattices.LoadOrStore(key, &keptLattice{get: sync.OnceValue(func() *lattice {
			defer dropWhenIdle(key)
			return terms.solve(a)
		})})
	}
	kept := entry.(*keptLattice)
	if !kept.used.Load() { // reading first keeps threads from contending
		kept.used.Store(true)
	}
	return kept.get()
}

// dropWhenIdle forgets a lattice once it has gone unused from one garbage collection
// to the next. The cleanup of an object that nothing points to runs after a collection.
func dropWhenIdle(key latticeKey) {
	runtime.AddCleanup(new(*lattice), func(key latticeKey) {
		if entry, ok := lattices.Load(key); ok && entry.(*keptLattice).used.Swap(false) {
			dropWhenIdle(key)
		} else {
			lattices.Delete(key)
		}
	}, key)
}
