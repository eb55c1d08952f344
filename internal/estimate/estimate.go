// Package estimate turns the test paths' losses into figures with standard errors.
package estimate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Statistic is a figure from the test paths, with each path's influence on it.
// The hedges share their paths, so the error of a sum or a ratio comes from the
// combined influences, which carry the covariances.
type Statistic struct {
	Value     float64
	Paths     int
	Influence func(path int) float64
}

func (s Statistic) moments() (m Moments) {
	for p := range s.Paths {
		m.Add(s.Influence(p))
	}
	return m
}

// SE returns the standard error.
func (s Statistic) SE() float64 {
	m := s.moments()
	return m.StandardError()
}

// Figure returns the value and its standard error.
func (s Statistic) Figure() Figure { return Figure{s.Value, s.SE()} }

// Dominance is the share of the variance that the most influential paths make.
func (s Statistic) Dominance(paths int) float64 {
	all := s.moments()
	if all.squares == 0 {
		return 0
	}
	top := make([]float64, paths) // ascending
	for p := range s.Paths {
		if gap := s.Influence(p) - all.Mean; gap*gap > top[0] {
			top[0] = gap * gap
			slices.Sort(top)
		}
	}
	return floats.Sum(top) / all.squares
}

// Combine returns a·s + b·t.
func Combine(a float64, s Statistic, b float64, t Statistic) Statistic {
	return Statistic{a*s.Value + b*t.Value, s.Paths, func(p int) float64 { return a*s.Influence(p) + b*t.Influence(p) }}
}
