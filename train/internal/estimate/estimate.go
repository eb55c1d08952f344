// Package estimate forwards to internal/estimate.
package estimate

import "github.com/deephedge-go/deephedge/internal/estimate"

// The types of internal/estimate.
type (
	Moments   = estimate.Moments
	Statistic = estimate.Statistic
)

// Combine returns a·s + b·t.
func Combine(a float64, s Statistic, b float64, t Statistic) Statistic {
	return estimate.Combine(a, s, b, t)
}
