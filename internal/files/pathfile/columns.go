package pathfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

const emptyZipMagic = "PK\x05\x06"

// ReadColumns returns those of the named columns that a table has: a CSV file with a header, or an
// .npz file of vectors. It does not read the others. Every error is an input error.
func ReadColumns(name string, wanted []string) (columns map[string][]float64, err error) {
	columns = map[string][]float64{}
	return columns, withFile(name, func(file *os.File, size int64) error {
		r := bufio.NewReaderSize(file, 1<<16)
		if head, _ := r.Peek(len(zipMagic)); string(head) == zipMagic || string(head) == emptyZipMagic {
			return readVectors(file, size, wanted, columns)
		}
		return readHeaded(textfile.NewReader(r), wanted, columns)
	})
}

func readVectors(r io.ReaderAt, size int64, wanted []string, columns map[string][]float64) error {
	arrays, err := listArrays(r, size)
	for _, name := range wanted {
		if err != nil || arrays[name] == nil {
			continue
		}
		err = readArray(arrays[name], func(r io.Reader, size int64) error {
			h, err := readNPYHeader(r)
			if err != nil {
				return err
			} else if len(h.shape) != 1 || h.shape[0] > maxPrices {
				return fmt.Errorf("has the shape %s; give a vector of up to %d numbers", shapeText(h.shape), maxPrices)
			} else if err := h.checkSize(size); err != nil {
				return err
			}
			column := make([]float64, h.shape[0])
			columns[name] = column
			return h.each(r, func(i int, x float64) { column[i] = x })
		})
	}
	return err
}

// readHeaded takes for the header the first line that names a wanted column among others.
func readHeaded(r io.Reader, wanted []string, columns map[string][]float64) error {
	var (
		places map[string]int
		width  int
		marks  notation
	)
	err := eachRow(r, func(line int, cells []string, delimiter rune) (err error) {
		if len(places) == 0 {
			places, err = findColumns(cells, wanted)
			for name := range places {
				columns[name], width = []float64{}, len(cells)
			}
			return err
		}
		if len(cells) > width {
			return fmt.Errorf("line %d: has %d cells, but the header has %d; name every column, and use no thousands separators", line, len(cells), width)
		}
		for _, name := range wanted {
			i, found := places[name]
			if !found {
				continue
			}
			cell := ""
			if i < len(cells) {
				cell = cells[i]
			}
			x, ok := parse(cell)
			if !ok {
				return fmt.Errorf("line %d: %s is %.40q; give a plain number, such as 101.25", line, name, cell)
			} else if err := marks.see(cell, line, delimiter); err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
			columns[name] = append(columns[name], x)
		}
		return nil
	})
	if err != nil {
		return err
	} else if len(places) == 0 {
		return errors.New("has no header that names the columns " + strings.Join(wanted, ", "))
	}
	return marks.check()
}

// findColumns ignores case, but for a heading that is exactly some wanted name.
func findColumns(header, wanted []string) (map[string]int, error) {
	places := map[string]int{}
	for i, heading := range header {
		k := slices.Index(wanted, heading)
		if k < 0 {
			k = slices.IndexFunc(wanted, func(name string) bool { return strings.EqualFold(name, heading) })
		}
		if k < 0 || len(header) < 2 {
			continue
		}
		if _, twice := places[wanted[k]]; twice {
			return nil, fmt.Errorf("has two columns named %s; keep one", wanted[k])
		}
		places[wanted[k]] = i
	}
	return places, nil
}
