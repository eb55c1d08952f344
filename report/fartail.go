package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/train"
)

// farTailTable sets each side's worst losses beside those of the baselines.
func (r Run) farTailTable() table {
	res := r.Outcome.Result
	t := table{Title: "The far tail of the hedging error", Header: []string{"Side", "Hedge", "CVaR 0.99", "CVaR 0.999", "Worst"}}
	for _, side := range bothSides() {
		label := sideName(side)
		row := func(hedge string, short, long train.Exposure) {
			e := ofSide(side, short, long)
			t.add(textCell(label), textCell(hedge), estimateCell(e.CVaR99, e.CVaR99SE), farCell(e), numberCell(e.Worst, significant(e.Worst, 3)))
			label = ""
		}
		row(learnedName, res.Short, res.Long)
		for _, name := range r.baselines() {
			row(baselineName(name), res.Baselines[name].Short, res.Baselines[name].Long)
		}
	}
	if t.Note = hedgeFacts(res.Warnings); res.TestPaths < 10_000 {
		t.Note += " Fewer than ten test paths lie beyond the level 0.999, so that column is rough. It needs 10,000 test paths."
	}
	t.Note = strings.TrimSpace(t.Note)
	return t
}

// hedgeFacts words the warnings that are about following the hedge, and not about its figures.
func hedgeFacts(stored []string) string {
	_, facts := warning.Split(stored)
	if facts == nil {
		return ""
	}
	var sentences []string // both sides' facts end alike, and that part is said once
	for _, fact := range facts {
		for sentence := range strings.SplitAfterSeq(fact.Text+" ", ". ") {
			if first, size := utf8.DecodeRuneInString(sentence); size > 0 {
				sentence = string(unicode.ToUpper(first)) + sentence[size:]
				sentences = append(slices.DeleteFunc(sentences, func(s string) bool { return s == sentence }), sentence)
			}
		}
	}
	return strings.Join(sentences, "") + "This matters if you trade on the hedge, and is no reason to doubt the price."
}

// farTailTables lists the cells whose worst losses are well beyond a fixed rule's, or is nil if there are none.
func (s Sweep) farTailTables() []table {
	t := table{Title: "Hedges with a heavy far tail: CVaR 0.999", Header: append(slices.Clone(s.Keys), "Short", "Best fixed rule", "Long", "Best fixed rule")}
	for _, c := range s.Cells {
		if hedgeFacts(c.allWarnings()) == "" || c.Result == nil {
			continue
		}
		row := keyCells(c.Values)
		for _, side := range bothSides() {
			best := train.Exposure{FarTail: train.FarTail{CVaR999: math.Inf(1)}}
			for _, b := range c.Result.Baselines {
				if e := ofSide(side, b.Short, b.Long); cmp.Or(cmp.Compare(e.CVaR999, best.CVaR999), cmp.Compare(e.CVaR999SE, best.CVaR999SE)) < 0 {
					best = e
				}
			}
			row = append(row, farCell(ofSide(side, c.Result.Short, c.Result.Long)), farCell(best))
		}
		t.add(row...)
	}
	if t.Rows == nil {
		return nil
	}
	t.Note = fmt.Sprintf("In these %d of %d cells a side's rarest losses are well beyond a fixed rule's. That matters if you trade on the hedge, "+
		"and puts no price in doubt. Each cell's own summary names a risk measure that weighs them more.", len(t.Rows), len(s.Cells))
	return []table{t}
}

func farCell(e train.Exposure) cell { return estimateCell(e.CVaR999, e.CVaR999SE) }
