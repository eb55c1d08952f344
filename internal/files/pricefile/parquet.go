package pricefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// loadParquet writes a Parquet file's flat columns out as the cells of a table, so
// that one set of rules finds the dates and prices. Its first row counts as line 1.
func loadParquet(data []byte) (t *table, err error) {
	// The decoders index with numbers taken from the file.
	defer func() {
		if p := recover(); p != nil {
			t, err = nil, damagedParquet(fmt.Errorf("%v", p))
		}
	}()
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damagedParquet(err)
	}
	columns := filter(file.Root().Columns(), func(c *parquet.Column) bool { return c.Leaf() && !c.Repeated() })
	var size int64
	for _, group := range file.Metadata().RowGroups {
		size += min(max(group.TotalByteSize, 0), maxBytes+1)
	}
	if size > maxBytes || file.NumRows() > maxRows || file.NumRows()*int64(len(columns)) > maxCells {
		return nil, tooLarge()
	}
	rows := make([][]string, file.NumRows())
	for i := range rows {
		rows[i] = make([]string, len(columns))
	}
	notes := timeNotes(file)
	for j, c := range columns {
		if err := readColumn(c, cellWriter(c.Type(), notes[c.Name()]), rows, j); err != nil {
			return nil, damagedParquet(err)
		}
	}
	t = &table{format: "Parquet", numeric: func(_, j int) bool {
		_, text := logicalType(columns[j].Type()).(*format.StringType)
		return !text
	}}
	header := parquetHeader(columns)
	for i, cells := range append(header, rows...) {
		if err := t.add(i+1-len(header), cells); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func damagedParquet(err error) error {
	return fmt.Errorf("is a damaged or encrypted Parquet file (%w); download or write it again", err)
}

// pandasPair matches the name that pandas gives a column with two levels, as yfinance's have: ('Close', 'SPY').
var pandasPair = regexp.MustCompile(`^\('(.*)', '(.*)'\)$`)

// parquetHeader returns the columns' names, and under them any second level.
func parquetHeader(columns []*parquet.Column) [][]string {
	header := [][]string{make([]string, len(columns)), make([]string, len(columns))}
	for j, c := range columns {
		if m := pandasPair.FindStringSubmatch(c.Name()); m != nil {
			header[0][j], header[1][j] = m[1], m[2]
		} else if !strings.HasPrefix(c.Name(), "__index_level_") { // an index with no name
			header[0][j] = c.Name()
		}
	}
	if strings.Join(header[1], "") == "" {
		return header[:1]
	}
	return header
}

// readColumn fills cell j of every row.
func readColumn(c *parquet.Column, write func(parquet.Value) string, rows [][]string, j int) error {
	pages := c.Pages()
	defer func() { _ = pages.Close() }()
	values := make([]parquet.Value, 1024)
	for i := 0; ; {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) && i == len(rows) {
			return nil
		} else if err != nil {
			return err
		}
		for reader := page.Values(); err == nil; {
			var n int
			if n, err = reader.ReadValues(values); i+n > len(rows) {
				return fmt.Errorf("column %q is longer than the table", c.Name())
			}
			for _, v := range values[:n] {
				if !v.IsNull() {
					rows[i][j] = write(v)
				}
				i++
			}
		}
		if parquet.Release(page); !errors.Is(err, io.EOF) {
			return err
		}
	}
}

func logicalType(t parquet.Type) format.LogicalTypeValue {
	if logical := t.LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

// localTime is the layout of a time with no zone.
const localTime = "2006-01-02T15:04:05.999999999"

// cellWriter returns the function that spells a column's values.
func cellWriter(t parquet.Type, note timeNote) func(parquet.Value) string {
	if note.period != "" && t.Kind() == parquet.Int64 {
		return func(v parquet.Value) string { return spellPeriod(note.period, v.Int64()) }
	}
	zone, _ := parseZone(note.zone)
	if zone == nil {
		zone = time.UTC
	}
	switch logical := logicalType(t).(type) {
	case *format.DateType:
		return func(v parquet.Value) string { return day(time.Unix(int64(v.Int32())*secondsPerDay, 0).UTC()) }
	case *format.TimestampType:
		layout := time.RFC3339Nano
		if !logical.IsAdjustedToUTC && zone == time.UTC {
			layout = localTime
		}
		perSecond := int64(time.Second / logical.Unit.Value.Duration())
		return func(v parquet.Value) string { return fromUnix(v.Int64(), perSecond).In(zone).Format(layout) }
	case *format.TimeType:
		return func(v parquet.Value) string {
			return time.Time{}.Add(time.Duration(wholeNumber(v).Int64()) * logical.Unit.Value.Duration()).Format("15:04:05.999999999")
		}
	case *format.DecimalType:
		return func(v parquet.Value) string {
			x, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", wholeNumber(v), -logical.Scale), 64) // ±Inf if out of range, which is no price
			return spellFloat(x, 64)
		}
	}
	return func(v parquet.Value) string {
		switch v.Kind() {
		case parquet.Float:
			return spellFloat(float64(v.Float()), 32)
		case parquet.Double:
			return spellFloat(v.Double(), 64)
		case parquet.Int96: // Spark's timestamp: nanoseconds since midnight, then the Julian day
			const julian1970 = 2440588
			x := v.Int96()
			return time.Unix((int64(x[2])-julian1970)*secondsPerDay, int64(x[1])<<32|int64(x[0])).In(zone).Format(time.RFC3339Nano)
		case parquet.ByteArray: // no date, price or ticker is longer
			return string(v.ByteArray()[:min(len(v.ByteArray()), 128)])
		case parquet.FixedLenByteArray: // half-precision numbers and identifiers
			return "(binary)"
		}
		return v.String()
	}
}

// wholeNumber reads an integer, or the big-endian two's complement bytes of a decimal.
func wholeNumber(v parquet.Value) *big.Int {
	switch v.Kind() {
	case parquet.Int32:
		return big.NewInt(int64(v.Int32()))
	case parquet.Int64:
		return big.NewInt(v.Int64())
	}
	b := v.ByteArray()
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

// spellFloat writes the shortest decimal that rounds to x. Numbers that may be dates have no exponent.
func spellFloat(x float64, bits int) string {
	if math.Abs(x) >= 1e-6 && math.Abs(x) < 1e19 {
		return strconv.FormatFloat(x, 'f', -1, bits)
	}
	return strconv.FormatFloat(x, 'g', -1, bits)
}
