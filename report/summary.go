package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/train"
)

// Summary returns the warnings and the figures of the run, for a terminal.
func (r Run) Summary() string {
	title := r.Name
	if description := r.describe(); description != "" {
		title += ": " + description
	}
	var headline table
	for _, h := range r.headlines() {
		headline.add(textCell(h.label), h.figure, textCell(h.note))
	}
	d := r.overview()
	d.Subtitle = oneLine(title)
	d.Sections = slices.Insert(d.Sections, 0, section{Tables: []table{headline}})
	return d.text()
}

// describe says what was priced, and how it was hedged.
func (r Run) describe() string {
	w := &r.Problem.World
	if w.Validate() != nil {
		return r.Description
	}
	pace := "daily"
	if w.Dates() == 1 {
		pace = "once"
	} else if w.Every > 1 {
		pace = fmt.Sprintf("every %d days", w.Every)
	}
	instruments := w.InstrumentNames()
	if len(instruments) > mostInstruments {
		instruments = []string{fmt.Sprintf("%d instruments", len(instruments))}
	}
	claim := cmp.Or(r.Description, fmt.Sprintf("%d-day claim", w.Days))
	text := fmt.Sprintf("%s, hedged %s with %s", claim, pace, featureName(strings.Join(instruments, ", ")))
	if n := len(w.Listed); n > 0 {
		text += fmt.Sprintf(", beside %d listed option%s", n, strings.Repeat("s", min(n-1, 1)))
	}
	if r.charged() {
		text += ", under trading costs"
	}
	return text
}

func (r Run) charged() bool {
	return slices.ContainsFunc(r.Problem.Costs, func(c policy.Cost) bool { return c != policy.Cost{} })
}

// overview is the summary as the start of a document.
func (r Run) overview() document {
	// The facts about the hedge stand beside the far tail's table.
	d := document{Kind: "Run", Title: r.Name, Subtitle: r.describe(), Warnings: warning.Doubts(r.Outcome.Result.Warnings), Lead: r.Note}
	for _, h := range r.headlines() {
		d.Cards = append(d.Cards, card{Label: h.label, Value: h.figure.Text, Note: h.note})
	}
	d.Sections = []section{{Text: r.errorSentence()}, {Tables: append(r.listedTables(), r.tables()...), Note: r.limitsSentence()}}
	if text := r.exerciseSentence(); text != "" {
		d.Sections = slices.Insert(d.Sections, 0, section{Text: text})
	}
	if conventions := r.Outcome.Result.Timeline; conventions != nil {
		d.Sections = slices.Insert(d.Sections, 0, section{Text: conventions.String()})
	}
	if r.Bound != nil {
		b := Bound{r, r.Bound}
		d.Lead, d.Warnings = strings.TrimSpace(b.words()+" "+r.Note), slices.Concat(d.Warnings, r.Bound.Warnings)
		d.Sections = append(d.Sections, section{Heading: "How far from the best", Tables: []table{b.table()}})
	}
	return d
}

type headline struct {
	label  string
	figure cell
	note   string
}

func (r Run) headlines() []headline {
	res := r.Outcome.Result
	price := headline{"Equal risk price", estimateCell(res.Price, res.PriceSE), "from the trained hedges"}
	epsilon := headline{"Residual risk ε*", estimateCell(res.Epsilon, res.EpsilonSE), "left to each side at that price"}
	third := headline{"ε* per dollar", textCell(absent), "the price is zero"}
	if res.EpsilonPerDollar != nil && res.EpsilonPerDollarSE != nil {
		third.figure, third.note = estimateCell(*res.EpsilonPerDollar, *res.EpsilonPerDollarSE), "ε* over the price"
		if r.Problem.Risk != nil && r.Problem.Risk.Axioms().Squared && res.Short.Measured {
			third.note = "√ε* over the price"
		}
	}
	if quadratic(r.Problem.Risk) {
		price.label = "Variance-optimal price"
		epsilon.label, epsilon.note = "Mean squared error ε", "as in Bertsimas et al."
		// A squared error per dollar would depend on the currency's unit; its root does not.
		root := sweptRoot.of(&res)
		third = headline{"Root mean squared error", figureCell(root), "√ε"}
		if res.Price != 0 {
			third.note = fmt.Sprintf("√ε, about %s%% of the price", brief(100*root.Value/math.Abs(res.Price), 2))
		}
	}
	if funded(r.Problem.Risk) {
		price.label, price.note, epsilon.note = "Initial capital", "given by risk.capital", "from that capital"
	}
	return slices.Concat([]headline{price, epsilon, third, r.riskNeutral()}, r.impliedVols(), r.marketQuote())
}

// impliedVols quotes a European option's prices as volatilities, or says why it cannot.
func (r Run) impliedVols() []headline {
	if _, ok := r.Problem.World.European(); !ok {
		return nil
	}
	res := r.Outcome.Result
	quote := func(label string, q sweepQuantity, note, none string) headline {
		price := q.of(&res)
		if !finite(price.Value) || q == sweptPrice && funded(r.Problem.Risk) {
			return headline{label, textCell(absent), none}
		}
		vol, se, err := r.Problem.World.BlackScholesVol(price.Value, price.SE)
		if err != nil {
			return headline{label, textCell(absent), err.Error()}
		}
		return headline{label, estimateCell(100*vol, 100*se), note}
	}
	return []headline{
		quote(sweptVol.heading(), sweptPrice, "Black-Scholes, a year", "a given capital is no price"),
		quote(sweptNeutralVol.heading(), sweptRiskNeutral, "of the risk-neutral price", "this market has none"),
	}
}

func (r Run) riskNeutral() headline {
	res := r.Outcome.Result
	h := headline{"Risk-neutral price", textCell(absent), "this market has none"}
	if res.RiskNeutralPrice == nil {
		return h
	}
	h.figure, h.note = estimateCell(*res.RiskNeutralPrice, 0), "by formula"
	if res.RiskNeutralMethod == "monte_carlo" && res.RiskNeutralSE != nil {
		h.figure, h.note = estimateCell(*res.RiskNeutralPrice, *res.RiskNeutralSE), "by Monte Carlo"
	}
	return h
}

func (r Run) tables() []table {
	tables := []table{r.sidesTable()}
	if len(r.Outcome.Result.Baselines) > 0 {
		tables = append(tables, r.baselinesTable())
	}
	if r.Outcome.Result.Short.Measured {
		tables = append(tables, r.farTailTable())
	}
	tables = append(tables, r.quantileTables()...)
	if in := r.Outcome.Result.Indifference; in != nil {
		t := table{Title: "Indifference prices", Header: []string{"", "Price"}}
		t.add(textCell("Buyer"), estimateCell(in.Buyer, in.BuyerSE))
		t.add(textCell("Seller"), estimateCell(in.Seller, in.SellerSE))
		tables = append(tables, t)
	}
	return tables
}

func (r Run) sidesTable() table {
	res := r.Outcome.Result
	t := table{
		Title:  "Hedging error, as a loss at maturity, " + r.capitalPhrase(),
		Header: []string{"Side", measureName(r.Problem.Risk), varName(res.VaRLevel), "Mean"},
	}
	row := func(side train.Side, e train.Exposure) {
		t.add(textCell(sideName(side)), estimateCell(e.Risk, e.SE), estimateCell(e.VaR, e.VaRSE), estimateCell(e.Mean, e.MeanSE))
	}
	if quadratic(r.Problem.Risk) && !funded(r.Problem.Risk) {
		t.Note = "The squared error is taken about the mean, which the best initial capital would cancel."
	}
	row(train.Short, res.Short)
	row(train.Long, res.Long)
	if res.Indifference != nil {
		row(train.NoClaim, res.Indifference.NoClaim)
	}
	return t
}

func (r Run) capitalPhrase() string {
	if c := r.Outcome.Result.Capital; c != 0 {
		return "after the long side pays the short " + significant(c, 5)
	}
	return "with no initial capital"
}

func (r Run) baselinesTable() table {
	res := r.Outcome.Result
	t := table{
		Title:  "Against fixed rules, on the same paths",
		Header: []string{"Hedge", "Short risk", "Long risk", "Mean risk", "Excess"},
		Note:   "Excess is the rule's mean risk less the learned hedge's; its standard error is paired.",
	}
	t.add(textCell(learnedName), estimateCell(res.Short.Risk, res.Short.SE), estimateCell(res.Long.Risk, res.Long.SE),
		estimateCell(res.Epsilon, res.EpsilonSE))
	for _, name := range r.baselines() {
		b := res.Baselines[name]
		t.add(textCell(baselineName(name)), estimateCell(b.Short.Risk, b.Short.SE), estimateCell(b.Long.Risk, b.Long.SE),
			estimateCell(b.Epsilon, b.EpsilonSE), estimateCell(b.Excess, b.ExcessSE))
	}
	return t
}

// baselines returns the keys of the run's baselines in a fixed order.
func (r Run) baselines() []string { return slices.Sorted(maps.Keys(r.Outcome.Result.Baselines)) }

// errorSentence says what ± covers, and how to measure what it leaves out.
func (r Run) errorSentence() string {
	text := fmt.Sprintf("± is one standard error of sampling, on %s test paths with seed %d. It leaves out the training gap: "+
		"trained hedges fall short of the best, which moves the price too.", grouped(r.Outcome.Result.TestPaths), r.Seed)
	switch {
	case r.Bound != nil || r.Note != "":
		return text
	case bound.Check(r.Problem, bound.Settings{}) == nil:
		return text + ` To measure that gap, train with -bound, or use "deephedge bound" on the run.`
	}
	return text + " To gauge that gap, train again with more train.steps and another seed, and compare."
}
