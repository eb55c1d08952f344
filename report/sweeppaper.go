package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/train"
)

// paperStyle draws together the three lines of each row, in the first five tables.
const paperStyle = `<style>
.deephedge .dh-table:nth-of-type(-n+5) tr:nth-child(3n+2) td { padding-bottom: 0; border: 0; font-weight: 600; }
.deephedge .dh-table:nth-of-type(-n+5) tr:nth-child(3n) td { padding-block: 0; border: 0; color: #66707e; font-size: 12px; }
.deephedge .dh-table:nth-of-type(-n+5) tr:nth-child(3n+1) td { padding-top: 0; color: #0b62a4; }
</style>
`

// paperCase returns what a cell of the built-in sweep is called there, and its place among the strikes or −1.
func (s Sweep) paperCase(c SweepCell) (name string, strike int) {
	value := func(key string) string {
		if i := slices.Index(s.Keys, key); i >= 0 && i < len(c.Values) {
			return c.Values[i]
		}
		return ""
	}
	return value("name"), slices.Index(paperStrikes[:], value("claim.strike"))
}

func (s Sweep) paperResult(name string, strike int) *train.Result {
	for _, c := range s.Cells {
		if n, k := s.paperCase(c); n == name && k == strike {
			return c.Result
		}
	}
	return nil
}

// increase returns 100 (a/b − 1). To first order the error of a/b is that of
// (a − (a/b) b) / b. The two estimates share random numbers, with a correlation
// that is not known, so their errors are added outright: that bounds it whatever
// the correlation, at no more than √2 times the figure for independent ones.
func increase(a, b estimate.Figure) estimate.Figure {
	ratio := a.Value / b.Value
	return estimate.Figure{Value: 100 * (ratio - 1), SE: 100 * (a.SE + math.Abs(ratio)*b.SE) / math.Abs(b.Value)}
}

func (s Sweep) paperTables(numbered bool) []table {
	var tables []table
	for i, p := range publishedTables {
		t := s.paperTable(p)
		if numbered {
			t.Title = fmt.Sprintf("Table %d. %s", i+1, t.Title)
		}
		tables = append(tables, t)
	}
	return append(tables, s.paperAbsolutes())
}

// paperTable gives each of the paper's rows three lines: ours, its standard error, and theirs.
func (s Sweep) paperTable(p publishedTable) table {
	blocks := []string{"C₀", "ε*", "ε*/C₀"}
	meaning := "C₀ is the equal risk price. Percentages are increases on the first row."
	if p.againstRiskNeutral() {
		blocks = []string{"RN", "C₀"}
		meaning = "RN is the risk-neutral price. The equal risk price C₀ is given as an increase on it."
	}
	t := table{Title: p.title, Header: []string{"", ""}, Note: meaning + " OTM, ATM and ITM are strikes of 90, 100 and 110. " +
		"The standard error (s.e.) of a percentage is an upper bound, valid whatever the correlation of its two figures. " +
		"It covers sampling alone, and not the gap between the trained hedges and the best."}
	for _, block := range blocks {
		for _, moneyness := range paperMoneyness {
			t.Header = append(t.Header, block+" "+moneyness)
		}
	}
	for i, row := range p.rows {
		ours, errs, theirs := []cell{textCell(row.label), textCell("ours")}, []cell{{}, textCell("s.e.")}, []cell{{}, textCell("paper")}
		for block, printed := range row.blocks {
			for strike, x := range printed {
				f, percent := s.paperFigure(p, i, block, strike)
				unit, decimals := "", 2
				if percent {
					unit, decimals = "%", 0
				}
				value, se := paperCells(f, unit, decimals+1)
				ours, errs, theirs = append(ours, value), append(errs, se), append(theirs, numberCell(x, fixed(x, decimals)+unit))
			}
		}
		t.Rows = append(t.Rows, ours, errs, theirs)
	}
	return t
}

// paperFigure returns our figure for one place of a table, and whether it is a percentage.
func (s Sweep) paperFigure(p publishedTable, row, block, strike int) (f estimate.Figure, percent bool) {
	r, q := s.paperResult(p.rows[row].name, strike), sweepQuantity(block)
	switch {
	case p.againstRiskNeutral() && block == 0:
		return sweptRiskNeutral.of(r), false
	case p.againstRiskNeutral():
		return increase(sweptPrice.of(r), sweptRiskNeutral.of(r)), true
	case row == 0:
		return q.of(r), false
	}
	return increase(q.of(r), q.of(s.paperResult(p.rows[0].name, strike))), true
}

// paperCells rounds the error up, so that a small one does not read as none.
func paperCells(f estimate.Figure, unit string, decimals int) (value, se cell) {
	if !finite(f.Value) || !finite(f.SE) {
		return textCell(absent), cell{}
	}
	value, scale := numberCell(f.Value, fixed(f.Value, decimals)+unit), math.Pow10(decimals)
	if f.SE == 0 {
		return value, numberCell(0, "exact")
	}
	return value, numberCell(f.SE, fixed(math.Ceil(f.SE*scale)/scale, decimals)+unit)
}

// eachPaperCase visits the cells that the paper has figures for.
func (s Sweep) eachPaperCase(visit func(c SweepCell, theirs func(sweepQuantity) publishedValue)) {
	for _, c := range s.Cells {
		name, strike := s.paperCase(c)
		if _, found := published(name, sweptPrice, 0); found && strike >= 0 {
			visit(c, func(q sweepQuantity) publishedValue {
				v, _ := published(name, q, strike)
				return v
			})
		}
	}
}

// paperAbsolutes undoes the percentages, so that each case can be checked by itself.
func (s Sweep) paperAbsolutes() table {
	t := table{
		Title:  "Every case in absolute terms",
		Header: append(slices.Clone(s.Keys), "Price", "Paper", "Gap", "ε*", "Paper", "Gap"),
		Note: "Paper is the range of values that round to what the paper prints, where that is two decimals or a whole percentage " +
			"of such a figure; its own Monte Carlo error is not included. Gap is ours relative to the value that the printed figures give. " + samplingOnly,
	}
	var cells []SweepCell
	s.eachPaperCase(func(c SweepCell, theirs func(sweepQuantity) publishedValue) {
		row := keyCells(c.Values)
		for _, q := range []sweepQuantity{sweptPrice, sweptEpsilon} {
			ours, v := q.of(c.Result), theirs(q)
			gap := 100 * (ours.Value/v.value - 1)
			row = append(row, figureCell(ours), numberCell(v.value, fixed(v.low, 3)+" to "+fixed(v.high, 3)), numberCell(gap, fixed(gap, 1)+"%"))
		}
		cells = append(cells, c)
		t.add(row...)
	})
	s.addVols(&t, cells)
	t.addRemarks(cells)
	return t
}

func (s Sweep) paperExport() table {
	t := table{Header: slices.Clone(s.Keys)}
	compared := []sweepQuantity{sweptPrice, sweptEpsilon, sweptPerDollar}
	for _, q := range compared {
		t.Header = append(t.Header, q.column(), "paper_"+q.column(), "paper_"+q.column()+"_low", "paper_"+q.column()+"_high")
	}
	s.eachPaperCase(func(c SweepCell, theirs func(sweepQuantity) publishedValue) {
		row := keyCells(c.Values)
		for _, q := range compared {
			row = append(row, figureCell(q.of(c.Result)))
			v := theirs(q)
			for _, x := range []float64{v.value, v.low, v.high} {
				row = append(row, numberCell(math.Round(x*1e6)/1e6, "")) // a product of two figures of three decimals
			}
		}
		t.add(row...)
	})
	return t
}
