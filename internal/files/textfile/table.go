package textfile

import (
	"encoding/csv"
	"iter"
	"slices"
	"strings"
)

// Separator returns the separator of most lines, or a comma if none has one. A line counts for the
// first separator that splits it into a row, as isRow judges. Commas and spaces are tried
// last, since they also occur inside values.
func Separator(lines iter.Seq[string], isRow func(cells []string, separator rune) bool) rune {
	votes, winner := map[rune]int{}, ','
	for line := range lines {
		line = strings.TrimSpace(line)
		for _, s := range ";\t|, " {
			if cells, err := Split(nil, line, s); err == nil && len(cells) > 1 && isRow(cells, s) {
				if votes[s]++; votes[s] >= votes[winner] { // data come after titles, so they win a tie
					winner = s
				}
				break
			}
		}
	}
	return winner
}

// NewCSV returns a reader that allows stray quotation marks and rows of any length.
func NewCSV(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, true, separator != '\t'
	return r
}

// Split appends the trimmed cells of one line, less any empty ones at its end.
func Split(cells []string, line string, separator rune) ([]string, error) {
	switch {
	case strings.Contains(line, `"`):
		record, err := NewCSV(line, separator).Read()
		if err != nil {
			return nil, err
		}
		cells = append(cells, record...)
	case separator == ' ':
		cells = slices.AppendSeq(cells, strings.FieldsSeq(line))
	default:
		cells = slices.AppendSeq(cells, strings.SplitSeq(line, string(separator)))
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, nil
}

// DecimalMark returns the decimal mark that a number with no sign or currency shows: '.', ',' or 0
// for none. It is not sure of one that may also separate thousands, as in 1,234.
func DecimalMark(number string) (mark byte, sure bool) {
	i := strings.LastIndexAny(number, ".,")
	if i < 0 {
		return 0, false
	}
	whole, mark, decimals := number[:i], number[i], number[i+1:]
	if strings.IndexByte(whole, mark) >= 0 { // 1,234,567 leaves the other mark for decimals
		return '.' + ',' - mark, true
	}
	thousands := len(decimals) == 3 && i >= 1 && i <= 3 && whole[0] != '0' && strings.Trim(decimals, "0123456789") == ""
	return mark, !thousands
}
