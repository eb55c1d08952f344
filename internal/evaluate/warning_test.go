package evaluate

import (
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/risk"
)

// Each side is 0.01 ± 0.03 worse than the baseline, but their errors cancel, so the mean's gap is sure.
func TestABaselineThatIsBetterOverBothSidesIsReported(t *testing.T) {
	const paths = 1000
	c := new(plan.Case)
	c.Risk = risk.Entropic{Aversion: 1e-4} // all but the mean
	for gap, want := range map[float32]int{0.01: 1, -0.01: 0} {
		none := make([]float32, paths)
		v := &assessment{
			record: &record{baselines: map[string]bySide{"delta": {plan.Long: none, plan.Short: none}}},
			sides:  map[plan.Side]estimate.Sample{}, scratch: make([]float64, paths),
		}
		for side, noise := range map[plan.Side]float32{plan.Long: 1, plan.Short: -1} {
			v.sides[side] = estimate.Summarise(c.Risk, 0.95, slices.Repeat([]float32{gap + noise, gap - noise}, paths/2), v.scratch)
		}
		r := Result{Baselines: map[string]Baseline{}}
		(&judge{Case: c, pilot: &plan.Pilot{Money: 1}, paths: paths}).compare(v, &r)
		if len(r.Warnings) != want || want > 0 && !strings.HasPrefix(r.Warnings[0], "worse_than_baseline: the sides' mean risk is 0.01") {
			t.Errorf("a gap of %g gives %q", gap, r.Warnings)
		}
	}
}
