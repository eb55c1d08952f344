// Package pathfile reads price paths from CSV and NumPy files. What it cannot
// read with certainty it refuses, with the place and the fix.
package pathfile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// Limits on what is held in memory.
const (
	maxPrices = 100_000_000
	maxBytes  = 4 << 30
	maxAssets = 64
)

// Set is a set of paths of positive, finite prices, with at least two dates.
type Set struct {
	Paths, Dates, Assets int
	Prices               []float64 // [path][date][asset]

	// Only an .npz file has these.
	Features []Feature // in the order of their names
	Payoff   []float64 // [path]
}

func (s *Set) at(path, date, asset int) float64 {
	return s.Prices[(path*s.Dates+date)*s.Assets+asset]
}

// Layout says which of a file's first two axes runs over the paths.
type Layout string

// Unstated is Rows, except that a file that looks transposed is refused.
const (
	Unstated Layout = ""
	Rows     Layout = "rows"
	Columns  Layout = "columns"
)

// Digest returns a file's SHA-256 in hexadecimal. Every error is an input error.
func Digest(name string) (string, error) {
	hash := sha256.New()
	err := withFile(name, func(file *os.File, _ int64) error {
		_, err := io.Copy(hash, file)
		return err
	})
	return hex.EncodeToString(hash.Sum(nil)), err
}

// Read returns the paths in a file. The content decides the format. Every error is an input error.
func Read(name string, layout Layout) (set *Set, err error) {
	err = withFile(name, func(file *os.File, size int64) (err error) {
		set, err = decode(file, size, layout)
		return err
	})
	return set, err
}

// withFile opens a file for use, and puts its name on any error.
func withFile(name string, use func(file *os.File, size int64) error) (err error) {
	defer func() {
		if named := new(fs.PathError); errors.As(err, &named) {
			err = named.Err
		}
		if err != nil {
			err = input.Errorf(name, "%v", err)
		}
	}()
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("is not a regular file; name a CSV, .npy or .npz file")
	case info.Size() > maxBytes:
		return fmt.Errorf("is larger than the limit of %d GiB; use fewer paths", maxBytes>>30)
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file, info.Size())
}

// foreign lists the signatures of files that are likely to be tried.
var foreign = []struct{ magic, kind string }{
	{"\x1f\x8b", "compressed with gzip"},
	{"PAR1", "a Parquet file"},
	{"ARROW1", "an Arrow file"},
	{"\x89HDF", "an HDF5 file"},
	{"MATLAB ", "a MATLAB file"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook"},
	{"\x80\x04", "a Python pickle"},
	{"\x80\x05", "a Python pickle"},
}

// decode reads r, which holds size bytes.
func decode(r io.ReaderAt, size int64, layout Layout) (*Set, error) {
	buffered := bufio.NewReaderSize(io.NewSectionReader(r, 0, size), 1<<16)
	head, _ := buffered.Peek(16) // a read error comes back below
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return nil, fmt.Errorf("is %s; save the prices as UTF-8 CSV, or with numpy.save", f.kind)
		}
	}
	if bytes.HasPrefix(head, []byte(zipMagic)) {
		return readNPZ(r, size, layout)
	}
	if bytes.HasPrefix(head, []byte(npyMagic)) {
		set, err := readNPY(buffered, size)
		if err != nil {
			return nil, err
		}
		return orient(set, layout)
	}
	t, err := readTable(textfile.NewReader(buffered), maxPrices)
	if err != nil {
		return nil, err
	}
	return t.paths(layout)
}

// FromSlices copies and checks prices, indexed [asset][path][date].
func FromSlices(prices [][][]float64) (*Set, error) {
	if len(prices) == 0 || len(prices[0]) == 0 {
		return nil, errors.New("there are no paths")
	}
	s, err := newSet(len(prices[0]), len(prices[0][0]), len(prices))
	if err != nil {
		return nil, err
	}
	for asset, paths := range prices {
		if len(paths) != s.Paths {
			return nil, fmt.Errorf("asset %d has %d paths but asset 0 has %d", asset, len(paths), s.Paths)
		}
		for path, row := range paths {
			if len(row) != s.Dates {
				return nil, fmt.Errorf("path %d of asset %d has %d prices but the first has %d; all must be equally long", path, asset, len(row), s.Dates)
			}
			for date, x := range row {
				if !isPrice(x) {
					return nil, fmt.Errorf("path %d of asset %d, day %d: %w", path, asset, date, notPrice(x))
				}
				s.Prices[(path*s.Dates+date)*s.Assets+asset] = x
			}
		}
	}
	return s, s.checkContent()
}

// newSet checks a shape before it allocates.
func newSet(paths, dates, assets int) (*Set, error) {
	if err := checkShape(paths, dates, assets); err != nil {
		return nil, err
	}
	return &Set{Paths: paths, Dates: dates, Assets: assets, Prices: make([]float64, paths*dates*assets)}, nil
}

func checkShape(paths, dates, assets int) error {
	switch {
	case paths < 2 || dates < 2 || assets < 1:
		return fmt.Errorf("holds %d × %d prices of %d assets; it needs many paths, each with its price on day 0 and on at least one more day", paths, dates, assets)
	case assets > maxAssets:
		return fmt.Errorf("has %d assets on its last axis, above the limit of %d; the axes must be paths × (days+1) × assets", assets, maxAssets)
	case float64(paths)*float64(dates)*float64(assets) > maxPrices:
		return tooMany(maxPrices)
	}
	return nil
}

func tooMany(limit int) error {
	return fmt.Errorf("holds more than the limit of %d prices; use fewer paths or days", limit)
}
