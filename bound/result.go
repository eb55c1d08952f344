package bound

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/train"
)

// Range brackets a true value. Each end is a Monte Carlo estimate, with its standard error.
type Range struct {
	Lower   float64 `json:"lower"`
	LowerSE float64 `json:"lower_se"`
	Upper   float64 `json:"upper"`
	UpperSE float64 `json:"upper_se"`
}

// Result brackets what the best hedges within the position limits achieve. Risks
// are in maturity's money, as a run's are. No number is NaN or infinite.
type Result struct {
	Short   Range `json:"short"`
	Long    Range `json:"long"`
	Epsilon Range `json:"epsilon"`
	Price   Range `json:"price"`

	// ShortHedge and LongHedge say whose risk each upper end is: "trained" for the
	// run's hedge, or "implied" for the one that the bound's curves imply.
	ShortHedge string `json:"short_hedge"`
	LongHedge  string `json:"long_hedge"`

	Effort float64 `json:"effort"`
	Paths  int     `json:"paths"` // behind each lower end, and each implied hedge's risk
	// Warnings each start with a stable code and a colon.
	Warnings []string `json:"warnings"`
}

// The hedges that an upper end may come from.
const (
	trainedHedge = "trained"
	impliedHedge = "implied"
)

// bracket holds a lower bound on a side's risk, and the risk of a hedge.
type bracket struct{ lower, upper estimate.Figure }

func between(lower, upper estimate.Figure) Range {
	return Range{Lower: lower.Value, LowerSE: lower.SE, Upper: upper.Value, UpperSE: upper.SE}
}

// result joins the sides' brackets, whose upper ends are the implied hedges', with the run's risks.
func (p *plan) result(run train.Result, sides [2]bracket) *Result {
	r := &Result{Effort: p.effort, Paths: p.testBlocks * blockSize, Warnings: []string{}}
	if p.costly {
		r.warn(warning.Costs, "the lower ends leave out the trading costs, so they hold but are loose, and the price's range is wide")
	}
	if p.uninformed {
		r.warn(warning.HiddenState, "the lower ends are for a hedger who knows the market and its state, which this run's does not, so they hold but may be loose")
	}
	r.warnIfLoose(sides, 10*p.levels.lastWidth*p.money)
	handicapped := p.costly || p.uninformed
	r.ShortHedge = r.chooseUpper(&sides[short], train.Short, run.Short, handicapped)
	r.LongHedge = r.chooseUpper(&sides[long], train.Long, run.Long, handicapped)

	s, l := sides[short], sides[long]
	r.Short, r.Long = between(s.lower, s.upper), between(l.lower, l.upper)
	r.Epsilon = between(estimate.Epsilon(s.lower, l.lower), estimate.Epsilon(s.upper, l.upper))
	if r.ShortHedge == trainedHedge && r.LongHedge == trainedHedge { // these two share their paths
		r.Epsilon.UpperSE = run.EpsilonSE
	}
	r.Price = between(estimate.Price(s.lower, l.upper, p.growth[p.dates]), estimate.Price(s.upper, l.lower, p.growth[p.dates]))
	return r
}

// chooseUpper keeps as b's upper end the risk whose confidence interval ends
// lower, and names its hedge. The implied hedge pays no costs and sees the
// market's state, so it cannot stand in for a hedge that is handicapped in either way.
func (r *Result) chooseUpper(b *bracket, side train.Side, run train.Exposure, handicapped bool) string {
	trained := estimate.Figure{Value: run.Risk, SE: run.SE}
	gap := estimate.Sum(1, b.lower, -1, trained)
	crossed := gap.Value > 3*gap.SE+1e-6*math.Abs(trained.Value)
	if crossed {
		r.warn(warning.BelowBound, "the run's %s risk is %.2g ± %.2g below the lower bound of %.4g, so its test paths miss part of the tail;",
			side, gap.Value, gap.SE, b.lower.Value)
	}
	if handicapped || !crossed && trained.Value+2*trained.SE <= b.upper.Value+2*b.upper.SE {
		b.upper = trained
		return trainedHedge
	}
	return impliedHedge
}

// warnIfLoose compares the bound with the hedge of the same curves. They meet if
// the curves are exact, up to a resolution that no effort improves.
func (r *Result) warnIfLoose(sides [2]bracket, resolution float64) {
	lower := (sides[short].lower.Value + sides[long].lower.Value) / 2
	upper := (sides[short].upper.Value + sides[long].upper.Value) / 2
	if upper-lower > max(0.15*math.Abs(upper), resolution) {
		r.warn(warning.Loose, "the curves leave ε* anywhere from %.3g to %.3g, so the bound holds but says little;", lower, upper)
	}
}

func (r *Result) warn(code warning.Code, format string, args ...any) {
	r.Warnings = append(r.Warnings, code.Say(format, args...))
}
