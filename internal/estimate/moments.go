package estimate

import "math"

// Moments accumulates a mean and a deviation by Welford's method.
type Moments struct{ N, Mean, squares float64 }

// Add takes in one value.
func (m *Moments) Add(x float64) {
	m.N++
	gap := x - m.Mean
	m.Mean += gap / m.N
	m.squares += gap * (x - m.Mean)
}

// AddAll takes in several.
func (m *Moments) AddAll(xs []float64) {
	for _, x := range xs {
		m.Add(x)
	}
}

// Deviation is the population's standard deviation.
func (m *Moments) Deviation() float64 { return math.Sqrt(m.squares / m.N) }

// StandardError is that of the mean.
func (m *Moments) StandardError() float64 { return math.Sqrt(m.squares / (m.N - 1) / m.N) }
