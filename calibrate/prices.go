package calibrate

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// Prices is the history of one asset, oldest first. Each row counts as one trading day.
type Prices struct {
	Dates    []time.Time // only the calendar date matters
	Close    []float64
	Source   Source   // zero unless the prices come from a file
	Warnings []string // about gaps, jumps and the spacing of the rows
}

// Source says how a price file was read.
type Source struct {
	File       string `json:"file"`
	Format     string `json:"format"`
	Column     string `json:"column"`
	DateColumn string `json:"date_column"`
	DateFormat string `json:"date_format"`
	Decimal    string `json:"decimal"`
	Order      string `json:"order"`
	Skipped    int    `json:"skipped_rows"`     // empty, without a price, or repeated
	Values     string `json:"values,omitempty"` // how returns or intraday bars became daily prices
}

// ReadOptions settle what a price file leaves open. The zero value reads most files.
type ReadOptions struct {
	Column     string    // the prices: a name, or a number from 1
	DateColumn string    // likewise, the dates
	DateFormat string    // dmy, mdy, ymd, a pattern such as DD/MM/YYYY, serial, unix or roc
	Decimal    string    // point or comma
	Ticker     string    // the asset, in a file of several
	Sheet      string    // of a workbook
	From, To   time.Time // inclusive; zero means no bound
	MinPrices  int       // fewer is an error

	TickerColumn string // the column that holds Ticker: a name, or a number from 1
	Timezone     string // the exchange's, which dates rows that have a time: Asia/Tokyo, UTC or +09:00
	Encoding     string // of a text file, such as shift-jis, gbk, big5, euc-kr or windows-1251
	Returns      string // simple, log or percent, if the column holds returns; they are compounded from 100
	Resample     string // daily, to take each day's last price from intraday bars
}

// ReadPrices reads a CSV, TSV, xlsx or Parquet export of daily prices, preferring the
// adjusted close. Where the file is ambiguous, the error names the option that
// settles it, by its command-line flag.
func ReadPrices(path string, o ReadOptions) (*Prices, error) {
	o.From, o.To = midnight(o.From), midnight(o.To)
	s, err := pricefile.Open(path, pricefile.Options(o))
	if err != nil {
		return nil, err
	}
	return &Prices{Dates: s.Dates, Close: s.Prices, Source: Source(s.Source), Warnings: s.Warnings}, nil
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
}

// Validate checks that there are two or more positive prices on rising dates.
func (p *Prices) Validate() error {
	switch {
	case p == nil || len(p.Close) < 2:
		return input.Errorf("prices", "at least two are needed")
	case len(p.Dates) != len(p.Close):
		return input.Errorf("prices", "there are %d prices but %d dates; give one date for each", len(p.Close), len(p.Dates))
	}
	for i, price := range p.Close {
		if !(price > 1e-100 && price < 1e100) {
			return input.Errorf("prices", "the price on %s is %g; prices must be finite and above zero", p.Day(i), price)
		}
		if i > 0 && !midnight(p.Dates[i]).After(midnight(p.Dates[i-1])) {
			return input.Errorf("prices", "%s follows %s; give one price a day, oldest first", p.Day(i), p.Day(i-1))
		}
	}
	return nil
}

// WarningsFor returns a copy of the warnings that apply when a year has so many
// rows. Prices on weekends need no warning in a year of 360 or more.
func (p *Prices) WarningsFor(daysPerYear int) []string {
	return slices.DeleteFunc(append([]string{}, p.Warnings...), func(stored string) bool {
		return daysPerYear >= 360 && warning.Parse(stored).Code == warning.Weekends
	})
}

// Day returns the date of row i as YYYY-MM-DD.
func (p *Prices) Day(i int) string { return p.Dates[i].Format(time.DateOnly) }

// LogReturns returns the log-return from each row to the next, of valid prices.
func (p *Prices) LogReturns() []float64 {
	y := make([]float64, len(p.Close)-1)
	for i := range y {
		y[i] = math.Log(p.Close[i+1] / p.Close[i])
	}
	return y
}

// Data describes the prices behind a result.
type Data struct {
	Returns   int     `json:"returns"`
	FirstDate string  `json:"first_date"`
	LastDate  string  `json:"last_date"`
	LastPrice float64 `json:"last_price"`
	Source
}

// Data describes valid prices.
func (p *Prices) Data() Data {
	last := len(p.Close) - 1
	return Data{Returns: last, FirstDate: p.Day(0), LastDate: p.Day(last), LastPrice: p.Close[last], Source: p.Source}
}

// String says what was read, and how.
func (d Data) String() string {
	span := fmt.Sprintf("%d returns from %s to %s, last price %.8g", d.Returns, d.FirstDate, d.LastDate, d.LastPrice)
	if d.Format == "" {
		return span
	}
	text := fmt.Sprintf("%s: %s.\nRead column %q of %s, with a decimal %s; dates are %s, %s; %d row(s) skipped.",
		d.File, span, d.Column, d.Format, d.Decimal, d.DateFormat, d.Order, d.Skipped)
	if d.Values != "" {
		text += " The column holds " + d.Values + "."
	}
	return text
}
