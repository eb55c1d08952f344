package pricefile

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/warning"
)

// ticks parses the values of the trading days from -from to -to.
func (x *extraction) ticks(rows []row, moments []moment, days []time.Time) ([]tick, error) {
	// CRSP negates the bid-ask midpoint of a day without trades, and writes 0 for no price.
	crsp := fold(x.name(x.price)) == "prc" && x.find("permno") >= 0
	var ticks, zeros []tick
	midpoints, inRange := 0, 0
	for i, r := range rows {
		if days[i].Before(x.From) || !x.To.IsZero() && days[i].After(x.To) {
			continue
		}
		inRange++
		read := x.signedPrice
		if x.Returns != "" {
			read = x.logReturn
		}
		value, ok, err := read(r)
		t := tick{r, days[i], moments[i].instant(), value}
		switch {
		case err != nil:
			return nil, err
		case !ok, crsp && value == 0:
			x.Source.Skipped++
			continue
		case x.Returns != "", value > 0:
		case value == 0:
			zeros = append(zeros, t)
			continue
		case crsp:
			t.value = -value
			midpoints++
		default:
			return nil, x.notPositive(r)
		}
		ticks = append(ticks, t)
	}
	switch {
	case inRange == 0:
		return nil, fmt.Errorf("has no rows in the period asked for; its dates run from %s to %s",
			day(slices.MinFunc(days, time.Time.Compare)), day(slices.MaxFunc(days, time.Time.Compare)))
	case len(zeros) > 0 && (len(ticks) < 2 || len(zeros) > 4*len(ticks)): // a column of dividends, say
		return nil, x.notPositive(zeros[0].row)
	case len(ticks) == 0:
		return nil, errorAt(rows[0].line, "column %q has no prices from here on; choose another with -column", x.Source.Column)
	case len(zeros) > 0:
		x.Source.Skipped += len(zeros)
		x.warn(warning.ZeroPrices, "%d row(s) with a price of zero, as on days when trading is suspended, were skipped; the first is %s (line %d)",
			len(zeros), day(zeros[0].date), zeros[0].line)
	}
	if midpoints > 0 {
		x.warn(warning.Midpoints, "%d negative PRC values were read as bid-ask midpoints, as CRSP means them", midpoints)
	}
	return ticks, nil
}

func (x *extraction) notPositive(r row) error {
	return errorAt(r.line, "the price %s in column %q is not above zero; correct the row, or choose other prices with -column or other dates",
		quote(r.cell(x.price)), x.Source.Column)
}

// signedPrice reads a row's price, divided by any split factor. It is not ok if the row has none.
func (x *extraction) signedPrice(r row) (price float64, ok bool, err error) {
	cell := r.cell(x.price)
	price, ok = parseNumber(cell, x.Source.Decimal)
	switch {
	case isMissing(cell):
		return 0, false, nil
	case !ok && isNumber(cell):
		return 0, false, errorAt(r.line, "%s is not a price with a decimal %s; correct the row or -decimal", quote(cell), x.Source.Decimal)
	case !ok:
		return 0, false, errorAt(r.line, "%s in column %q is not a price; correct or remove the row", quote(cell), x.Source.Column)
	case price == 0:
		return 0, true, nil
	}
	if x.factor >= 0 {
		factor, ok := parseNumber(r.cell(x.factor), x.Source.Decimal)
		if !ok || factor <= 0 {
			return 0, false, errorAt(r.line, "the split factor %s is not above zero; correct the row, or give -column %s for unadjusted prices",
				quote(r.cell(x.factor)), x.name(x.price))
		}
		price /= factor
	}
	if math.Abs(math.Log10(math.Abs(price))) > 30 {
		return 0, false, errorAt(r.line, "the price %s is beyond belief; correct or remove the row", quote(cell))
	}
	return price, true, nil
}
