package pathfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// parse reads a number with a decimal point or a decimal comma.
func parse(cell string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return x, (err == nil || errors.Is(err, strconv.ErrRange)) && !strings.Contains(cell, "_")
}

var (
	missing = regexp.MustCompile(`(?i)^(|-|\.|\?|na|n/a|<na>|null|none|missing|#n/a|#[a-z/0]+[!?])$`)
	grouped = regexp.MustCompile(`^\d{1,3}([.,'’\p{Zs}]\d{2,3})*[.,'’\p{Zs}]\d{3}([.,]\d+)?$`)
)

// notNumber explains a cell that parse refused.
func notNumber(cell string) error {
	switch {
	case missing.MatchString(cell):
		return fmt.Errorf("a price is missing (%q); fill it in or drop the path", cell)
	case grouped.MatchString(cell):
		return fmt.Errorf("%.40q has a thousands separator; save plain numbers, such as 1234.5", cell)
	}
	return fmt.Errorf("%.40q is not a number; below the header and after the index, the file must hold plain prices alone, such as 101.25", cell)
}

func isPrice(x float64) bool { return x > 0 && x <= math.MaxFloat64 }

func notPrice(x float64) error {
	if x <= 0 {
		return fmt.Errorf("%g is not a positive price; give prices, not returns or logarithms", x)
	}
	return fmt.Errorf("%g is not a price; fill it in or drop the path", x)
}

// notation follows how a file writes its numbers, to tell a decimal mark from a
// thousands separator.
type notation struct {
	mark    byte // '.' or ',', once seen
	example string
	line    int  // of the example
	decimal bool // some mark cannot be a thousands separator
	plain   bool // some number has no mark
}

func (n *notation) see(cell string, line int, delimiter rune) error {
	mark, sure := textfile.DecimalMark(cell)
	if mark == 0 {
		if delimiter == ',' && len(cell) > 1 && cell[0] == '0' {
			return fmt.Errorf("%.40q looks like the end of a number that a comma has cut in two; use decimal points and no thousands separators, or semicolons between the prices", cell)
		}
		n.plain = true
		return nil
	}
	if n.mark == 0 {
		n.mark, n.example, n.line = mark, cell, line
	}
	if mark != n.mark {
		return fmt.Errorf("%.40q and %.40q on line %d mix commas and points; use one decimal mark and no thousands separators", cell, n.example, n.line)
	}
	// Locales that put points between thousands put semicolons between cells.
	if sure || mark == '.' && delimiter != ';' {
		n.decimal = true
	}
	return nil
}

// check refuses a file such as 998;1,002. If every number has its mark, the two
// readings differ by a constant factor and give the same returns.
func (n *notation) check() error {
	if n.mark == 0 || n.decimal || !n.plain {
		return nil
	}
	return fmt.Errorf("line %d: in %q the %q could be a decimal mark or a thousands separator; save the file with commas between the prices, decimal points and no thousands separators", n.line, n.example, n.mark)
}
