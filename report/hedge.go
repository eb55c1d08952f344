package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/backtest"
	"github.com/deephedge-go/deephedge/internal/warning"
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
	price.dots("Exercise boundary", days, series(func(d backtest.Day) float64 { return orNaN(d.Boundary) }), green)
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
		Kind: "Hedge", Title: h.Name, Subtitle: t.Data.String(), Warnings: warning.Doubts(t.Warnings), Lead: hedgeFacts(t.Warnings),
		Sections: []section{{Text: terms}, {Text: h.ending(), Tables: append(h.listedTables(), h.outcome())}, {Tables: []table{h.days()}}},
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
	american := slices.ContainsFunc(h.Trade.Days, func(d backtest.Day) bool { return d.Boundary != nil })
	if american {
		t.Header = append(t.Header, "Exercise boundary")
	}
	for _, d := range h.Trade.Days {
		row := []cell{
			textCell(d.Date), intCell(d.Day), h.money(d.Price),
			fixedCell(d.Short.Position, 4), h.money(d.Short.Value), fixedCell(d.Long.Position, 4), h.money(d.Long.Value),
		}
		if american {
			row = append(row, h.money(orNaN(d.Boundary)))
		}
		t.add(row...)
	}
	return t
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

// ending says when the claim ended early, or when its holder should exercise.
func (h Hedge) ending() string {
	t := h.Trade
	if e := t.Exercise; e != nil {
		if e.Boundary == nil {
			return fmt.Sprintf("Do not exercise now. On the next exercise date, in %d trading day(s), the holder's rule waits at every likely price.", e.DaysToNext)
		}
		return fmt.Sprintf("Do not exercise now. On the next exercise date, in %d trading day(s), exercise if the close is %s %s, given today's market state.",
			e.DaysToNext, map[bool]string{true: "above", false: "below"}[e.Call], h.money(*e.Boundary).Text)
	}
	if t.Ended == nil {
		return ""
	}
	text := fmt.Sprintf("The claim ended early, at the close of %s, and paid %s in all.", t.Ended.Date, h.money(t.Ended.Paid).Text)
	if t.Ended.Exercised {
		text = fmt.Sprintf("Exercise at the close of %s, for %s.", t.Ended.Date, h.money(t.Ended.Paid).Text)
	}
	switch {
	case t.AnyTime:
		return text + " The buyer's hedge is closed with it. The seller assumes no rule, so that hedge runs on until the holder does exercise, and its error is the worst over the exercise dates."
	case t.Next != nil:
		return text + " Close both hedges at the next trade."
	}
	return text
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
	if h.Trade.Ended != nil {
		t.Title, t.Note = "The hedges were closed by "+s.Date+"; there is nothing left to hold", "Amounts have interest to maturity."
	}
	t.add(textCell("Short (seller)"), h.money(s.Short.Error), h.money(s.Short.Profit))
	t.add(textCell("Long (buyer)"), h.money(s.Long.Error), h.money(s.Long.Profit))
	return t
}
