package bound

import (
	"math"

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

// estimate is a Monte Carlo mean and its standard error.
type estimate struct{ value, se float64 }

// combine returns a·x + b·y for independent estimates.
func combine(a float64, x estimate, b float64, y estimate) estimate {
	return estimate{a*x.value + b*y.value, math.Hypot(a*x.se, b*y.se)}
}

// bracket holds a lower bound on a side's risk, and the risk of a hedge.
type bracket struct{ lower, upper estimate }

func between(lower, upper estimate) Range {
	return Range{Lower: lower.value, LowerSE: lower.se, Upper: upper.value, UpperSE: upper.se}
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
	r.Epsilon = between(combine(0.5, s.lower, 0.5, l.lower), combine(0.5, s.upper, 0.5, l.upper))
	if r.ShortHedge == trainedHedge && r.LongHedge == trainedHedge { // these two share their paths
		r.Epsilon.UpperSE = run.EpsilonSE
	}
	half := 0.5 / p.growth[p.dates] // the price is (ε_S − ε_L)/2B
	r.Price = between(combine(half, s.lower, -half, l.upper), combine(half, s.upper, -half, l.lower))
	return r
}

// chooseUpper keeps as b's upper end the risk whose confidence interval ends
// lower, and names its hedge. The implied hedge pays no costs and sees the
// market's state, so it cannot stand in for a hedge that is handicapped in either way.
func (r *Result) chooseUpper(b *bracket, side train.Side, run train.Exposure, handicapped bool) string {
	trained := estimate{run.Risk, run.SE}
	gap := combine(1, b.lower, -1, trained)
	crossed := gap.value > 3*gap.se+1e-6*math.Abs(trained.value)
	if crossed {
		r.warn(warning.BelowBound, "the run's %s risk, %.4g, is more than three standard errors below the lower bound, %.4g, so its test paths miss part of the tail;",
			side, trained.value, b.lower.value)
	}
	if handicapped || !crossed && trained.value+2*trained.se <= b.upper.value+2*b.upper.se {
		b.upper = trained
		return trainedHedge
	}
	return impliedHedge
}

// warnIfLoose compares the bound with the hedge of the same curves. They meet if
// the curves are exact, up to a resolution that no effort improves.
func (r *Result) warnIfLoose(sides [2]bracket, resolution float64) {
	lower := (sides[short].lower.value + sides[long].lower.value) / 2
	upper := (sides[short].upper.value + sides[long].upper.value) / 2
	if upper-lower > max(0.15*math.Abs(upper), resolution) {
		r.warn(warning.Loose, "the curves leave ε* anywhere from %.3g to %.3g, so the bound holds but says little;", lower, upper)
	}
}

func (r *Result) warn(code warning.Code, format string, args ...any) {
	r.Warnings = append(r.Warnings, code.Say(format, args...))
}
