package pathfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// prices are those in testdata/make.py.
var prices = [][]float64{{100, 101.5, 99.25, 102}, {100, 98, 97.5, 99.75}, {100, 100.25, 103, 104.5}, {100, 99, 101, 96.125}, {100, 102, 100.5, 98}}

func TestFilesFromNumPyAndPandas(t *testing.T) {
	one, two := &Set{Paths: 5, Dates: 4, Assets: 1, Prices: slices.Concat(prices...)}, &Set{Paths: 5, Dates: 4, Assets: 2}
	for path, row := range prices {
		for date, x := range row {
			two.Prices = append(two.Prices, x, prices[4-path][date]/2)
		}
	}
	names, _ := filepath.Glob("testdata/*.[cnt][spx][vyt]")
	if len(names) != 17 {
		t.Fatalf("found %d fixtures", len(names))
	}
	for _, name := range names {
		want, layout := one, Unstated
		if strings.Contains(name, "assets") {
			want = two
		}
		if strings.Contains(name, "columns") {
			if _, err := Read(name, layout); !input.Is(err) || !strings.Contains(err.Error(), "transposed") {
				t.Errorf("%s with no layout: %v", name, err)
			}
			layout = Columns
		}
		got, err := Read(name, layout)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		digest, _ := Digest(name)
		if data, _ := os.ReadFile(name); digest != fmt.Sprintf("%x", sha256.Sum256(data)) {
			t.Errorf("%s: the digest is not the file's", name)
		}
	}
}

func decodeString(s string, layout Layout) (*Set, error) {
	return decode(strings.NewReader(s), int64(len(s)), layout)
}

func TestDialects(t *testing.T) {
	const plain = "100,101,102\n100,99.5,98\n100,100.5,99\n"
	want := &Set{Paths: 3, Dates: 3, Assets: 1, Prices: []float64{100, 101, 102, 100, 99.5, 98, 100, 100.5, 99}}
	for name, s := range map[string]string{
		"plain":                plain,
		"CR":                   strings.ReplaceAll(plain, "\n", "\r"),
		"trailing commas":      strings.ReplaceAll(plain, "\n", ",,\n"),
		"spaces and blanks":    "\n 100 , 101,\u00a0102\n\n,,\n100,99.5,98\n100,100.5,99",
		"title and header":     "Paths; café \xe9\nS0,S1,S2\n" + plain,
		"sep line":             "sep=;\n" + strings.ReplaceAll(plain, ",", ";"),
		"times":                "0,0.00385,0.00769\n" + plain,
		"days from 1":          "1,2,3\n" + plain,
		"dates":                "2024-01-04,2024-01-05,2024-01-08\n" + plain,
		"R":                    "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",100,101,102\n\"2\",100,99.5,98\n\"3\",100,100.5,99\n",
		"R table":              "\"V1\" \"V2\" \"V3\"\n\"1\" 100 101 102\n\"2\" 100 99.5 98\n\"3\" 100 100.5 99\n",
		"labels":               "a,100,101,102\nb,100,99.5,98\nc,100,100.5,99\n",
		"named index":          "path_id,0,1,2\n105,100,101,102\n98,100,99.5,98\n101,100,100.5,99\n",
		"index, rising path":   "0,100,101,102\n1,100,99.5,98\n2,100,100.5,99\n",
		"quoted decimal comma": "100,101,102\n100,\"99,5\",98\n100,\"100,5\",99\n",
		"UTF-16 with no mark":  strings.Join(strings.Split(plain, ""), "\x00") + "\x00",
	} {
		if got, err := decodeString(s, Unstated); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func npy(kind, shape string, values ...float64) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }\n", kind, shape)
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + string(data)
}

// walks returns paths one after another, each from its own start.
func walks(paths, dates int) []float64 {
	r := rand.New(rand.NewPCG(1, 1))
	var x []float64
	for range paths {
		s := 50 + 100*r.Float64()
		for range dates {
			x = append(x, s)
			s *= math.Exp(0.01 * r.NormFloat64())
		}
	}
	return x
}

var refusals = []struct{ content, want string }{
	{"", "no prices"},
	{"100,101,102\n", "needs many paths"},
	{"100\n101\n102\n", "needs many paths"},
	{"100,101,102\n\n100,99\n", "line 3 has 2 values but line 1 has 3"},
	{"100,101\r\n100,NaN\r\n", "line 2, column 2: NaN is not a price"},
	{"nan,nan\n100,101\n100,99\n", "line 1, column 1: NaN"},
	{"NA,NA\n100,101\n100,99\n", "line 1, column 2: a price is missing"},
	{"#N/A,101\n100,101\n100,99\n", "line 1, column 1: a price is missing"},
	{"100,101,102\n,99,98\n", "line 2, column 1: a price is missing"},
	{"100,101,102\n100,,98\n", "line 2, column 2: a price is missing"},
	{"100,101\n100,1e999\n", "+Inf is not a price"},
	{"100,101\n100,-3\n", "line 2, column 2: -3 is not a positive price"},
	{"100,101\n0,99\n", "line 2, column 1: 0 is not a positive price"},
	{"100,1O1,102\n100,99,98\n100,99,97\n", `line 1, column 2: "1O1" is not a number`},
	{"$100,$101\n$100,$99\n", "not a number"},
	{"100,101\n100,99\nabc,100\n", `line 3, column 1: "abc"`},
	{"a,100,101\nb,100,99\nTotal,200,200\n", "line 3 is a summary"},
	{"S0,S1,S2\n100,101,\n100,99,\n", "line 2 has 2 values but the header names 3"},
	{"1.000,00;1.001,50\n1.000,00;999,25\n", "thousands separator"},
	{"990;1,002\n990;985\n", "could be a decimal mark or a thousands separator"},
	{"990;1.002\n990;985\n", "could be a decimal mark or a thousands separator"},
	{"100;99,5\n100;101.5\n", "mix commas and points"},
	{"100,00,101,25\n100,00,99,50\n", "cut in two"},
	{"100,5,101,25\n100,5,99,5\n", "factor above 3"},
	{"path,day,price\n1,1,100\n1,2,101\n", "pivot"},
	{"Date,Open,Close\n2024-01-02,100,101\n2024-01-03,101,102\n", "calibrate"},
	{"2024-01-03,2024-01-02\n100,101\n90,92\n", "backwards"},
	{"101,100\n99,100\n102,100\n97,100\n", "backwards"},
	{"45000,45001,45002\n100,101,102\n100,99,98\n", "line 1 holds rising whole numbers"},
	{"70,100,101.5,102\n150,100,99,98\n120,100,101,100\n", "first column of numbers"},
	{"100,101,102,101,1\n100,99,98,97,90\n100,101,100,102,95\n", "last column of numbers"},
	{"100,101\n100,\x00\x01\n", "binary"},
	{"PK\x03\x04", ".npz"},
	{npyMagic + "\x04\x00", "version 4"},
	{npyMagic + "\x02\x00\xff\xff\xff\xff", "damaged"},
	{npy("'<i8'", "2, 2"), "astype"},
	{npy("'|O'", "2, 2"), "astype"},
	{npy("[('a', '<f8')]", "2, 2"), "records"},
	{npy("'<f8'", "4,"), "shape (4,)"},
	{npy("'<f8'", "2, -2"), "damaged"},
	{npy("'<f8'", "2, 2", 1, 2, 3), "cut short"},
	{npy("'<f8'", "2, 2", 1, 2, 3, 4, 5), "several arrays"},
	{npy("'<f8'", "2000000000, 2000000000"), "limit of 100000000"},
	{npy("'<f8'", "2, 2, 100"), "limit of 64"},
	{npy("'<f8'", "2, 2", 1, 2, math.NaN(), 4), "element [1 0]: NaN"},
	{npy("'<f8'", "20, 2, 30", walks(40, 30)...), "time on its last axis"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		if _, err := decodeString(c.content, Unstated); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.content, err, c.want)
		}
	}
	if _, err := readTable(strings.NewReader("5,6,7\n5,6,7\n"), 5); err == nil || !strings.Contains(err.Error(), "limit of 5") {
		t.Errorf("past the limit: %v", err)
	}
	if _, err := Read(t.TempDir(), Unstated); !input.Is(err) {
		t.Errorf("a folder: %v", err)
	}
}

func TestPathsWithDifferentStarts(t *testing.T) {
	want := &Set{Paths: 40, Dates: 30, Assets: 1, Prices: walks(40, 30)}
	if got, err := decodeString(npy("'<f8'", "40, 30", want.Prices...), Unstated); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("as rows: %v", err)
	}
	if _, err := decodeString(npy("'<f8'", "30, 40", want.transposed().Prices...), Unstated); err == nil || !strings.Contains(err.Error(), "transposed") {
		t.Errorf("as columns: %v", err)
	}
	var gross []float64
	for row := range slices.Chunk(want.Prices, 30) {
		for i, x := range row[1:] {
			gross = append(gross, x/row[i])
		}
	}
	if _, err := decodeString(npy("'<f8'", "40, 29", gross...), Unstated); err == nil || !strings.Contains(err.Error(), "gross returns") {
		t.Errorf("as gross returns: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	names, _ := filepath.Glob("testdata/*.*")
	for _, name := range names {
		data, _ := os.ReadFile(name)
		f.Add(data, strings.Contains(name, "columns"))
	}
	for _, c := range refusals {
		f.Add([]byte(c.content), false)
	}
	f.Fuzz(func(t *testing.T, data []byte, columns bool) {
		layout := Unstated
		if columns {
			layout = Columns
		}
		s, err := decode(bytes.NewReader(data), int64(len(data)), layout)
		if err != nil {
			return
		}
		if s.Paths < 2 || s.Dates < 2 || len(s.Prices) != s.Paths*s.Dates*s.Assets || slices.ContainsFunc(s.Prices, func(x float64) bool { return !isPrice(x) }) {
			t.Errorf("accepted %v", s)
		}
	})
}
