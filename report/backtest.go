package report

import (
	"fmt"
	"maps"
	"slices"

	"github.com/deephedge-go/deephedge/backtest"
	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/train"
)

// Backtest presents a run's record over a history of real prices.
type Backtest struct {
	Run    Run
	Prices *calibrate.Prices
	Result *backtest.Result
}

// Summary returns the warnings and the realised risks, for a terminal.
func (b Backtest) Summary() string { return b.overview().text() }

// HTML returns the summary as a fragment for a notebook.
func (b Backtest) HTML() string { return b.overview().fragment() }

// Page returns a self-contained HTML page: the summary, the figures and the run's configuration.
func (b Backtest) Page() string {
	d := b.overview()
	d.Sections = append(d.Sections,
		section{Heading: "Realised errors", Figures: b.Figures()},
		section{Heading: "Episodes in the tail", Tables: []table{b.episodesTable(train.Short), b.episodesTable(train.Long)}})
	if b.Run.Config != "" {
		d.Sections = append(d.Sections, section{Heading: "Configuration", Code: b.Run.Config})
	}
	return d.page()
}

// realised is one hedge's record, beside what the model expected of it.
type realised struct {
	key, name string
	backtest.Performance
	model train.Baseline
}

func (h realised) side(side train.Side) (backtest.Exposure, train.Exposure) {
	return ofSide(side, h.Short, h.Long), ofSide(side, h.model.Short, h.model.Long)
}

// hedges lists the learned hedge, then the baselines.
func (b Backtest) hedges() []realised {
	r, m := b.Result, b.Result.Model
	all := []realised{{backtest.Learned, learnedName, r.Performance, train.Baseline{Long: m.Long, Short: m.Short, Epsilon: m.Epsilon, EpsilonSE: m.EpsilonSE}}}
	for _, key := range slices.Sorted(maps.Keys(r.Baselines)) {
		all = append(all, realised{key, baselineName(key), r.Baselines[key], m.Baselines[key]})
	}
	return all
}

func roughCell(value float64, se *float64) cell {
	if se == nil {
		return numberCell(value, significant(value, 3))
	}
	return estimateCell(value, *se)
}

func (b Backtest) overview() document {
	r, measure := b.Result, measureName(b.Run.Problem.Risk)
	d := document{Kind: "Backtest", Title: "Backtest of " + b.Run.Name, Subtitle: r.Data.String(), Warnings: warning.Doubts(r.Warnings), Lead: hedgeFacts(r.Warnings)}
	d.Cards = []card{
		{"Realised mean risk", roughCell(r.Epsilon, r.EpsilonSE).Text, "the model's is " + plusMinus(r.Model.Epsilon, r.Model.EpsilonSE)},
		{"Short side's " + measure, roughCell(r.Short.Risk, r.Short.SE).Text, "the model's is " + plusMinus(r.Model.Short.Risk, r.Model.Short.SE)},
		{"Long side's " + measure, roughCell(r.Long.Risk, r.Long.SE).Text, "the model's is " + plusMinus(r.Model.Long.Risk, r.Model.Long.SE)},
		{"Windows", grouped(r.Count), grouped(r.Independent) + " independent"},
	}
	both := table{
		Title: "Mean of the two sides' risks", Header: []string{"Hedge", "Realised", "Model", "Realised excess"},
		Note: "Excess is the rule's mean risk less the learned hedge's, with the error of the paired difference.",
	}
	for i, h := range b.hedges() {
		var excess cell
		if i > 0 {
			excess = roughCell(h.Excess, h.ExcessSE)
		}
		both.add(textCell(h.name), roughCell(h.Epsilon, h.EpsilonSE), estimateCell(h.model.Epsilon, h.model.EpsilonSE), excess)
	}
	d.Sections = []section{
		{Text: b.scope(), Tables: []table{b.sideTable(train.Short), b.sideTable(train.Long), both}},
		{Text: b.smallPrint()},
	}
	return d
}

func (b Backtest) scope() string {
	r := b.Result
	text := fmt.Sprintf("%s: %s. It is followed over %s window(s) of %d days, from %s to %s, each scaled to a spot of %s.",
		b.Run.Name, b.Run.describe(), grouped(r.Count), r.Days, r.Windows[0].Start, r.Windows[r.Count-1].End, brief(r.Spot, 7))
	if !r.Overlapping {
		text += " They do not overlap one another."
	}
	if c := r.Calibration; c.Overlap == "none" && c.Before == 0 {
		text += fmt.Sprintf(" All are out of sample: the market was fitted from %s to %s.", c.FirstDate, c.LastDate)
	}
	return text
}

func (b Backtest) sideTable(side train.Side) table {
	level := b.Result.Model.VaRLevel
	t := table{
		Title:  fmt.Sprintf("%s side: hedging error, as a loss at maturity, %s", sideName(side), b.Run.capitalPhrase()),
		Header: []string{"Hedge", "", measureName(b.Run.Problem.Risk), varName(level), "Mean", "Breaches, %"},
	}
	for _, h := range b.hedges() {
		real, model := h.side(side)
		breaches := numberCell(100*real.Breaches, fixed(100*real.Breaches, 1))
		if se := real.BreachesSE; se != nil && *se > 0 {
			breaches = estimateCell(100*real.Breaches, 100**se)
		}
		t.add(textCell(h.name), textCell("realised"), roughCell(real.Risk, real.SE), roughCell(real.VaR, real.VaRSE), roughCell(real.Mean, real.MeanSE), breaches)
		t.add(cell{}, textCell("model"), estimateCell(model.Risk, model.SE), estimateCell(model.VaR, model.VaRSE), estimateCell(model.Mean, model.MeanSE))
	}
	return t
}

func (b Backtest) episodesTable(side train.Side) table {
	const most = 10
	e, _ := b.hedges()[0].side(side)
	t := table{
		Title: sideName(side) + " side, learned hedge", Header: []string{"From", "To", "Windows", "Worst loss"},
		Note: fmt.Sprintf("The worst %d of %d chains of overlapping windows that lost the realised VaR or more.", min(most, len(e.Tail)), len(e.Tail)),
	}
	for _, episode := range e.Tail[:min(most, len(e.Tail))] {
		t.add(textCell(episode.Start), textCell(episode.End), intCell(episode.Windows), numberCell(episode.Worst, significant(episode.Worst, 4)))
	}
	return t
}

func (b Backtest) smallPrint() string {
	r := b.Result
	text := fmt.Sprintf("Breaches are windows that lost more than the model's VaR; it expects at most %s%%. ± is one standard error: "+
		"for the model, of its %s test paths", brief(100*(1-r.Model.VaRLevel), 4), grouped(r.Model.TestPaths))
	if r.Block == 0 {
		return text + "."
	}
	return text + fmt.Sprintf("; for realised figures, from a bootstrap in blocks of %d consecutive windows.", r.Block)
}
