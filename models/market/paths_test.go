package market

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Walks returns random prices, [path][day 0..days], for the external tests too.
func Walks(seed uint64, paths, days int) [][]float64 {
	random, prices := NewRandom(seed, 0, 0), rows(paths, days+1)
	for _, p := range prices {
		random.Normal(p)
		p[0] = 100
		for n := range days {
			p[n+1] = p[n] * math.Exp(0.01*p[n+1])
		}
	}
	return prices
}

// numbered returns paths whose first log-return is their number in thousandths.
func numbered(n int) [][]float64 {
	prices := make([][]float64, n)
	for i := range prices {
		prices[i] = []float64{50, 50 * math.Exp(float64(i)/1000)}
	}
	return prices
}

func replayed(m Market, test bool, first, count int) []int {
	y := rows(1, count)
	m.Start(Setting{Test: test, First: first, Paths: count}).Step(nil, y)
	numbers := make([]int, count)
	for i, x := range y[0] {
		numbers[i] = int(math.Round(1000 * x))
	}
	return numbers
}

func TestSplit(t *testing.T) {
	m, err := NewPaths(0.3, numbered(10))
	if err != nil {
		t.Fatal(err)
	}
	if train, test, days := m.Size(); train != 7 || test != 3 || days != 1 {
		t.Fatalf("the size is %d, %d, %d", train, test, days)
	}
	train, test := replayed(m, false, 0, 7), replayed(m, true, 0, 3)
	// Stored runs rely on this order to find their test paths again.
	if got, want := slices.Concat(train, test), []int{5, 2, 6, 0, 7, 1, 4, 9, 3, 8}; !slices.Equal(got, want) {
		t.Errorf("the order is %v, want %v", got, want)
	}
	if got, want := replayed(m, true, 2, 4), slices.Concat(test[2:], test); !slices.Equal(got, want) {
		t.Errorf("past its end the test set gives %v, want %v", got, want)
	}
}

func TestOrderedFileIsMixed(t *testing.T) {
	m, err := NewPaths(0.2, numbered(1000))
	if err != nil {
		t.Fatal(err)
	}
	var numbers []float64
	for _, n := range replayed(m, true, 0, 200) {
		numbers = append(numbers, float64(n))
	}
	checkMean(t, "the mean number of a test path", numbers, power(0, 1), 499.5, 0)
	all := slices.Sorted(slices.Values(slices.Concat(replayed(m, false, 0, 800), replayed(m, true, 0, 200))))
	if len(slices.Compact(all)) != 1000 {
		t.Error("some path is in both sets")
	}
}

func TestReplayGivesEachAssetsReturns(t *testing.T) {
	prices := [][][]float64{Walks(1, 20, 5), Walks(2, 20, 5)}
	floats.Scale(7, prices[1][3])
	m, err := NewPaths(0.25, prices...)
	if err != nil {
		t.Fatal(err)
	}
	p, y := m.Start(Setting{Paths: 15}), rows(2, 15)
	for n := range 5 {
		p.Step(nil, y)
		for asset := range y {
			for i, path := range m.data.train {
				s := prices[asset][path]
				if want := math.Log(s[n+1] / s[n]); !(math.Abs(y[asset][i]-want) < 1e-14) {
					t.Fatalf("asset %d, path %d, day %d: %v, want %v", asset, path, n, y[asset][i], want)
				}
			}
		}
	}
}

func writeCSV(t *testing.T, dir string, prices [][]float64) (digest string) {
	t.Helper()
	var text strings.Builder
	for _, row := range prices {
		fmt.Fprintln(&text, strings.ReplaceAll(strings.Trim(fmt.Sprintf("%.2f", row), "[]"), " ", ","))
	}
	if err := os.WriteFile(filepath.Join(dir, "paths.csv"), []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text.String())))
}

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	digest := writeCSV(t, dir, Walks(1, 20, 5))
	m := Paths{File: "paths.csv", TestFraction: 0.2}
	if err := m.Load(dir); err != nil || m.Validate() != nil {
		t.Fatal(err)
	}
	if m.SHA256 != digest || m.File != filepath.Join(dir, "paths.csv") {
		t.Errorf("got %+v, want the absolute name and the digest %s", m, digest)
	}
	stored := Paths{File: m.File, TestFraction: 0.2, SHA256: m.SHA256}
	if err := stored.Load("elsewhere"); err != nil {
		t.Error(err)
	}
	checkRefused(t, (&Paths{TestFraction: 0.2}).Load(dir), "file", "required")
	checkRefused(t, (&Paths{File: "none.csv", TestFraction: 0.2}).Load(dir), "file", "none.csv")
	checkRefused(t, (&Paths{File: m.File, TestFraction: 20}).Load(dir), "test_fraction", "20% as 0.2")
	checkRefused(t, (&Paths{File: m.File, TestFraction: 0.01}).Load(dir), "test_fraction", "0 for the test")
	checkRefused(t, (&Paths{File: m.File, TestFraction: 0.2, Layout: "column"}).Load(dir), "layout", "columns")
	writeCSV(t, dir, Walks(2, 20, 5))
	checkRefused(t, stored.Load(dir), "sha256", "has changed")

	_, err := NewPaths(0.2, [][]float64{{1, 2}, {1}})
	checkRefused(t, err, "prices", "equally long")
}

func TestOverlappingWindows(t *testing.T) {
	const days, stride = 10, 3
	history, dir := Walks(1, 1, 400)[0], t.TempDir()
	var windows [][]float64
	for i := range 100 {
		windows = append(windows, history[i*stride:][:days+1])
	}
	writeCSV(t, dir, windows)
	m := Paths{File: "paths.csv", TestFraction: 0.2}
	checkRefused(t, m.Load(dir), "ordered", "each 3 days after")
	m.Ordered = true
	if err := m.Load(dir); err != nil {
		t.Fatal(err)
	}
	// Window 76 ends on day 238 and window 77 on day 241, after window 80 has begun.
	if last, first := slices.Max(m.data.train), slices.Min(m.data.test); last != 76 || first != 80 {
		t.Errorf("training ends with window %d and the test begins with %d", last, first)
	}
}
