package report

import (
	"cmp"
	"fmt"

	"github.com/deephedge-go/deephedge/backtest"
	"github.com/deephedge-go/deephedge/train"
)

// Hedge presents one claim hedged along real prices.
type Hedge struct {
	Name  string // of the run
	Claim string // its type, such as "put"; optional
	Trade *backtest.Trade
}

// Summary returns each day's positions and values, and then what to hold next, for a terminal.
func (h Hedge) Summary() string {
	d := h.document()
	d.Sections = []section{d.Sections[0], d.Sections[2], d.Sections[1]} // a terminal shows the end
	return d.text()
}

// HTML returns the summary and the figure as a fragment for a notebook.
func (h Hedge) HTML() string {
	d := h.document()
	if len(h.Trade.Days) > 1 {
		d.Sections[1].Figures = []Figure{h.Figure()}
	}
	return d.fragment()
}

// Figure draws the price, and both sides' positions and portfolio values.
func (h Hedge) Figure() Figure {
	price, positions, values := newPanel("Price", "Day", ""), newPanel("Position", "Day", "Shares"), newPanel("Portfolio value", "Day", "")
	series := func(of func(backtest.Day) float64) (ys []float64) {
		for _, d := range h.Trade.Days {
			ys = append(ys, of(d))
		}
		return ys
	}
	days := series(func(d backtest.Day) float64 { return float64(d.Day) })
	price.line("", days, series(func(d backtest.Day) float64 { return d.Price }), solid(ink))
	if h.Trade.Strike != nil {
		price.horizontal("Strike", *h.Trade.Strike, dashed(grey))
	}
	positions.steps("Short", days, series(func(d backtest.Day) float64 { return d.Short.Position }), solid(sideColour(train.Short)), nil)
	positions.steps("Long", days, series(func(d backtest.Day) float64 { return d.Long.Position }), solid(sideColour(train.Long)), nil)
	values.line("", days, series(func(d backtest.Day) float64 { return d.Short.Value }), solid(sideColour(train.Short)))
	values.line("", days, series(func(d backtest.Day) float64 { return d.Long.Value }), solid(sideColour(train.Long)))
	return newFigure("hedge", "The hedge along real prices", "Days count from the trade date, "+h.Trade.Start+".", 3, price, positions, values)
}

func (h Hedge) document() document {
	t := h.Trade
	terms := fmt.Sprintf("%s: %d-day %s, traded at the close of %s, at a spot of %s", h.Name, t.Maturity, cmp.Or(h.Claim, "claim"), t.Start, brief(t.Spot, 7))
	if t.Strike != nil {
		terms += " and a strike of " + brief(*t.Strike, 7)
	}
	terms += fmt.Sprintf(". The run's money is multiplied by %s, so its price is %s.", brief(t.Scale, 6), plusMinus(t.Premium, t.PremiumSE))
	return document{
		Kind: "Hedge", Title: h.Name, Subtitle: t.Data.String(), Warnings: t.Warnings,
		Sections: []section{{Text: terms}, {Tables: []table{h.outcome()}}, {Tables: []table{h.days()}}},
	}
}

// money writes amounts to the sixth digit of the spot.
func (h Hedge) money(x float64) cell { return fixedCell(x, 5-exponent(h.Trade.Spot, 6)) }

func (h Hedge) days() table {
	t := table{
		Header: []string{"Date", "Day", "Price", "Short position", "Short value", "Long position", "Long value"},
		Note: "Short is the seller's hedge and long the buyer's. Positions are shares for each claim, held from that close. " +
			"Values are the hedging portfolio's before trading, without the premium.",
	}
	for _, d := range h.Trade.Days {
		t.add(textCell(d.Date), intCell(d.Day), h.money(d.Price),
			fixedCell(d.Short.Position, 4), h.money(d.Short.Value), fixedCell(d.Long.Position, 4), h.money(d.Long.Value))
	}
	return t
}

func (h Hedge) outcome() table {
	if n := h.Trade.Next; n != nil {
		t := table{
			Title: "Position to hold next, from the close of " + n.After, Header: []string{"Side", "Shares"},
			Note: fmt.Sprintf("The next trade is in %d trading day(s), and maturity in %d.", n.DaysToTrade, n.DaysLeft),
		}
		t.add(textCell("Short (seller)"), fixedCell(n.Short, 4))
		t.add(textCell("Long (buyer)"), fixedCell(n.Long, 4))
		return t
	}
	s := h.Trade.Settlement
	t := table{
		Title:  fmt.Sprintf("The claim matured on %s and paid %s; there is nothing left to hold", s.Date, h.money(s.Payoff).Text),
		Header: []string{"Side", "Hedging error", "Profit with the premium"},
	}
	t.add(textCell("Short (seller)"), h.money(s.Short.Error), h.money(s.Short.Profit))
	t.add(textCell("Long (buyer)"), h.money(s.Long.Error), h.money(s.Long.Profit))
	return t
}
