package claim

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Greeks implements [Differentiable] by the formulas of Reiner and Rubinstein
// (1991), with the barrier moved for daily monitoring as in Broadie, Glasserman
// and Kou (1997). If U is the value of the payoff cut off at the barrier H, and
// p = 2(r − q)/σ² − 1, a knock-out is worth
//
//	U(S) − (H/S)ᵖ U(H²/S),
//
// and a knock-in is the rest of a European option. With a rebate, a cash dividend
// to come, or fixings that are not daily, the Greeks come from a lattice.
func (c Barrier) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	if c.Rebate > 0 || c.FixingEvery > 1 || c.Hit || s.paysCash(c.Asset, at.Day) {
		c.corridor().greeks(s, m, at, delta, gamma)
		return
	}
	d, g := only(c.Asset, delta, gamma)
	h, spot := newHorizon(s, m, c.Asset, at.Day), at.Spot[c.Asset]
	out := 1.0
	if c.Knock == In {
		h.vanilla(c.Call, c.Strike, spot, d, g)
		out = -1
	} else {
		clear(d)
		clear(g)
	}
	barrier := c.Barrier
	if h.days > 1 {
		barrier *= math.Exp(-c.side() * overshoot * h.vol * math.Sqrt(s.Dt))
	}

	work := scratch.Get(7, len(spot))
	defer work.Release()
	x, direct, image := work.Rows[0], work.Rows[1:4], work.Rows[4:7]
	logRatio(x, spot, barrier)
	c.cutOff(h, barrier, x, direct)
	vec.Linear(x, x, -1, 0)
	c.cutOff(h, barrier, x, image)
	p := 2*h.carry/(h.vol*h.vol) - 1
	reflection(x, x, p)
	if h.days == 1 { // only maturity is left to monitor, so U is exact
		clear(x)
	}
	for i, hit := range at.State[0] {
		if hit != 0 {
			continue
		}
		first := direct[1][i] + x[i]*(p*image[0][i]+image[1][i])
		d[i] += out * first / spot[i]
		if g != nil {
			second := direct[2][i] - x[i]*(p*p*image[0][i]+2*p*image[1][i]+image[2][i])
			g[i] += out * (second - first) / (spot[i] * spot[i])
		}
	}
}

// cutOff writes U and its first two derivatives in x = log(S/barrier).
func (c Barrier) cutOff(h horizon, barrier float64, x []float64, u [][]float64) {
	for _, row := range u {
		clear(row)
	}
	eta, side := sign(c.Call), c.side()
	strikeAlive := side*(c.Strike-barrier) > 0
	switch {
	case eta == side && strikeAlive:
		c.addGap(h, barrier, c.Strike, eta, x, u)
	case eta == side:
		c.addGap(h, barrier, barrier, eta, x, u)
	case strikeAlive:
		c.addGap(h, barrier, barrier, eta, x, u)
		c.addGap(h, barrier, c.Strike, -eta, x, u)
	}
}

// addGap adds to u some units of a claim that pays S − K if S ends beyond level,
// going away from the barrier.
func (c Barrier) addGap(h horizon, barrier, level, units float64, x []float64, u [][]float64) {
	work := scratch.Get(4, len(x))
	defer work.Release()
	d2, asset, cash, edge := work.Rows[0], work.Rows[1], work.Rows[2], work.Rows[3]
	side := c.side()
	vec.Linear(d2, x, 1/h.deviation, (math.Log(barrier/level)+h.carry*h.years)/h.deviation-h.deviation/2)
	vec.Linear(asset, d2, side, side*h.deviation)
	vec.NormCDF(asset, asset)
	vec.Exp(cash, x)
	vec.Mul(asset, asset, cash)
	vec.Linear(cash, d2, side, 0)
	vec.NormCDF(cash, cash)
	density(edge, d2, units*side*h.cash/h.deviation)

	for _, row := range u {
		vec.AddScaled(row, asset, units*barrier*h.share)
	}
	vec.AddScaled(u[0], cash, -units*c.Strike*h.cash)
	vec.AddScaled(u[1], edge, level-c.Strike)
	vec.Linear(d2, d2, (c.Strike-level)/h.deviation, level)
	vec.MulAdd(u[2], d2, edge, u[2])
}
