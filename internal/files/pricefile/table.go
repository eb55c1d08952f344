package pricefile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A century of daily prices with all of a vendor's columns is about 3 MiB.
const (
	maxBytes = 64 << 20 // of a file, and of what a compressed one holds
	maxRows  = 1_000_000
	maxCells = 8_000_000

	sampleRows = 400 // enough to tell separators, sheets and date columns apart
)

func tooLarge() error {
	return fmt.Errorf("is over the limit of %d MiB (once unpacked), %d rows or %d cells; export one asset's daily prices",
		maxBytes>>20, maxRows, maxCells)
}

type row struct {
	line  int
	cells []string
}

func (r row) cell(j int) string {
	if j < len(r.cells) {
		return r.cells[j]
	}
	return ""
}

// table is a file's non-empty rows, without their trailing empty cells.
type table struct {
	rows     []row
	lines    int // the number of the last line, even if it is empty
	cells    int
	format   string
	guessed  string                      // the encoding, if no known word confirms it
	bareCSV  bool                        // comma-separated with nothing quoted, so no number can hold a comma
	closed   bool                        // the last line has its line end
	numeric  func(line, column int) bool // in a workbook or Parquet, whether a cell holds a number rather than text
	from1904 bool                        // serial dates count from 1904
}

func (t *table) add(line int, cells []string) error {
	if t.lines, t.cells = line, t.cells+len(cells); t.cells > maxCells || len(t.rows) == maxRows {
		return tooLarge()
	}
	for j, c := range cells {
		cells[j] = clean(c)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) > 0 {
		t.rows = append(t.rows, row{line, cells})
	}
	return nil
}

// clean undoes the padding and the text markers that spreadsheets put round a value.
func clean(cell string) string {
	cell = strings.TrimFunc(norm.NFKC.String(cell), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if strings.HasPrefix(cell, `="`) {
		cell = cell[1:]
	}
	return strings.TrimSpace(strings.Trim(cell, `"'`))
}

// rowsWith counts the first rows that hold a date and something else.
func (t *table) rowsWith(isDate func(cell string) bool) int {
	n := 0
	for _, r := range t.rows[:min(len(t.rows), sampleRows)] {
		if len(r.cells) > 1 && slices.ContainsFunc(r.cells, isDate) {
			n++
		}
	}
	return n
}

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if len(data) > maxBytes {
		return nil, tooLarge()
	}
	return data, err
}

// load tells the kind of file by its content, since vendors' extensions mislead.
func load(r io.Reader, o Options) (*table, error) {
	data, err := readLimited(r)
	if err != nil {
		return nil, err
	}
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return loadZip(data, o)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("is an old-style .xls workbook, or one with a password; save it as xlsx or CSV")
	case o.Sheet != "":
		return nil, errors.New("is not a workbook; leave out -sheet")
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		z, err := gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = readLimited(z)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot be unpacked: %w", err)
		}
	}
	return loadUnpacked(data, o)
}

func loadUnpacked(data []byte, o Options) (*table, error) {
	switch {
	case bytes.HasPrefix(data, []byte("PAR1")), bytes.HasPrefix(data, []byte("PARE")) && bytes.HasSuffix(data, []byte("PARE")):
		return loadParquet(data)
	case bytes.HasPrefix(data, []byte("ARROW1")):
		return nil, errors.New("is a Feather or Arrow file, which is not read; write it as Parquet or CSV")
	}
	return loadText(data, o.Encoding)
}
