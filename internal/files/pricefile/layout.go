package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxWidth bounds the columns that are looked at.
const maxWidth = 4096

// layout is a table with its parts found.
type layout struct {
	*table
	header row   // the row of column names; it has no cells if there is none
	extra  []row // header rows above and below it, such as yfinance's tickers
	body   []row
	width  int
	date   int
	dates  []int // the columns that are as likely as date to hold the dates
	style  dateStyle
	assets []int // the columns that say which asset a row is of, those that change least first: a PERMNO before a ticker
}

func (l *layout) allColumns() []int {
	columns := make([]int, l.width)
	for j := range columns {
		columns[j] = j
	}
	return columns
}

func (l *layout) name(j int) string { return l.header.cell(j) }

// qualifiers returns what the other header rows say of a column. Series set
// side by side have their names above their dates.
func (l *layout) qualifiers(j int) []string {
	var words []string
	for _, r := range l.extra {
		if r.cell(j) != "" {
			words = append(words, r.cell(j))
		} else if len(l.dates) > 1 {
			words = append(words, r.cell(l.datesLeftOf(j)))
		}
	}
	return words
}

// label names a column as -column accepts it.
func (l *layout) label(j int) string {
	name := l.name(j)
	if name == "" {
		return strconv.Itoa(j + 1)
	}
	if i := slices.Index(l.header.cells, name); i != j || slices.Contains(l.header.cells[j+1:], name) {
		return strings.Join(append([]string{name}, l.qualifiers(j)...), " ")
	}
	return name
}

// labels lists columns for a message, by number where their names do not tell them apart.
func (l *layout) labels(columns []int) string {
	names := make([]string, len(columns))
	for i, j := range columns {
		names[i] = l.label(j)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		for i, j := range columns {
			names[i] = strconv.Itoa(j + 1)
		}
	}
	return list(names)
}

// findLayout finds the dates, and takes the rows just above them for the header.
func findLayout(t *table, dateName string, format dateFormat) (*layout, error) {
	l := &layout{table: t}
	sample := t.rows[:min(len(t.rows), sampleRows)]
	for _, r := range sample {
		l.width = max(l.width, len(r.cells))
	}
	if l.width > maxWidth {
		return nil, fmt.Errorf("has %d columns, over the limit of %d; export fewer assets", l.width, maxWidth)
	}
	if l.dates = dateColumns(sample, l.width, dateName, format); len(l.dates) == 0 {
		return nil, l.noDates(sample, dateName)
	}
	l.date = l.dates[0]
	l.style = styleOf(sample, l.date, format)
	start := firstDataRow(sample, l.date, l.style)
	l.body = t.rows[start:]

	var block []row // nearest first
	for i := start - 1; i >= 0 && len(block) < 4; i-- {
		// An empty row ends the header, unless yfinance's lone "Date" shows that it has several rows.
		if len(block) > 0 && len(block[0].cells) > 1 && t.rows[i].line < t.rows[i+1].line-1 {
			break
		}
		block = append(block, t.rows[i])
	}
	// Titles have one cell, and so has the "Date" under yfinance's header.
	block = slices.DeleteFunc(block, func(r row) bool { return len(r.cells) < 2 })
	if len(block) > 0 {
		i := max(0, slices.IndexFunc(block, func(r row) bool {
			return slices.ContainsFunc(r.cells, func(c string) bool { return roleOf(c) > dateRole })
		}))
		// A row that names the dates and other columns outranks export details above it.
		if i > 0 && roleOf(block[0].cell(l.date)) == dateRole && block[i].cell(l.date) != "" && roleOf(block[i].cell(l.date)) == unknown {
			i = 0
		}
		l.header = block[i]
		l.extra = slices.Delete(block, i, i+1)
	}
	return l, nil
}

// monthOnly matches 2018/01, 201801, 2018M1, 2018年1月, 01/2018, Jan 2018, Jan-18 and 2018Q1.
var monthOnly = regexp.MustCompile(`^(?:(?:19|20)\d\d(?:\.?(?:0[1-9]|1[0-2])|[-/Mm年년] ?(?:0?[1-9]|1[0-2])[月월]?|[- ]?[Qq][1-4])|` +
	`(?:0?[1-9]|1[0-2])[-/](?:19|20)\d\d|(\pL+)\.?[- ]?(?:19|20)?\d\d|(?:19|20)\d\d[- ](\pL+))$`)

func isMonth(cell string) bool {
	m := monthOnly.FindStringSubmatch(cell)
	return m != nil && (m[1]+m[2] == "" || monthOf(fold(m[1]+m[2])) > 0)
}

// namedOtherwise reports whether the name above a column's numbers says that they are no dates.
// R's zoo heads its dates "Index".
func namedOtherwise(sample []row, j int) bool {
	name := ""
	for _, r := range sample {
		if cell := r.cell(j); isNumber(cell) {
			return roleOf(name) > dateRole && fold(name) != "index"
		} else if isDate(cell) {
			break
		}
		name = cmp.Or(r.cell(j), name)
	}
	return false
}

// noDates explains why no column was taken for the dates.
func (l *layout) noDates(sample []row, dateName string) error {
	for _, j := range filter(l.allColumns(), func(j int) bool { return !namedOtherwise(sample, j) }) {
		r := sample[len(sample)/2]
		cell := r.cell(j)
		most := func(is func(cell string) bool) bool {
			return is(cell) && 2*len(filter(sample, func(r row) bool { return is(r.cell(j)) })) > len(sample)
		}
		sixDigits := func(order string) bool {
			return most(func(cell string) bool { return len(cell) == 6 && dateStyle{sixDigits: order}.isDate(cell) })
		}
		switch {
		case most(isMonth) && !slices.ContainsFunc(sample, func(r row) bool { return isNumber(r.cell(j)) && !isMonth(r.cell(j)) }):
			remedy := "export daily prices"
			if allDigits(cell) {
				remedy += ", or if it is a day give -date-format YYMMDD"
			}
			return errorAt(r.line, "%s looks like a year and a month, with no day; %s", quote(cell), remedy)
		case slices.ContainsFunc([]string{ymd, dmy, mdy}, sixDigits):
			return errorAt(r.line, "%s may be a date of six digits, which do not show their order; give -date-format YYMMDD, DDMMYY or MMDDYY", quote(cell))
		case dateName == "" && longNumber.MatchString(cell) && styleOf(sample, j, dateFormat{}).unix:
			return errorAt(r.line, "no column is named as the dates; if %s is a Unix time, give -date-column %d", quote(cell), j+1)
		}
	}
	t := l.table
	switch {
	case dateName != "":
		return fmt.Errorf("has no column %q with dates; give -date-column a name from the header, or a number from 1", dateName)
	case len(t.rows) == 0:
		return errors.New("is empty; download it again")
	case len(t.rows) == 1:
		return errorAt(t.rows[0].line, "there are no rows of prices below %s", quote(strings.Join(t.rows[0].cells, ",")))
	}
	last := t.rows[min(len(t.rows), sampleRows)-1]
	return errorAt(last.line, "found no column of dates in rows such as %s; each row needs a date such as 2024-01-31, and a price",
		quote(strings.Join(last.cells, ",")))
}

// dateColumns scores each column as the dates, and returns those that score highest. A
// plain number counts as a date only under a name such as "Date", or in the first column.
func dateColumns(sample []row, width int, want string, format dateFormat) []int {
	var best []int
	top := 0
	for j := range width {
		var filled, spelled, counts int
		named, asked := false, want == strconv.Itoa(j+1)
		style := styleOf(sample, j, format)
		for _, r := range sample {
			cell := r.cell(j)
			switch s, ok := style.scan(cell); {
			case ok && s.kind == "":
				spelled++
			case ok:
				counts++
			case isNumber(cell):
				filled++
			case cell != "" && filled+spelled+counts < 10:
				named = named || roleOf(cell) == dateRole
				asked = asked || want != "" && fold(cell) == fold(want)
			}
		}
		score := 0
		switch {
		case spelled+counts <= filled, want != "" && !asked:
		case named && spelled > counts:
			score = 4
		case named || asked:
			score = 3
		case namedOtherwise(sample, j):
		case spelled > counts:
			score = 2
		case j == 0:
			score = 1
		}
		// Export details above the table may hold a date or two.
		if score > 0 && 4*(spelled+counts) >= len(sample) {
			score += 4
		}
		if score > top {
			best, top = nil, score
		}
		if score == top && score > 0 {
			best = append(best, j)
		}
	}
	return best
}

func firstDataRow(sample []row, date int, style dateStyle) int {
	hasDate := func(r row) bool { return style.isDate(r.cell(date)) }
	namesDate := func(r row) bool { return roleOf(r.cell(date)) == dateRole }
	start := slices.IndexFunc(sample, hasDate)
	// A dated title above the header is not data.
	if h := slices.IndexFunc(sample, namesDate); h > start && h-start < 10 {
		if next := slices.IndexFunc(sample[h:], hasDate); next > 0 {
			start = h + next
		}
	}
	// A row of numbers under the header is data with a faulty date, which must be reported.
	for start > 1 {
		r := sample[start-1]
		if namesDate(r) || r.cell(date) == "" || fold(r.cell(date)) == "ticker" || !slices.ContainsFunc(r.cells, isNumber) {
			break
		}
		start--
	}
	if start == 1 && isLiveQuote(sample[0].cell(date)) && slices.ContainsFunc(sample[0].cells, isNumber) {
		return 0
	}
	return start
}

// settleDates chooses among several columns of dates. Bloomberg sets series
// side by side, each with its own dates on its left.
func (l *layout) settleDates(price int) error {
	alike, equal := true, true
	for _, j := range l.dates {
		alike = alike && fold(l.name(j)) == fold(l.name(l.date))
		equal = equal && !slices.ContainsFunc(l.body, func(r row) bool {
			a, _ := l.style.scan(r.cell(j))
			b, _ := l.style.scan(r.cell(l.date))
			return a != b
		})
	}
	if !alike && !equal {
		return fmt.Errorf("has several columns of dates; give -date-column one of %s", l.labels(l.dates))
	}
	l.date = l.datesLeftOf(price)
	return nil
}

// datesLeftOf returns the nearest column of dates on the left of a column, or else the first.
func (l *layout) datesLeftOf(column int) int {
	i, _ := slices.BinarySearch(l.dates, column)
	return l.dates[max(0, i-1)]
}
