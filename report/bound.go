package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/train"
)

// Bound presents the certified ranges of a run.
type Bound struct {
	Run    Run
	Result *bound.Result
}

// Summary returns the warnings, the ranges and what they mean, for a terminal.
func (b Bound) Summary() string { return b.overview().text() }

// HTML returns the summary as a fragment for a notebook.
func (b Bound) HTML() string { return b.overview().fragment() }

func (b Bound) overview() document {
	return document{
		Kind: "Bound", Title: "Bound for " + b.Run.Name, Subtitle: b.Run.describe(),
		Warnings: b.Result.Warnings, Lead: b.words(), Sections: []section{{Tables: []table{b.table()}}},
	}
}

func (b Bound) table() table {
	r, run := b.Result, b.Run.Outcome.Result
	measure := measureName(b.Run.Problem.Risk)
	t := table{Title: "Certified ranges for the best hedges", Header: []string{"", "At least", "At most", "This run"}}
	row := func(name string, x bound.Range, own, ownSE float64) {
		t.add(textCell(name), estimateCell(x.Lower, x.LowerSE), estimateCell(x.Upper, x.UpperSE), estimateCell(own, ownSE))
	}
	row("Equal risk price", r.Price, run.Price, run.PriceSE)
	row("Residual risk ε*", r.Epsilon, run.Epsilon, run.EpsilonSE)
	row(sideName(train.Short)+" "+measure, r.Short, run.Short.Risk, run.Short.SE)
	row(sideName(train.Long)+" "+measure, r.Long, run.Long.Risk, run.Long.SE)
	upper := fmt.Sprintf("The upper risks are those of %s.", hedgeName(r.ShortHedge))
	if r.ShortHedge != r.LongHedge {
		upper = fmt.Sprintf("The upper short risk is that of %s, and the upper long risk that of %s.", hedgeName(r.ShortHedge), hedgeName(r.LongHedge))
	}
	t.Note = fmt.Sprintf("± is one standard error, and the sentences above widen each end by 1.96 of them. The bound took effort %s, and %s paths that fitted nothing. %s", brief(r.Effort, 3), grouped(r.Paths), upper)
	return t
}

func hedgeName(hedge string) string {
	if hedge == "implied" {
		return "the hedge that the bound's curves imply"
	}
	return "this run's hedge"
}

// words says what the ranges mean. Each end is moved outwards to the end of its
// 95% confidence interval, and rounded outwards.
func (b Bound) words() string {
	r, own := b.Result, b.Run.Outcome.Result.Epsilon
	least := r.Epsilon.Lower - z95*r.Epsilon.LowerSE
	distance := fmt.Sprintf("this run's is %s, at most %s above the best", significant(own, 4), significant(outwards(own-least, 2, math.Ceil), 2))
	if own <= least {
		distance = fmt.Sprintf("this run's estimate of %s is below that, so its test paths flatter it", significant(own, 4))
	} else if own < 2*least {
		distance = fmt.Sprintf("this run's is %s, within %s%% of the best", significant(own, 4), significant(outwards(100*(own-least)/least, 2, math.Ceil), 2))
	}
	low, high := outwards(r.Price.Lower-z95*r.Price.LowerSE, 4, math.Floor), outwards(r.Price.Upper+z95*r.Price.UpperSE, 4, math.Ceil)
	return fmt.Sprintf("The true equal risk price lies between %s and %s, at 95%% confidence.%s No hedge within the position limits has ε* below %s; %s.",
		significant(low, 4), significant(high, 4), b.whyOutside(low, high), significant(outwards(least, 4, math.Floor), 4), distance)
}

// whyOutside explains a run's price that lies outside the certified range. The price is
// (ε_S − ε_L)/2B, so it is too high by the seller's distance from the best less the buyer's.
func (b Bound) whyOutside(low, high float64) string {
	run := b.Run.Outcome.Result
	where, miss, worse, better := "above", run.Price-high, "seller", "buyer"
	if run.Price < low {
		where, miss, worse, better = "below", low-run.Price, "buyer", "seller"
	}
	why := fmt.Sprintf("because its %s's hedge is further from the best than its %s's", worse, better)
	switch {
	case miss <= 0:
		return ""
	case slices.ContainsFunc(b.Result.Warnings, func(w string) bool { return warning.Parse(w).Code == warning.BelowBound }):
		why = "and its test paths miss part of the tail"
	case miss <= z95*run.PriceSE:
		why = "by no more than its own sampling error"
	}
	return fmt.Sprintf(" This run's %s is %s that range, %s.", roundLike(run.Price, run.Price, run.PriceSE), where, why)
}

// outwards rounds x to so many digits, by math.Floor or math.Ceil.
func outwards(x float64, digits int, round func(float64) float64) float64 {
	if x == 0 || !finite(x) {
		return x
	}
	unit := math.Pow10(exponent(x, 15) + 1 - digits)
	return round(x/unit) * unit
}
