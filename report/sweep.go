package report

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// Sweep is a set of runs to compare. Its methods are safe for concurrent use.
type Sweep struct {
	Name string
	// Keys head the columns that tell the cells apart. Cells that differ only in
	// "seed" are summarised together too.
	Keys  []string
	Cells []SweepCell
	// Paper lays the cells of the built-in sweep "paper" out as the paper does.
	Paper    bool
	Warnings []string // about the sweep as a whole
}

// SweepCell is one run of a sweep.
type SweepCell struct {
	Name    string
	Values  []string        // one for each of the sweep's Keys
	State   string          // such as "finished" or "failed"
	Problem string          // why it failed, if it did
	Result  *train.Result   // nil unless it is finished
	Bound   *bound.Result   // optional
	Risk    risk.Measure    // optional
	World   *simulate.World // optional; it turns a certified price into a volatility
	Link    string          // the address of its report, relative to the sweep's page; optional
}

// The names of the files of [Sweep.Files].
const (
	SweepPage     = "report.html"
	SweepCSV      = "results.csv"
	SweepSeedsCSV = "seeds.csv" // if cells differ only in their seeds
	SweepPaperCSV = "paper.csv" // in the paper's layout
	SweepMarkdown = "tables.md"
	SweepLaTeX    = "tables.tex" // needs the booktabs and graphicx packages
)

// Summary returns the tables and the warnings, for a terminal.
func (s Sweep) Summary() string {
	parts := []string{wrap(s.Name+": "+s.tally(), "", "  ")}
	for _, t := range s.tables(true) {
		parts = append(parts, t.text())
	}
	if warnings := s.warnings(); len(warnings) > 0 {
		parts = append(parts, warningsText(warnings))
	}
	return strings.Join(parts, "\n")
}

// HTML returns the tables as a fragment for a notebook.
func (s Sweep) HTML() string { return s.document().fragment() }

// Files returns the tables as an HTML page, which has the figures too, and as CSV, Markdown and LaTeX, by file name.
func (s Sweep) Files() map[string]string {
	markdown := []string{"## " + markdownText(s.Name) + "\n\n" + s.tally() + "\n"}
	latex := []string{"% Needs \\usepackage{booktabs,graphicx}.\n"}
	for _, w := range s.warnings() {
		markdown = append(markdown, "> **Warning** "+markdownText(w)+"\n")
		latex[0] += "% Warning: " + latexText(w) + "\n"
	}
	for _, t := range s.tables(true) {
		markdown = append(markdown, t.markdown())
	}
	for _, t := range s.tables(false) { // LaTeX numbers them itself
		latex = append(latex, fitToText.Replace(t.latex()))
	}
	files := map[string]string{
		SweepPage: s.page(), SweepCSV: s.export().csv(),
		SweepMarkdown: strings.Join(markdown, "\n"), SweepLaTeX: strings.Join(latex, "\n"),
	}
	if groups := s.seedGroups(); groups != nil {
		files[SweepSeedsCSV] = s.seedsTable(groups, true).csv()
	}
	if s.Paper {
		files[SweepPaperCSV] = s.paperExport().csv()
	}
	return files
}

// fitToText shrinks a LaTeX table that is wider than the text.
var fitToText = strings.NewReplacer(
	`\begin{tabular}`, `\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\begin{tabular}`,
	`\end{tabular}`, `\end{tabular}}`)

func (s Sweep) tally() string {
	finished := 0
	for _, c := range s.Cells {
		if c.Result != nil {
			finished++
		}
	}
	return fmt.Sprintf("%d of %d cells finished", finished, len(s.Cells))
}

// warnings names every failure. The cells' own warnings would bury the tables,
// which mark each cell with its codes, so it gives one of each code.
func (s Sweep) warnings() []string {
	warnings := slices.Clone(s.Warnings)
	first, cells := map[string]string{}, map[string]int{}
	for _, c := range s.Cells {
		if c.Problem != "" {
			warnings = append(warnings, fmt.Sprintf("%q failed: %s", c.Name, c.Problem))
		}
		for code, text := range c.warningsByCode() {
			if cells[code]++; cells[code] == 1 {
				first[code] = fmt.Sprintf("%q: %s", c.Name, text)
			}
		}
	}
	for _, code := range slices.Sorted(maps.Keys(first)) {
		where := "in "
		if cells[code] > 1 {
			where = fmt.Sprintf("in %d cells, such as ", cells[code])
		}
		warnings = append(warnings, code+", "+where+first[code])
	}
	return warnings
}

// warningsByCode keeps the first doubt of each code. Facts about the hedge have a table of their own.
func (c SweepCell) warningsByCode() map[string]string {
	texts := map[string]string{}
	for _, stored := range slices.Backward(warning.Doubts(c.allWarnings())) {
		w := warning.Parse(stored)
		texts[string(w.Code)] = w.Text
	}
	return texts
}

func (s Sweep) tables(numbered bool) []table {
	if s.Paper {
		return slices.Concat(s.paperTables(numbered), s.boundTables(), s.farTailTables())
	}
	tables := append(s.boundTables(), s.cellsTable())
	if groups := s.seedGroups(); groups != nil {
		tables = append(tables, s.seedsTable(groups, false))
	}
	return append(tables, s.farTailTables()...)
}

func (s Sweep) document() document {
	return document{Kind: "Sweep", Title: s.Name, Subtitle: s.tally(), Warnings: s.warnings(), Sections: []section{{Tables: s.tables(true)}}}
}

var sweepLinks = template.Must(template.New("").Parse(`<section><h2>Each cell's report</h2><ul style="columns: 300px">
{{range .}}<li>{{if .Link}}<a href="{{.Link}}">{{.Name}}</a>{{else}}{{.Name}} ({{.State}}, no report){{end}}</li>
{{end}}</ul></section>
`))

// page adds the figures to the document, and links, which have no place in a notebook.
func (s Sweep) page() string {
	d := s.document()
	if figures := s.Figures(); figures != nil && s.Paper { // the paper's own tables come first
		d.Sections = append(d.Sections, section{Heading: "Figures", Figures: figures})
	} else if figures != nil {
		d.Sections = slices.Insert(d.Sections, 0, section{Figures: figures})
	}
	page := d.page()
	end := max(strings.LastIndex(page, "</div>"), 0)
	var links strings.Builder
	_ = sweepLinks.Execute(&links, s.Cells) // neither the fields nor a Builder can fail
	page = page[:end] + links.String() + page[end:]
	if s.Paper {
		page = strings.Replace(page, "</head>", paperStyle+"</head>", 1)
	}
	return page
}

// optionalFigure gives NaN for a figure that a cell lacks.
func optionalFigure(value, se *float64) estimate.Figure {
	if value == nil {
		return estimate.Figure{Value: math.NaN(), SE: math.NaN()}
	}
	return estimate.Figure{Value: *value, SE: *cmp.Or(se, new(0.0))}
}

// sweepQuantity is a figure that tables compare from cell to cell.
type sweepQuantity int

const (
	sweptPrice sweepQuantity = iota
	sweptEpsilon
	sweptPerDollar
	sweptRiskNeutral
	sweptLong
	sweptShort
	sweptRoot // of ε*, where that is a mean squared error
	sweptVol
	sweptNeutralVol
	sweptBid
	sweptAsk
)

func (q sweepQuantity) heading() string {
	return [...]string{"Price", "ε*", "ε*/price", "Risk-neutral", "Long risk", "Short risk", "Root mean squared error", "Implied vol (%)", "Risk-neutral vol (%)", "Market bid", "Market ask"}[q]
}

// column is the name in CSV.
func (q sweepQuantity) column() string {
	return [...]string{"price", "epsilon", "epsilon_per_dollar", "risk_neutral_price", "long_risk", "short_risk", "", "implied_vol", "risk_neutral_implied_vol", "market_bid", "market_ask"}[q]
}

func (q sweepQuantity) of(r *train.Result) estimate.Figure {
	if r == nil {
		return optionalFigure(nil, nil)
	}
	epsilon := estimate.Figure{Value: r.Epsilon, SE: r.EpsilonSE}
	market := cmp.Or(r.Market, &train.MarketQuote{Bid: math.NaN(), Ask: math.NaN()})
	return [...]estimate.Figure{
		{Value: r.Price, SE: r.PriceSE}, epsilon, optionalFigure(r.EpsilonPerDollar, r.EpsilonPerDollarSE),
		optionalFigure(r.RiskNeutralPrice, r.RiskNeutralSE), {Value: r.Long.Risk, SE: r.Long.SE}, {Value: r.Short.Risk, SE: r.Short.SE}, epsilon.Root(),
		optionalFigure(r.ImpliedVol, r.ImpliedVolSE), optionalFigure(r.RiskNeutralImpliedVol, r.RiskNeutralImpliedVolSE),
		{Value: market.Bid}, {Value: market.Ask},
	}[q]
}

// shown is the figure in its heading's units. CSV keeps a volatility as a fraction, as JSON does.
func (q sweepQuantity) shown(r *train.Result) estimate.Figure {
	f := q.of(r)
	if q == sweptVol || q == sweptNeutralVol {
		f.Value, f.SE = 100*f.Value, 100*f.SE
	}
	return f
}

// vols returns the implied volatilities, if any cell has one.
func (s Sweep) vols() []sweepQuantity {
	if slices.ContainsFunc(s.Cells, func(c SweepCell) bool {
		return c.Result != nil && (c.Result.ImpliedVol != nil || c.Result.RiskNeutralImpliedVol != nil)
	}) {
		return append([]sweepQuantity{sweptVol, sweptNeutralVol}, s.marketQuotes()...)
	}
	return nil
}

// addVols ends each cell's row with its implied volatilities. Rows must match cells one for one.
func (s Sweep) addVols(t *table, cells []SweepCell) {
	for _, q := range s.vols() {
		t.Header = append(t.Header, q.heading())
		for i, c := range cells {
			t.Rows[i] = append(t.Rows[i], figureCell(q.shown(c.Result)))
		}
	}
	if s.vols() != nil && slices.ContainsFunc(cells, func(c SweepCell) bool { return c.Result != nil && c.Result.ImpliedVol == nil }) {
		t.Note += " Only a European option's price within Black-Scholes' bounds has an implied volatility."
	}
}

func figureCell(f estimate.Figure) cell { return estimateCell(f.Value, f.SE) }

// keyCells shows the values of the keys. A number stays one, so that CSV does not quote its sign.
func keyCells(values []string) []cell {
	row := make([]cell, len(values))
	for i, text := range values {
		row[i] = textCell(text)
		if x, err := strconv.ParseFloat(text, 64); err == nil && finite(x) && !strings.ContainsAny(text, "+xX_") {
			row[i].value = text // in full: a seed may have more digits than a float64
		}
	}
	return row
}

// addRemarks ends each cell's row with its state if it has no figures, or with a
// number for each of its warnings. Rows must match cells one for one.
func (t *table) addRemarks(cells []SweepCell) {
	var codes, legend []string
	remarks := make([]string, len(cells))
	for i, c := range cells {
		var marks []string
		for _, code := range slices.Sorted(maps.Keys(c.warningsByCode())) {
			if !slices.Contains(codes, code) {
				codes, legend = append(codes, code), append(legend, fmt.Sprintf("W%d %s", len(codes)+1, code))
			}
			marks = append(marks, fmt.Sprintf("W%d", slices.Index(codes, code)+1))
		}
		slices.Sort(marks)
		if remarks[i] = strings.Join(marks, " "); c.Result == nil {
			remarks[i] = c.State
		}
	}
	if strings.Join(remarks, "") == "" {
		return
	}
	t.Header = append(t.Header, "Remark")
	for i, remark := range remarks {
		t.Rows[i] = append(t.Rows[i], textCell(remark))
	}
	if legend != nil {
		t.Note += " Warnings: " + strings.Join(legend, ", ") + "."
	}
}

// samplingOnly says what a cell's ± covers.
const samplingOnly = "± is one standard error of sampling. It leaves out the gap between the trained hedges and the best, " +
	"which a bound measures, or else a comparison with longer training."

func (s Sweep) cellsTable() table {
	t := table{Title: "Cells", Header: slices.Clone(s.Keys),
		Note: samplingOnly + " Cells with the same seed share random numbers, so their errors are not independent."}
	shown := []sweepQuantity{sweptPrice, sweptEpsilon, sweptPerDollar, sweptRiskNeutral}
	squared := slices.ContainsFunc(s.Cells, func(c SweepCell) bool { return quadratic(c.Risk) })
	if squared && !slices.ContainsFunc(s.Cells, func(c SweepCell) bool { return c.Result != nil && !quadratic(c.Risk) }) {
		shown[2] = sweptRoot // a squared error per dollar means little
	}
	for _, q := range shown {
		t.Header = append(t.Header, q.heading())
	}
	for _, c := range s.Cells {
		row := keyCells(c.Values)
		for _, q := range shown {
			row = append(row, figureCell(q.of(c.Result)))
		}
		t.add(row...)
	}
	if squared {
		t.Note += " Under the measure mse, the price is the variance-optimal one, or risk.capital if that is set, and ε* is a mean squared error."
	}
	s.addVols(&t, s.Cells)
	t.addRemarks(s.Cells)
	return t
}

// export has a row for each cell, finished or not.
func (s Sweep) export() table {
	t := table{Header: append(slices.Clone(s.Keys), "state")}
	for q := range sweptShort + 1 {
		t.Header = append(t.Header, q.column())
	}
	t.Header = append(t.Header, "warnings", "error")
	for _, c := range s.Cells {
		row := append(keyCells(c.Values), textCell(c.State))
		for q := range sweptShort + 1 {
			row = append(row, figureCell(q.of(c.Result)))
		}
		t.add(append(row, textCell(strings.Join(c.allWarnings(), " | ")), textCell(c.Problem))...)
	}
	s.exportBounds(&t)
	for _, q := range s.vols() {
		for i, c := range s.Cells { // a cell without a bound has a short row
			t.Rows[i] = append(append(t.Rows[i], make([]cell, len(t.Header)-len(t.Rows[i]))...), figureCell(q.of(c.Result)))
		}
		t.Header = append(t.Header, q.column())
	}
	return t
}
