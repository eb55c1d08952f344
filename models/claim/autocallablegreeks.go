package claim

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// note is an autocallable with a principal of 1 on the price W, as a lattice takes it.
type note struct {
	callLevels                                  packed[float64]
	coupon, couponLevel, knockInLevel, putLevel float64
	firstCall, fixingEvery, observeEvery        int
	memory                                      bool
	observed                                    packed[int]
}

// The parts of a note. With m missed coupons it is worth one of the first two, plus m times the third.
const (
	beforeKnockIn = iota
	_             // after it
	missedCoupon
)

func (c Autocallable) note(s Setting) note {
	return note{pack(c.callLevels(s)), c.Coupon, c.CouponLevel, c.KnockInLevel, c.PutLevel, c.FirstCall, c.FixingEvery, c.ObserveEvery, c.Memory, pack(c.ObservationDays)}
}

func (c note) solve(a lognormalAsset) *lattice {
	l, s := newLattice(a, 3), Setting{Days: a.days}
	observed, callLevels := s.schedule(c.observeEvery, c.observed.unpack()...), c.callLevels.unpack()
	before, after, missed := slices.Repeat([]float64{1}, l.nodes), l.prices(a.days), make([]float64, l.nodes)
	for j, w := range after {
		after[j] = min(w/c.putLevel, 1)
	}
	for day := a.days; day > 0; day-- {
		// The day's events are undone in reverse: the call, the coupon, the knock-in.
		if observed.has(day) {
			paid, called := l.above(day, c.couponLevel), l.above(day, callLevels[len(callLevels)-1-observed.after(day)])
			if day < c.firstCall {
				clear(called)
			}
			for j := range before {
				coupon := paid[j] * c.coupon
				if c.memory {
					missed[j] = coupon + (1-paid[j])*missed[j]
					coupon = missed[j] // today's is worth as much as one missed before
				}
				before[j] += called[j]*(1-before[j]) + coupon
				after[j] += called[j]*(1-after[j]) + coupon
			}
		}
		if s.schedule(c.fixingEvery).has(day) {
			for j, safe := range l.above(day, c.knockInLevel) {
				before[j] = after[j] + safe*(before[j]-after[j])
			}
		}
		l.back(day-1, before, after, missed)
	}
	return l
}

// Greeks implements [Differentiable] on a lattice. Several assets are taken as
// one, with their mean volatility and yield, whose performance is the soft minimum
//
//	log W = −b log Σ exp(−xᵢ/b)
//
// of their log-performances xᵢ. With b from [Autocallable.softness], that is near
// the expected minimum on the dates that matter, and asset i has the share
// exp((log W − xᵢ)/b) of the delta. It is an approximation.
func (c Autocallable) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	assets, reference := c.underlyings(s)
	one := s.blend(m, c.startingPerformance(s), assets, reference)
	l, b := solved(c.note(s), one), c.softness(s, m, assets, at.Day)

	work := scratch.Get(len(assets)+4, len(at.Spot[0]))
	defer work.Release()
	logW, w, total, second, share := work.Rows[0], work.Rows[1], work.Rows[2], work.Rows[3], work.Rows[4:]
	vec.Fill(logW, math.Inf(1))
	for i, asset := range assets {
		logRatio(share[i], at.Spot[asset], reference[i])
		for path, x := range share[i] {
			logW[path] = min(logW[path], x)
		}
	}
	clear(total)
	for _, x := range share {
		vec.AddScaled(x, logW, -1)
		vec.Linear(x, x, -1/b, 0)
		vec.Exp(x, x)
		vec.AddScaled(total, x, 1)
	}
	vec.Log(w, total)
	vec.AddScaled(logW, w, -b)
	vec.Exp(w, logW)

	first := logW // from here on W ∂V/∂W, as second is W² ∂²V/∂W²
	for path, x := range logW {
		d, g := l.greeks(beforeKnockIn+int(at.State[knockedInRow][path]), at.Day, w[path], x)
		if missed := at.State[missedRow][path]; missed > 0 {
			dm, gm := l.greeks(missedCoupon, at.Day, w[path], x)
			d, g = d+missed*dm, g+missed*gm
		}
		size := c.Principal * (1 - at.State[calledRow][path]) * w[path]
		first[path], second[path] = size*d, size*w[path]*g
	}
	for _, row := range slices.Concat(delta, gamma) {
		clear(row)
	}
	for i, asset := range assets {
		for path, spot := range at.Spot[asset] {
			p := share[i][path] / total[path]
			if delta[asset][path] = first[path] * p / spot; gamma != nil {
				gamma[asset][path] = (second[path]*p*p - first[path]*p*(1-p)*(1+1/b)) / (spot * spot)
			}
		}
	}
}

// softness is σ√τ/1.7, where σ is the typical volatility of one asset against
// another, and τ is midway between the next observation and maturity. A logistic
// curve of that scale is close to the normal distribution function.
func (c Autocallable) softness(s Setting, m Lognormal, assets []int, day int) float64 {
	if len(assets) == 1 {
		return 1 // any value serves
	}
	variance := 0.0
	for _, i := range assets {
		for _, j := range assets {
			variance += (m.covariance(i, i) + m.covariance(j, j) - 2*m.covariance(i, j)) / float64(len(assets)*(len(assets)-1))
		}
	}
	years := float64(c.observations(s).wait(day)+s.Days-day) / 2 * s.Dt
	return max(math.Sqrt(max(variance, 0)*years)/1.7, 1e-4)
}
