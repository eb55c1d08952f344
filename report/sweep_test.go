package report

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

func pricedCell(price float64, values ...string) SweepCell {
	return SweepCell{
		Name: strings.Join(values, " "), Values: values, State: "finished",
		Result: &train.Result{Price: price, PriceSE: 0.01, Epsilon: 2 * price, EpsilonSE: 0.02},
	}
}

// sweepColumn reads a column of one of a sweep's CSV files.
func sweepColumn(t *testing.T, s Sweep, file, name string) []string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(s.Files()[file])).ReadAll()
	if err != nil || len(rows) == 0 || !slices.Contains(rows[0], name) {
		t.Fatalf("%s lacks %s (%v):\n%s", file, name, err, s.Files()[file])
	}
	var column []string
	for _, row := range rows[1:] {
		column = append(column, row[slices.Index(rows[0], name)])
	}
	return column
}

func TestSweepSpreadAcrossSeeds(t *testing.T) {
	s := Sweep{Keys: []string{"market.rate", "seed"}, Cells: []SweepCell{
		pricedCell(1, "-0.01", "1"), pricedCell(9, "0", "1"), pricedCell(1, "-0.01", "2"), pricedCell(1, "-0.01", "3"),
		pricedCell(5, "-0.01", "18446744073709551615"), {Values: []string{"0", "2"}, State: "failed", Problem: "no luck"},
	}}
	// For 1, 1, 1, 5 the mean is 2 and the variance 12/3. One seed has no spread.
	for name, want := range map[string]string{
		"market.rate": "-0.01 0", "seeds": "4 1", "price_mean": "2 ", "price_sd": "2 ", "price_mean_se": "1 ", "epsilon_max": "10 ",
	} {
		if got := strings.Join(sweepColumn(t, s, SweepSeedsCSV, name), " "); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	if got := sweepColumn(t, s, SweepCSV, "seed")[4]; got != "18446744073709551615" {
		t.Errorf("the seed became %s", got)
	}
	if text := s.Summary(); !strings.Contains(text, "1 of 2") || !strings.Contains(text, "5 of 6 cells") || !strings.Contains(text, "no luck") {
		t.Errorf("the failure does not show:\n%s", text)
	}
	if s.Cells = s.Cells[:2]; s.Files()[SweepSeedsCSV] != "" {
		t.Error("a spread without two seeds")
	}
}

func TestSweepKeepsTextAsText(t *testing.T) {
	const markup = "<script>alert(1)</script>"
	s := Sweep{Name: markup, Keys: []string{"name"}, Cells: []SweepCell{
		pricedCell(1, markup), pricedCell(2, "=1+1"), pricedCell(3, `\input{x} 5% a|b`), pricedCell(4, "-2+3"),
	}}
	s.Cells[0].Link, s.Cells[0].Result.Warnings = "cells/a/report.html", []string{"odd: " + markup}
	if got := sweepColumn(t, s, SweepCSV, "name"); got[1] != "'=1+1" || got[3] != "'-2+3" {
		t.Errorf("CSV has %q", got)
	}
	files := s.Files()
	if tex := files[SweepLaTeX]; strings.Contains(tex, `\input`) || !strings.Contains(tex, `5\%`) {
		t.Errorf("LaTeX:\n%s", tex)
	}
	if md := files[SweepMarkdown]; strings.Contains(md+s.HTML(), "<script") || !strings.Contains(md, `a\|b`) {
		t.Errorf("Markdown:\n%s", md)
	}
	page := testenv.Browse(t, files[SweepPage])
	if page.Scripts != 0 || page.Overflow || !slices.Equal(page.Requests, []string{s.Cells[0].Link}) ||
		!strings.Contains(page.Text, `odd, in "`+markup+`": `+markup) {
		t.Errorf("the browser saw %+v", page)
	}
}

func TestIncreaseErrorBoundsEveryCorrelation(t *testing.T) {
	a, b := estimate.Figure{Value: 3, SE: 0.03}, estimate.Figure{Value: 2, SE: 0.01}
	got, rng := increase(a, b), rand.New(rand.NewPCG(1, 2))
	for _, rho := range []float64{-1, -0.5, 0, 0.9} {
		xs := make([]float64, 20000)
		for i := range xs {
			z := rng.NormFloat64()
			xs[i] = 100 * (a.Value + a.SE*z) / (b.Value + b.SE*(rho*z+math.Sqrt(1-rho*rho)*rng.NormFloat64()))
		}
		// The deviation is itself estimated to 0.5%. The bound is reached at a correlation of −1.
		if sd := stat.StdDev(xs, nil); got.Value != 50 || sd > 1.02*got.SE || rho == -1 && sd < 0.98*got.SE {
			t.Errorf("correlation %g: the deviation is %g, and the figure %v", rho, sd, got)
		}
	}
}

// The paper gives most figures in two or three ways, which checks their copying.
func TestPublishedTablesAgreeWithEachOther(t *testing.T) {
	checks := 0
	meet := func(what string, a, b publishedValue) {
		t.Helper()
		if checks++; a.low > b.high || b.low > a.high {
			t.Errorf("%s: %v against %v", what, a, b)
		}
	}
	for _, p := range publishedTables {
		for i, row := range p.rows {
			for k := range paperStrikes {
				what := p.title + ", " + row.label + ", " + paperMoneyness[k]
				price, _ := published(row.name, sweptPrice, k)
				if p.againstRiskNeutral() {
					meet(what, price, printedValue(row.blocks[0][k]).raised(row.blocks[1][k]))
					continue
				}
				epsilon, _ := published(row.name, sweptEpsilon, k)
				meet(what, price, p.absolute(i, sweptPrice, k))
				meet(what, epsilon, p.absolute(i, sweptEpsilon, k))
				meet(what, publishedValue{low: epsilon.low / price.high, high: epsilon.high / price.low}, p.absolute(i, sweptPerDollar, k))
			}
		}
	}
	if checks != 111 {
		t.Errorf("%d checks", checks)
	}
}

func TestPaperLayout(t *testing.T) {
	s := Sweep{Paper: true, Keys: []string{"name", "claim.strike"}, Cells: []SweepCell{
		pricedCell(4, "bsm_put", "100"), pricedCell(5, "mjd_put", "100"), pricedCell(6, "rs_put", "100"),
	}}
	neutral := 2.5
	s.Cells[1].Result.RiskNeutralPrice = &neutral
	tables := s.tables(true)
	for _, c := range []struct {
		table, row, column int
		want               string
	}{
		{1, 0, 3, "4.000 0.010 3.53"}, {1, 3, 3, "25.0% 0.6% -2%"}, {1, 3, 6, "25.0% 0.6% 62%"}, {1, 3, 2, "n/a  5%"},
		{2, 3, 3, "2.500 exact 3.32"}, {2, 3, 6, "100.0% 0.4% 4%"}, {0, 3, 3, "n/a  4%"}, {3, 0, 6, "12.000 0.020 2.90"},
	} {
		rows := tables[c.table].Rows[c.row:]
		if got := rows[0][c.column].Text + " " + rows[1][c.column].Text + " " + rows[2][c.column].Text; got != c.want {
			t.Errorf("table %d, row %d, column %d is %q, want %q", c.table+1, c.row, c.column, got, c.want)
		}
	}
	// Merton's is 2% below Black-Scholes's. The regimes' is printed outright in table 4.
	for name, want := range map[string][]float64{
		"paper_price": {3.53, 3.53 * 0.98, 4.34}, "paper_price_low": {3.525, 3.525 * 0.975, 4.335}, "paper_epsilon_high": {0.745, 0.745 * 1.625, 2.905},
	} {
		for i, text := range sweepColumn(t, s, SweepPaperCSV, name) {
			if got, err := strconv.ParseFloat(text, 64); err != nil || math.Abs(got-want[i]) > 1e-9 {
				t.Errorf("%s of %s is %s, want %g", name, s.Cells[i].Name, text, want[i])
			}
		}
	}
}

func TestSweepOfSquaredErrorsShowsTheirRoots(t *testing.T) {
	s := Sweep{Cells: []SweepCell{{Result: &train.Result{Epsilon: 16, EpsilonSE: 0.8}, Risk: risk.MeanSquare{}}, {State: "pending"}}}
	if text := s.Summary(); !strings.Contains(text, "Root mean squared error") || !strings.Contains(text, "4.00 ± 0.10") {
		t.Errorf("the root is missing from\n%s", text)
	}
	s.Cells[1] = SweepCell{Result: &train.Result{Epsilon: 1}, Risk: risk.CVaR{Alpha: 0.9}}
	if text := s.Summary(); strings.Contains(text, "Root") {
		t.Errorf("a CVaR has no root in\n%s", text)
	}
}

func TestSweepShowsFarTailsInOneTableAndAsNoWarning(t *testing.T) {
	far := func(x float64) train.Exposure {
		return train.Exposure{FarTail: train.FarTail{CVaR999: x, CVaR999SE: 0.1}}
	}
	heavy := &train.Result{Short: far(40), Long: far(1), Warnings: []string{"far_tail: a gamble."}, Baselines: map[string]train.Baseline{
		"delta": {Short: far(17), Long: far(3)}, "no_hedge": {Short: far(50), Long: far(2)},
	}}
	s := Sweep{Keys: []string{"k"}, Cells: []SweepCell{{Values: []string{"a"}, Result: heavy}, {Values: []string{"b"}, Result: &train.Result{}}}}
	if want := "a 40.00 ± 0.10 17.00 ± 0.10 1.00 ± 0.10 2.00 ± 0.10 In these 1 of 2"; !strings.Contains(strings.Join(strings.Fields(s.Summary()), " "), want) {
		t.Errorf("no %q in\n%s", want, s.Summary())
	}
	for name, text := range s.Files() {
		if strings.Contains(text, "gamble") != (name == SweepCSV) || strings.Contains(text, "W1") || name != SweepCSV && strings.Count(text, "heavy far tail") != 1 {
			t.Errorf("%s is\n%s", name, text)
		}
	}
}
