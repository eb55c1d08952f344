package pricefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// decode returns a file's text and its encoding, and whether that is only a guess.
func decode(data []byte, given string) (text, encoding string, guessed bool, err error) {
	if given != "" {
		if text, encoding, err = textfile.DecodeAs(data, given); err != nil {
			err = fmt.Errorf("%w; give another -encoding, or leave it out", err)
		}
		return text, encoding, false, err
	}
	sure := true
	if text, encoding, err = textfile.Decode(data); encoding == textfile.Legacy {
		text, encoding, sure, err = textfile.Guess(data, func(field string) bool {
			field = clean(field)
			// A name in ASCII with a unit, such as "Close (円)", has its role in every code page.
			name := unitNote.ReplaceAllString(field, "")
			foreign := strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII && unicode.IsLetter(r) })
			return isNumber(field) || foreign && (knownName(name) || isDate(field))
		})
	}
	if err != nil {
		err = errors.New("is not text, xlsx or Parquet; export the prices as one of these, or as CSV")
	}
	return text, encoding, !sure, err
}

var jsonStart = regexp.MustCompile(`^(?:\{|\[\s*[\[{])`)

// isJSON also recognises JSON that is cut short, or has a value on each line.
func isJSON(text string) bool {
	text = strings.TrimSpace(text)
	line, _, _ := strings.Cut(text, "\n")
	return jsonStart.MatchString(text) || strings.HasPrefix(text, "[") && (json.Valid([]byte(text)) || strings.Contains(line, ",") && json.Valid([]byte(line)))
}

var longNumber = regexp.MustCompile(`^-?\d{5,}$`)

var separatorNames = map[rune]string{'\t': "tab", ';': "semicolon", '|': "bar", ',': "comma", ' ': "space"}

func loadText(data []byte, givenEncoding string) (*table, error) {
	text, encoding, guessed, err := decode(data, givenEncoding)
	if err != nil {
		return nil, err
	}
	head := strings.ToLower(strings.TrimSpace(text[:min(len(text), 512)]))
	switch {
	case strings.TrimSpace(text) == "":
		return nil, errors.New("is empty; download it again")
	case strings.HasPrefix(head, "<!doctype"), strings.HasPrefix(head, "<html"), strings.HasPrefix(head, "<?xml"):
		return nil, errors.New("is a web page or XML, as a failed download leaves; export the prices as CSV, TSV or xlsx")
	case isJSON(text):
		return nil, fmt.Errorf("is JSON, which is not read: it starts %s; ask the vendor for CSV, or convert it, as with pandas.read_json(FILE).to_csv(NEW)",
			quote(strings.Join(strings.Fields(text[:min(len(text), 512)]), " ")))
	case strings.Count(text, "\n") > maxRows:
		return nil, tooLarge()
	}
	lines := strings.SplitN(text[:min(len(text), 1<<20)], "\n", 2*sampleRows)
	separator := textfile.Separator(slices.Values(lines[:min(len(lines), 2*sampleRows-1)]), func(cells []string, separator rune) bool {
		// A long number may prove to be a date such as 240131, unless it is the decimals after a comma.
		return slices.ContainsFunc(cells, func(c string) bool {
			c = clean(c)
			return isDate(c) && !strings.Contains(c, "\t") || separator != ',' && longNumber.MatchString(c)
		})
	})
	t, err := split(text, separator)
	if err != nil {
		return nil, err
	}
	t.format = fmt.Sprintf("%s-separated %s text", separatorNames[separator], encoding)
	t.closed = strings.HasSuffix(text, "\n")
	t.bareCSV = separator == ',' && !strings.Contains(text, `"`)
	if guessed {
		t.guessed = encoding
	}
	if t.hasRowLabels() {
		t.rows[0].cells = slices.Insert(t.rows[0].cells, 0, "")
		t.format += " with unnamed row labels"
	}
	return t, nil
}

// hasRowLabels recognises R's write.table, whose header has no field for the first
// column. The header must not fit the rows as it stands: a thousands separator that
// is not quoted also makes the rows one field longer.
func (t *table) hasRowLabels() bool {
	if len(t.rows) < 3 {
		return false
	}
	header, first := t.rows[0].cells, t.rows[1]
	longest := slices.MaxFunc(t.rows[1:min(len(t.rows), sampleRows)], func(a, b row) int { return len(a.cells) - len(b.cells) })
	if len(longest.cells) != len(header)+1 || header[0] == "" || slices.ContainsFunc(header, func(c string) bool { return isDate(c) && !isNumber(c) }) {
		return false
	}
	if j := slices.IndexFunc(header, func(c string) bool { return roleOf(c) == dateRole }); j >= 0 && isDate(first.cell(j+1)) {
		return !isDate(first.cell(j)) || j == 0 && (first.cell(0) == first.cell(1) || isNumber(first.cell(0)) && !isNumber(first.cell(1)))
	}
	if !isDate(first.cell(0)) { // the labels number the rows
		return !t.bareCSV && first.cell(0) == "1" && t.rows[2].cell(0) == "2" && isDate(first.cell(1)) && roleOf(t.rows[0].cell(1)) != dateRole
	}
	// The labels are the dates, so the first name must be that of something else.
	return roleOf(header[0]) > dateRole || among(" "+assetNames+" ", fold(header[0])) ||
		!t.bareCSV && len(header) > 1 && !slices.ContainsFunc(header, func(c string) bool { return roleOf(c) != unknown || isNumber(c) })
}

func split(text string, separator rune) (*table, error) {
	if strings.Count(text, string(separator)) > maxCells && separator != ' ' {
		return nil, tooLarge()
	}
	r, t := textfile.NewCSV(text, separator), &table{}
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return t, nil
		} else if err != nil {
			return nil, err
		}
		line, _ := r.FieldPos(0)
		if slices.ContainsFunc(cells, func(c string) bool { return swallowsRows(c, separator) }) {
			return nil, errorAt(line, "a quotation mark is not closed, so the rows after it cannot be read; remove it")
		}
		if err := t.add(line, cells); err != nil {
			return nil, err
		}
	}
}

// swallowsRows reports whether a quoted cell runs on over lines of data.
func swallowsRows(cell string, separator rune) bool {
	_, rest, _ := strings.Cut(cell, "\n")
	next, _, _ := strings.Cut(rest, "\n")
	return strings.ContainsRune(next, separator) &&
		slices.ContainsFunc(strings.Split(next, string(separator)), func(c string) bool { return isDate(clean(c)) })
}
