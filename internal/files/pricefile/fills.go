package pricefile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Fill is a purchase of shares, or with a negative quantity a sale.
type Fill struct {
	Date                 time.Time // midnight UTC
	Quantity, Price, Fee float64
	Line                 int
}

// The names of a fills file's columns, folded, and the values of its side column.
const (
	quantityNames = " quantity qty shares units size signedquantity signedqty filled filledqty filledquantity fillqty fillquantity" +
		" numberofshares noofshares menge anzahl stuck stuckzahl quantite cantidad quantidade quantita aantal 数量 수량 "
	fillPriceNames = " price px fillprice fillpx tradeprice execprice executionprice avgprice averageprice avgpx unitprice pricepershare shareprice" +
		" kurs preis cours prix precio preco prezzo koers 价格 成交价 単価 価格 가격 "
	sideNames = " side action buysell bs direction way seite sens "
	buyWords  = " b buy bot bought purchase cover buytocover buytoopen buytoclose long kauf achat compra acquisto koop 买 买入 買 買い 매수 "
	sellWords = " s sell sld sold sale ss short sellshort shortsell selltoopen selltoclose verkauf vente venta venda vendita verkoop 卖 卖出 売 売り 매도 "
)

var (
	feeName = regexp.MustCompile(`fees?$|^fees?|commiss|^comms?$|brokerage|charges|^(?:trading|transaction)costs?$|^tax(?:es)?$|stampduty|` +
		`gebuhr|provision|frais|comis|手续费|手数料`)
	flagName = regexp.MustCompile(`(^| )-(date-column|date-format|decimal|sheet|encoding)\b`)
)

// OpenFills reads a table of dates, quantities, prices and perhaps sides and fees. It reads no more than the
// date of a row after Options.To. Its errors name the other options as a book's keys, such as fills.decimal.
func OpenFills(path string, o Options) ([]Fill, error) {
	fills, err := openFills(path, o)
	if err != nil {
		text := flagName.ReplaceAllStringFunc(strings.TrimPrefix(err.Error(), path+": "), func(flag string) string {
			space, name, _ := strings.Cut(flag, "-")
			return space + "fills." + strings.ReplaceAll(name, "-", "_")
		})
		return nil, locate(path, errors.New(strings.NewReplacer("the prices", "the fills", "of prices", "of fills", "the price ", "the number ").Replace(text)))
	}
	return fills, nil
}

func openFills(path string, o Options) ([]Fill, error) {
	given, err := o.parse()
	if err != nil {
		return nil, err
	}
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data, err := readLimited(f)
	if err != nil {
		return nil, err
	}
	if len(bytes.Trim(data, "\ufeff \r\n")) == 0 { // as a failed export leaves it: with no shares held, the whole target would be traded again
		return nil, errors.New("is empty; export it again or, if there is no fill yet, write the header date,quantity,price")
	}
	t, err := load(bytes.NewReader(data), o)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(t.rows, func(r row) bool { return strings.ContainsAny(strings.Join(r.cells, ""), "0123456789") }) {
		return nil, nil // a header, with no fill under it yet
	}
	l, err := findLayout(t, o.DateColumn, given.dateFormat)
	if err != nil {
		return nil, err
	}
	x := fillTable{extraction: &extraction{layout: l, settings: given}}
	if err := x.findColumns(); err != nil {
		return nil, err
	}
	return x.fills()
}

// fillTable is a layout with the columns of fills found.
type fillTable struct {
	*extraction
	quantity int
	side     int // or -1
	fees     []int
	marks    map[int]string // each column's decimal mark
}

func (x *fillTable) findColumns() (err error) {
	name := func(j int) string { return fold(unitNote.ReplaceAllString(x.name(j), "")) }
	called := func(names string) []int {
		return filter(x.allColumns(), func(j int) bool { return among(names, name(j)) })
	}
	one := func(what, names string) (int, error) {
		found := called(names)
		if len(found) != 1 {
			return 0, fmt.Errorf("has %d columns for the %s; it needs a header with one each of date, quantity and price, and may have side and fee", len(found), what)
		}
		return found[0], nil
	}
	if x.quantity, err = one("quantity", quantityNames); err != nil {
		return err
	}
	if x.price, err = one("price", fillPriceNames); err != nil {
		return err
	}
	if len(x.dates) > 1 {
		if err := x.settleDates(x.price); err != nil {
			return err
		}
	}
	x.fees = filter(x.allColumns(), func(j int) bool { return feeName.MatchString(name(j)) && x.holds(j, isNumber) })
	if totals := filter(x.fees, func(j int) bool { return strings.Contains(name(j), "total") }); len(totals) == 1 {
		x.fees = totals
	}
	// A side column under any name is known by its words, since to miss it would turn sales into purchases.
	// An empty one is passed over only if the quantities have signs.
	signed := x.holds(x.quantity, func(c string) bool { return strings.ContainsAny(c, "-−(") })
	x.side = slices.IndexFunc(x.allColumns(), func(j int) bool {
		return among(sideNames, name(j)) && (!signed || x.holds(j, func(c string) bool { return c != "" }))
	})
	if x.side < 0 {
		x.side = slices.IndexFunc(x.allColumns(), func(j int) bool { return x.holds(j, func(c string) bool { return sideOf(c) != 0 }) })
	}
	return nil
}

// holds reports whether a column has such a cell in a row with a date.
func (x *fillTable) holds(j int, is func(cell string) bool) bool {
	return slices.ContainsFunc(x.body, func(r row) bool { return x.style.isDate(r.cell(x.date)) && is(r.cell(j)) })
}

// sideOf is 1 for a purchase, −1 for a sale, and otherwise 0.
func sideOf(cell string) float64 {
	switch word := fold(cell); {
	case among(buyWords, word):
		return 1
	case among(sellWords, word):
		return -1
	}
	return 0
}

// datedFills returns the rows up to Options.To, and their dates as written.
func (x *fillTable) datedFills() (rows []row, dates []time.Time, err error) {
	c := dateColumn{column: x.date, from1904: x.from1904}
	for i, r := range x.body {
		s, ok := x.style.scan(r.cell(x.date))
		first := fold(r.cells[slices.IndexFunc(r.cells, func(c string) bool { return c != "" })])
		switch {
		case ok:
			if err := x.checkWidth(i); err != nil {
				return nil, nil, err
			}
			c.rows, c.stamps = append(c.rows, r), append(c.stamps, s)
		case strings.HasPrefix(r.cells[0], "#"), strings.HasPrefix(first, "total"), among(" sum summe subtotal grandtotal ", first):
		case isNumber(r.cell(x.quantity)) || len(r.cells) == 1 && looksLikeData(r.cells[0]):
			return nil, nil, errorAt(r.line, "%s is not a date; correct or remove the row", quote(r.cell(x.date)))
		}
	}
	if len(c.rows) == 0 {
		return nil, nil, nil
	}
	moments, _, err := x.moments(c, x.dateFormat.order)
	for i, m := range moments {
		if x.To.IsZero() || !m.date.After(x.To) {
			rows, dates = append(rows, c.rows[i]), append(dates, m.date)
		}
	}
	return rows, dates, err
}

func (x *fillTable) fills() ([]Fill, error) {
	rows, dates, err := x.datedFills()
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	for _, j := range filter(x.allColumns(), func(j int) bool { return among(" "+assetNames+" ", fold(x.name(j))) }) {
		if i := slices.IndexFunc(rows, func(r row) bool { return !strings.EqualFold(r.cell(j), rows[0].cell(j)) }); i >= 0 {
			return nil, errorAt(rows[i].line, "is a fill in %s, and line %d one in %s; a book has one underlying, so keep its fills alone",
				quote(rows[i].cell(j)), rows[0].line, quote(rows[0].cell(j)))
		}
	}
	x.marks = map[int]string{}
	for _, j := range append([]int{x.quantity, x.price}, x.fees...) {
		if x.marks[j] = x.Decimal; x.Decimal == "" {
			if x.marks[j], err = x.decimalMark(rows, j); err != nil {
				return nil, err
			}
		}
	}
	fills := make([]Fill, len(rows))
	for i, r := range rows {
		if fills[i], err = x.fill(r, dates[i]); err != nil {
			return nil, err
		}
	}
	// A negative fee among positive ones is a rebate. If all are negative they may be costs, written as cash flows.
	if i := slices.IndexFunc(fills, func(f Fill) bool { return f.Fee < 0 }); i >= 0 && !slices.ContainsFunc(fills, func(f Fill) bool { return f.Fee > 0 }) {
		return nil, errorAt(fills[i].Line, "the fee is %g, and no fee is positive; write a fee that was paid as a positive number", fills[i].Fee)
	}
	return fills, nil
}

func (x *fillTable) fill(r row, date time.Time) (f Fill, err error) {
	number := func(j int) float64 {
		value, ok := parseNumber(r.cell(j), x.marks[j])
		if err == nil && (!ok || math.Abs(value) > 1e30) {
			err = errorAt(r.line, "%s in column %q is not a number with a decimal %s; correct or remove the row", quote(r.cell(j)), x.label(j), x.marks[j])
		}
		return value
	}
	f = Fill{Date: date, Quantity: number(x.quantity), Price: number(x.price), Line: r.line}
	for _, j := range x.fees {
		if !isMissing(r.cell(j)) {
			f.Fee += number(j)
		}
	}
	if err == nil && f.Price <= 0 {
		err = errorAt(r.line, "the price, %g, is not above zero; it is the quantity or the side that marks a sale", f.Price)
	}
	if err != nil || x.side < 0 {
		return f, err
	}
	switch side := sideOf(r.cell(x.side)); {
	case side == 0:
		return f, errorAt(r.line, "%s in column %q is no side; write buy or sell", quote(r.cell(x.side)), x.label(x.side))
	case side > 0 && f.Quantity < 0:
		return f, errorAt(r.line, "is a purchase of a negative quantity, %g; correct the side or the sign", f.Quantity)
	default:
		f.Quantity = side * math.Abs(f.Quantity)
	}
	return f, nil
}
