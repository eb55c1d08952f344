// Package pricefile reads daily prices from the files that data vendors export.
//
// It finds the table, the date column and the price column, and decides the
// order of the dates' fields and the decimal mark from whole columns. What the
// file leaves open is an error that names the option which settles it.
package pricefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// Options settle what a file leaves open. Errors name them by their flags.
type Options struct {
	Column     string // name, or number from 1
	DateColumn string
	DateFormat string
	Decimal    string
	Ticker     string
	Sheet      string
	From, To   time.Time // inclusive; zero means no bound
	MinPrices  int       // at least 2

	TickerColumn string
	Timezone     string
	Encoding     string
	Returns      string
	Resample     string
}

// settings are options that have been checked and parsed.
type settings struct {
	Options
	dateFormat dateFormat
	zone       *time.Location // nil unless given
}

func (o Options) parse() (s settings, err error) {
	o.Returns, o.Resample = strings.ToLower(o.Returns), strings.ToLower(o.Resample)
	s.Options = o
	switch {
	case !o.To.IsZero() && o.From.After(o.To):
		return s, input.Errorf("-from", "%s is after -to %s", day(o.From), day(o.To))
	case !slices.Contains([]string{"", simpleReturns, logReturns, percentReturns}, o.Returns):
		return s, input.Errorf("-returns", "is %q; give simple, log or percent", o.Returns)
	case o.Resample != "" && o.Resample != "daily":
		return s, input.Errorf("-resample", "is %q; give daily, as every row counts as one trading day", o.Resample)
	case o.Encoding != "" && !textfile.IsEncoding(o.Encoding):
		return s, input.Errorf("-encoding", "is %q; give a name such as utf-8, shift-jis, gbk, big5, euc-kr or windows-1251", o.Encoding)
	}
	if s.dateFormat, err = parseDateFormat(o.DateFormat); err != nil {
		return s, err
	}
	if s.Decimal, err = parseDecimal(o.Decimal); err != nil {
		return s, err
	}
	s.zone, err = parseZone(o.Timezone)
	return s, err
}

// Source says how a file was read.
type Source struct {
	File       string `json:"file"`
	Format     string `json:"format"`
	Column     string `json:"column"`
	DateColumn string `json:"date_column"`
	DateFormat string `json:"date_format"`
	Decimal    string `json:"decimal"`
	Order      string `json:"order"`
	Skipped    int    `json:"skipped_rows"`
	Values     string `json:"values,omitempty"`
}

// Series is a file's prices, oldest first, one a date.
type Series struct {
	Dates    []time.Time // midnight UTC
	Prices   []float64
	Source   Source
	Warnings []string
}

// Open reads the file at path. Every error is an input error.
func Open(path string, o Options) (*Series, error) {
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return Read(f, path, o)
}

func open(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, input.Errorf(path, "is a folder; name one CSV, TSV, xlsx or Parquet file of prices")
	} else if err == nil && info.Size() > maxBytes {
		return nil, locate(path, tooLarge())
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, locate(path, err)
	}
	return f, nil
}

// Read reads prices from r, calling it name in errors.
func Read(r io.Reader, name string, o Options) (*Series, error) {
	x, err := readDates(r, name, o)
	if err != nil {
		return nil, err
	}
	if err := x.readPrices(); err != nil {
		return nil, x.explain(name, err)
	}
	x.Source.File = name
	series := x.Series // a copy, which does not keep the table alive
	return &series, nil
}

// TradingDay returns the day that a time such as 2024-01-31T15:00:00Z stands for in the file at path.
// That is the day of the row with this time, or else its date in -timezone or in the file's own zone.
func TradingDay(path string, o Options, when string) (time.Time, error) {
	f, err := open(path)
	if err != nil {
		return time.Time{}, err
	}
	defer func() { _ = f.Close() }()
	x, err := readDates(f, path, o)
	if err != nil {
		return time.Time{}, err
	}
	s, _ := dateStyle{}.scan(when)
	date, _ := s.resolve(ymd, 0)
	return x.dayOf(moment{date, clockIn(when, s)}), nil
}

func readDates(r io.Reader, name string, o Options) (*extraction, error) {
	given, err := o.parse()
	if err != nil {
		return nil, err
	}
	t, err := load(r, o)
	if err != nil {
		return nil, locate(name, err)
	}
	x, err := newExtraction(t, given)
	if err == nil {
		err = x.dateRows()
	}
	if err != nil {
		return nil, t.explain(name, err)
	}
	return x, nil
}

// explain locates an error, and points to -encoding if the error quotes text that may be garbled.
func (t *table) explain(name string, err error) error {
	if t.guessed != "" && strings.ContainsFunc(err.Error(), func(r rune) bool { return r > unicode.MaxASCII && r != '…' }) {
		err = fmt.Errorf("%w. The text was taken for %s; if it is garbled, give -encoding", err, t.guessed)
	}
	return locate(name, err)
}

// lineError is a fault on one line of a text file, or in one row of a sheet.
type lineError struct {
	line    int
	problem string
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %s", e.line, e.problem) }

func errorAt(line int, format string, args ...any) error {
	return &lineError{line, fmt.Sprintf(format, args...)}
}

func locate(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return input.Errorf(name, "%v", err)
}

func day(t time.Time) string { return t.Format(time.DateOnly) }

func isWeekend(t time.Time) bool { return t.Weekday() == time.Saturday || t.Weekday() == time.Sunday }

// filter returns a new slice of the items to keep.
func filter[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// quote shows a cell in a message, cut short if it is long.
func quote(cell string) string {
	if r := []rune(cell); len(r) > 40 {
		cell = string(r[:40]) + "…"
	}
	return fmt.Sprintf("%q", cell)
}
