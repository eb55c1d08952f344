package cli

import (
	"errors"
	"flag"
	"fmt"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
)

// priceFlags name a price file, and settle what it leaves open.
type priceFlags struct {
	file  string
	flags *flag.FlagSet
	deephedge.ReadOptions
}

func definePriceFlags(flags *flag.FlagSet) *priceFlags {
	f := &priceFlags{flags: flags}
	flags.StringVar(&f.file, "prices", "", "read daily prices from `FILE`: CSV, TSV, xlsx or Parquet")
	flags.StringVar(&f.Column, "column", "", "the prices' column, by `NAME` or number (default the adjusted close, else the close)")
	flags.StringVar(&f.DateColumn, "date-column", "", "the dates' column, by `NAME` or number")
	flags.StringVar(&f.DateFormat, "date-format", "", "the dates' `FORMAT`: dmy, mdy, ymd, a pattern such as DD/MM/YYYY, serial, unix or roc")
	flags.StringVar(&f.Decimal, "decimal", "", "the decimal `MARK`: point or comma")
	flags.StringVar(&f.Ticker, "ticker", "", "the asset's `NAME` or PERMNO, in a file of several")
	flags.StringVar(&f.TickerColumn, "ticker-column", "", "the column that holds -ticker, by `NAME` or number (default found by its values)")
	flags.StringVar(&f.Timezone, "timezone", "", "date rows that have a time in the exchange's `ZONE`, such as Asia/Tokyo, UTC or +09:00")
	flags.StringVar(&f.Encoding, "encoding", "", "the text's encoding, by `NAME`, such as shift-jis, gbk, big5, euc-kr or windows-1251 (default detected)")
	flags.StringVar(&f.Returns, "returns", "", "the column holds returns of this `KIND`: simple, log or percent")
	flags.StringVar(&f.Resample, "resample", "", "take the last intraday price of each `PERIOD`: daily")
	flags.StringVar(&f.Sheet, "sheet", "", "the `NAME` of the workbook's sheet")
	return f
}

func (f *priceFlags) read() (*deephedge.Prices, error) {
	if err := required("prices", f.file, "a file of daily prices"); err != nil {
		return nil, err
	}
	var err error
	f.flags.Visit(func(given *flag.Flag) {
		if d, ok := given.Value.(*dateValue); ok && err == nil {
			err = f.settle(d.date, d.text)
		}
	})
	if err != nil {
		return nil, err
	}
	return deephedge.ReadPrices(f.file, f.ReadOptions)
}

// settle replaces a date whose text has a time of day by the trading day that this time is in the file.
func (f *priceFlags) settle(date *time.Time, text string) (err error) {
	if len(text) > len(time.DateOnly) {
		o := pricefile.Options(f.ReadOptions)
		o.From, o.To = time.Time{}, time.Time{}
		*date, err = pricefile.TradingDay(f.file, o, text)
	}
	return err
}

// dateValue is a flag that takes a date in ISO 8601, the one spelling that is never ambiguous.
type dateValue struct {
	date *time.Time
	text string
}

func dateFlag(flags *flag.FlagSet, date *time.Time, name, usage string) {
	flags.Var(&dateValue{date: date}, name, usage)
}

func (d *dateValue) String() string { return d.text }

func (d *dateValue) Set(text string) (err error) {
	d.text = text
	*d.date, err = parseDate(text)
	return err
}

// parseDate returns the date that is written, with or without a time of day.
func parseDate(text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() >= 1000 {
			return time.Parse(time.DateOnly, text[:len(time.DateOnly)])
		}
	}
	return time.Time{}, errors.New("give a date as YYYY-MM-DD, such as 2010-04-01")
}

// asFlag names by its flag an error about one of the library's options.
func asFlag(err error, options ...string) error {
	if e, ok := errors.AsType[*input.Error](err); ok {
		for _, option := range options {
			if e.Key == option {
				return input.Errorf("-"+strings.ReplaceAll(option, "_", "-"), "%s", e.Problem)
			}
		}
	}
	return err
}

// printRecord prints a result about prices. As JSON, what was read and the warnings also go to stderr.
func (c *console) printRecord(asJSON bool, result fmt.Stringer, read string, warnings []string) error {
	if !asJSON {
		return c.print(result.String())
	}
	c.logf("%s", read)
	for _, warning := range warnings {
		c.logf("warning: %s", warning)
	}
	return c.printJSON(result)
}
