package train

import (
	"maps"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
)

const (
	worstPaths    = 10
	worstShare    = 0.5     // of the estimate's variance, above which those paths dominate
	outsizedShare = 1e-4    // of the test paths
	emptyShare    = 0.2     // of the training steps
	gapShare      = 1e-3    // of ε*
	farShare      = 1.0 / 3 // of a baseline's CVaR 0.999
)

// warnings lists the reasons to distrust a result, other than the baselines.
func (t *judge) warnings(v *assessment, r *Result, found bool) []string {
	list := []string{}
	warn := func(w string) { list = append(list, w) }
	if r.Epsilon < -t.noise(r.Epsilon) {
		cause := "The measure is too mild for this market's drift, so trading alone earns more than it risks. Raise the measure's level or aversion, or tighten hedge.limit."
		if slices.ContainsFunc(t.limits, func(l policy.Limit) bool { return !finite(l.Upper - l.Lower) }) {
			cause = "Either the networks have learned to double down and their ruin is too rare for the test paths (set hedge.limit), " +
				"or the measure is too mild for this market's drift (raise its level or aversion)."
		}
		warn(warning.NegativeEpsilon.SayWith(cause, "ε* is %.4g, as if hedging turned the claim into a sure gain.", r.Epsilon))
	}
	if !found {
		warn(t.undertrained(warning.PriceNotSolved, "the two risks do not clearly cross within the range of capital that the networks were trained on."))
	}
	if v.paying < worstPaths {
		warn(warning.FewPaths.Say("the claim pays on %d of %d test paths, so neither the price nor its standard error is reliable.", v.paying, r.TestPaths))
	}
	// With no path past the VaR the standard error is zero, and no path dominates it.
	if _, parts := risk.Thresholds(t.Risk); parts != nil {
		if level := levelOf(parts[len(parts)-1]); order.Rank(level, r.TestPaths) == r.TestPaths {
			warn(warning.FewPaths.SayWith("Raise test.paths, or lower that level.",
				"none of %d test paths lies beyond the VaR at level %g, so each risk is only the worst loss seen and its standard error is too small.", r.TestPaths, level))
		}
	}
	if windows, ok := t.World.Market.(interface{ Stride() int }); ok && windows.Stride() > 0 && windows.Stride() < t.World.Days {
		shared := float64(t.World.Days) / float64(windows.Stride())
		warn(warning.FewPaths.SayWith("Use windows that do not overlap.",
			"the test paths are overlapping windows, and about %.0f of them share each day, so every standard error may be %.1f times too small.", math.Ceil(shared), math.Sqrt(shared)))
	}
	if file, ok := t.World.Market.(*market.Paths); ok && file.LegacySplit && file.Stride() > 0 && file.Stride() < t.World.Days {
		list[len(list)-1] += " Under configuration format 1 they may share days with the training paths too; remove the format key."
	}
	for _, side := range t.settings.sides() {
		if share := t.dominance(v.sides[side].Risk); share > worstShare {
			warn(warning.FewPaths.SayWith("Raise test.paths, or tighten hedge.limit.",
				"%d of %d test paths make %.0f%% of the variance of the %s side's risk, so neither it nor its standard error is reliable.", worstPaths, r.TestPaths, 100*share, side))
		}
		if n := v.outsized[side]; float64(n) > outsizedShare*float64(r.TestPaths) {
			warn(warning.LargePositions.Say("on %d of %d test paths the %s side holds more than %d times the claim's size, and at most %.0f times. "+
				"A hedge that doubles down hides its ruin from the test paths.", n, r.TestPaths, side, outsized, v.largest[side]))
		}
	}
	return append(list, t.bindingLimits(v, r.Epsilon)...)
}

// undertrained words a warning that more training cures, unless the networks were trained for another problem.
func (t *judge) undertrained(code warning.Code, format string, args ...any) string {
	if t.trainedFor == "" {
		return code.Say(format, args...)
	}
	return code.SayWith("The hedges were trained for "+t.trainedFor+". To do better here, train a run for this problem.", format, args...)
}

// noise is a change in a risk that is too small to warn about: that of one basis point of
// the payoff's deviation or, for a claim whose payoff is nearly certain, of its mean.
func (t *judge) noise(risk float64) float64 {
	return t.asRisk(1e-4*max(t.pilot.money, math.Abs(t.pilot.payoff.Mean)), risk)
}

// asRisk is the change in a risk that an amount of money makes.
func (t *judge) asRisk(money, risk float64) float64 {
	if t.Risk.Axioms().Squared {
		return money * (money + 2*math.Sqrt(math.Abs(risk)))
	}
	return money
}

// dominance is the share of a risk's variance that a few paths make, or 0 if its error cannot matter.
// All the variance of a nearly certain payoff comes from rare paths, so there a thousandth of the payoff is let pass.
func (t *judge) dominance(s estimate.Statistic) float64 {
	negligible := t.noise(s.Value)
	if mean := math.Abs(t.pilot.payoff.Mean); t.pilot.payoff.Deviation() < mean/10 {
		negligible = max(negligible, t.asRisk(1e-3*mean, s.Value))
	}
	if s.SE() <= negligible {
		return 0
	}
	return s.Dominance(worstPaths)
}

// heavyBaseline warns if a few paths make a baseline's risk.
func (t *judge) heavyBaseline(name string, side Side, baseline estimate.Sample) []string {
	share := t.dominance(baseline.Risk)
	if share <= worstShare {
		return nil
	}
	return []string{warning.FewPaths.SayWith("Raise test.paths, or use a milder risk measure.",
		"%d of %d test paths make %.0f%% of the variance of the %s baseline's %s risk. Its true value may be far above %.4g, or infinite; "+
			"the learned hedge's figures do not depend on it.", worstPaths, t.paths, 100*share, name, side, baseline.Risk.Value)}
}

// farTail warns if a side's CVaR 0.999 is beyond a baseline's by a third, and by three
// standard errors more. It names the baseline that does best.
func (t *judge) farTail(side Side, learned estimate.Sample, baselines map[string]estimate.Sample) (found []string) {
	least := math.Inf(1)
	for _, name := range slices.Sorted(maps.Keys(baselines)) {
		b := baselines[name]
		gap := estimate.Combine(1, learned.CVaR999, -1, b.CVaR999)
		// A buyer's worst losses can be near zero, so their distance from the mean is a scale too.
		margin := max(farShare*math.Abs(b.CVaR999.Value), farShare*(b.CVaR999.Value-b.Mean.Value), 1e-3*t.pilot.money)
		if t.paths < 1000*worstPaths || b.CVaR999.Value >= least || gap.Value <= margin || gap.Value <= margin+3*gap.SE() {
			continue
		}
		remedy := warning.FarTail.Remedy()
		if _, mixed := t.Risk.(risk.Mixture); mixed || t.level() >= 0.99 {
			remedy = "Train with risk: {measure: spectral, levels: [0.95, 0.99, 0.999], weights: [0.4, 0.3, 0.3]}, which weighs them more."
		}
		if t.Risk.Axioms().Squared {
			remedy = "If they matter more than the squared error, train with risk.measure: spectral."
		}
		cause := "The risk measure accepts rare large losses for a better result on other paths."
		if t.trainedFor != "" {
			cause, remedy = "The hedges were trained for "+t.trainedFor+".", ""
		}
		least, found = b.CVaR999.Value, []string{warning.FarTail.SayWith(remedy, "on the worst path in a thousand the %s side loses %.3g on average (CVaR 0.999), against %.3g for the %s baseline, "+
			"and at worst %.3g. %s", side, learned.CVaR999.Value, b.CVaR999.Value, name, learned.Worst, cause)}
	}
	return found
}

// worseThan warns if a baseline beats a learned risk by three standard errors of their
// difference, and by enough to matter beside ε*.
func (t *judge) worseThan(name, what string, learned, baseline estimate.Statistic, epsilon float64) []string {
	gap := estimate.Combine(1, learned, -1, baseline)
	if gap.Value <= gapShare*math.Abs(epsilon) || gap.Value <= t.noise(baseline.Value) || gap.Value <= 3*gap.SE() {
		return nil
	}
	return []string{t.undertrained(warning.WorseThanBaseline, "%s is %.3g ± %.2g above the %.4g of the %s baseline.", what, gap.Value, gap.SE(), baseline.Value, name)}
}

// warnings lists what went wrong in training.
func (t *trainer) warnings() (list []string) {
	for _, l := range t.chosen() {
		if float64(l.EmptySteps) > emptyShare*float64(t.settings.Steps) {
			list = append(list, warning.EmptyTail.Say("in %d of %d training steps next to no path of the %s side had a gradient, so it may have stopped learning.",
				l.EmptySteps, t.settings.Steps, l.side))
		}
	}
	return list
}
