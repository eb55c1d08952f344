package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Quote is one option's bid and ask. Zero stands for none.
type Quote struct {
	Line             int
	Root             string    // such as SPX or SPXW; "" if the file has no symbols
	Date             time.Time // on which it was quoted; zero if the file does not say
	Expiry           time.Time
	Call             bool
	Strike, Bid, Ask float64
	Spot             float64 // zero if the file does not say
}

// Chain is a file of option quotes, in the order of its rows.
type Chain struct {
	Format string
	Title  string // Cboe's name for the underlying
	Listed bool   // whether its symbols, or Cboe's heading, show options listed in the United States
	Quotes []Quote
}

// The names of a chain's columns, folded.
const (
	expiryNames = " expiry expiration expirationdate expirydate expdate exdate maturity "
	strikeNames = " strike strikeprice "
	typeNames   = " type optiontype right callput putcall cp cpflag "
	bidNames    = " bid bidprice bestbid "
	askNames    = " ask askprice offer bestoffer "
	symbolNames = " contractsymbol optionsymbol root symbol ticker underlying "
	quotedNames = " date quotedate "
	spotNames   = " spot underlyingprice "
)

// contractSymbol is the OCC's: root, expiry as YYMMDD, C or P, and the strike in thousandths.
var contractSymbol = regexp.MustCompile(`^([A-Z][A-Z0-9.]{0,5}?) *(\d{6})([CP])\d{8}$`)

// contract is what a symbol says of an option.
type contract struct {
	root   string
	expiry time.Time
	call   bool
}

func parseContract(cell string) (contract, bool) {
	m := contractSymbol.FindStringSubmatch(strings.ToUpper(cell))
	if m == nil {
		return contract{}, false
	}
	expiry, err := time.Parse("060102", m[2])
	return contract{m[1], expiry, m[3] == "C"}, err == nil
}

// side holds the columns of one quote, or −1 for those that it lacks. A row of Cboe's has two sides.
type side struct{ symbol, bid, ask int }

// chainLayout is a table of quotes.
type chainLayout struct {
	layout
	settings
	preamble                           []row
	sides                              []side
	expiry, strike, kind, quoted, spot int
}

// OpenChain reads Cboe's or yfinance's export of an option chain, or a table of expiry, strike, type,
// bid and ask. Of the options it uses DateFormat, Decimal, Encoding and Sheet. Every error is an input error.
func OpenChain(path string, o Options) (*Chain, error) {
	given, err := o.parse()
	if err != nil {
		return nil, err
	}
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	t, err := load(f, o)
	if err != nil {
		return nil, locate(path, err)
	}
	l, err := findChain(t, given)
	if err != nil {
		return nil, t.explain(path, err)
	}
	chain, err := l.read()
	if err != nil {
		return nil, t.explain(path, err)
	}
	return chain, nil
}

// columnsNamed returns a header's columns that have one of the names, those with earlier names first.
func columnsNamed(header row, names string) (columns []int) {
	folded := make([]string, len(header.cells))
	for j, cell := range header.cells {
		folded[j] = fold(unitNote.ReplaceAllString(cell, ""))
	}
	for name := range strings.FieldsSeq(names) {
		for j, cell := range folded {
			if cell == name {
				columns = append(columns, j)
			}
		}
	}
	return columns
}

func findChain(t *table, o settings) (*chainLayout, error) {
	const layouts = "give Cboe's or yfinance's export, or a table headed expiry, strike, type, bid, ask"
	at, most := 0, 0
	for i, r := range t.rows[:min(len(t.rows), sampleRows)] {
		if n := len(columnsNamed(r, expiryNames+strikeNames+typeNames+bidNames+askNames)); n > most {
			at, most = i, n
		}
	}
	if most == 0 {
		return nil, errors.New("has no header of an option chain; " + layouts)
	}
	header := t.rows[at]
	first := func(names string) int { return append(columnsNamed(header, names), -1)[0] }
	l := &chainLayout{
		layout: layout{table: t, header: header, width: len(header.cells)}, settings: o, preamble: t.rows[:at],
		expiry: first(expiryNames), strike: first(strikeNames), kind: first(typeNames), quoted: first(quotedNames), spot: first(spotNames),
	}
	l.date = l.expiry
	bids, asks := columnsNamed(header, bidNames), columnsNamed(header, askNames)
	calls, puts := first("calls"), first("puts")
	switch {
	case l.strike < 0 || len(bids) == 0 || len(asks) == 0:
		return nil, errorAt(header.line, "the header lacks the strike, the bid or the ask: it has %s; %s", list(header.cells), layouts)
	case len(bids) == 2 && len(asks) == 2 && calls >= 0 && calls < min(bids[0], asks[0]) && max(bids[0], asks[0]) < puts && puts < min(bids[1], asks[1]):
		l.sides = []side{{calls, bids[0], asks[0]}, {puts, bids[1], asks[1]}}
	case len(bids) > 1 || len(asks) > 1 || len(columnsNamed(header, strikeNames)) > 1:
		return nil, errorAt(header.line, "the header has several strikes, bids or asks; %s", layouts)
	default:
		l.sides = []side{{first(symbolNames), bids[0], asks[0]}}
	}
	return l, l.findBody(t.rows[at+1:])
}

// findBody keeps the rows of quotes, and leaves out notes and repeated headers.
func (l *chainLayout) findBody(rows []row) error {
	for i, r := range rows {
		hasNumber := func(s side) bool { return isNumber(r.cell(s.bid)) || isNumber(r.cell(s.ask)) }
		switch {
		case strings.HasPrefix(r.cells[0], "#") && !isMissing(r.cells[0]):
		case l.numeric == nil && len(r.cells) > l.width && isNumber(r.cells[len(r.cells)-1]):
			return errorAt(r.line, "has %d fields where %d are expected; if a number holds the separator, as in 1,234.50, put it in quotation marks", len(r.cells), l.width)
		case l.numeric == nil && !l.closed && i > 0 && i == len(rows)-1 && len(r.cells) > 1 && len(r.cells) < len(rows[i-1].cells) && isNumber(r.cell(l.strike)):
			return errorAt(r.line, "the file ends in the middle of this row; download it again, or remove the row")
		case len(r.cells) == 1 && looksLikeData(r.cells[0]):
			return errorAt(r.line, "%s is not separated like the other rows; correct or remove it", quote(r.cells[0]))
		case !isNumber(r.cell(l.strike)) && len(columnsNamed(r, strikeNames)) > 0:
			if !slices.Equal(r.cells, l.header.cells) {
				return errorAt(r.line, "starts another table, with other columns; give one table")
			}
		case strings.HasPrefix(r.cells[0], "Date:"):
			return errorAt(r.line, "starts another download; give one at a time")
		case isNumber(r.cell(l.strike)), slices.ContainsFunc(l.sides, hasNumber):
			l.body = append(l.body, r)
		}
	}
	if len(l.body) == 0 {
		return errorAt(l.header.line, "there are no quotes below the header")
	}
	return nil
}

// cellAt is row.cell for a column that may be absent.
func cellAt(r row, column int) string {
	if column < 0 {
		return ""
	}
	return r.cell(column)
}

// numbers reads a column, with zero where a value is missing.
func (l *chainLayout) numbers(column int) (values []float64, err error) {
	values = make([]float64, len(l.body))
	if column < 0 {
		return values, nil
	}
	mark := l.Decimal
	if mark == "" {
		if mark, err = l.decimalMark(l.body, column); err != nil {
			return nil, err
		}
	}
	for i, r := range l.body {
		cell := r.cell(column)
		x, ok := parseNumber(cell, mark)
		if !ok && l.numeric != nil && l.numeric(r.line, column) {
			x, ok = parseNumber(cell, point)
		}
		switch {
		case ok && x >= 0 && x < 1e12:
			values[i] = x
		case ok || !isMissing(cell):
			return nil, errorAt(r.line, "the %s %s is not a price, with a decimal %s; correct or remove the row", strings.ToLower(l.name(column)), quote(cell), mark)
		}
	}
	return values, nil
}

// days reads a column of dates.
func (l *chainLayout) days(column int) ([]time.Time, error) {
	days := make([]time.Time, len(l.body))
	if column < 0 {
		return days, nil
	}
	c := dateColumn{rows: l.body, column: column, from1904: l.from1904}
	style := styleOf(l.body[:min(len(l.body), sampleRows)], column, l.dateFormat)
	for _, r := range l.body {
		s, ok := style.scan(r.cell(column))
		if !ok {
			return nil, errorAt(r.line, "the %s %s is not a date; correct or remove the row", strings.ToLower(l.name(column)), quote(r.cell(column)))
		}
		c.stamps = append(c.stamps, s)
	}
	moments, _, err := l.moments(c, l.dateFormat.order)
	for i, m := range moments {
		days[i] = m.date
	}
	return days, err
}

func (l *chainLayout) read() (*Chain, error) {
	unnamed := filter(l.body, func(r row) bool {
		return slices.ContainsFunc(l.sides, func(s side) bool { _, ok := parseContract(cellAt(r, s.symbol)); return !ok })
	})
	chain, cboe := &Chain{Format: l.format, Listed: len(unnamed) == 0}, len(l.sides) == 2
	switch needsSymbols := l.expiry < 0 || l.kind < 0 && !cboe; {
	case !chain.Listed && needsSymbols && len(unnamed) < len(l.body):
		return nil, errorAt(unnamed[0].line, "has no contract's symbol, such as SPX220916P03700000, as other rows do; correct or remove the row")
	case !chain.Listed && needsSymbols:
		return nil, errorAt(l.header.line, "the quotes need the columns expiry and type, or a contract's symbol such as SPX220916P03700000 in every row; the header has %s", list(l.header.cells))
	case chain.Listed:
		l.expiry = -1 // a symbol's date is never ambiguous
	}
	expiries, errExpiry := l.days(l.expiry)
	dates, errDate := l.days(l.quoted)
	strikes, errStrike := l.numbers(l.strike)
	spots, errSpot := l.numbers(l.spot)
	if err := cmp.Or(errExpiry, errDate, errStrike, errSpot); err != nil {
		return nil, err
	}
	var title heading
	if cboe {
		title = readHeading(l.preamble)
		chain.Title, chain.Listed = title.name, chain.Listed || title.name != ""
	}
	for k, s := range l.sides {
		bids, errBid := l.numbers(s.bid)
		asks, errAsk := l.numbers(s.ask)
		if err := cmp.Or(errBid, errAsk); err != nil {
			return nil, err
		}
		for i, r := range l.body {
			q := Quote{
				Line: r.line, Root: strings.ToUpper(cellAt(r, s.symbol)), Date: cmp.Or(dates[i], title.date), Expiry: expiries[i],
				Call: k == 0, Strike: strikes[i], Bid: bids[i], Ask: asks[i], Spot: cmp.Or(spots[i], title.spot),
			}
			if err := l.identify(&q, r); err != nil {
				return nil, errorAt(r.line, "%v; correct or remove the row", err)
			}
			chain.Quotes = append(chain.Quotes, q)
		}
	}
	return chain, nil
}

// identify settles a quote's root, expiry and type, from its symbol or its row.
func (l *chainLayout) identify(q *Quote, r row) error {
	c, isContract := parseContract(q.Root)
	cboe := len(l.sides) == 2
	switch kind := fold(cellAt(r, l.kind)); {
	case q.Strike == 0:
		return errors.New("the strike is missing or zero")
	case isContract:
		q.Root, q.Expiry, q.Call = c.root, c.expiry, c.call
	case cboe:
		q.Root = q.Root[:strings.IndexAny(q.Root+"0", "0123456789")]
	case among(" c call calls ", kind), among(" p put puts ", kind):
		q.Call = kind[0] == 'c'
	default:
		return fmt.Errorf("the type %s is neither call nor put", quote(r.cell(l.kind)))
	}
	return nil
}

// heading is what Cboe writes above the header. A part that is missing or garbled is zero.
type heading struct {
	name string
	spot float64
	date time.Time
}

var headingDate = regexp.MustCompile(`^(?:Date: *)?(\pL+\.? \d\d?,? \d{4}|\d\d?\.? \pL+\.? \d{4})(?:,| at| @)? *(.*)`)

// readHeading reads "NAME, Last: 3900.86" and "Date: June 11, 2022, 8:47 PM EDT", or the older
// "NAME, 2881.4" and "May 13 2019 @ 04:47 ET".
func readHeading(rows []row) (h heading) {
	for _, r := range rows {
		if m := headingDate.FindStringSubmatch(r.cells[0]); m != nil {
			if s, ok := scanFields(m[1]); ok {
				if date, ok := s.resolve(mdy, 0); ok {
					h.date = inNewYork(date, m[2])
				}
			}
			continue
		}
		last := strings.TrimSpace(strings.TrimPrefix(r.cell(1), "Last:"))
		for _, mark := range []string{point, comma} {
			if x, ok := parseNumber(last, mark); ok && x > 0 && h.spot == 0 {
				h.name, h.spot = r.cells[0], x
			}
		}
	}
	return h
}

// inNewYork dates a download, which Cboe stamps in the zone of the user's browser.
func inNewYork(date time.Time, timeOfDay string) time.Time {
	c, _ := scanClock(timeOfDay)
	zone, err := time.LoadLocation("America/New_York")
	if c.zone != offsetZone || err != nil {
		return date
	}
	return momentOf(moment{date, c}.instant().In(zone)).date
}
