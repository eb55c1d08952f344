package claim

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// lognormalAsset is all that a lattice depends on.
type lognormalAsset struct {
	spot, vol, yield, rate, dt float64
	days                       int
}

func (s Setting) lognormal(m Lognormal, asset int) lognormalAsset {
	return lognormalAsset{s.Spot[asset], m.vol(asset), s.yield(asset), s.Rate, s.Dt, s.Days}
}

// lattice is a trinomial lattice of one Black-Scholes asset. It gives the Greeks
// of claims that have no formula. On day t, node j has the log-price
//
//	origin + drift·t + step·j.
//
// The nodes move with the drift, so the two side branches are equally likely.
type lattice struct {
	origin, drift, step float64
	nodes, substeps     int     // substeps in a day
	branch              float64 // the probability of each side branch
	discount            float64 // over a substep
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
	l.branch, l.discount = daily*daily/(2*n*l.step*l.step), math.Exp(-a.rate*a.dt/n)
	l.drift = (a.rate-a.yield)*a.dt - n*math.Log1p(2*l.branch*(math.Cosh(l.step)-1)) // makes the forward exact
	for range parts {
		l.deltas = append(l.deltas, make([][]float32, a.days))
	}
	return l
}

// maxLogRange keeps the prices at a lattice's edges finite.
const maxLogRange = 100

// prices returns the price at each node.
func (l *lattice) prices(day int) []float64 {
	x := make([]float64, l.nodes)
	for j := range x {
		x[j] = l.origin + l.drift*float64(day) + l.step*float64(j)
	}
	vec.Exp(x, x)
	return x
}

// index is the place of a log-price among the nodes.
func (l *lattice) index(day int, logPrice float64) float64 {
	return (logPrice - l.origin - l.drift*float64(day)) / l.step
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
	prices, last, ratio := l.prices(day), l.nodes-1, math.Exp(l.step)
	for part, v := range parts {
		for range l.substeps {
			below := v[0]
			for j := 1; j < last; j++ {
				below, v[j] = v[j], l.discount*(v[j]+l.branch*(below-2*v[j]+v[j+1]))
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
