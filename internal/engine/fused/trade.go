package fused

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// trade turns some paths' outputs into positions, and those into the next value.
func (c *cpu) trade(date, from, to int) {
	value, D := c.row(c.value, date+1)[from:to], c.Instruments
	copy(value, c.row(c.value, date)[from:to])
	for d, unit := range c.Unit {
		y, position := c.row(c.output, date*c.outputs()+d)[from:to], c.row(c.position, date*D+d)[from:to]
		if c.Band {
			vec.Band32(position, c.carried(date, d)[from:to], y, c.row(c.output, date*c.outputs()+D+d)[from:], unit)
			y, unit = position, 1
		}
		vec.Clamp32(position, y, unit, c.Lower[d], c.Upper[d])
		if c.Ends {
			for p, end := range c.batch.End[from:to] {
				position[p] = keepIf(date < int(end), position[p])
			}
		}
		vec.AddProduct32(value, position, c.data(c.batch.Gain, date*D+d)[from:])
		if c.costly {
			c.charge(value, position, date, d, from)
		}
	}
}

// charge takes from value the cost of trading to position, for the paths from an index on.
func (c *cpu) charge(value, position []float32, date, d, from int) {
	price := c.data(c.batch.Price, date*c.Instruments+d)
	vec.Charge32(value, position[:len(value)], c.carried(date, d)[from:], price[from:], c.Linear[d], c.Quadratic[d])
}

// unwind writes each path's V on a date, less the cost of closing the positions carried into it.
func (c *cpu) unwind(out []float32, date int) {
	copy(out, c.row(c.value, date))
	if c.costly {
		for d := range c.Instruments {
			c.charge(out, c.nothing, date, d, 0)
		}
	}
}

// marginalCost is the slope of the cost in the size of a trade.
func marginalCost(price, trade, linear, quadratic float32) float32 {
	return price * (linear*sign(trade) + 2*quadratic*trade)
}

// start begins the backward pass of the paths whose result was taken on this date: maturity,
// or the worst exercise date. It sets ∂loss/∂V, and ∂loss/∂δ through the cost of closing the position.
func (s *shard) start(date, from, to int) {
	for i := from; i < to; i++ {
		p := s.paths[i]
		if int(s.stop[p]) != date {
			continue
		}
		s.dValue[i] = s.slopes[i]
		for d := 0; s.costly && d < s.Instruments; d++ {
			price := s.data(s.batch.Price, date*s.Instruments+d)[p]
			s.column(s.dPosition, d)[i] = s.slopes[i] * marginalCost(price, -s.carried(date, d)[p], s.Linear[d], s.Quadratic[d])
		}
	}
}

// untrade takes some of the shard's paths back through the gain, the cost, the limit and the
// band. It fills dOutput, and turns dPosition into the gradient of the carried position.
func (s *shard) untrade(date, from, to int) {
	if s.Exercisable || date == s.Dates-1 {
		s.start(date+1, from, to)
	}
	D, paths, dValue := s.Instruments, s.paths[from:to], s.dValue[from:to]
	for d, unit := range s.Unit {
		y, position, held := s.row(s.output, date*s.outputs()+d), s.row(s.position, date*D+d), s.carried(date, d)
		dPosition, dOutput := s.column(s.dPosition, d)[from:to], s.column(s.dOutput, d)[from:to]
		if !s.Carry[date+1][d] {
			clear(dPosition)
		}
		dHeld := s.dHeld[from:to] // through the cost; it stays zero if there is none
		if s.costly {
			price, linear, quadratic := s.data(s.batch.Price, date*D+d), s.Linear[d], s.Quadratic[d]
			for i, p := range paths {
				dHeld[i] = dValue[i] * marginalCost(price[p], position[p]-held[p], linear, quadratic)
			}
		}
		gain := s.data(s.batch.Gain, date*D+d)
		for i, p := range paths {
			dPosition[i], dOutput[i] = dHeld[i], dValue[i]*gain[p]-dHeld[i]+dPosition[i]
		}
		// dOutput now holds ∂loss/∂δ. It reaches the network only where δ is the network's
		// choice: not after the claim's end, at a limit, or inside a band.
		if s.Ends {
			for i, p := range paths {
				dOutput[i] = keepIf(date < int(s.batch.End[p]), dOutput[i])
			}
		}
		if s.Band {
			s.unband(date, d, from, to)
			continue
		}
		for i, p := range paths {
			dOutput[i] = unit * keepIf(unit*y[p] == position[p], dOutput[i]) // they differ at a limit
		}
	}
}

// unband passes the gradient of the position to the band's edge, or to the carried position if that is inside.
func (s *shard) unband(date, d, from, to int) {
	D, unit := s.Instruments, s.Unit[d]
	centre, width := s.row(s.output, date*s.outputs()+d), s.row(s.output, date*s.outputs()+D+d)
	position, held := s.row(s.position, date*D+d), s.carried(date, d)
	dPosition, dCentre, dWidth := s.column(s.dPosition, d), s.column(s.dOutput, d), s.column(s.dOutput, D+d)
	for i := from; i < to; i++ {
		p := s.paths[i]
		half := width[p] * sign(width[p])
		target := min(max(held[p], unit*(centre[p]-half)), unit*(centre[p]+half))
		dTarget := keepIf(target == position[p], dCentre[i]) // they differ at a limit
		dPosition[i] += keepIf(target == held[p], dTarget)
		dTarget = keepIf(target != held[p], dTarget)
		dCentre[i], dWidth[i] = unit*dTarget, sign(held[p]-target)*sign(width[p])*unit*dTarget
	}
}

// keepIf returns x or zero. It compiles to no branch, which random paths would mispredict.
func keepIf(keep bool, x float32) float32 {
	bits := math.Float32bits(x)
	if !keep {
		bits = 0
	}
	return math.Float32frombits(bits)
}

func sign(x float32) float32 { return keepIf(x > 0, 1) - keepIf(x < 0, 1) }
