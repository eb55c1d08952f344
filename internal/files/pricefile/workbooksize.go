package pricefile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"
)

// A few kilobytes of xlsx can cost excelize gigabytes, so a workbook is measured before it is parsed.
// Spreadsheets stay far below these limits.
const (
	maxInflation = 100       // of the XML beyond its first MiB; a sheet compresses 5 to 30 times
	maxDepth     = 64        // of nested elements
	maxMarkup    = 512 << 10 // bytes in a tag and the text before it
	maxElements  = 200_000   // in one row or shared string, or outside them
	maxSheets    = 2000
)

// cellParts matches the parts of a workbook that say what its cells hold. Styles, charts and the like are not read.
var cellParts = regexp.MustCompile(`(?i)(\.rels|(content_types\]|workbook|sharedstrings|sheet.*)\.xml)$`)

// workbookSize is what the XML of a workbook would make a parser hold.
type workbookSize struct {
	records, sheets int // records are rows and shared strings
	longestString   int // bytes
	mostCells       int // in a row
	lastColumn      int // of any cell, even an empty one
}

func explosive(cause string) error {
	return fmt.Errorf("is not an ordinary workbook, as %s; save the sheet of prices alone, as xlsx or CSV", cause)
}

// measureWorkbook returns a workbook of the cellParts alone and its size, or refuses it.
func measureWorkbook(files []*zip.File) ([]byte, workbookSize, error) {
	var (
		size     workbookSize
		packed   bytes.Buffer
		unpacked uint64
	)
	files = filter(files, func(f *zip.File) bool { return cellParts.MatchString(f.Name) })
	w := zip.NewWriter(&packed)
	for _, f := range files {
		// Parts may overlap in the file, so its own size is no bound on theirs.
		if unpacked += f.UncompressedSize64; uint64(packed.Len())+min(f.CompressedSize64, maxBytes) >= maxBytes {
			return nil, size, tooLarge()
		}
		if err := w.Copy(f); err != nil {
			return nil, size, damaged(err)
		}
	}
	if err := w.Close(); err != nil {
		return nil, size, damaged(err)
	}
	if unpacked > 1<<20+maxInflation*uint64(packed.Len()) {
		return nil, size, explosive(fmt.Sprintf("it unpacks to over %d times its size", maxInflation))
	}
	for _, f := range files {
		if err := size.add(f); err != nil {
			return nil, size, err
		}
	}
	if size.longestString*size.mostCells > maxBytes/2 { // every cell of a row may refer to that string
		return nil, size, explosive("it has both very long texts and very wide rows")
	}
	return packed.Bytes(), size, nil
}

// add measures one part. It does not use encoding/xml, which takes seconds on a large one.
func (s *workbookSize) add(f *zip.File) error {
	r, err := f.Open()
	if err != nil {
		return damaged(err)
	}
	defer func() { _ = r.Close() }()
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, maxMarkup)
	scanner.Split(scanMarkup)
	var depth, elements, cells, length int // the last three count from the start of a record
	for scanner.Scan() {
		length += len(scanner.Bytes())
		_, tag, _ := bytes.Cut(scanner.Bytes(), []byte("<"))
		name := tag[:bytes.IndexAny(tag, " \t\r\n>")]
		name = bytes.TrimSuffix(name, []byte("/"))
		opens := tag[0] != '/' && tag[0] != '?' && tag[0] != '!'
		switch local := string(bytes.TrimPrefix(name[bytes.IndexByte(name, ':')+1:], []byte("/"))); {
		case tag[0] == '/':
			if depth--; local == "si" {
				s.longestString = max(s.longestString, length)
			}
		case local == "row", local == "si":
			s.records, elements, cells, length = s.records+1, 0, 0, 0
		case local == "c":
			cells++
			s.mostCells, s.lastColumn = max(s.mostCells, cells), max(s.lastColumn, cells, columnOf(tag))
		case local == "sheet":
			s.sheets++
		}
		if opens {
			if elements++; !bytes.HasSuffix(tag, []byte("/>")) {
				depth++
			}
		}
		switch {
		case depth > maxDepth:
			return explosive(fmt.Sprintf("its XML is nested over %d deep", maxDepth))
		case elements > maxElements, s.sheets > maxSheets:
			return explosive("its XML has too many elements")
		case s.records > 5*maxRows/4:
			return tooLarge()
		}
	}
	if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
		return explosive(fmt.Sprintf("it has a tag or a text of over %d KiB", maxMarkup>>10))
	} else if err != nil {
		return damaged(err)
	}
	return nil
}

// scanMarkup splits XML after each tag, comment, CDATA section or instruction.
func scanMarkup(data []byte, _ bool) (advance int, token []byte, err error) {
	start := bytes.IndexByte(data, '<')
	if start < 0 {
		return 0, nil, nil
	}
	for _, marks := range [...][2]string{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}} {
		if rest, ok := bytes.CutPrefix(data[start:], []byte(marks[0])); ok {
			if _, rest, ok = bytes.Cut(rest, []byte(marks[1])); !ok {
				return 0, nil, nil
			}
			return len(data) - len(rest), data[:len(data)-len(rest)], nil
		}
	}
	var quotation byte // the mark that an attribute's value began with
	for i := start; i < len(data); i++ {
		switch c := data[i]; {
		case c == quotation:
			quotation = 0
		case quotation != 0:
		case c == '"', c == '\'':
			quotation = c
		case c == '>':
			return i + 1, data[:i+1], nil
		}
	}
	return 0, nil, nil
}

// columnOf reads the column from the tag of a cell: 28 from <c r="AB7">.
func columnOf(tag []byte) (column int) {
	_, reference, _ := bytes.Cut(tag, []byte(" r="))
	for _, c := range reference[min(1, len(reference)):min(4, len(reference))] {
		if c < 'A' {
			break
		}
		column = 26*column + int(c&31)
	}
	return column
}
