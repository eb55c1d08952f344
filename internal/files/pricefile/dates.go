package pricefile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// The orders in which a date's fields are written, and the other values of -date-format.
const (
	ymd    = "ymd"
	dmy    = "dmy"
	mdy    = "mdy"
	serial = "serial" // days, as spreadsheets count them
	unix   = "unix"   // seconds since 1970, or their thousandths, millionths or billionths
	roc    = "roc"    // year first, counted from 1912 as in Taiwan (the Republic of China)
)

// dateFormat is the value of -date-format.
type dateFormat struct {
	order     string // one of the constants above, or "" if the file must show it
	sixDigits bool   // the pattern is YYMMDD or the like
}

var sixDigitPattern = regexp.MustCompile(`^(?:(?i:yy|mm|dd)|%[ymd]|0[126]){3}$`)

// parseDateFormat reduces dmy, DD/MM/YYYY, %d/%m/%Y or 02/01/2006 to the order of its fields.
func parseDateFormat(format string) (dateFormat, error) {
	f := strings.ToLower(format)
	if f == "" || f == serial || f == unix || f == roc {
		return dateFormat{order: f}, nil
	}
	f = strings.NewReplacer("year", "y", "month", "m", "day", "d", "2006", "y", "06", "y", "january", "m", "jan", "m",
		"%b", "m", "%e", "d", "1", "m", "2", "d").Replace(f)
	order := ""
	for _, r := range f {
		if strings.ContainsRune(ymd, r) && !strings.ContainsRune(order, r) {
			order += string(r)
		}
	}
	if !isOrder(order) {
		return dateFormat{}, input.Errorf("-date-format", "is %q; give dmy, mdy, ymd, a pattern such as DD/MM/YYYY, serial, unix or roc", format)
	}
	return dateFormat{order, sixDigitPattern.MatchString(format)}, nil
}

func isOrder(format string) bool { return format == ymd || format == dmy || format == mdy }

// stamp is a date as written, before the order of its fields is known.
type stamp struct {
	field [3]int
	width [3]int // digits; 0 for a month's name
	eight string // the digits of a date such as 20240131, which has no fields yet
	kind  string // serial or unix for a count of time; "" for a date that is spelled out
	count int64
}

// dateStyle says what the plain numbers of one column mean, where a cell alone cannot tell.
type dateStyle struct {
	unix      bool   // every number is Unix time, however small
	withClock bool   // 202401311600 is a date and a time
	sixDigits string // if set, 240131 is a date in this order
}

var (
	dateToken = regexp.MustCompile(`\d+|[\pL\pM]+`)
	// plainNumber captures a whole number, and then either its fraction or a time as HHMMSS.
	plainNumber = regexp.MustCompile(`^(-?\d{1,19})(?:[.,](\d+)|[ T](\d{6}))?$`)
)

// styleOf decides the style of a column from its first rows.
func styleOf(sample []row, column int, given dateFormat) dateStyle {
	var counts []int64
	six, withClock := 0, 0
	for _, r := range sample {
		m := plainNumber.FindStringSubmatch(r.cell(column))
		if m == nil {
			continue
		}
		count, _ := strconv.ParseInt(m[1], 10, 64) // one that overflows is no date in any style
		counts = append(counts, count)
		if n := len(m[1]); n == 6 {
			six++
		} else if n == 12 || n == 14 {
			if t, err := time.Parse("20060102150405"[:n], m[1]); err == nil && t.Year() >= 1900 && t.Year() < 2100 {
				withClock++
			}
		}
	}
	switch {
	case given.order == unix:
		return dateStyle{unix: true}
	case withClock > 0 && withClock == len(counts):
		return dateStyle{withClock: true}
	case isOrder(given.order) && (given.sixDigits || 2*six > len(counts)):
		return dateStyle{sixDigits: given.order}
	}
	return dateStyle{unix: stepsLikeUnixTime(counts)}
}

// isDate reports whether a cell is a date, whatever its column holds.
func isDate(cell string) bool { return dateStyle{}.isDate(cell) }

func (d dateStyle) isDate(cell string) bool {
	_, ok := d.scan(cell)
	return ok
}

// scan reads the date in a cell, and ignores its time of day.
func (d dateStyle) scan(cell string) (stamp, bool) {
	if len(cell) > 64 {
		return stamp{}, false
	}
	cell, _ = cutClock(cell)
	if len(cell) == len(time.DateOnly) && cell[4] == '-' { // the usual case, without the cost of the patterns
		if t, err := time.Parse(time.DateOnly, cell); err == nil {
			return stamp{field: [3]int{t.Year(), int(t.Month()), t.Day()}, width: [3]int{4, 2, 2}}, true
		}
	}
	if m := plainNumber.FindStringSubmatch(cell); m != nil {
		s, ok := d.scanNumber(m[1])
		// Six digits have no fraction: 111.98 is a price, and not 11 January 2000.
		return s, ok && (d.sixDigits == "" || strings.Trim(m[2], "0") == "")
	}
	return scanFields(cell)
}

// scanNumber reads a date that is one number. With no style to say otherwise, it
// is a serial from 1910 to 2099, eight digits of a date, or Unix time if longer.
func (d dateStyle) scanNumber(digits string) (s stamp, ok bool) {
	count, err := strconv.ParseInt(digits, 10, 64)
	n := len(strings.TrimPrefix(digits, "-"))
	switch {
	case err != nil:
		return s, false
	case d.withClock && (n == 12 || n == 14):
		return dateStyle{}.scanNumber(digits[:8])
	case d.unix, n > 8:
		return stamp{kind: unix, count: count}, true
	case count < 0:
		return s, false
	case n == 8:
		s.eight = digits
		return s, slices.ContainsFunc([]string{ymd, dmy, mdy}, func(order string) bool {
			_, ok := s.resolve(order, 0)
			return ok
		})
	case d.sixDigits != "" && n <= 6: // a spreadsheet may have dropped leading zeros
		s = stamp{field: [3]int{int(count / 10000), int(count / 100 % 100), int(count % 100)}, width: [3]int{2, 2, 2}}
		_, ok = s.resolve(d.sixDigits, 50)
		return s, ok
	}
	return stamp{kind: serial, count: count}, count >= 3654 && count <= 73050 && n <= 5
}

// scanFields splits a date into its three numbers, or two and a month's name.
func scanFields(cell string) (s stamp, ok bool) {
	if len(cell) < 4 || strings.ContainsAny(cell, ";|\t:$") {
		return s, false
	}
	n, named := 0, false
	for _, token := range dateToken.FindAllString(cell, 8) {
		value, err := strconv.Atoi(token)
		width := len(token)
		if err != nil {
			word := fold(token)
			if isFiller(word) {
				continue
			}
			if value, width = monthOf(word), 0; value == 0 || named {
				return s, false
			}
			named = true
		}
		// Only a year of Taiwan's calendar has three digits.
		if n == 3 || width == 3 && (n > 0 || value >= 200 || !strings.ContainsAny(cell, "/-年") && strings.Count(cell, ".") != 2) || width > 4 {
			return s, false
		}
		s.field[n], s.width[n] = value, width
		n++
	}
	return s, n == 3 && (named || !strings.Contains(cell, ","))
}

// resolve reads the fields in the given order, unless they show their own.
// Two-digit years from pivot on are of the 1900s.
func (s stamp) resolve(order string, pivot int) (time.Time, bool) {
	if rest := s.eight; rest != "" {
		for i, letter := range order {
			s.width[i] = 2
			if letter == 'y' {
				s.width[i] = 4
			}
			s.field[i], _ = strconv.Atoi(rest[:s.width[i]]) // all digits
			rest = rest[s.width[i]:]
		}
	} else if own := s.ownOrder(); own != "" {
		order = own
	}
	y, m, d := strings.IndexByte(order, 'y'), strings.IndexByte(order, 'm'), strings.IndexByte(order, 'd')
	year := s.field[y]
	switch {
	case s.width[y] < 2 || s.width[d] == 0 || s.width[d] > 2 || s.width[m] > 2:
		return time.Time{}, false
	case s.width[y] == 2 && year >= pivot:
		year += 1900
	case s.width[y] == 2:
		year += 2000
	}
	t := time.Date(year, time.Month(s.field[m]), s.field[d], 0, 0, 0, 0, time.UTC)
	return t, plausible(t) && t.Day() == s.field[d] && int(t.Month()) == s.field[m]
}

func plausible(t time.Time) bool { return t.Year() >= 1700 && t.Year() < 2200 }

// ownOrder is the order that a four-digit year and a month's name leave no doubt about.
func (s stamp) ownOrder() string {
	switch {
	case s.eight != "" || s.kind != "":
		return ""
	case s.width[0] == 4:
		return ymd
	case s.width[0] == 0:
		return mdy
	case s.width[1] == 0 && s.width[2] == 4:
		return dmy
	}
	return ""
}

// serialDate returns the date of a spreadsheet's count of days.
func serialDate(days int64, from1904 bool) time.Time {
	if from1904 {
		return time.Date(1904, 1, 1+int(days), 0, 0, 0, 0, time.UTC)
	}
	return time.Date(1899, 12, 30+int(days), 0, 0, 0, 0, time.UTC)
}
