// Package fitfile writes a fitted market as a configuration file that is meant to be edited.
package fitfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/models/market"
)

const perLine = 12 // numbers of a long list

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
	fitted, _ := fields(fit.Market)
	keys, values := fields(fit.Today)
	for i, key := range keys {
		var list []float64
		var table [][]float64
		switch value := values[i]; {
		case !slices.Contains(fitted, key):
			line("    %s%s: %s # the state after %s; without it, the stationary one", start, key, flow(value), d.LastDate)
		case json.Unmarshal(value, &table) == nil:
			line("    %s:", key)
			for _, row := range table {
				line("      - %s", flow(row))
			}
		case json.Unmarshal(value, &list) == nil && len(list) > perLine:
			line("    %s: [", key)
			for row := range slices.Chunk(list, perLine) {
				line("      %s,", strings.Trim(flow(row), "[]"))
			}
			line("      ]")
		default:
			line("    %s: %s", key, flow(value))
		}
	}
	line("  spot: %s # on %s", flow(d.LastPrice), d.LastDate)
	line("  rate: %s # not fitted: set your own\n  days_per_year: %d", flow(rate), c.DaysPerYear)
	line("claim: {type: put, strike: %s, days: 60}", flow(d.LastPrice))
	line("risk: {measure: cvar, alpha: 0.95}")
	line("calibration: {first_date: %s, last_date: %s}", d.FirstDate, d.LastDate)

	return b.String()
}

// fields returns a valid market's keys and their values, in the order of its struct.
func fields(m market.Market) (keys []string, values []json.RawMessage) {
	text, _ := json.Marshal(m)
	d := json.NewDecoder(bytes.NewReader(text))
	for _, _ = d.Token(); d.More(); {
		var value json.RawMessage
		key, _ := d.Token()
		_ = d.Decode(&value)
		keys, values = append(keys, fmt.Sprint(key)), append(values, value)
	}
	return keys, values
}

// flow writes finite numbers so that they read back exactly.
func flow[T float64 | []float64 | json.RawMessage](x T) string {
	text, _ := json.Marshal(x) // finite numbers always encode
	return strings.ReplaceAll(string(text), ",", ", ")
}
