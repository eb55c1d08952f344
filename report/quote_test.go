package report

import (
	"math"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func TestSummaryAndResultAgreeOnTheImpliedVol(t *testing.T) {
	for _, c := range []struct {
		risk  risk.Measure
		price float64
		want  string
	}{
		{risk.CVaR{Alpha: 0.9}, 7.96557, "20.000"}, // 100 erf(0.2/√8)
		{risk.CVaR{Alpha: 0.9}, -1, "not clearly above Black-Scholes' least"},
		{risk.CVaR{Alpha: 0.9}, 101, "Black-Scholes' greatest"},
		{risk.MeanSquare{Capital: 7.96557}, 7.96557, "is no price"},
	} {
		r := Run{Problem: train.Problem{Risk: c.risk, World: simulate.World{Claim: claim.European{Strike: 100}, Spot: []float64{100}, Days: 1, DaysPerYear: 1, Every: 1}}}
		r.Outcome.Result = train.WithImpliedVols(train.Result{Price: c.price}, r.Problem)
		vol, h := r.Outcome.Result.ImpliedVol, r.impliedVols()[0]
		if !strings.Contains(h.figure.Text+h.note, c.want) || (vol == nil) != (h.figure.Text == absent) || vol != nil && math.Abs(*vol-0.2) > 1e-6 {
			t.Errorf("a price of %g under %T is quoted as %v and %v, want %q", c.price, c.risk, vol, h, c.want)
		}
	}
}

func TestSummarySaysHowAnAmericanOptionIsExercised(t *testing.T) {
	neutral := &claim.ExerciseRule{Steps: []claim.ExerciseStep{{Day: 1}}}
	for _, c := range []struct {
		exercise      string
		risk          risk.Measure
		haircut       float64
		buyer, seller string
	}{
		{claim.Free, risk.CVaR{Alpha: 0.9}, math.Inf(-1), "holds to maturity", "worst exercise date"},
		{claim.Free, risk.CVaR{Alpha: 0.9}, 0.25, "0.25", "worst exercise date"},
		{claim.AnyTime, risk.CVaR{Alpha: 0.9}, 0, "risk-neutral rule", "worst exercise date"},
		{claim.RiskNeutral, risk.CVaR{Alpha: 0.9}, 0, "risk-neutral rule", "that rule alone"},
		{claim.Free, risk.MeanSquare{}, 0, "risk-neutral rule", "that rule alone"},
	} {
		r := Run{Problem: train.Problem{Risk: c.risk, World: simulate.World{Claim: claim.American{Exercise: c.exercise}}}}
		r.Outcome.Exercise = neutral.WithHaircut(c.haircut)
		if text := r.exerciseSentence(); !strings.Contains(text, c.buyer) || !strings.Contains(text, c.seller) {
			t.Errorf("%v: %s", c, text)
		}
	}
}
