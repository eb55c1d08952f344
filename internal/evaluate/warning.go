package evaluate

import (
	"maps"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// endingWarnings says how to read the price of a claim that ends early, given its risk-neutral one.
func endingWarnings(m *plan.Case, neutral simulate.Price) (all []string) {
	w := &m.World
	if m.EndsEarly && m.Dates < w.Days && !m.ClosesBetween {
		all = append(all, warning.LateClose.Say("under this configuration format a hedge stays open from the day that its claim ends until the next trading date, which adds risk."))
	}
	option, ok := w.American()
	if !ok {
		return all
	}
	if option.ExerciseDays(w.Setting())[0] == 1 && option.ExerciseEvery <= 1 && len(option.ExerciseOn) == 0 && neutral.Method != "none" {
		var spot [][]float64
		for _, price := range w.Spot {
			spot = append(spot, []float64{price})
		}
		today := []float64{0}
		if option.ExerciseValue(w.Setting(), spot, today); today[0] > neutral.Value+3*neutral.SE {
			all = append(all, warning.ExerciseNow.Say("exercise today would pay %.6g, which is more than the risk-neutral price, but the first exercise date is day 1.", today[0]))
		}
	}
	const committed = "both sides assume that the holder exercises by the risk-neutral rule. A holder who does otherwise can cost the seller more " +
		"than the risk shown, and the price can be below the European option's."
	switch {
	case option.Exercise == claim.AnyTime:
		all = append(all, warning.AnyTime.Say("the seller is charged on each path the worst shortfall over the exercise dates, and the buyer is committed to the risk-neutral rule, which may not be its best."))
	case !m.Risk.Axioms().Monotone:
		all = append(all, warning.CommittedHolder.SayWith("For a seller who is safe against any exercise, use a monotone risk measure, such as cvar, with claim.exercise: free.", committed))
	case option.Exercise == claim.RiskNeutral:
		all = append(all, warning.CommittedHolder.Say(committed))
	}
	return all
}

const (
	worstPaths    = 10
	worstShare    = 0.5     // of the estimate's variance, above which those paths dominate
	outsizedShare = 1e-4    // of the test paths
	servedShare   = 5e-3    // of ε*, which shared networks may provably lose without a warning
	gapShare      = 1e-3    // of ε*
	farShare      = 1.0 / 3 // of a baseline's CVaR 0.999
)

// warnings lists the reasons to distrust a result, other than the baselines.
func (t *judge) warnings(v *assessment, r *Result, found bool) []string {
	list := []string{}
	warn := func(w string) { list = append(list, w) }
	if r.Epsilon.Value < -t.noise(r.Epsilon.Value) {
		cause := "The measure is too mild for this market's drift, so trading alone earns more than it risks. Raise the measure's level or aversion, or tighten hedge.limit."
		if slices.ContainsFunc(t.Bounds, func(l policy.Limit) bool { return !plan.Finite(l.Upper - l.Lower) }) {
			cause = "Either the networks have learned to double down and their ruin is too rare for the test paths (set hedge.limit), " +
				"or the measure is too mild for this market's drift (raise its level or aversion)."
		}
		warn(warning.NegativeEpsilon.SayWith(cause, "ε* is %.4g, as if hedging turned the claim into a sure gain.", r.Epsilon.Value))
	}
	if !found {
		warn(t.undertrained(warning.PriceNotSolved, "the two risks do not clearly cross within the range of capital that the networks were trained on."))
	}
	if v.paying < worstPaths {
		warn(warning.FewPaths.SayWith(t.morePaths()+".",
			"the claim pays on %d of %d test paths, so neither the price nor its standard error is reliable.", v.paying, r.Paths))
	}
	// With no path past the VaR the standard error is zero, and no path dominates it.
	if _, parts := risk.Thresholds(t.Risk); parts != nil {
		if level := plan.LevelOf(parts[len(parts)-1]); order.Rank(level, r.Paths) == r.Paths {
			warn(warning.FewPaths.SayWith(t.morePaths()+", or lower that level.",
				"none of %d test paths lies beyond the VaR at level %g, so each risk is only the worst loss seen and its standard error is too small.", r.Paths, level))
		}
	}
	if windows, ok := t.World.Market.(interface{ Stride() int }); ok && windows.Stride() > 0 && windows.Stride() < t.World.Days {
		shared := float64(t.World.Days) / float64(windows.Stride())
		warn(warning.FewPaths.SayWith("Use windows that do not overlap.",
			"the test paths are overlapping windows, and about %.0f of them share each day, so every standard error may be %.1f times too small.", math.Ceil(shared), math.Sqrt(shared)))
	}
	if file, ok := unwrap.As[market.Paths](t.World.Market); ok && file.LegacySplit && file.Stride() > 0 && file.Stride() < t.World.Days {
		list[len(list)-1] += " Under configuration format 1 they may share days with the training paths too; remove the format key."
	}
	for _, side := range t.settings.Sides {
		if share := t.dominance(v.sides[side].Risk); share > worstShare {
			warn(warning.FewPaths.SayWith(t.morePaths()+", or tighten hedge.limit.",
				"%d of %d test paths make %.0f%% of the variance of the %s side's risk, so neither it nor its standard error is reliable.", worstPaths, r.Paths, 100*share, side))
		}
		if n := v.outsized[side]; float64(n) > outsizedShare*float64(r.Paths) {
			warn(warning.LargePositions.Say("on %d of %d test paths the %s side holds more than %d times the claim's size, and at most %.0f times. "+
				"A hedge that doubles down hides its ruin from the test paths.", n, r.Paths, side, outsized, v.largest[side]))
		}
	}
	if t.shared() && t.settings.TrainedFor == "" {
		list = append(list, t.servedBadly(v, r.Epsilon.Value)...)
	}
	return append(list, t.bindingLimits(v, r.Epsilon.Value)...)
}

// morePaths says how to get more test paths. Once a file's are all in use, test.paths gives no more.
func (t *judge) morePaths() string {
	if t.Available(t.paths+1, true) <= t.paths {
		return "Give a file with more paths"
	}
	return "Raise test.paths"
}

// undertrained words a warning that more training cures, unless the networks were trained for another problem.
func (t *judge) undertrained(code warning.Code, format string, args ...any) string {
	if t.settings.TrainedFor == "" && t.shared() {
		return code.SayWith(warning.ServedBadly.Remedy(), format, args...)
	} else if t.settings.TrainedFor == "" {
		return code.Say(format, args...)
	}
	return code.SayWith("The hedges were trained for "+t.settings.TrainedFor+". To do better here, train a run for this problem.", format, args...)
}

// shared reports whether the networks were trained on other cases too.
func (t *judge) shared() bool { return t.Scaling.Rich != nil && t.Scaling.Rich.Span != nil }

// servedBadly warns if shared networks can be shown to leave a share of ε* on the table. Holding a mix of the
// learned hedge and a baseline is a hedge too, whose loss is at most the same mix of theirs. At the optimum no mix does better.
func (t *judge) servedBadly(v *assessment, epsilon float64) []string {
	var gain float64
	mix := make([]float64, t.paths)
	for _, side := range []plan.Side{plan.Long, plan.Short} {
		own, learned, best := v.learned[side], v.sides[side], 0.0
		for _, name := range slices.Sorted(maps.Keys(v.baselines)) {
			other, slope := v.baselines[name][side], 0.0
			for p, loss := range own {
				slope += learned.Slope(p) * float64(other[p]-loss)
			}
			mixed := func(share float64) estimate.Statistic {
				for p, loss := range own {
					mix[p] = float64(loss) + share*float64(other[p]-loss)
				}
				e := t.Risk.Estimate(mix)
				return estimate.Statistic{Value: e.Value, Paths: t.paths, Influence: func(p int) float64 {
					return e.Influence(float64(own[p]) + share*float64(other[p]-own[p]))
				}}
			}
			if -slope/float64(t.paths) < 2*servedShare*math.Abs(epsilon) { // by convexity no mix gains more than its slope
				continue
			}
			alone := mixed(0)
			for _, share := range []float64{0.1, 0.3, 0.7} {
				gap := estimate.Combine(1, alone, -1, mixed(share))
				if gap.Value > best && gap.Value > 3*gap.SE() {
					best = gap.Value
				}
			}
		}
		gain += best / 2
	}
	if gain <= max(servedShare*math.Abs(epsilon), t.noise(epsilon)) {
		return nil
	}
	return []string{warning.ServedBadly.Say("the shared networks leave ε* at least %.2g, or %.1f%%, too high here: mixing their hedge with a baseline gains that much.", gain, 100*gain/math.Abs(epsilon))}
}

// noise is a change in a risk that is too small to warn about: that of one basis point of
// the payoff's deviation or, for a claim whose payoff is nearly certain, of its mean.
func (t *judge) noise(risk float64) float64 {
	return t.asRisk(1e-4*max(t.pilot.Money, math.Abs(t.pilot.Payoff.Mean)), risk)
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
	if mean := math.Abs(t.pilot.Payoff.Mean); t.pilot.Payoff.Deviation() < mean/10 {
		negligible = max(negligible, t.asRisk(1e-3*mean, s.Value))
	}
	if s.SE() <= negligible {
		return 0
	}
	return s.Dominance(worstPaths)
}

// heavyBaseline warns if a few paths make a baseline's risk.
func (t *judge) heavyBaseline(name string, side plan.Side, baseline estimate.Sample) []string {
	share := t.dominance(baseline.Risk)
	if share <= worstShare {
		return nil
	}
	return []string{warning.FewPaths.SayWith(t.morePaths()+", or use a milder risk measure.",
		"%d of %d test paths make %.0f%% of the variance of the %s baseline's %s risk. Its true value may be far above %.4g, or infinite; "+
			"the learned hedge's figures do not depend on it.", worstPaths, t.paths, 100*share, name, side, baseline.Risk.Value)}
}

// farTail warns if a side's CVaR 0.999 is beyond a baseline's by a third, and by three
// standard errors more. It names the baseline that does best.
func (t *judge) farTail(side plan.Side, learned estimate.Sample, baselines map[string]estimate.Sample) (found []string) {
	least := math.Inf(1)
	for _, name := range slices.Sorted(maps.Keys(baselines)) {
		b := baselines[name]
		gap := estimate.Combine(1, learned.CVaR999, -1, b.CVaR999)
		// A buyer's worst losses can be near zero, so their distance from the mean is a scale too.
		margin := max(farShare*math.Abs(b.CVaR999.Value), farShare*(b.CVaR999.Value-b.Mean.Value), 1e-3*t.pilot.Money)
		if t.paths < 1000*worstPaths || b.CVaR999.Value >= least || gap.Value <= margin || gap.Value <= margin+3*gap.SE() {
			continue
		}
		remedy := warning.FarTail.Remedy()
		if _, mixed := t.Risk.(risk.Mixture); mixed || t.Level() >= 0.99 {
			remedy = "Train with risk: {measure: spectral, levels: [0.95, 0.99, 0.999], weights: [0.4, 0.3, 0.3]}, which weighs them more."
		}
		if t.Risk.Axioms().Squared {
			remedy = "If they matter more than the squared error, train with risk.measure: spectral."
		}
		cause := "The risk measure accepts rare large losses for a better result on other paths."
		if t.settings.TrainedFor != "" {
			cause, remedy = "The hedges were trained for "+t.settings.TrainedFor+".", ""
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
	share := gapShare
	if t.shared() {
		share = servedShare
	}
	if gap.Value <= share*math.Abs(epsilon) || gap.Value <= t.noise(baseline.Value) || gap.Value <= 3*gap.SE() {
		return nil
	}
	return []string{t.undertrained(warning.WorseThanBaseline, "%s is %.3g ± %.2g above the %.4g of the %s baseline.", what, gap.Value, gap.SE(), baseline.Value, name)}
}
