package pathfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// maxLine is the most bytes in a line, which holds a date of every path in a file of columns.
const maxLine = 64 << 20

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (advance int, token []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	if i < 0 || data[i] == '\n' || i+1 == len(data) || data[i+1] == '\n' {
		return bufio.ScanLines(data, atEOF)
	}
	return i + 1, data[:i], nil
}

type line struct {
	number int
	text   string
}

// eachRow calls visit with the cells of every line that has any, and the delimiter.
func eachRow(r io.Reader, visit func(line int, cells []string, delimiter rune) error) error {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, 1<<16), maxLine)
	scanner.Split(splitLines)
	var (
		batch     []line
		cells     []string
		delimiter rune
	)
	for number, more := 0, true; more; {
		// The first batch is long enough for data to outvote a title.
		batch = batch[:0]
		for size := 0; len(batch) < 3*maxPreamble && size < maxLine; {
			if more = scanner.Scan(); !more {
				break
			}
			number++
			if s := strings.TrimRight(scanner.Text(), "\x1a"); strings.TrimSpace(s) != "" {
				batch, size = append(batch, line{number, s}), size+len(s)
			}
		}
		if delimiter == 0 {
			delimiter = separatorOf(batch)
		}
		for _, l := range batch {
			if strings.ContainsRune(l.text, 0) {
				return fmt.Errorf("line %d: holds binary data; save the prices as UTF-8 CSV, or with numpy.save", l.number)
			}
			var err error
			if cells, err = textfile.Split(cells[:0], l.text, delimiter); err != nil {
				return fmt.Errorf("line %d: %w", l.number, err)
			}
			if len(cells) == 0 {
				continue
			}
			if err := visit(l.number, cells, delimiter); err != nil {
				return err
			}
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("has a line longer than %d MiB; put one path on each line, or use numpy.save", maxLine>>20)
	}
	return scanner.Err()
}

// separatorOf judges by the start of each line, which may hold a million prices.
func separatorOf(lines []line) rune {
	starts := make([]string, len(lines))
	for i, l := range lines {
		starts[i] = l.text[:min(len(l.text), 1000)]
	}
	return textfile.Separator(slices.Values(starts), func([]string, rune) bool { return true })
}
