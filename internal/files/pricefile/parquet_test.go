package pricefile

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// testdata/parquet/make.py wrote the files, with pyarrow, pandas, polars and fastparquet.
func TestParquet(t *testing.T) {
	const want = "2023-03-06=101.125 2023-03-07=102.3 2023-03-08=99.87 2023-03-09=100 2023-03-10=103.41 2023-03-13=102.95"
	paths, err := filepath.Glob("testdata/parquet/*.parquet")
	if err != nil || len(paths) < 22 {
		t.Fatalf("found %d fixtures: %v", len(paths), err)
	}
	for _, path := range paths {
		var o Options
		switch kind, _, _ := strings.Cut(filepath.Base(path), "_"); kind {
		case "ticker":
			o.Ticker = "AAA"
		case "resample":
			o.Resample = "daily"
		}
		s, err := Open(path, o)
		if err != nil {
			t.Error(err)
		} else if guessed := strings.Contains(path, "utc_evening"); render(s) != want || (len(s.Warnings) > 0) != guessed {
			t.Errorf("%s: got %s and %q", path, render(s), s.Warnings)
		}
	}
}

func TestDamagedParquet(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, name := range []string{"codec_snappy", "polars_auckland", "arrow_groups"} {
		whole, err := os.ReadFile("testdata/parquet/" + name + ".parquet")
		must(t, err)
		example{name, string(whole[:len(whole)/2]), Options{}, "damaged or encrypted Parquet"}.check(t, true)
		for range 200 {
			data := bytes.Clone(whole)
			data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
			if _, err := Read(bytes.NewReader(data), name, Options{}); err != nil && !input.Is(err) {
				t.Fatalf("not an input error: %v", err)
			}
		}
	}
}

// The counts and the dates are pandas's own.
func TestPeriods(t *testing.T) {
	for _, c := range []struct {
		frequency string
		count     int64
		want      string
	}{
		{"D", -2613, "1962-11-06"}, {"D", 19780, "2024-02-27"},
		{"3D", -2613, "1962-11-08"}, {"3D", 19780, "2024-02-29"},
		{"B", -1867, "1962-11-06"}, {"B", 14128, "2024-02-27"},
		{"2B", -1867, "1962-11-07"}, {"2B", 14128, "2024-02-28"},
		{"W-SUN", -372, "1962-11-11"}, {"W-SUN", 2827, "2024-03-03"},
		{"W-WED", -373, "1962-11-07"}, {"W-WED", 2826, "2024-02-28"},
		{"2W-FRI", -373, "1962-11-16"}, {"2W-FRI", 2826, "2024-03-08"},
		{"W-SAT", -373, "1962-11-10"}, {"W-SAT", 2826, "2024-03-02"},
		{"M", -86, "1962-11-30"}, {"M", 649, "2024-02-29"},
		{"3M", -86, "1963-01-31"}, {"3M", 649, "2024-04-30"},
		{"Q-DEC", -29, "1962-12-31"}, {"Q-DEC", 216, "2024-03-31"},
		{"Q-MAR", -26, "1962-12-31"}, {"Q-MAR", 219, "2024-03-31"},
		{"Q-NOV", -29, "1962-11-30"}, {"Q-NOV", 216, "2024-02-29"},
		{"Y-DEC", -8, "1962-12-31"}, {"Y-DEC", 54, "2024-12-31"},
		{"Y-JUN", -7, "1963-06-30"}, {"Y-JUN", 54, "2024-06-30"},
		{"2Y-JAN", -7, "1964-01-31"}, {"2Y-JAN", 55, "2026-01-31"},
		{"h", -62699, "1962-11-06T13:00:00"}, {"h", 474736, "2024-02-27T16:00:00"},
		{"4h", -62699, "1962-11-06T13:00:00"}, {"4h", 474736, "2024-02-27T16:00:00"},
		{"5min", -3761915, "1962-11-06T13:25:00"}, {"5min", 28484160, "2024-02-27T16:00:00"},
		{"s", -225714893, "1962-11-06T13:25:07"}, {"s", 1709049601, "2024-02-27T16:00:01"},
		{"ms", -225714893000, "1962-11-06T13:25:07"}, {"ms", 1709049601000, "2024-02-27T16:00:01"},
		{"us", -225714893000000, "1962-11-06T13:25:07"}, {"us", 1709049601000000, "2024-02-27T16:00:01"},
		{"ns", -225714893000000000, "1962-11-06T13:25:07"}, {"ns", 1709049601000000000, "2024-02-27T16:00:01"},
	} {
		if got := spellPeriod(c.frequency, c.count); got != c.want {
			t.Errorf("period %d of %s is %s; want %s", c.count, c.frequency, got, c.want)
		}
	}
	s, err := Open("testdata/period_index.parquet", Options{})
	must(t, err)
	if len(s.Dates) != 40 || day(s.Dates[39]) != "2024-04-26" || len(s.Warnings) > 0 {
		t.Errorf("got %s and %q", render(s), s.Warnings)
	}
}
