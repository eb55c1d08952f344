// Package calibrate fits market models to daily prices by maximum likelihood, or to option quotes.
//
// [ReadPrices] reads a vendor's file, [Run] fits and ranks models on it, and
// [FitReturns] fits one model to log-returns from anywhere. Standard errors come
// from the observed information, and so take the model to be true; those of
// [GARCHBootstrap] hold whatever the law of its shocks. A fit depends on its data and settings alone.
//
// [ReadChain] reads a day's option quotes, and [RunChain] fits risk-neutral dynamics to them.
package calibrate

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// The models that can be fitted, named as in a configuration.
const (
	BlackScholes    = "black_scholes"
	Merton          = "merton"
	GJRGARCH        = "gjr_garch"
	RegimeSwitching = "regime_switching"
	Kou             = "kou"
	// GARCHBootstrap has GJRGARCH's estimates and likelihood, and keeps the residuals.
	// It has no likelihood of its own to be ranked by, so it is fitted only by name.
	GARCHBootstrap = "garch_bootstrap"
)

// MinReturns is the shortest sample that is fitted. A model also needs five returns for each parameter.
const MinReturns = 20

const maxRegimes = 16

// Settings says what to fit. The zero value fits and ranks every model but GARCHBootstrap.
type Settings struct {
	Model       string // one of the models, or "all" or "" for all
	Regimes     int    // zero means 3
	DaysPerYear int    // converts daily to yearly parameters; zero means 260
	// Chain, if set, gives the date, spot, rates and dividends that go with a fitted history, and the default of DaysPerYear.
	Chain *Chain
	// Progress, if set, is called before each model is fitted.
	Progress func(model string, done, total int)
}

func (s Settings) withDefaults() Settings {
	if s.Chain != nil {
		s.DaysPerYear = cmp.Or(s.DaysPerYear, s.Chain.DaysPerYear())
	}
	s.Model, s.Regimes, s.DaysPerYear = cmp.Or(s.Model, "all"), cmp.Or(s.Regimes, 3), cmp.Or(s.DaysPerYear, 260)
	return s
}

// ranked lists the models that "all" stands for.
func ranked() []string { return []string{BlackScholes, Merton, Kou, GJRGARCH, RegimeSwitching} }

func models() []string { return append(ranked(), GARCHBootstrap) }

// Validate reports the first setting that is out of range.
func (s Settings) Validate() error {
	s = s.withDefaults()
	switch known := append(models(), "all"); {
	case s.Model == Heston || s.Model == Bates || s.Model == LocalVol:
		return input.Errorf("model", "%s is fitted to option quotes; give -chain without -prices, or fit one of %s", s.Model, strings.Join(known, ", "))
	case s.Chain != nil && s.Chain.sessions == nil:
		return errUnread
	case !slices.Contains(known, s.Model):
		return input.Unknown("model", "model to fit", s.Model, known)
	case s.Regimes < 1 || s.Regimes > maxRegimes:
		return input.Errorf("regimes", "is %d; give 1 to %d", s.Regimes, maxRegimes)
	case s.DaysPerYear < 1 || s.DaysPerYear > 366:
		return input.Errorf("days_per_year", "is %d; give the rows in a year, 1 to 366", s.DaysPerYear)
	}
	return nil
}

// Result is one or more models fitted to the same prices.
type Result struct {
	Data        Data            `json:"data"`
	DaysPerYear int             `json:"days_per_year"`
	Fits        map[string]*Fit `json:"fits"`
	Ranking     []string        `json:"ranking"` // the models by BIC, best first
	// Warnings holds those of the prices and of every fit. Each starts with a stable code and a colon.
	Warnings []string `json:"warnings"`
	Chain    *Chain   `json:"chain,omitempty"` // that of the settings
}

// Best returns the fit with the lowest BIC.
func (r *Result) Best() *Fit { return r.Fits[r.Ranking[0]] }

// Run fits models to the log-returns of p. When all are asked for, one that the
// data cannot support is left out with a warning.
func Run(ctx context.Context, p *Prices, s Settings) (*Result, error) {
	if err := cmp.Or(s.Validate(), p.Validate()); err != nil {
		return nil, err
	}
	s = s.withDefaults()
	names := []string{s.Model}
	if s.Model == "all" {
		names = ranked()
	}
	returns := p.LogReturns()
	r := &Result{Data: p.Data(), DaysPerYear: s.DaysPerYear, Fits: map[string]*Fit{}, Warnings: p.WarningsFor(s.DaysPerYear)}
	if len(returns) < 250 {
		r.Warnings = append(r.Warnings, warning.ShortSample.Say("%d returns say little about the tails, and the standard errors are rough", len(returns)))
	}
	if r.Chain = s.Chain; r.Chain != nil {
		r.Warnings = append(r.Warnings, r.Chain.warningsBeside(r.Data)...)
	}
	var refusal error
	for i, name := range names {
		if s.Progress != nil {
			s.Progress(name, i, len(names))
		}
		s.Model = name
		fit, err := FitReturns(ctx, returns, s)
		if input.Is(err) {
			refusal = cmp.Or(refusal, err)
			r.Warnings = append(r.Warnings, warning.NotFitted.Say("%v", err))
			continue
		} else if err != nil {
			return nil, err
		}
		r.Fits[name], r.Ranking, r.Warnings = fit, append(r.Ranking, name), append(r.Warnings, fit.Warnings...)
	}
	if len(r.Ranking) == 0 {
		return nil, refusal
	}
	slices.SortStableFunc(r.Ranking, func(a, b string) int { return cmp.Compare(r.Fits[a].BIC, r.Fits[b].BIC) })
	return r, nil
}

// FitReturns fits the one model that s names to daily log-returns.
func FitReturns(ctx context.Context, logReturns []float64, s Settings) (*Fit, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	s = s.withDefaults()
	if i := slices.IndexFunc(logReturns, func(y float64) bool { return !(math.Abs(y) < 1e3) }); i >= 0 {
		return nil, input.Errorf("returns", "number %d is %g; give finite log-returns", i+1, logReturns[i])
	}
	data := sample{z: make([]float64, len(logReturns)), dt: 1 / float64(s.DaysPerYear)}
	data.mean, data.deviation = stat.PopMeanStdDev(logReturns, nil)
	for i, y := range logReturns {
		data.z[i] = (y - data.mean) / data.deviation
	}
	var f family
	switch s.Model {
	case BlackScholes:
		f = normal{data}
	case Merton:
		f = jumps{data}
	case Kou:
		f = newKou(data)
	case GARCHBootstrap:
		f = bootstrap{garch{data}}
	case GJRGARCH:
		f = garch{data}
	case RegimeSwitching:
		f = newRegimes(data, s.Regimes)
	default:
		return nil, input.Unknown("model", "single model", s.Model, models())
	}
	if need := max(MinReturns, 5*len(f.coordinates())); len(logReturns) < need {
		return nil, input.Errorf(s.Model, "too few rows: it needs at least %d returns and there are %d; give a longer history", need, len(logReturns))
	}
	if data.deviation < 1e-9 {
		return nil, input.Errorf(s.Model, "the returns are constant, so there is no risk to fit")
	}
	top, err := maximise(ctx, f)
	if err != nil {
		return nil, err
	}
	return newFit(s.Model, f, data, top, logReturns)
}

// sample is log-returns y, standardised as z = (y − mean)/deviation so that
// every model is fitted on one scale.
type sample struct {
	z                   []float64
	mean, deviation, dt float64
}

// yearlyMean and yearlyVolatility convert a daily mean and deviation of z.
func (s sample) yearlyMean(m float64) float64 { return (s.mean + s.deviation*m) / s.dt }

func (s sample) yearlyVolatility(d float64) float64 { return s.deviation * d / math.Sqrt(s.dt) }
