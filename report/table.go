package report

import (
	"encoding/csv"
	"strconv"
	"strings"
)

// table renders as aligned text, Markdown, LaTeX and CSV, and as HTML within a
// document. Every string in it is plain text, which each format escapes.
type table struct {
	Title  string   // optional
	Header []string // optional, except in Markdown and CSV
	Rows   [][]cell // a short row ends in blanks
	Note   string   // optional
}

// cell is text, or a number with its text. The zero cell is blank.
type cell struct {
	Text      string
	value, se string // in full, for CSV; empty for text
}

func textCell(s string) cell { return cell{Text: s} }

// numberCell shows text, such as significant(value, 4), and exports the value in full.
func numberCell(value float64, text string) cell {
	if !finite(value) {
		return cell{}
	}
	return cell{Text: text, value: exact(value)}
}

func fixedCell(x float64, decimals int) cell { return numberCell(x, fixed(x, decimals)) }

func intCell(n int) cell { return cell{Text: grouped(n), value: strconv.Itoa(n)} }

// estimateCell shows "value ± se". In CSV its column is followed by one for the errors.
func estimateCell(value, se float64) cell {
	c := numberCell(value, plusMinus(value, se))
	if finite(value) && finite(se) {
		c.se = exact(se)
	}
	return c
}

func (t *table) add(row ...cell) { t.Rows = append(t.Rows, row) }

// Numeric says which columns hold a number, and so align to the right.
func (t table) Numeric() []bool {
	numeric := make([]bool, len(t.Header))
	for _, row := range t.Rows {
		for j, c := range row {
			if j == len(numeric) {
				numeric = append(numeric, false)
			}
			numeric[j] = numeric[j] || c.value != ""
		}
	}
	return numeric
}

// Grid returns the header, if there is one, and the rows, all of one length.
func (t table) Grid() [][]string {
	return t.escaped(oneLine, oneLine)
}

func (t table) escaped(text, number func(string) string) [][]string {
	columns := len(t.Numeric())
	var grid [][]string
	if len(t.Header) > 0 {
		grid = append(grid, make([]string, columns))
		for j, h := range t.Header {
			grid[0][j] = text(h)
		}
	}
	for _, row := range t.Rows {
		line := make([]string, columns)
		for j, c := range row {
			if c.value != "" {
				line[j] = number(c.Text)
			} else {
				line[j] = text(c.Text)
			}
		}
		grid = append(grid, line)
	}
	return grid
}

// text aligns the columns, and within them the ± signs, for a terminal.
func (t table) text() string {
	grid, numeric := t.Grid(), t.Numeric()
	widths := make([]int, len(numeric))
	for j := range numeric {
		if numeric[j] {
			alignErrors(grid[len(grid)-len(t.Rows):], j)
		}
		for _, line := range grid {
			widths[j] = max(widths[j], displayWidth(line[j]))
		}
	}
	var b strings.Builder
	if t.Title != "" {
		b.WriteString(oneLine(t.Title) + "\n")
	}
	for _, line := range grid {
		for j, s := range line {
			gap := strings.Repeat(" ", widths[j]-displayWidth(s))
			if numeric[j] {
				line[j] = gap + s
			} else {
				line[j] = s + gap
			}
		}
		b.WriteString(strings.TrimRight("  "+strings.Join(line, "   "), " ") + "\n")
	}
	b.WriteString(wrap(t.Note, "  ", "  "))
	return b.String()
}

// alignErrors pads column j on the right so that its values end in one place.
func alignErrors(rows [][]string, j int) {
	tail := func(s string) int {
		value, _, _ := strings.Cut(s, " ± ")
		return displayWidth(s[len(value):])
	}
	widest := 0
	for _, row := range rows {
		widest = max(widest, tail(row[j]))
	}
	for _, row := range rows {
		row[j] += strings.Repeat(" ", widest-tail(row[j]))
	}
}

func (t table) markdown() string {
	var b strings.Builder
	if t.Title != "" {
		b.WriteString("### " + markdownText(t.Title) + "\n\n")
	}
	for i, line := range t.escaped(markdownText, markdownText) {
		b.WriteString("| " + strings.Join(line, " | ") + " |\n")
		if i == 0 {
			b.WriteString("|" + t.alignments(":--|", "--:|") + "\n")
		}
	}
	if t.Note != "" {
		b.WriteString("\n" + markdownText(t.Note) + "\n")
	}
	return b.String()
}

// latex writes a floating table. The document must load the booktabs package.
func (t table) latex() string {
	var b strings.Builder
	b.WriteString("\\begin{table}\n\\centering\n")
	if t.Title != "" {
		b.WriteString(`\caption{` + latexText(t.Title) + "}\n")
	}
	b.WriteString(`\begin{tabular}{` + t.alignments("l", "r") + "}\n\\toprule\n")
	number := func(s string) string { return latexText(strings.ReplaceAll(s, "-", "−")) }
	for i, line := range t.escaped(latexText, number) {
		b.WriteString(strings.Join(line, " & ") + " \\\\\n")
		if i == 0 && len(t.Header) > 0 {
			b.WriteString("\\midrule\n")
		}
	}
	b.WriteString("\\bottomrule\n\\end{tabular}\n")
	if t.Note != "" {
		b.WriteString(`\par\smallskip{\footnotesize ` + latexText(t.Note) + "\\par}\n")
	}
	b.WriteString("\\end{table}\n")
	return b.String()
}

func (t table) alignments(left, right string) string {
	var b strings.Builder
	for _, numeric := range t.Numeric() {
		if numeric {
			b.WriteString(right)
		} else {
			b.WriteString(left)
		}
	}
	return b.String()
}

// csv writes the header and the rows, with numbers in full. A column of
// estimates is followed by one of their errors, named with "_se".
func (t table) csv() string {
	grid := t.escaped(csvText, csvText)
	headers := len(grid) - len(t.Rows)
	records := make([][]string, len(grid))
	for j := range t.Numeric() {
		errs, estimates := make([]string, len(grid)), false
		for i, row := range t.Rows {
			if j < len(row) && row[j].value != "" {
				grid[headers+i][j], errs[headers+i] = row[j].value, row[j].se
				estimates = estimates || row[j].se != ""
			}
		}
		if headers > 0 {
			errs[0] = grid[0][j] + "_se"
		}
		for i := range grid {
			records[i] = append(records[i], grid[i][j])
			if estimates {
				records[i] = append(records[i], errs[i])
			}
		}
	}
	var b strings.Builder
	_ = csv.NewWriter(&b).WriteAll(records) // a Builder cannot fail
	return b.String()
}
