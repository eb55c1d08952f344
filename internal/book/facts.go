package book

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// Fill is a purchase of the underlying, or with a negative quantity a sale.
type Fill struct {
	Date                 time.Time // only the calendar date matters
	Quantity, Price, Fee float64
}

// fill and trade have the place that messages name them by.
type (
	fill struct {
		Fill
		place string
	}
	trade struct {
		experiments.Trade
		place string
	}
)

func dateOf(t time.Time) string { return t.Format(time.DateOnly) }

// timeOf takes a valid date.
func timeOf(date string) time.Time {
	t, _ := time.Parse(time.DateOnly, date)
	return t
}

// facts is what had happened by one close: the last of the prices.
type facts struct {
	prices *calibrate.Prices
	booked []trade
	fills  []fill // by date
}

func (f *facts) date() string { return f.prices.Day(len(f.prices.Dates) - 1) }

func (f *facts) spot() float64 { return f.prices.Close[len(f.prices.Close)-1] }

// row returns the last row on or before a date, or −1, and whether it is on that date.
func (f *facts) row(date string) (int, bool) {
	i, found := slices.BinarySearchFunc(f.prices.Dates, date, func(t time.Time, date string) int { return cmp.Compare(dateOf(t), date) })
	if !found {
		i--
	}
	return i, found
}

// facts checks the prices, trades and fills, and returns those up to asOf, or up to the last price.
func (b Book) facts(prices *calibrate.Prices, asOf time.Time) (*facts, error) {
	if err := prices.Validate(); err != nil {
		return nil, err
	}
	all := &facts{prices: prices}
	date := all.date()
	if !asOf.IsZero() {
		date = dateOf(asOf)
		if i, found := all.row(date); i < 0 {
			return nil, input.Errorf("asof", "is %s, but the prices begin on %s", date, prices.Day(0))
		} else if !found {
			return nil, input.Errorf("asof", "is %s, but the last row of the prices up to then is that of %s; bring them up to date, or ask for that day", date, prices.Day(i))
		}
		asOf = timeOf(date)
	}
	if err := cmp.Or(all.addTrades(b.Trades), all.addFills(b, asOf)); err != nil {
		return nil, err
	}
	inRange := func(place, when string) error {
		switch {
		case when < prices.Day(0):
			return input.Errorf(place, "is dated %s, but the prices begin on %s; give earlier ones", when, prices.Day(0))
		case when > date && asOf.IsZero():
			return input.Errorf(place, "is dated %s, but the prices end with the row of %s; bring them up to date, or give -asof", when, date)
		}
		return nil
	}
	var err error
	for _, t := range all.booked {
		err = cmp.Or(err, inRange(t.place, string(t.Traded)), inRange(t.place+".exercised", string(cmp.Or(t.Exercised, t.Traded))))
	}
	for _, f := range all.fills {
		err = cmp.Or(err, inRange(f.place, dateOf(f.Date)))
	}
	return all.upTo(date), err
}

func (f *facts) addTrades(trades []experiments.Trade) error {
	for i, t := range trades {
		place := fmt.Sprintf("trades[%d] (%s)", i, t.ID)
		switch first := slices.IndexFunc(trades, func(u experiments.Trade) bool { return u.ID == t.ID }); {
		case t.ID == "":
			return input.Errorf(fmt.Sprintf("trades[%d].id", i), "is empty; give each trade an id of its own")
		case first < i:
			return input.Errorf(place+".id", "is a duplicate of that of trades[%d]; give each trade an id of its own", first)
		case t.Quantity == 0 || !(math.Abs(t.Quantity) < 1e15):
			return input.Errorf(place+".quantity", "is %g; give the number that we bought, or minus the number that we sold", t.Quantity)
		case !(math.Abs(t.Premium) < 1e15):
			return input.Errorf(place+".premium", "is %g; give the price of one unit", t.Premium)
		case timeOf(string(t.Traded)).IsZero():
			return input.Errorf(place+".traded", "is %q; give a date as year-month-day, such as 2023-02-10", t.Traded)
		case t.Exercised != "" && (timeOf(string(t.Exercised)).IsZero() || t.Exercised <= t.Traded):
			return input.Errorf(place+".exercised", "is %q; give a date after %s, as year-month-day", t.Exercised, t.Traded)
		}
		f.booked = append(f.booked, trade{t, place})
	}
	return nil
}

func (f *facts) addFills(b Book, asOf time.Time) error {
	if file := b.Fills; file.File != "" {
		read, err := pricefile.OpenFills(file.File, pricefile.Options{
			DateColumn: file.DateColumn, DateFormat: file.DateFormat, Decimal: file.Decimal, Sheet: file.Sheet, Encoding: file.Encoding, To: asOf,
		})
		if err != nil {
			return err
		}
		for _, r := range read {
			f.fills = append(f.fills, fill{Fill{r.Date, r.Quantity, r.Price, r.Fee}, fmt.Sprintf("%s: line %d", filepath.Base(file.File), r.Line)})
		}
	}
	for i, given := range b.More {
		place := fmt.Sprintf("fills[%d]", i)
		if !(given.Price > 0 && math.Abs(given.Quantity)+given.Price+math.Abs(given.Fee) < 1e30) {
			return input.Errorf(place, "needs a finite quantity and fee, and a price above zero")
		}
		given.Date = timeOf(dateOf(given.Date))
		f.fills = append(f.fills, fill{given, place})
	}
	slices.SortStableFunc(f.fills, func(a, b fill) int { return a.Date.Compare(b.Date) })
	return nil
}

// upTo returns what was known at an earlier close, or nil if that date has no price.
func (f *facts) upTo(date string) *facts {
	row, found := f.row(date)
	if !found {
		return nil
	}
	prices := *f.prices
	prices.Dates, prices.Close = prices.Dates[:row+1], prices.Close[:row+1]
	then := &facts{prices: &prices}
	for _, t := range f.booked {
		if string(t.Exercised) > date {
			t.Exercised = ""
		}
		if string(t.Traded) <= date {
			then.booked = append(then.booked, t)
		}
	}
	then.fills = slices.DeleteFunc(slices.Clone(f.fills), func(f fill) bool { return dateOf(f.Date) > date })
	return then
}

// first is the date of the first trade or fill, or else today.
func (f *facts) first() string {
	first := f.date()
	for _, t := range f.booked {
		first = min(first, string(t.Traded))
	}
	if len(f.fills) > 0 {
		first = min(first, dateOf(f.fills[0].Date))
	}
	return first
}

// digest covers the trades, the fills and the closes since the first of them.
func (f *facts) digest() string {
	var b strings.Builder
	for _, t := range f.booked {
		fmt.Fprintln(&b, t.ID, t.Quantity, t.Traded, t.Premium, t.Exercised, map[string]any(t.Claim))
	}
	for _, x := range f.fills {
		fmt.Fprintln(&b, dateOf(x.Date), x.Quantity, x.Price, x.Fee)
	}
	row, _ := f.row(f.first())
	fmt.Fprintln(&b, f.prices.Close[row:])
	return digest([]byte(b.String()))
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data))[:16] }

func (f *facts) held() (shares float64) {
	for _, x := range f.fills {
		shares += x.Quantity
	}
	return shares
}

// heldDuring reports whether so many shares were held at some time today: before its fills, or after the first or last few of them.
func (f *facts) heldDuring(shares float64) bool {
	var today []float64
	for _, x := range f.fills {
		if dateOf(x.Date) == f.date() {
			today = append(today, x.Quantity)
		}
	}
	same := func(later []float64) bool {
		return math.Abs(f.held()-floats.Sum(later)-shares) <= 1e-9*(1+math.Abs(shares))
	}
	for i := range len(today) + 1 {
		if same(today[i:]) || same(today[:i]) { // a file may list the newest first
			return true
		}
	}
	return false
}

// farFills warns of each fill that lies beyond both its day's close and the one before,
// by 2% and by three times the root mean square of the last 20 returns.
func (f *facts) farFills() (warnings []string) {
	returns := f.prices.LogReturns()
	for _, x := range f.fills {
		row, _ := f.row(dateOf(x.Date))
		recent, closes := returns[max(row-20, 0):row], f.prices.Close[max(row-1, 0):row+1]
		reach := math.Exp(max(0.02, 3*floats.Norm(recent, 2)/math.Sqrt(max(float64(len(recent)), 1))))
		if x.Price > slices.Max(closes)*reach || x.Price < slices.Min(closes)/reach {
			warnings = append(warnings, warning.FarFill.Say("%s has the price %.8g on %s, but the close was %.8g.", x.place, x.Price, dateOf(x.Date), f.prices.Close[row]))
		}
	}
	return warnings
}

// staleness warns of a last price that is older than a long weekend, unless that day was asked for.
func (f *facts) staleness(o Options) []string {
	if days := int(o.Now.Sub(timeOf(f.date())).Hours() / 24); o.AsOf.IsZero() && days > 4 {
		return []string{warning.StalePrices.Say("the prices end with the row of %s, %d days ago, and these figures are that day's.", f.date(), days)}
	}
	return nil
}
