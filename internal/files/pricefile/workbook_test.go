package pricefile

import (
	"archive/zip"
	"bytes"
	"io"
	"runtime"
	"strings"
	"testing"
)

// spliced returns a sound workbook with text put into one part, before a mark.
func spliced(t *testing.T, part, mark, text string, method uint16) string {
	book := workbook(t, false, map[string][][]any{"Sheet1": {{"Date", "Close"}, {43496, 1.234}, {43497, 1.241}}})
	z, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	must(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range z.File {
		r, err := f.Open()
		must(t, err)
		content, err := io.ReadAll(r)
		must(t, err)
		if strings.HasSuffix(f.Name, part) {
			content = bytes.Replace(content, []byte(mark), []byte(text+mark), 1)
		}
		to, err := w.CreateHeader(&zip.FileHeader{Name: f.Name, Method: method})
		must(t, err)
		_, err = to.Write(content)
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func TestExplosiveWorkbooks(t *testing.T) {
	const sheet, rows, read = "sheet1.xml", "</sheetData>", "2019-01-31=1.234 2019-02-01=1.241"
	many := strings.Repeat
	for _, c := range []struct {
		part, mark, text, want string
		method                 uint16
	}{
		{sheet, rows, many("<a>", 1e6), "100 times its size", zip.Deflate},
		{sheet, rows, many("<a>", 1e5), "nested", zip.Store},
		{"sharedStrings.xml", "</sst>", many(`<a b="/>"><!--</a>-->`, 100), "nested", zip.Store},
		{"workbook.xml", "</sheets>", many(`<sheet name="x"/>`, 3000), "too many elements", zip.Store},
		{sheet, "</row>", many("<c/>", 3e5), "too many elements", zip.Store},
		{sheet, rows, "<a" + many(` b=""`, 2e5) + "/>", "a tag or a text", zip.Store},
		{sheet, rows, many(`<row><c r="XFD9"><v>1</v></c></row>`, 1000), "far apart", zip.Store},
		{sheet, rows, many(`<row><c t="str"><v>`+many("x", 30_000)+"</v></c></row>", 300), "prose", zip.Store},
		{sheet, rows, many("<>", 100), "nested", zip.Store},
		{sheet, rows, `<row r="1000000"><c r="XFD1000000" s="1"/></row>`, "-decimal", zip.Store},
		{sheet, rows, many(`<!-- <a> --><![CDATA[<a>]]><a b=">"/>`, 100), read, zip.Store},
		{"styles.xml", "</cellXfs>", many("<xf/>", 1e6), read, zip.Deflate},
	} {
		e := example{c.text[:20], spliced(t, c.part, c.mark, c.text, c.method), Options{}, c.want}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		e.check(t, c.want != read)
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 300<<20 {
			t.Errorf("%s: allocated %d MiB in all", e.name, (after.TotalAlloc-before.TotalAlloc)>>20)
		}
	}
}
