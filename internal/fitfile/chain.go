package fitfile

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/calibrate"
)

// ChainYAML returns a listed put, at the money and about 60 sessions long, under one of the models fitted to a chain.
func ChainYAML(r *calibrate.ChainResult, model string) string {
	var f file
	fit := r.Fits[model]
	f.line("# A put at the money, under %s fitted to %d quotes (error %.2f volatility points)", model, r.Chain.Used, fit.RMSE)
	f.line("# Quotes give risk-neutral dynamics, and no drift. Here mu is assumed to be the interest rate: set your own.")
	f.open(model, slices.Concat(r.Chain.Warnings, fit.Warnings))
	keys, values := fields(fit.Market)
	for i, key := range keys {
		f.parameter(key, values[i])
	}
	f.chain(r.Chain, r.DaysPerYear)
	f.line("risk: {measure: cvar, alpha: 0.95}")
	return f.String()
}

// chain writes the rest of the market, and the claim.
func (f *file) chain(c *calibrate.Chain, daysPerYear int) {
	f.line("  spot: %s\n  date: %s\n  calendar: %s\n  days_per_year: %d", flow(c.Spot), c.Date, c.Calendar, daysPerYear)
	if c.Rate != nil {
		f.line("  rate: %s # as given", flow(*c.Rate))
	} else {
		f.line("  curve: # from put-call parity")
	}
	for _, p := range c.Curve {
		f.line("    - {date: %s, rate: %s}", p.Date, flow(p.Rate))
	}
	if len(c.Dividends) > 0 {
		f.line("  dividends: # what the forwards imply between expiries; the ex-dates are not known")
	}
	for _, d := range c.Dividends {
		f.line("    - {date: %s, amount: %s}", d.Date, flow(d.Amount))
	}

	path, err := filepath.Abs(c.File)
	if err != nil {
		path = c.File
	}
	o, keys := c.Options, []string{"file: " + strconv.Quote(path)}
	for _, key := range [][2]string{{"root", o.Root}, {"exercise", o.Exercise}, {"date_format", o.DateFormat}, {"decimal", o.Decimal}, {"encoding", o.Encoding}, {"sheet", o.Sheet}} {
		if key[1] != "" {
			keys = append(keys, key[0]+": "+strconv.Quote(key[1]))
		}
	}
	if len(keys) == 1 {
		f.line("  chain: %q", path)
	} else {
		f.line("  chain: {%s}", strings.Join(keys, ", "))
	}

	e := c.Typical()
	nearest := slices.MinFunc(e.Smile, func(a, b calibrate.Quote) int {
		return cmp.Compare(math.Abs(a.Strike-c.Spot), math.Abs(b.Strike-c.Spot))
	})
	f.line("claim: {type: put, strike: %s, expiry: %s}", flow(nearest.Strike), e.Expiry)
}
