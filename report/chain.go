package report

import (
	"fmt"
	"image/color"
	"slices"

	"github.com/deephedge-go/deephedge/calibrate"
)

// Smiles presents models fitted to one option chain.
type Smiles struct {
	Result *calibrate.ChainResult
}

// Summary returns the forwards, the errors and the parameters, for a terminal.
func (s Smiles) Summary() string { return s.document().text() }

// HTML returns the summary as a fragment for a notebook.
func (s Smiles) HTML() string { return s.document().fragment() }

// Page returns the summary and the figures as a standalone HTML page.
func (s Smiles) Page() string {
	d := s.document()
	d.Sections = slices.Insert(d.Sections, 1, section{Heading: "Smiles", Figures: s.Figures()})
	return d.page()
}

func (s Smiles) document() document {
	r := s.Result
	if r.Chain == nil {
		return document{}
	}
	errors := table{
		Title:  "Errors against the mid quotes, in volatility points",
		Header: []string{"Model", "Root mean square", "Largest", "Within the spread (%)"},
	}
	var parameters []table
	for _, name := range r.Ranking {
		fit := r.Fits[name]
		errors.add(textCell(name), fixedCell(fit.RMSE, 3), fixedCell(fit.MaxError, 2), fixedCell(100*fit.WithinSpread, 0))
		t := table{Title: name, Header: []string{"Parameter", "Estimate"}}
		for _, e := range fit.Estimates {
			t.add(textCell(e.Name), numberCell(e.Value, significant(e.Value, 4)))
		}
		if t.Rows != nil {
			parameters = append(parameters, t)
		}
	}
	return document{
		Kind: "Calibration", Title: "Markets fitted to option quotes", Subtitle: r.Chain.String(), Warnings: r.Warnings,
		Lead: fmt.Sprintf("Quotes give risk-neutral dynamics, and no drift. The drift mu is assumed to be %.2f%% a year, which earns the interest to %s "+
			"and no premium for risk. To take the dynamics from a history instead, give -prices too.", 100*r.Chain.Drift(r.DaysPerYear), r.Chain.Typical().Expiry),
		Sections: []section{
			{Tables: append([]table{errors}, parameters...), Note: fmt.Sprintf("The models' year is %d sessions. Implied volatilities are for actual days over 365, as on a screen.", r.DaysPerYear)},
			{Tables: []table{forwardsTable(r.Chain)}, Note: forwardsNote(r.Chain)},
		},
	}
}

func forwardsTable(c *calibrate.Chain) table {
	t := table{Title: "Expiries", Header: []string{"Expiry", "Sessions", "Forward", "Discount", "Quotes used"}}
	for _, e := range c.Expiries {
		t.add(textCell(e.Expiry), intCell(e.Sessions), numberCell(e.Forward, significant(e.Forward, 6)), fixedCell(e.Discount, 5), intCell(len(e.Smile)))
	}
	return t
}

func forwardsNote(c *calibrate.Chain) string {
	if c.Rate != nil {
		return fmt.Sprintf("Discounts are at the given rate of %.4g%%.", 100**c.Rate)
	}
	note := fmt.Sprintf("Put-call parity gives %d of the discounts, and any others are read from their curve.", len(c.Curve))
	if c.Options.Rate != nil {
		note += " So -rate is not used."
	}
	return note
}

// Figures draws the fitted smiles over the bids and asks, a panel for each expiry.
func (s Smiles) Figures() []Figure {
	r := s.Result
	if r.Chain == nil {
		return nil
	}
	var panels []*panel
	for i, e := range r.Chain.Expiries {
		var strikes, bids, asks []float64
		for _, q := range e.Smile {
			strikes, bids, asks = append(strikes, q.Strike), append(bids, 100*q.BidVol), append(asks, 100*q.AskVol)
		}
		if strikes == nil {
			continue
		}
		p := newPanel(e.Expiry, "Strike", "Implied volatility (%)")
		p.dots("Bid", strikes, bids, sky)
		p.dots("Ask", strikes, asks, orange)
		for k, name := range r.Ranking {
			var fitted []float64
			for _, sigma := range r.Fits[name].Volatility[i] {
				fitted = append(fitted, 100*sigma)
			}
			p.line(name, strikes, fitted, thin([]color.NRGBA{ink, red, green}[k%3]))
		}
		panels = append(panels, p)
	}
	return []Figure{newFigure("smiles", "Fitted smiles", "The implied volatilities of the quotes that were used, and of each model's prices.", min(len(panels), 3), panels...)}
}
