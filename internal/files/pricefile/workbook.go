package pricefile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// loadZip reads an xlsx workbook, or an archive of one file as WRDS delivers.
func loadZip(data []byte, o Options) (*table, error) {
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damaged(err)
	}
	// archive/zip fails an entry that outgrows its declared size, so the sum is a true bound.
	var size uint64
	var files []*zip.File
	for _, f := range z.File {
		if size += min(f.UncompressedSize64, maxBytes+1); size > maxBytes {
			return nil, tooLarge()
		}
		if !f.FileInfo().IsDir() && !strings.HasPrefix(f.Name, "__MACOSX/") {
			files = append(files, f)
		}
	}
	if slices.ContainsFunc(files, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return loadWorkbook(files, o.Sheet)
	}
	if len(files) != 1 {
		return nil, fmt.Errorf("is an archive of %d files and not an xlsx workbook; unpack it, or save it as xlsx or CSV", len(files))
	}
	f, err := files[0].Open()
	if err != nil {
		return nil, damaged(err)
	}
	defer func() { _ = f.Close() }()
	if data, err = readLimited(f); err != nil {
		return nil, damaged(err)
	}
	return loadUnpacked(data, o)
}

func damaged(err error) error {
	return fmt.Errorf("is a damaged workbook or archive (%w); download or save it again", err)
}

func loadWorkbook(files []*zip.File, sheet string) (t *table, err error) {
	data, size, err := measureWorkbook(files)
	if err != nil {
		return nil, err
	}
	// excelize indexes with numbers taken from the file.
	defer func() {
		if p := recover(); p != nil {
			t, err = nil, damaged(fmt.Errorf("%v", p))
		}
	}()
	// With equal limits nothing is unpacked to disk, so the workbook needs no closing.
	book, err := excelize.OpenReader(bytes.NewReader(data),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxBytes, UnzipXMLSizeLimit: maxBytes})
	if err != nil {
		return nil, damaged(err)
	}
	if sheet, err = chooseSheet(book, sheet); err != nil {
		return nil, err
	}
	if t, err = readSheet(book, sheet, maxRows); err != nil {
		return nil, err
	}
	props, err := book.GetWorkbookProps()
	if err != nil {
		return nil, damaged(err)
	}
	t.format = fmt.Sprintf("xlsx sheet %q", sheet)
	t.from1904 = props.Date1904 != nil && *props.Date1904
	// To give one cell's type, excelize builds the sheet's whole grid. A large sheet needs -decimal instead.
	small := t.lines*size.lastColumn <= 400_000
	t.numeric = func(line, column int) bool { return small && holdsNumber(book, sheet, line, column) }
	return t, nil
}

func holdsNumber(book *excelize.File, sheet string, line, column int) bool {
	defer func() { _ = recover() }() // as in loadWorkbook
	name, err := excelize.CoordinatesToCellName(column+1, line)
	if err != nil {
		return false
	}
	kind, err := book.GetCellType(sheet, name)
	return err == nil && (kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber)
}

// chooseSheet returns the sheet asked for, or the only visible one with a table of dates.
func chooseSheet(book *excelize.File, want string) (string, error) {
	sheets := book.GetSheetList()
	if want != "" {
		if i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, want) }); i >= 0 {
			return sheets[i], nil
		}
		return "", fmt.Errorf("has no sheet %q; give -sheet one of %s", want, list(sheets))
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	var dated []string
	for _, name := range sheets {
		if visible, err := book.GetSheetVisible(name); err != nil || !visible {
			continue
		}
		// A cover sheet may carry a date or two.
		if t, err := readSheet(book, name, sampleRows); err == nil && t.rowsWith(isDate) >= 5 {
			dated = append(dated, name)
		}
	}
	switch len(dated) {
	case 0:
		return "", fmt.Errorf("has no sheet with a table of dates and prices; give -sheet one of %s", list(sheets))
	case 1:
		return dated[0], nil
	}
	return "", fmt.Errorf("has several sheets with dates; give -sheet one of %s", list(dated))
}

func readSheet(book *excelize.File, sheet string, limit int) (*table, error) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil, damaged(err)
	}
	t, blanks, prose := &table{}, 0, 0
	for (limit == maxRows || len(t.rows) < limit) && rows.Next() {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, damaged(err)
		}
		// Blanks and repeats of a shared string take no room in the file, but they do in the table.
		for _, cell := range cells {
			if cell == "" {
				blanks++
			}
			prose += max(0, len(cell)-128)
		}
		if blanks > maxCells/4 {
			return nil, explosive("its cells lie far apart")
		} else if prose > maxBytes/8 {
			return nil, explosive("its cells hold megabytes of prose")
		}
		if err := t.add(t.lines+1, cells); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(rows.Error(), rows.Close()); err != nil {
		return nil, damaged(err)
	}
	return t, nil
}
