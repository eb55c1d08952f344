package pricefile

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge/internal/warning"
)

// tick is one row's value and time.
type tick struct {
	row
	date  time.Time // the trading day
	at    time.Time // orders the rows of one day
	value float64   // a price, or a log-return until the returns are compounded
}

// extraction takes one column of prices out of a layout.
type extraction struct {
	*layout
	settings
	Series
	price  int
	factor int // the column of split factors, or -1

	dated []row
	times []moment    // of each dated row
	days  []time.Time // and its trading day
}

// dateRows finds the rows that have a date, and their trading days.
func (x *extraction) dateRows() error {
	column, err := x.datedRows()
	if err != nil {
		return err
	}
	if x.times, x.Source.DateFormat, err = x.moments(column, x.dateFormat.order); err != nil {
		return err
	}
	x.dated, x.days = column.rows, x.tradingDays(x.times, x.zone)
	return nil
}

// readPrices fills in the series from the dated rows.
func (x *extraction) readPrices() (err error) {
	if x.Source.Decimal = x.Decimal; x.Decimal == "" {
		if x.Source.Decimal, err = x.decimalMark(x.dated, x.price); err != nil {
			return err
		}
	}
	ticks, err := x.ticks(x.dated, x.times, x.days)
	if err != nil && x.Returns == "" && x.holdsReturns(x.price) {
		return x.notPrices([]int{x.price})
	} else if err != nil {
		return err
	}
	x.sort(ticks)
	if ticks, err = x.onePerDay(ticks); err != nil {
		return err
	}
	if x.Returns != "" {
		ticks, err = x.compound(ticks, x.days)
	} else if x.Column == "" {
		err = x.checkNotPrevious(ticks)
	}
	if err != nil {
		return err
	}
	return x.assemble(ticks, x.Options)
}

// newExtraction finds the rows of the asset, and the columns of its dates and prices.
func newExtraction(t *table, o settings) (*extraction, error) {
	l, err := findLayout(t, o.DateColumn, o.dateFormat)
	if err != nil {
		return nil, err
	}
	if err := l.findAssetColumns(o.Options); err != nil {
		return nil, err
	}
	asset, err := l.oneAsset(o.Ticker)
	if err != nil {
		return nil, err
	}
	x := &extraction{layout: l, settings: o, factor: -1}
	if x.price, err = l.priceColumn(o.Options); err != nil {
		return nil, err
	}
	if len(l.dates) > 1 {
		if err := l.settleDates(x.price); err != nil {
			return nil, err
		}
	}
	x.Source = Source{Format: t.format, Column: l.label(x.price), DateColumn: l.label(l.date)}
	if roleOf(l.name(l.date)) == level { // yfinance heads its dates "Price"
		x.Source.DateColumn = strconv.Itoa(l.date + 1)
	}
	if among(rawNames, fold(l.name(x.price))) && o.Column == "" && o.Returns == "" {
		if x.factor = slices.IndexFunc(l.header.cells, func(c string) bool { return among(factorNames, fold(c)) }); x.factor >= 0 {
			x.Source.Column += " / " + l.name(x.factor)
		}
	}
	if asset != "" {
		x.Source.Column += " of " + asset
	} else {
		// Empty rows between the first and the last are not in the table.
		x.Source.Skipped = l.body[len(l.body)-1].line - l.body[0].line + 1 - len(l.body)
	}
	switch {
	case o.Returns != "":
		return x, x.checkReturns()
	case l.holdsGrossReturns(x.price) && roleOf(l.name(x.price)) == returned:
		return nil, l.notPrices([]int{x.price})
	case l.holdsGrossReturns(x.price):
		x.warn(warning.GrossReturns, "column %q scatters around 1 as gross returns do, but was read as prices; if it holds returns, subtract 1 and give -returns simple",
			l.label(x.price))
	case roleOf(l.name(x.price)) == previous:
		x.warn(warning.PreviousClose, "column %q holds the close of the day before, so every price is dated a day late; choose the close with -column", l.label(x.price))
	}
	return x, nil
}

// describeValues records a step that made daily prices out of the column.
func (x *extraction) describeValues(step string) {
	if x.Source.Values != "" {
		x.Source.Values += "; "
	}
	x.Source.Values += step
}

// datedRows returns the rows that have a date. A price without one is an error, except in a footer or a live quote.
func (x *extraction) datedRows() (dateColumn, error) {
	c := dateColumn{column: x.date, from1904: x.from1904}
	last := len(x.body) - 1
	for last > 0 && !x.style.isDate(x.body[last].cell(x.date)) {
		last--
	}
	for i, r := range x.body {
		cell := r.cell(x.date)
		s, ok := x.style.scan(cell)
		switch {
		case ok:
			if err := x.checkWidth(i); err != nil {
				return c, err
			}
			c.rows, c.stamps = append(c.rows, r), append(c.stamps, s)
			continue
		case len(r.cells) == 1 && looksLikeData(r.cells[0]):
			return c, errorAt(r.line, "%s is not separated like the other rows; correct or remove it", quote(r.cells[0]))
		case strings.HasPrefix(r.cells[0], "#") && r.cells[0] != cell, !isNumber(r.cell(x.price)):
		case (len(c.rows) == 0 || i > last) && isLiveQuote(cell):
			x.warn(warning.LiveQuote, "line %d has %s in place of a date, so it is a live quote and not a close; it was left out", r.line, quote(cell))
		case i > last && cell != "" && !strings.ContainsAny(cell, "0123456789"):
			x.warn(warning.Footer, "line %d, %s, is below the last date and was left out", r.line, quote(cell))
		case strings.HasPrefix(cell, "# "): // commented out
		default:
			return c, errorAt(r.line, "%s is not a date; correct or remove the row", quote(cell))
		}
		x.Source.Skipped++
	}
	if len(c.rows) == 0 {
		return c, errorAt(x.body[0].line, "there are no rows with a date and a price")
	}
	return c, nil
}

// isLiveQuote reports whether a date cell holds only a time, as Nasdaq's first row does while the market is open.
func isLiveQuote(cell string) bool {
	c, ok := scanClock(cell)
	return ok && (c.zone != namedZone || len(cell) <= len("12:00:00 PM AEST")) || among(" today now live latest current ", fold(cell))
}

func looksLikeData(cell string) bool {
	i := strings.IndexAny(cell, ",;\t")
	return i > 0 && isDate(cell[:i])
}

// checkWidth refuses a row whose price may have slipped into another column, or been cut short.
func (x *extraction) checkWidth(i int) error {
	r := x.body[i]
	named := len(x.header.cells)
	for _, h := range x.extra {
		named = max(named, len(h.cells))
	}
	if named == 0 {
		named = len(x.body[0].cells)
	}
	if x.numeric != nil {
		return nil
	}
	if len(r.cells) > named && isNumber(r.cells[named]) {
		return errorAt(r.line, "has %d fields where %d are expected; if a number holds the separator, as in 1,234.50, put it in quotation marks",
			len(r.cells), named)
	}
	if i > 0 && i == len(x.body)-1 && len(r.cells) == x.price+1 && !x.closed && len(r.cells) < len(x.body[i-1].cells) {
		return errorAt(r.line, "the file ends in the middle of this row, so its price may be cut short; download it again, or remove the row")
	}
	return nil
}
