package report

import (
	"html"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/train"
)

func TestBoundWordsRoundOutwards(t *testing.T) {
	b := Bound{Result: &bound.Result{
		Epsilon: bound.Range{Lower: 3.0395, LowerSE: 0.01},
		Price:   bound.Range{Lower: -4.5001, LowerSE: 0.001, Upper: 4.6001, UpperSE: 0.001},
	}}
	for own, want := range map[float64]string{3.1: "within 2.7% of the best", 7: "at most 4.0 above the best", 3: "flatter it"} {
		b.Run.Outcome.Result.Epsilon = own
		for _, want := range []string{want, "ε* below 3.019;", "between -4.503 and 4.603,"} {
			if !strings.Contains(b.words(), want) {
				t.Errorf("%q lacks %q", b.words(), want)
			}
		}
	}
}

func TestTheCertifiedRangeComesFirstAndExplainsThePrice(t *testing.T) {
	for price, want := range map[float64]string{
		4.56:  "confidence. No hedge",
		4.6:   "4.6000 is above that range, because its seller's hedge is further",
		4.5:   "4.5000 is below that range, because its buyer's hedge is further",
		4.575: "4.5750 is above that range, by no more than its own sampling error",
	} {
		r := Run{Name: "a", Bound: &bound.Result{Price: bound.Range{Lower: 4.5475, Upper: 4.5735}}}
		r.Outcome.Result = train.Result{Price: price, PriceSE: 0.005, Warnings: []string{"far_tail: the short loses. A gamble.", "far_tail: the long loses. A gamble."}}
		r.Outcome.Result.Short.Measured = true
		for _, shown := range []string{r.Summary(), html.UnescapeString(r.HTML())} {
			shown = strings.Join(strings.Fields(shown), " ")
			var places []int
			for _, part := range []string{"lies between 4.547 and 4.574", want, "Equal risk price", "leaves out the training gap", "The far tail", "A gamble."} {
				places = append(places, strings.Index(shown, part))
			}
			if places[0] < 0 || !slices.IsSorted(places) || strings.Count(shown, " gamble.") != 1 || strings.Contains(shown, "WARNING") || strings.Contains(shown, `"alert"`) {
				t.Errorf("want %q; the parts are at %v in\n%s", want, places, shown)
			}
		}
	}
}
