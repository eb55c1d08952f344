package pricefile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// The decimal marks.
const (
	point = "point"
	comma = "comma"
)

func parseDecimal(mark string) (string, error) {
	switch strings.ToLower(mark) {
	case "":
		return "", nil
	case ".", point, "dot", "period":
		return point, nil
	case ",", comma:
		return comma, nil
	}
	return "", input.Errorf("-decimal", "is %q; give point or comma", mark)
}

const currency = `(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3}|GBp|zł|Kč|kr\.?|Fr\.?|Rs\.?|Ft|TL|円|元|원)`

var (
	// amount captures what surrounds the digits, where a sign may stand.
	amount = regexp.MustCompile(`^([-+(]?) ?` + currency + `? ?([-+(]?)([\d.,][\d.,'’ ]*?(?:[eE][-+]?\d+)?) ?(?:` + currency + `|p)?([-)]?)$`)
	// Thousands come in threes; Indian grouping has pairs before the last three.
	withPoint = regexp.MustCompile(`^(?:\d*|[1-9]\d{0,2}(?:[,'’ ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?(?:[eE][-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^(?:\d*|[1-9]\d{0,2}(?:[.'’ ]\d{3})+)(?:,\d*)?(?:[eE][-+]?\d+)?$`)
)

// parseNumber reads a cell under one decimal mark.
func parseNumber(cell, mark string) (float64, bool) {
	if len(cell) > 64 {
		return 0, false
	}
	// The usual case, without the cost of the patterns: digits and one point, which is no thousands separator.
	if whole, decimals, found := strings.Cut(cell, "."); allDigits(whole) && (!found || allDigits(decimals) && (mark == point || len(decimals) != 3)) {
		x, err := strconv.ParseFloat(cell, 64)
		return x, err == nil && (!found || mark == point)
	}
	m := amount.FindStringSubmatch(strings.ReplaceAll(cell, "−", "-"))
	if m == nil {
		return 0, false
	}
	shape, decimal := withPoint, '.'
	if mark == comma {
		shape, decimal = withComma, ','
	}
	if !shape.MatchString(m[3]) {
		return 0, false
	}
	x, err := strconv.ParseFloat(strings.Map(func(r rune) rune {
		if r == decimal {
			return '.'
		} else if strings.ContainsRune(".,'’ ", r) {
			return -1
		}
		return r
	}, m[3]), 64)
	if strings.ContainsAny(m[1]+m[2]+m[4], "-(") {
		x = -x
	}
	return x, err == nil
}

func allDigits(s string) bool { return s != "" && strings.TrimLeft(s, "0123456789") == "" }

func isNumber(cell string) bool {
	_, ok := parseNumber(cell, point)
	if !ok {
		_, ok = parseNumber(cell, comma)
	}
	return ok
}

// evidence is what a column shows of its decimal mark: the first row that can
// only be read with each mark, and the first that reads differently with the two.
type evidence struct{ point, comma, either *row }

func weigh(rows []row, column int) (e evidence) {
	for i := range rows {
		cell := strings.TrimSuffix(rows[i].cell(column), "%")
		if !isNumber(cell) {
			continue
		}
		if !allDigits(cell[:1]) || !allDigits(cell[len(cell)-1:]) { // leave out a sign, or a currency such as "kr."
			cell = amount.FindStringSubmatch(strings.ReplaceAll(cell, "−", "-"))[3]
		}
		switch mark, sure := textfile.DecimalMark(cell); {
		case sure && mark == '.' && e.point == nil:
			e.point = &rows[i]
		case sure && mark == ',' && e.comma == nil:
			e.comma = &rows[i]
		case !sure && mark != 0 && e.either == nil:
			e.either = &rows[i]
		}
	}
	return e
}

// decimalMark decides the mark from the whole price column, and failing that from the rest of the file.
func (l *layout) decimalMark(rows []row, column int) (string, error) {
	e := weigh(rows, column)
	switch {
	case e.point != nil && e.comma != nil:
		return "", errorAt(max(e.point.line, e.comma.line), "the prices mix a decimal point (%s, line %d) and a decimal comma (%s, line %d); write them all one way",
			quote(e.point.cell(column)), e.point.line, quote(e.comma.cell(column)), e.comma.line)
	case e.comma != nil:
		return comma, nil
	case e.point != nil, e.either == nil:
		return point, nil
	}
	// Workbooks and MetaTrader store numbers with a point in every locale.
	if l.bareCSV || strings.HasPrefix(l.name(column), "<") || l.numeric != nil && l.numeric(e.either.line, column) {
		return point, nil
	}
	var points, commas bool
	for j := range l.width {
		if j != l.date {
			other := weigh(rows[:min(len(rows), sampleRows)], j)
			points, commas = points || other.point != nil, commas || other.comma != nil
		}
	}
	switch {
	case l.numeric != nil: // its number cells say nothing about its text cells
	case points && !commas:
		return point, nil
	case commas && !points:
		return comma, nil
	}
	cell := e.either.cell(column)
	p, _ := parseNumber(cell, point)
	c, _ := parseNumber(cell, comma)
	return "", errorAt(e.either.line, "the price %s is ambiguous: it may be %g or %g, and no other row tells; give -decimal point or -decimal comma",
		quote(cell), p, c)
}
