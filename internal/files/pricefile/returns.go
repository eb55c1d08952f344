package pricefile

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/warning"
)

// The values of -returns.
const (
	simpleReturns  = "simple"  // S(t)/S(t−1) − 1
	logReturns     = "log"     // ln S(t)/S(t−1)
	percentReturns = "percent" // simple, times 100
)

// indexBase is the first price of the index that returns are compounded into.
const indexBase = 100

// A typical daily move is about 0.005 as a fraction and 0.5 in percent. Beyond
// these limits, a column is more likely to be in the other unit.
const (
	largestTypicalMove  = 0.08
	smallestTypicalMove = 0.0003
)

// profile summarises the numbers in a column.
type profile struct {
	values             []float64
	negative, positive int
	typical            float64 // the median size of those that are not zero
	percentSign        bool
}

func (l *layout) profileOf(column int) (p profile) {
	var sizes []float64
	for _, r := range l.body[:min(len(l.body), 10*sampleRows)] {
		cell, signed := cutPercent(r.cell(column))
		x, ok := parseNumber(strings.Replace(cell, ",", ".", 1), point)
		if !ok {
			if x, ok = parseNumber(cell, point); !ok {
				continue
			}
		}
		p.values, p.percentSign = append(p.values, x), p.percentSign || signed
		if x < 0 {
			p.negative, sizes = p.negative+1, append(sizes, -x)
		} else if x > 0 {
			p.positive, sizes = p.positive+1, append(sizes, x)
		}
	}
	if slices.Sort(sizes); len(sizes) > 0 {
		p.typical = sizes[len(sizes)/2]
	}
	return p
}

func cutPercent(cell string) (string, bool) {
	number, found := strings.CutSuffix(cell, "%")
	return strings.TrimSpace(number), found
}

// looksLikeReturns reports whether the numbers are small, and often of either sign.
func (p profile) looksLikeReturns() bool {
	return len(p.values) > 2 && 5*min(p.negative, p.positive) >= p.negative+p.positive && p.typical > 0 && p.typical < 5
}

// holdsReturns reports whether a column's name or its numbers are those of returns.
func (l *layout) holdsReturns(column int) bool {
	name := l.name(column)
	if among(rawNames, fold(name)) { // CRSP's prices have signs
		return false
	}
	p := l.profileOf(column)
	return p.looksLikeReturns() || p.negative > 0 && (p.percentSign || roleOf(name) == returned) || l.holdsGrossReturns(column)
}

// holdsGrossReturns reports whether a column holds S(t)/S(t−1). Such numbers are
// near 1, and unlike a price near 1, each says nothing about the next.
func (l *layout) holdsGrossReturns(column int) bool {
	role := roleOf(l.name(column))
	if role != unknown && role != returned {
		return false
	}
	p := l.profileOf(column)
	n := len(p.values)
	return p.negative == 0 && math.Abs(p.typical-1) < 0.02 &&
		(role == returned || n >= 30 && stat.Correlation(p.values[1:], p.values[:n-1], nil) < 0.4)
}

// returnsFlag names the value of -returns that fits a column.
func (l *layout) returnsFlag(column int) string {
	switch p := l.profileOf(column); {
	case p.percentSign || p.typical > largestTypicalMove:
		return "-returns percent"
	case namesLogReturns(l.name(column)):
		return "-returns log"
	}
	return "-returns simple, or -returns log if they are logarithms"
}

func namesLogReturns(name string) bool {
	return strings.HasPrefix(fold(name), "logr") || strings.HasPrefix(fold(name), "lnr")
}

// notPrices is the refusal of columns that hold returns.
func (l *layout) notPrices(columns []int) error {
	if l.holdsGrossReturns(columns[0]) {
		return fmt.Errorf("column %q holds gross returns, not prices; subtract 1 from each, and give -returns simple", l.label(columns[0]))
	}
	if len(columns) == 1 {
		return fmt.Errorf("column %q holds returns, not prices; give %s", l.label(columns[0]), l.returnsFlag(columns[0]))
	}
	return fmt.Errorf("holds returns, not prices; give -column one of %s, and %s", l.labels(columns), l.returnsFlag(columns[0]))
}

// returnsColumn chooses among columns under -returns: by name, else by their numbers.
func (l *layout) returnsColumn(columns []int) (int, error) {
	for _, keep := range []func(j int) bool{
		func(j int) bool { return among(" ret dlyret ", fold(l.name(j))) }, // CRSP's total return, beside its others
		func(j int) bool { return roleOf(l.name(j)) == returned },
		l.holdsReturns,
		func(int) bool { return true },
	} {
		switch found := filter(columns, keep); len(found) {
		case 0:
		case 1:
			return found[0], nil
		default:
			return 0, fmt.Errorf("has several columns that may hold the returns; give -column one of %s", l.labels(found))
		}
	}
	return 0, errorAt(l.body[0].line, "there are dates but no column of returns")
}

// checkReturns compares the column with what -returns says of it.
func (x *extraction) checkReturns() error {
	p, name := x.profileOf(x.price), x.Source.Column
	typical := p.typical
	if x.Returns == percentReturns {
		typical /= 100
	}
	switch {
	case p.negative == 0 && p.typical > 0.5 && (len(p.values) >= 20 || roleOf(x.name(x.price)) >= level):
		return fmt.Errorf("column %q is never negative, so it holds prices or gross returns; leave out -returns, or choose another -column", name)
	case x.Returns != percentReturns && (p.percentSign || typical > 2*largestTypicalMove):
		return fmt.Errorf("column %q is in percent, with a typical size of %.2g; give -returns percent", name, p.typical)
	case x.Returns != percentReturns && typical > largestTypicalMove:
		x.warn(warning.ReturnsUnit, "a typical day moves %.2g%%; if the column is in percent, give -returns percent", 100*typical)
	case x.Returns == percentReturns && !p.percentSign && typical < smallestTypicalMove:
		x.warn(warning.ReturnsUnit, "a typical day moves only %.2g%%; if the column holds fractions, give -returns simple", 100*typical)
	case x.Returns != logReturns && namesLogReturns(x.name(x.price)):
		x.warn(warning.ReturnsUnit, "column %q was read as simple returns; if it holds logarithms, as fractions, give -returns log", name)
	}
	return nil
}

// logReturn reads a row's return. It is not ok if the row has none.
func (x *extraction) logReturn(r row) (y float64, ok bool, err error) {
	cell, _ := cutPercent(r.cell(x.price))
	y, ok = parseNumber(cell, x.Source.Decimal)
	switch {
	// Kenneth French's library marks a missing return with −99.99 or −999, and CRSP with a letter or −44 to −99.
	case isMissing(cell), y == -99.99, y == -999, (!ok && len(cell) == 1 || y <= -44) && x.Returns != percentReturns && x.find("permno") >= 0:
		return 0, false, nil
	case !ok:
		return 0, false, errorAt(r.line, "%s in column %q is not a return; correct or remove the row", quote(cell), x.Source.Column)
	case x.Returns == logReturns:
		return y, true, nil
	case x.Returns == percentReturns:
		y /= 100
	}
	if y <= -1 {
		return 0, false, errorAt(r.line, "the return %s loses everything or more; correct the row or -returns", quote(cell))
	}
	return math.Log1p(y), true, nil
}

// compound turns daily log-returns into an index. The index starts on the last of
// dates that precedes the first return, or else on the trading day before. If that is
// earlier than -from, it starts on the first return's own date, as prices would.
func (x *extraction) compound(returns []tick, dates []time.Time) ([]tick, error) {
	base := returns[0]
	if earlier := filter(dates, base.date.After); len(earlier) > 0 {
		base.date = slices.MaxFunc(earlier, time.Time.Compare)
	} else {
		var rows week
		for _, date := range dates {
			rows[date.Weekday()]++
		}
		// Under two weeks of rows may not show every day on which the market is open.
		closed := func(t time.Time) bool { return rows[t.Weekday()] == 0 && (isWeekend(t) || len(dates) >= 10) }
		for base.date = base.date.Add(-wholeDay); closed(base.date); {
			base.date = base.date.Add(-wholeDay)
		}
	}
	if base.date.Before(x.From) {
		base, returns = returns[0], returns[1:]
	}
	base.value = indexBase
	index, sum := []tick{base}, 0.0
	for _, t := range returns {
		if sum += t.value; math.Abs(sum) > 60 {
			return nil, errorAt(t.line, "the returns up to here compound beyond belief; correct the row or -returns")
		}
		t.value = indexBase * math.Exp(sum)
		index = append(index, t)
	}
	x.describeValues(fmt.Sprintf("%s returns, compounded into an index that is %d on %s", x.Returns, indexBase, day(base.date)))
	return index, nil
}
