package deephedge

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/market"
)

// FitChoice says how a [Calibration] becomes an experiment.
type FitChoice struct {
	// Model is one of the fitted models; "" means the best by BIC.
	Model string
	// Today starts the market from the regime or variance filtered through the
	// last price, instead of the stationary one.
	Today bool
	// Rate is the yearly interest rate, which prices alone do not give.
	Rate float64
}

// Experiment returns a 60-day put, at the money at the last price, in a fitted market.
func (c Calibration) Experiment(choice FitChoice) (*Experiment, error) {
	e, _, err := c.experiment(choice)
	return e, err
}

// YAML returns that experiment as a file for "deephedge train -exp".
func (c Calibration) YAML(choice FitChoice) (string, error) {
	_, text, err := c.experiment(choice)
	return text, err
}

func (c Calibration) experiment(choice FitChoice) (*Experiment, string, error) {
	if len(c.Ranking) == 0 {
		return nil, "", input.Errorf("", "nothing has been fitted; call Calibrate")
	}
	fit := c.Fits[cmp.Or(choice.Model, c.Ranking[0])]
	if fit == nil {
		return nil, "", input.Unknown("model", "fitted model", choice.Model, c.Ranking)
	}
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
	if choice.Today {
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
	if !finite(choice.Rate) {
		return nil, "", input.Errorf("rate", "is %g; give a yearly rate, such as 0.02", choice.Rate)
	}
	line("  spot: %s # on %s", flow(d.LastPrice), d.LastDate)
	line("  rate: %s # not fitted: set your own\n  days_per_year: %d", flow(choice.Rate), c.DaysPerYear)
	line("claim: {type: put, strike: %s, days: 60}", flow(d.LastPrice))
	line("risk: {measure: cvar, alpha: 0.95}")
	line("calibration: {first_date: %s, last_date: %s}", d.FirstDate, d.LastDate)

	config, err := experiments.Loader{}.Parse(fit.Model+".yaml", []byte(b.String()))
	if err != nil {
		return nil, "", err
	}
	// The experiment names no format, so that it can finish a run that it began under an earlier one.
	e := &Experiment{config: config}
	if err := cmp.Or(e.Set("format", nil), e.Validate()); err != nil {
		return nil, "", err
	}
	return e, b.String(), nil
}

// flow writes finite numbers so that they read back exactly.
func flow[T float64 | []float64](x T) string {
	text, _ := json.Marshal(x) // finite numbers always encode
	return strings.ReplaceAll(string(text), ",", ", ")
}
