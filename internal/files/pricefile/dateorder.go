package pricefile

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"
)

// dateColumn is the dates of a file, as written.
type dateColumn struct {
	rows     []row
	column   int
	stamps   []stamp
	from1904 bool
	unix     []time.Time // by row; set where the stamp is Unix time
}

// reading is a column's dates under one order, up to the first that does not fit it.
type reading struct {
	order string
	dates []time.Time
}

func (c dateColumn) text(i int) string { return quote(c.rows[i].cell(c.column)) }

// moments returns each row's date and time of day, and a description of their format.
func (l *layout) moments(c dateColumn, given string) ([]moment, string, error) {
	var counts []int64
	for _, s := range c.stamps {
		if s.kind == unix {
			counts = append(counts, s.count)
		}
	}
	times := unixTimes(counts)
	c.unix = make([]time.Time, len(c.stamps))
	for i, s := range c.stamps {
		if s.kind == unix {
			c.unix[i], times = times[0], times[1:]
		}
	}
	taiwanese, err := c.convertTaiwaneseYears(given, strings.Join(l.header.cells, " "))
	if err != nil {
		return nil, "", err
	}
	dates, format, err := c.read(given)
	if err != nil {
		return nil, "", err
	}
	if taiwanese {
		format += " in years of the Republic of China"
	}
	moments := make([]moment, len(dates))
	for i, s := range c.stamps {
		if moments[i] = (moment{dates[i], clockIn(c.rows[i].cell(c.column), s)}); s.kind == unix {
			moments[i] = momentOf(c.unix[i])
		}
	}
	if !slices.ContainsFunc(moments, func(m moment) bool { return m.time > 0 }) {
		for i, beside := range l.clockColumn(c.rows) {
			moments[i].clock = beside
		}
	}
	return moments, format, nil
}

// convertTaiwaneseYears rewrites 114/01/06 as 2025/01/06, if the flag or a Chinese header says that is meant.
func (c dateColumn) convertTaiwaneseYears(given, header string) (bool, error) {
	long := slices.IndexFunc(c.stamps, func(s stamp) bool { return s.width[0] == 3 })
	chinese := strings.ContainsFunc(header, func(r rune) bool { return unicode.Is(unicode.Han, r) })
	switch first := c.stamps[0]; {
	case given == roc, long >= 0 && chinese:
	case long >= 0:
		return false, errorAt(c.rows[long].line, "the year of %s has three digits; if it counts from 1912, as in Taiwan, give -date-format roc", c.text(long))
	case given == "" && first.width[0] == 2 && first.field[0] >= 50 && strings.Contains(header, "收盤"): // traditional characters
		return false, errorAt(c.rows[0].line, "the year of %s may be %d, or %d as Taiwan counts; give -date-format ymd or -date-format roc",
			c.text(0), 1900+first.field[0], 1911+first.field[0])
	default:
		return false, nil
	}
	converted := false
	for i := range c.stamps {
		if s := &c.stamps[i]; s.width[0] == 2 || s.width[0] == 3 {
			s.field[0], s.width[0], converted = s.field[0]+1911, 4, true
		}
	}
	return converted, nil
}

// read decides the order of the fields from the whole column, unless one is
// given, and returns the dates and a description of their format.
func (c dateColumn) read(given string) ([]time.Time, string, error) {
	orders := []string{ymd, dmy, mdy}
	if isOrder(given) {
		orders = []string{given}
	}
	var fits, misfits []reading
	for _, order := range orders {
		r := c.under(order, given)
		if len(r.dates) < len(c.stamps) {
			misfits = append(misfits, r)
		} else if !slices.ContainsFunc(fits, func(f reading) bool { return slices.Equal(f.dates, r.dates) }) {
			fits = append(fits, r)
		}
	}
	if len(fits) == 0 {
		return nil, "", c.misfit(misfits, given)
	}
	// 25/02/20 is a date whichever end the year is at, but only one way do such dates run in order.
	if len(fits) > 1 && fits[0].order == ymd {
		switch first, last := inOrder(fits[0].dates), inOrder(fits[1].dates) || inOrder(fits[len(fits)-1].dates); {
		case first && !last:
			fits = fits[:1]
		case last && !first:
			fits = fits[1:]
		}
	}
	if len(fits) > 1 {
		a, b := fits[len(fits)-2], fits[len(fits)-1]
		i := 0
		for a.dates[i].Equal(b.dates[i]) {
			i++
		}
		return nil, "", errorAt(c.rows[i].line, "the date %s is ambiguous: it may be %s or %s, and no other row tells; give -date-format %s or -date-format %s",
			c.text(i), a.dates[i].Format("2 January 2006"), b.dates[i].Format("2 January 2006"), a.order, b.order)
	}
	return c.describe(fits[0])
}

func (c dateColumn) under(order, given string) reading {
	r, pivot := reading{order: order}, c.pivot(order)
	for i, s := range c.stamps {
		t, ok := s.resolve(order, pivot)
		switch s.kind {
		case serial:
			t, ok = serialDate(s.count, c.from1904), true
		case unix:
			t, ok = momentOf(c.unix[i]).date, plausible(c.unix[i])
		}
		if !ok || (given == serial || given == unix) && s.kind != given {
			break
		}
		r.dates = append(r.dates, t)
	}
	return r
}

// pivot is the least two-digit year that is read as 19xx. It is 50, unless the years run back unbroken from 50 to 49, 48 and so on.
func (c dateColumn) pivot(order string) int {
	var seen [100]bool
	y := strings.IndexByte(order, 'y')
	for _, s := range c.stamps {
		if s.width[y] == 2 {
			seen[s.field[y]] = true
		}
	}
	pivot := 50
	for pivot > 1 && seen[pivot] && seen[pivot-1] {
		pivot--
	}
	return pivot
}

// misfit reports the first bad row under the order of fields that reads the most rows.
func (c dateColumn) misfit(readings []reading, given string) error {
	longest := slices.MaxFunc(readings, func(a, b reading) int { return len(a.dates) - len(b.dates) })
	i := len(longest.dates)
	if given != "" {
		return errorAt(c.rows[i].line, "%s is not a date under -date-format %s; correct the row or the flag", c.text(i), given)
	}
	for _, order := range []string{dmy, mdy} {
		if _, ok := c.stamps[i].resolve(order, 0); ok && i > 0 {
			return errorAt(c.rows[i].line, "the date %s is written %s, but those above are %s; write them all one way",
				c.text(i), orderName(order), orderName(longest.order))
		}
	}
	return errorAt(c.rows[i].line, "%s is not a date; correct or remove the row", c.text(i))
}

func (c dateColumn) describe(r reading) ([]time.Time, string, error) {
	var names []string
	second := 0
	for i, s := range c.stamps {
		name := orderName(cmp.Or(s.kind, s.ownOrder(), r.order))
		if !slices.Contains(names, name) {
			names, second = append(names, name), i
		}
	}
	// A spreadsheet in the wrong locale converts the dates that it can, day and month swapped, and leaves the rest as text.
	if len(names) > 1 && !inOrder(r.dates) {
		return nil, "", errorAt(c.rows[second].line, "the dates change style at %s and are out of order, as when a spreadsheet has swapped "+
			"some days and months; use the file as it was downloaded", c.text(second))
	}
	return r.dates, strings.Join(names, " and "), nil
}

func orderName(order string) string {
	switch order {
	case serial:
		return "spreadsheet serial"
	case unix:
		return "Unix time (UTC)"
	case dmy:
		return "day-month-year"
	case mdy:
		return "month-day-year"
	}
	return "year-month-day"
}

// inOrder reports whether dates run forwards or backwards.
func inOrder(dates []time.Time) bool {
	return slices.IsSortedFunc(dates, time.Time.Compare) ||
		slices.IsSortedFunc(dates, func(a, b time.Time) int { return b.Compare(a) })
}
