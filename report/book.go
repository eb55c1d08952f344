package report

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/plot"

	"github.com/deephedge-go/deephedge/internal/book"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// Book presents a live book at one close.
type Book struct {
	Name      string
	Statement *book.Statement
}

// Summary returns today's trade and then the rest, for a terminal.
func (b Book) Summary() string {
	d := b.document()
	d.Subtitle = ""
	return wrap(b.order(), "", "") + "\n" + d.text() + "\n" + document{Subtitle: b.Statement.Data.String()}.text()
}

// HTML returns the summary as a fragment for a notebook.
func (b Book) HTML() string { return b.document().fragment() }

// Page returns a self-contained HTML page: the summary, and the history as a figure and a table.
func (b Book) Page() string {
	d := b.document()
	history := table{Header: []string{"Date", "Spot", "Held", "Target", "Delta's target", "Profit", "Risk"}}
	for _, p := range b.Statement.History {
		history.add(textCell(p.Date), numberCell(p.Spot, brief(p.Spot, 7)), b.shares(p.Held), b.shares(p.Target), b.shares(p.DeltaTarget),
			b.estimate(p.PnL, p.PnLSE), b.estimate(p.Risk, p.RiskSE))
	}
	d.Sections = append(d.Sections, section{Heading: "Day by day", Figures: []Figure{b.Figure()}}, section{Tables: []table{history}})
	return d.page()
}

// Figure draws the spot, the position against the target, the profit and the remaining risk, day by day.
func (b Book) Figure() Figure {
	series := func(of func(book.Point) float64) (ys []float64) {
		for _, p := range b.Statement.History {
			ys = append(ys, of(p))
		}
		return ys
	}
	days := series(func(p book.Point) float64 { return epochDay(p.Date) })
	spot, position, profit, risk := newPanel("Spot", "", ""), newPanel("Position", "", "Shares"), newPanel("Profit", "", ""), newPanel("Remaining risk", "", "")
	spot.line("", days, series(func(p book.Point) float64 { return p.Spot }), solid(ink))
	position.line("Target", days, series(func(p book.Point) float64 { return p.Target }), solid(blue))
	position.line("Delta's target", days, series(func(p book.Point) float64 { return p.DeltaTarget }), dashed(orange))
	position.rings("Held", days, series(func(p book.Point) float64 { return p.Held }), ink)
	profit.horizontal("", 0, thin(grey))
	profit.line("", days, series(func(p book.Point) float64 { return p.PnL }), solid(ink))
	risk.horizontal("", 0, thin(grey))
	risk.line("Risk", days, series(func(p book.Point) float64 { return p.Risk }), solid(green))
	risk.line("CVaR at 99.9%", days, series(func(p book.Point) float64 { return p.CVaR999 }), dashed(green))
	for _, p := range []*panel{spot, position, profit, risk} {
		p.X.Tick.Marker = plot.TickerFunc(fewDates)
		p.limitX(days[0]-1, days[len(days)-1]+1)
	}
	return newFigure("book", "The book, day by day", "Each point is a day on which the position was asked for. The risks are of the loss beyond that day's mark.", 2, spot, position, profit, risk)
}

// fewDates labels only as many dates as fit under half a page.
func fewDates(low, high float64) []plot.Tick {
	ticks := dateTicks{}.Ticks(low, high)
	for i := range ticks {
		if i%((len(ticks)+3)/4) != 0 {
			ticks[i].Label = ""
		}
	}
	return ticks
}

// shares writes a position to the fifth digit of the book's size.
func (b Book) shares(x float64) cell {
	s := b.Statement
	return fixedCell(x, 4-exponent(cmp.Or(max(s.Notional, math.Abs(s.Held)), 1), 5))
}

// money writes an amount to the sixth digit of the spot, and at least to two decimals.
func (b Book) money(x float64) cell { return fixedCell(x, max(2, 5-exponent(b.Statement.Spot, 6))) }

func (b Book) estimate(x, se float64) cell {
	if se == 0 {
		return b.money(x)
	}
	return estimateCell(x, se)
}

// order is today's trade in a sentence.
func (b Book) order() string {
	s := b.Statement
	verb := "Buy"
	if s.Trade < 0 {
		verb = "Sell"
	}
	size := b.shares(math.Abs(s.Trade)).Text
	if strings.Trim(size, "0.") == "" {
		return fmt.Sprintf("No trade: keep %s shares.", b.shares(s.Held).Text)
	}
	return fmt.Sprintf("%s %s shares, to go from %s to %s. The delta hedge would hold %s.", verb, size, b.shares(s.Held).Text, b.shares(s.Target).Text, b.shares(s.DeltaTarget).Text)
}

func (b Book) document() document {
	s := b.Statement
	profit := table{Title: fmt.Sprintf("%s at the close of %s, at a spot of %s", b.Name, s.Date, brief(s.Spot, 7))}
	c := s.CashFrom
	profit.add(textCell("Profit"), b.estimate(s.PnL, s.PnLSE))
	profit.add(textCell("Open trades, at the equal risk price"), b.estimate(s.Mark, s.MarkSE))
	profit.add(textCell("Shares held, at the spot"), b.money(s.Held*s.Spot))
	profit.add(textCell("Cash"), b.money(s.Cash))
	profit.Note = fmt.Sprintf("The cash is premiums %s, fills %s, fees %s, dividends %s, settlements %s and interest %s.",
		b.money(c.Premiums).Text, b.money(c.Fills).Text, b.money(c.Fees).Text, b.money(c.Dividends).Text, b.money(c.Settlements).Text, b.money(c.Interest).Text)

	risk := table{Title: "Still at risk, beyond that mark", Note: "These are losses at the last expiry, if the target is held and today's plan is followed."}
	risk.add(textCell("Risk ("+s.Measure+")"), b.estimate(s.Risk, s.RiskSE))
	risk.add(textCell("CVaR at 99%"), b.estimate(s.FarTail.CVaR99, s.FarTail.CVaR99SE))
	risk.add(textCell("CVaR at 99.9%"), b.estimate(s.FarTail.CVaR999, s.FarTail.CVaR999SE))
	if s.Notional == 0 {
		risk.Note = "Nothing is left to hedge, so nothing is at risk once the shares are closed out."
	}

	trades := table{Header: []string{"Trade", "Quantity", "Status", "Ends", "Paid", "Risk-neutral value", "Delta"}}
	var states []string
	for _, t := range s.Trades {
		trades.add(textCell(t.ID), numberCell(t.Quantity, brief(t.Quantity, 9)), textCell(strings.ReplaceAll(t.Status, "_", " ")), textCell(t.Ends),
			b.money(t.Paid), b.estimate(orNaN(t.RiskNeutralValue), orNaN(t.RiskNeutralSE)), b.shares(t.Delta))
		if t.State != nil {
			states = append(states, t.ID+": "+t.State.String()+".")
		}
	}
	trades.Note = strings.Join(states, " ")
	return document{
		Kind: "Book", Title: b.Name, Subtitle: b.order(), Warnings: warning.Doubts(s.Warnings), Lead: hedgeFacts(s.Warnings),
		Sections: []section{{Tables: []table{profit, risk, trades}}},
	}
}
