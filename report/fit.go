package report

import (
	"fmt"

	"github.com/deephedge-go/deephedge/calibrate"
)

// Fits presents models fitted to one history.
type Fits struct {
	Result *calibrate.Result
}

// Summary returns the ranking and the parameters, for a terminal.
func (f Fits) Summary() string { return f.document().text() }

// HTML returns the summary as a fragment for a notebook.
func (f Fits) HTML() string { return f.document().fragment() }

func (f Fits) document() document {
	r := f.Result
	ranking := table{
		Title:  "Maximum likelihood, ranked by BIC",
		Header: []string{"Model", "Parameters", "Log-likelihood", "AIC", "BIC"},
		Note:   "Lower AIC and BIC are better.",
	}
	var parameters []table
	for _, name := range r.Ranking {
		fit := r.Fits[name]
		ranking.add(textCell(name), intCell(fit.Parameters), fixedCell(fit.LogLikelihood, 2), fixedCell(fit.AIC, 2), fixedCell(fit.BIC, 2))
		parameters = append(parameters, parametersTable(fit))
		if len(fit.State) > 0 {
			states := table{Header: []string{"State", "Stationary", "After " + r.Data.LastDate}}
			for _, s := range fit.State {
				states.add(textCell(featureName(s.Name)), fixedCell(s.Stationary, 4), fixedCell(s.Today, 4))
			}
			parameters = append(parameters, states)
		}
	}
	d := document{
		Kind: "Calibration", Title: "Fitted markets", Subtitle: r.Data.String(), Warnings: r.Warnings,
		Sections: []section{
			{Tables: append([]table{ranking}, parameters...)},
			{Text: f.method()},
		},
	}
	if r.Chain != nil {
		d.Sections = append(d.Sections, section{Text: r.Chain.String(), Tables: []table{forwardsTable(r.Chain)}, Note: forwardsNote(r.Chain)})
	}
	return d
}

// method says how to read the tables.
func (f Fits) method() string {
	if f.Result.Fits[calibrate.GARCHBootstrap] != nil {
		return fmt.Sprintf("The parameters are daily. They and the likelihood are gjr_garch's, and the market draws its shocks from the %d residuals. "+
			"The standard errors do not assume normal shocks.", f.Result.Data.Returns)
	}
	return fmt.Sprintf("Standard errors are from the observed information, and take the model to be true. "+
		"Drifts, volatilities and lambda are yearly, at %d days a year; gjr_garch's parameters and transitions are daily.", f.Result.DaysPerYear)
}

func parametersTable(fit *calibrate.Fit) table {
	t := table{Title: fit.Model, Header: []string{"Parameter", "Estimate", "Standard error"}}
	for _, e := range fit.Estimates {
		se := textCell(absent)
		if e.SE != nil {
			se = numberCell(*e.SE, significant(*e.SE, 2))
		}
		t.add(textCell(e.Name), numberCell(e.Value, significant(e.Value, 5)), se)
	}
	return t
}
