package pathfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestArraysFromNumPy(t *testing.T) {
	for name, layout := range map[string]Layout{"arrays.npz": Unstated, "arrays_columns.npz": Columns} {
		s, err := Read("testdata/"+name, layout)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(s.Prices, slices.Concat(prices...)) || !slices.Equal(s.Payoff, []float64{2, -0.25, 4.5, -3.875, -2}) ||
			!slices.Equal(s.CommonStart(), []float64{100}) || len(s.Features) != 3 {
			t.Fatalf("%s: got %v", name, s)
		}
		for i, x := range s.Prices {
			want := map[string]float64{"Regime": math.RoundToEven(x - 100), "vol": 1e9 + x/8}
			if x < 100 {
				want["hit"] = 1
			}
			for _, f := range s.Features {
				if f.At(i) != want[f.Name] {
					t.Errorf("%s: %s[%d] is %v, not %v", name, f.Name, i, f.At(i), want[f.Name])
				}
			}
		}
	}
}

func TestBadArchives(t *testing.T) {
	good, _ := os.ReadFile("testdata/f8.npy")
	array := func(shape string, values ...float64) string {
		header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s)}", shape)
		data, _ := binary.Append([]byte(npyMagic+"\x01\x00"+string(rune(len(header)))+"\x00"+header), binary.LittleEndian, values)
		return string(data)
	}
	archive := func(members ...string) string {
		var b bytes.Buffer
		w := zip.NewWriter(&b)
		for pair := range slices.Chunk(members, 2) {
			member, _ := w.CreateHeader(&zip.FileHeader{Name: pair[0]})
			_, _ = member.Write([]byte(pair[1]))
		}
		_ = w.Close()
		return b.String()
	}
	with := func(name, content string) string { return archive("paths.npy", string(good), name+".npy", content) }
	holed := make([]float64, 20)
	holed[6] = math.NaN()
	whole := with("payoff", array("5,", 1, 2, 3, 4, 5))
	for want, file := range map[string]string{
		`no array named paths, only ["s" "v"]`: archive("s.npy", string(good), "v.npy", string(good)),
		`holds "xl/workbook.xml"`:              archive("xl/workbook.xml", ""),
		`two arrays named "paths"`:             with("paths", string(good)),
		`"vol": has the shape (5, 3)`:          with("vol", array("5, 3", holed[:15]...)),
		`"vol": element [1 2] is NaN`:          with("vol", array("5, 4", holed...)),
		`"vol": has 8 bytes`:                   with("vol", array("5, 4", 1)),
		`"vol": has a damaged`:                 with("vol", "text"),
		`"my vol": a feature needs a name`:     with("my vol", string(good)),
		`"arr_1": a feature needs a name`:      with("arr_1", string(good)),
		`"payoff": has the shape (5, 4)`:       with("payoff", string(good)),
		`"payoff": element [2] is +Inf`:        with("payoff", array("5,", 1, 2, math.Inf(1), 4, 5)),
		"cut short":                            whole[:len(whole)-30],
		"checksum":                             strings.Replace(whole, "\x14\x40", "\x15\x40", 1),
	} {
		if _, err := decodeString(file, Unstated); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
