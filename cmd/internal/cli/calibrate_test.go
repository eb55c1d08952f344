package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// inPricesFolder moves the test to an empty folder that holds prices.csv, and
// returns a way to run a command line there.
func inPricesFolder(t *testing.T) func(code int, line string, wanted ...string) string {
	data, err := os.ReadFile("../../../examples/prices.csv")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	writeText(t, "prices.csv", string(data))
	return func(code int, line string, wanted ...string) string {
		t.Helper()
		var out, log strings.Builder
		if got := run(t.Context(), &console{stdout: &out, stderr: &log}, strings.Fields(line)); got != code {
			t.Fatalf("%s: exit code %d, want %d\n%s", line, got, code, &log)
		}
		mentions(t, strings.Join(strings.Fields(out.String()+log.String()), " "), wanted...)
		return out.String()
	}
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func decodeInto(t *testing.T, text string, v any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), v); err != nil {
		t.Fatal(err)
	}
}

func TestFromPricesToTomorrowsPosition(t *testing.T) {
	call := inPricesFolder(t)
	call(exitOK, "calibrate -prices prices.csv -model gjr_garch -initial today -out fits/mine.yaml", `column "Close"`, "2019-01-02 to 2024-12-31", "0 row(s) skipped")
	call(exitOK, "train -exp fits/mine.yaml -out mine -no-report -set claim.days=5 -set train.steps=200 -set test.paths=1000")

	var hedge struct {
		Scale float64
		Next  struct{ Long, Short float64 }
	}
	decodeInto(t, call(exitOK, "hedge -run mine -prices prices.csv -start 2024-12-31 -json"), &hedge)
	if hedge.Scale != 1 || hedge.Next.Short > -0.2 || hedge.Next.Long < 0.2 {
		t.Errorf("a put at the money is hedged with %+v", hedge)
	}
	call(exitOK, "hedge -run mine -prices prices.csv -start last", "Position to hold next, from the close of 2024-12-31")
	call(exitOK, "hedge -run mine -prices prices.csv -start 2024-06-01", "start_moved", "matured on 2024-06-10")
	call(exitBadInput, "hedge -run mine -prices prices.csv -start 2025-01-02", "-start: there is no price")

	for range 2 { // the second replaces the first's page
		call(exitOK, "backtest -run mine -prices prices.csv -from 2023-01-01", "in_sample", "Black-Scholes delta", "No hedge", "backtest.html")
	}
	mentions(t, textOf(t, filepath.Join("mine", "backtest.html")), "<svg", "Episodes in the tail")
	var record struct {
		Windows     int
		Overlapping bool
	}
	decodeInto(t, call(exitOK, "backtest -run mine -prices prices.csv -from 2024-02-01 -to 2024-02-29 -stride 5 -json"), &record)
	if record.Windows != 4 || record.Overlapping {
		t.Errorf("21 prices in weeks give %+v", record)
	}
	call(exitBadInput, "backtest -run mine -prices prices.csv -out prices.csv", "not an earlier backtest")
	call(exitBadInput, "backtest -run mine -prices prices.csv -from 2024-12-27", "too few rows")
}

func TestCalibrateKeepsAnEarlierFormat(t *testing.T) {
	const line = "calibrate -prices prices.csv -model black_scholes -out mine.yaml"
	call := inPricesFolder(t)
	call(exitOK, line)
	before, rest, _ := strings.Cut(textOf(t, "mine.yaml"), "\nformat: ")
	_, after, _ := strings.Cut(rest, "\n")
	for _, format := range []string{"1", "2"} {
		old := before + "\nformat: " + format + "\n" + after
		writeText(t, "mine.yaml", old)
		call(exitOK, line, "kept mine.yaml")
		if textOf(t, "mine.yaml") != old {
			t.Error("the file that a stored run may come from was changed")
		}
	}
	call(exitOK, line+" -force", "wrote mine.yaml")
}

func TestCalibrateJSON(t *testing.T) {
	var got struct {
		Data struct {
			Returns   int
			FirstDate string  `json:"first_date"`
			LastDate  string  `json:"last_date"`
			LastPrice float64 `json:"last_price"`
		}
		Fits map[string]struct {
			Params        map[string]json.RawMessage
			StdErrors     map[string]json.RawMessage `json:"std_errors"`
			LogLikelihood float64                    `json:"log_likelihood"`
			AIC, BIC      float64
		}
	}
	decodeInto(t, inPricesFolder(t)(exitOK, "calibrate -prices prices.csv -model all -regimes 2 -from 2024-01-01 -to 2024-12-30 -json"), &got)
	if d := got.Data; d.Returns != 258 || d.FirstDate != "2024-01-02" || d.LastDate != "2024-12-30" || d.LastPrice <= 0 || len(got.Fits) != 5 {
		t.Errorf("got %+v", got)
	}
	shape := func(value json.RawMessage) [2]int {
		return [2]int{strings.Count(string(value), "["), strings.Count(string(value), ",")}
	}
	for name, fit := range got.Fits {
		if !(fit.LogLikelihood > 0 && fit.AIC < fit.BIC) || len(fit.Params) < 2 {
			t.Errorf("%s: %+v", name, fit)
		}
		for key, value := range fit.Params {
			if se := fit.StdErrors[key]; se == nil || shape(se) != shape(value) {
				t.Errorf("%s: %s is %s, with the errors %s", name, key, value, se)
			}
		}
	}
}

func TestCalibrateLosesNothing(t *testing.T) {
	call := inPricesFolder(t)
	const fit = "calibrate -prices prices.csv -model black_scholes -out mine.yaml"
	call(exitOK, fit)
	call(exitOK, fit)
	edited := textOf(t, "mine.yaml") + "seed: 7\n"
	writeText(t, "mine.yaml", edited)
	call(exitBadInput, fit, "-force")
	if textOf(t, "mine.yaml") != edited {
		t.Error("an edited experiment was replaced")
	}
	call(exitOK, fit+" -force")
	if textOf(t, "mine.yaml") == edited {
		t.Error("-force replaced nothing")
	}
}

func TestPriceCommandsRefuse(t *testing.T) {
	call := inPricesFolder(t)
	for line, want := range map[string]string{
		"calibrate":                                           "-prices: is required",
		"calibrate -prices none.csv":                          "none.csv",
		"calibrate -prices .":                                 "is a folder",
		"calibrate -prices prices.csv -model heston":          "is fitted to option quotes",
		"calibrate -prices prices.csv -model sabr":            "-model: unknown",
		"calibrate -prices prices.csv -regimes 0":             "-regimes",
		"calibrate -prices prices.csv -days-per-year 999":     "-days-per-year",
		"calibrate -prices prices.csv -from 01/02/2020":       "YYYY-MM-DD",
		"calibrate -prices prices.csv -from 2024-12-20":       "too few rows",
		"calibrate -prices prices.csv -out prices.csv -force": "ends in .yaml",
		"calibrate -prices prices.csv -initial now":           "-initial",
		"calibrate -prices prices.csv -rate 2":                "-rate",
		"calibrate -prices prices.csv -decimal x":             "-decimal",
		"hedge -run none -prices prices.csv":                  "-start: is required",
		"hedge -run none -prices prices.csv -start last":      "none",
		"backtest -prices prices.csv":                         "-run: is required",
	} {
		call(exitBadInput, line, want)
	}
}
