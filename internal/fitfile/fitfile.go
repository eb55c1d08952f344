// Package fitfile writes a fitted market as a configuration file that is meant to be edited.
package fitfile

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/models/market"
)

// YAML returns a 60-day put, at the money at the last price, under one of the fits and a
// finite rate. If today is set, the market starts from its filtered state.
func YAML(c *calibrate.Result, fit *calibrate.Fit, today bool, rate float64) string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	d := c.Data
	line("# A put at the money, under %s fitted to %d returns (log-likelihood %.2f)", fit.Model, d.Returns, fit.LogLikelihood)
	if d.File != "" {
		line("# Prices: column %q of %q", d.Column, d.File)
	}
	for _, warning := range fit.Warnings {
		line("# Warning: %s", warning)
	}
	line("format: %d\nmarket:\n  model: %s\n  params:", experiments.Format, fit.Model)
	start := "# "
	if today {
		start = ""
	}
	const note = "the state after %s; without it, the stationary one"
	switch m := fit.Today.(type) {
	case market.RegimeSwitching:
		line("    mu: %s\n    sigma: %s\n    transition:", flow(m.Mu), flow(m.Sigma))
		for _, row := range m.Transition {
			line("      - %s", flow(row))
		}
		line("    %sinitial: %s # "+note, start, flow(m.Initial), d.LastDate)
	default:
		for _, e := range fit.Estimates {
			line("    %s: %s", e.Name, flow(e.Value))
		}
	}
	const initialVariance = "    %sinitial_variance: %s # " + note
	switch m := fit.Today.(type) {
	case market.GJRGARCH:
		line(initialVariance, start, flow(m.InitialVariance), d.LastDate)
	case market.GARCHBootstrap:
		line(initialVariance, start, flow(m.InitialVariance), d.LastDate)
		line("    residuals: [")
		for row := range slices.Chunk(m.Residuals, 12) {
			line("      %s,", strings.Trim(flow(row), "[]"))
		}
		line("      ]")
	}
	line("  spot: %s # on %s", flow(d.LastPrice), d.LastDate)
	line("  rate: %s # not fitted: set your own\n  days_per_year: %d", flow(rate), c.DaysPerYear)
	line("claim: {type: put, strike: %s, days: 60}", flow(d.LastPrice))
	line("risk: {measure: cvar, alpha: 0.95}")
	line("calibration: {first_date: %s, last_date: %s}", d.FirstDate, d.LastDate)

	return b.String()
}

// flow writes finite numbers so that they read back exactly.
func flow[T float64 | []float64](x T) string {
	text, _ := json.Marshal(x) // finite numbers always encode
	return strings.ReplaceAll(string(text), ",", ", ")
}
