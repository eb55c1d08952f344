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

type file struct{ strings.Builder }

func (f *file) line(format string, args ...any) { fmt.Fprintf(f, format+"\n", args...) }

// YAML returns a 60-day put, at the money at the last price, under one of the fits and a finite rate. If today is set,
// the market starts from its filtered state. If the result has a chain, that gives the put and all but the dynamics.
func YAML(c *calibrate.Result, fit *calibrate.Fit, today bool, rate float64) string {
	var f file
	d := c.Data
	f.line("# A put at the money, under %s fitted to %d returns (log-likelihood %.2f)", fit.Model, d.Returns, fit.LogLikelihood)
	if d.File != "" {
		f.line("# Prices: column %q of %q", d.Column, d.File)
	}
	f.open(fit.Model, fit.Warnings)
	start := "# "
	if today {
		start = ""
	}
	fitted, _ := fields(fit.Market)
	keys, values := fields(fit.Today)
	for i, key := range keys {
		if slices.Contains(fitted, key) {
			f.parameter(key, values[i])
		} else {
			f.line("    %s%s: %s # the state after %s; without it, the stationary one", start, key, flow(values[i]), d.LastDate)
		}
	}
	if c.Chain != nil {
		f.chain(c.Chain, c.DaysPerYear)
	} else {
		f.line("  spot: %s # on %s", flow(d.LastPrice), d.LastDate)
		f.line("  rate: %s # not fitted: set your own\n  days_per_year: %d", flow(rate), c.DaysPerYear)
		f.line("claim: {type: put, strike: %s, days: 60}", flow(d.LastPrice))
	}
	f.line("risk: {measure: cvar, alpha: 0.95}")
	f.line("calibration: {first_date: %s, last_date: %s}", d.FirstDate, d.LastDate)
	return f.String()
}

// open writes the warnings, and the market up to its parameters.
func (f *file) open(model string, warnings []string) {
	for _, warning := range warnings {
		f.line("# Warning: %s", warning)
	}
	f.line("format: %d\nmarket:\n  model: %s\n  params:", experiments.Format, model)
}

func (f *file) parameter(key string, value json.RawMessage) {
	var list []float64
	var table [][]float64
	switch {
	case json.Unmarshal(value, &table) == nil:
		f.line("    %s:", key)
		for _, row := range table {
			f.line("      - %s", flow(row))
		}
	case json.Unmarshal(value, &list) == nil && len(list) > perLine:
		f.line("    %s: [", key)
		for row := range slices.Chunk(list, perLine) {
			f.line("      %s,", strings.Trim(flow(row), "[]"))
		}
		f.line("      ]")
	default:
		f.line("    %s: %s", key, flow(value))
	}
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
