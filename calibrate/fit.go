package calibrate

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
)

// Fit is one model at its maximum likelihood.
type Fit struct {
	Model string
	// Market starts from its stationary state; Today starts from the state
	// filtered through the last return. They are equal for a model with no state.
	Market, Today market.Market
	Estimates     []Estimate
	State         []State
	Parameters    int // that are free, as AIC and BIC count them
	LogLikelihood float64
	AIC, BIC      float64
	Warnings      []string
}

// Estimate is one fitted number.
type Estimate struct {
	Name  string // its key under market.params, such as "sigma" or "transition[2][0]"
	Value float64
	// SE is nil where the observed information gives none: on a bound of the
	// parameter's range, or where the likelihood is flat.
	SE *float64
}

// State is a variable that a model filters from the returns.
type State struct {
	Name       string  `json:"name"`
	Stationary float64 `json:"stationary"`
	Today      float64 `json:"today"` // for the day after the last price
}

func newFit(name string, f family, data sample, top peak, logReturns []float64) (*Fit, error) {
	m, estimates := f.market(f.natural(top.x))
	if err := m.Validate(); err != nil {
		return nil, input.Errorf(name, "the fit is outside the model's range (%v); check that the column holds daily prices, adjusted for splits", err)
	}
	n, k := float64(len(data.z)), float64(len(top.x))
	fit := &Fit{Model: name, Market: m, Estimates: estimates, Parameters: len(top.x)}
	fit.LogLikelihood = top.height - n*math.Log(data.deviation)
	fit.AIC, fit.BIC = 2*k-2*fit.LogLikelihood, k*math.Log(n)-2*fit.LogLikelihood

	states := m.Filter(logReturns, data.dt)
	today := states[len(states)-1]
	for i, state := range m.State() {
		fit.State = append(fit.State, State{state, states[0][i], today[i]})
	}
	fit.Today = market.StartingFrom(m, today, data.dt)

	warn := func(code warning.Code, format string, args ...any) {
		fit.Warnings = append(fit.Warnings, code.Say("%s: %s", name, fmt.Sprintf(format, args...)))
	}
	var bounded []string
	for i, c := range f.coordinates() {
		if top.held[i] && c.degenerate {
			warn(warning.Degenerate, "%s fell to its floor, as it does when many returns are equal or one stands alone; do not rely on this fit", c.name)
		} else if top.held[i] {
			bounded = append(bounded, c.name)
		}
	}
	if len(bounded) > 0 {
		warn(warning.Boundary, "on a bound: %s; a parameter fixed there has no standard error, and the others' take it as known", strings.Join(bounded, ", "))
	}
	if flat := standardErrors(f, top, estimates); len(flat) > 0 {
		warn(warning.NotIdentified, "the likelihood is flat in %s, so there is no standard error; a simpler model fits as well", strings.Join(flat, ", "))
	}
	if !top.converged {
		warn(warning.NotConverged, "the search stopped short of a maximum; try a simpler model or a longer history")
	}
	return fit, nil
}

// MarshalJSON writes params as a configuration's market.params, and std_errors in the same shape.
func (f *Fit) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Params        market.Market  `json:"params"`
		StdErrors     map[string]any `json:"std_errors"`
		LogLikelihood float64        `json:"log_likelihood"`
		AIC           float64        `json:"aic"`
		BIC           float64        `json:"bic"`
		Parameters    int            `json:"parameters"`
		State         []State        `json:"state,omitempty"`
	}{f.Market, f.stdErrors(), f.LogLikelihood, f.AIC, f.BIC, f.Parameters, f.State})
}

// stdErrors gathers the errors of "mu[0]", "mu[1]" into a list, and those of a matrix into a list of rows.
func (f *Fit) stdErrors() map[string]any {
	shaped := map[string]any{}
	for _, e := range f.Estimates {
		key, _, _ := strings.Cut(e.Name, "[")
		switch strings.Count(e.Name, "[") {
		case 0:
			shaped[key] = e.SE
		case 1:
			list, _ := shaped[key].([]*float64)
			shaped[key] = append(list, e.SE)
		default:
			rows, _ := shaped[key].([][]*float64)
			if strings.HasSuffix(e.Name, "[0]") {
				rows = append(rows, nil)
			}
			rows[len(rows)-1] = append(rows[len(rows)-1], e.SE)
			shaped[key] = rows
		}
	}
	return shaped
}
