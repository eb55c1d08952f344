package simulate

import (
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

// paying is a recorded market that may have each path's payoff, as [market.Paths] does.
type paying interface {
	market.Recorded
	Payoffs() (recorded bool, start []float64)
}

// recordedPayoff is a claim's tracker with the payoff of the market's process in place of its own.
type recordedPayoff struct {
	claim.Tracker
	process market.Process
}

func (t recordedPayoff) Payoff(out []float64) {
	t.process.(interface{ Payoff([]float64) }).Payoff(out)
}

// RecordedPayoff reports whether the claim's payoff comes from the market's file.
func (w *World) RecordedPayoff() bool {
	_, ok := unwrap.As[claim.Recorded](w.Claim)
	return ok
}

func hasRecordedLeg(c claim.Claim) bool {
	portfolio, _ := unwrap.As[claim.Portfolio](c)
	return slices.ContainsFunc(portfolio.Legs, func(leg claim.Leg) bool {
		_, recorded := unwrap.As[claim.Recorded](leg.Claim)
		return recorded || hasRecordedLeg(leg.Claim)
	})
}

// checkRecordedPayoff makes sure that the payoffs are those of the paths as they are replayed.
func (w *World) checkRecordedPayoff() error {
	if hasRecordedLeg(w.Claim) {
		return input.Errorf("claim.legs", "a recorded payoff cannot be a leg; add the other legs to the file's payoff")
	} else if !w.RecordedPayoff() {
		return nil
	}
	var recorded bool
	var start []float64
	m, ok := w.Market.(paying)
	if ok {
		recorded, start = m.Payoffs()
	}
	if !recorded {
		return input.Errorf("claim.type", "recorded has no formula, so it needs paths that come with their payoffs, and these do not; give an .npz file with the arrays paths and payoff")
	}
	switch _, _, days := m.Size(); {
	case days != w.Days:
		return input.Errorf("claim.days", "is %d, but the payoffs are of paths of %d days; set it to %[2]d", w.Days, days)
	case w.PaysCash():
		return input.Errorf("market.dividends", "would lower the paths' prices, which their payoffs would not follow; give a yield in market.dividend instead")
	case start == nil:
		return input.Errorf("market.params.file", "the paths start at different prices, but are replayed from market.spot, which their payoffs would not follow; "+
			"scale the paths to one start, and then work out the payoffs")
	case !slices.EqualFunc(start, w.today(), func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*a }):
		return input.Errorf("market.spot", "is %v, but the payoffs are of paths that start at %v; set it to that", w.today(), start)
	}
	return nil
}

// checkFeaturesGiven refuses to take a hedge that was trained on a file's features to a market with others.
func (w *World) checkFeaturesGiven() error {
	if _, ok := w.Filter.(paying); ok && len(w.MarketState()) > 0 {
		return input.Errorf("market.params.file", "the hedge observes the features %v, and this market has %v; give an .npz file with the same features", w.Filter.State(), w.Market.State())
	}
	return nil
}

// checkFeatureNames keeps a file's features apart from the hedge's other inputs, and from the columns of a table of them.
func (w *World) checkFeatureNames() error {
	if _, ok := w.Market.(paying); !ok {
		return nil
	}
	l := w.Layout()
	taken := slices.Concat(l.Names[:l.Market.First], l.Names[l.Market.End:], w.byAsset("spot"), w.InstrumentNames(),
		[]string{"path", "date", "day", "value", "position", "memory", "next_memory"})
	for _, name := range l.Names[l.Market.First:l.Market.End] {
		if slices.Contains(taken, name) || strings.HasPrefix(name, "previous_") {
			return input.Errorf("market.params.file", "has a feature named %s, which is a name that the hedge uses itself; rename it", name)
		}
	}
	return nil
}
