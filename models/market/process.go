package market

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// stateless is embedded by a process that shows a hedger nothing but its prices.
type stateless struct{}

func (stateless) State([][]float64) {}

func (stateless) Observe([]float64) {}

// steadyGrowth is embedded by a one-asset process whose expected gross return is
// this same number on every path and day.
type steadyGrowth float64

func (g steadyGrowth) ExpectedGrowth(out [][]float64) { vec.Fill(out[0], float64(g)) }

// steady is a day's expected gross return, given that the yearly growth rate is mu under P.
func (s Setting) steady(mu float64) steadyGrowth { return steadyGrowth(math.Exp(s.growth(mu) * s.Dt)) }

// stepsPerDay returns usual, or more if that would leave fewer than least steps in all the days.
// A scheme's relative error in the wings goes with the number of steps, however short they are.
func (s Setting) stepsPerDay(usual float64, least int) int {
	if s.Days > 0 {
		usual = max(usual, float64(least)/float64(s.Days))
	}
	return int(math.Ceil(usual))
}

// bridge spreads a day's shock over the steps of that day, by a Brownian bridge.
type bridge struct {
	steps   int
	random  *Random
	z, rest []float64 // one step's share of the shock, and what is left
}

func newBridge(steps int, s Setting) bridge {
	w := rows(2, s.Paths)
	return bridge{steps, s.Random, w[0], w[1]}
}

// split calls step with each step's shocks in turn. They are independent standard
// normals, and their sum is √steps times the day's shock.
func (b bridge) split(shock []float64, step func(z []float64)) {
	vec.Linear(b.rest, shock, math.Sqrt(float64(b.steps)), 0)
	for left := float64(b.steps); left > 1; left-- {
		b.random.Normal(b.z)
		vec.Linear(b.z, b.z, math.Sqrt((left-1)/left), 0)
		vec.AddScaled(b.z, b.rest, 1/left)
		vec.AddScaled(b.rest, b.z, -1)
		step(b.z)
	}
	step(b.rest)
}

// martingaleStep writes drift + dz − d²/2, for each path's deviation d and
// standard normal z. Its exponential has the mean exp(drift).
func martingaleStep(dst, deviation, z []float64, drift float64) {
	vec.Linear(dst, deviation, -0.5, 0)
	vec.AddScaled(dst, z, 1)
	vec.Mul(dst, dst, deviation)
	vec.Linear(dst, dst, 1, drift)
}
