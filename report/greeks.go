package report

import (
	"fmt"
	"strings"

	"github.com/deephedge-go/deephedge/greeks"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// Greeks presents a run's sensitivities.
type Greeks struct {
	Run    Run
	Result *greeks.Result
}

// Summary returns the warnings and the sensitivities, for a terminal.
func (g Greeks) Summary() string { return g.document().text() }

// HTML returns the summary as a fragment for a notebook.
func (g Greeks) HTML() string { return g.document().fragment() }

func (g Greeks) document() document {
	r := g.Result
	t := table{
		Title: "Change in each figure for a rise in one parameter", Header: []string{"Parameter", "At", "Equal risk price", "Risk-neutral price", "Residual risk", "For a rise of"},
		Note: fmt.Sprintf("These are derivatives: for a rise of 0.01, such as a point of volatility, divide by 100. The stored hedges are run on %s common test paths "+
			"of each bumped market. ± is one standard error of sampling; it leaves out how far training is from the optimum.", grouped(r.Paths)),
	}
	for _, greek := range r.Greeks {
		name := strings.TrimPrefix(strings.TrimPrefix(greek.Parameter, "market."), "params.")
		if greek.Name != "" {
			name += " (" + greek.Name + ")"
		}
		var neutral cell
		if greek.RiskNeutral != nil {
			if neutral = estimateCell(*greek.RiskNeutral, *greek.RiskNeutralSE); *greek.RiskNeutralSE == 0 {
				neutral = numberCell(*greek.RiskNeutral, brief(*greek.RiskNeutral, 5))
			}
		}
		t.add(textCell(name), numberCell(greek.At, brief(greek.At, 5)), estimateCell(greek.Price, greek.PriceSE), neutral,
			estimateCell(greek.Epsilon, greek.EpsilonSE), textCell(greek.Unit))
	}
	if _, american := g.Run.Problem.World.American(); american {
		t.Note += " The holder keeps the stored exercise rule."
	}
	if g.Run.Problem.Risk.Axioms().Centred {
		t.Note += " Under this measure the price is a mean that training does not minimise, so its sensitivities are close to a retrained price's, not equal to them."
	}
	text := fmt.Sprintf("%s: %s. Its equal risk price is %s.", g.Run.Name, g.Run.describe(), plusMinus(r.Price, r.PriceSE))
	return document{Kind: "Greeks", Title: "Greeks of " + g.Run.Name, Warnings: warning.Doubts(r.Warnings), Sections: []section{{Text: text, Tables: []table{t}}}}
}
