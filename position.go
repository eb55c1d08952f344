package deephedge

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/train"
)

// Situation is what a hedger knows on a trading day.
type Situation struct {
	// Day counts from 0, the trade date.
	Day int
	// Spot has each asset's price, on the scale of market.spot.
	Spot []float64
	// Value is the hedging portfolio's, in that day's money, before trading. The
	// premium is no part of it: on day 0 it is Result.Capital for the short side
	// and minus that for the long, which is zero under most measures.
	Value float64
	// State has a value for each name of [Result.StateNames].
	State map[string]float64
	// Previous has the units of each instrument carried into the day; nil means none.
	Previous []float64
}

// StateNames lists what the hedge observes besides prices, time and its own
// portfolio: regime probabilities, a volatility, a running average.
func (r Result) StateNames() []string {
	l := r.Problem.World.Layout()
	return l.Names[l.Spot.End:l.Dividends.First]
}

// Position returns the units of each instrument that a side's trained hedge
// holds until the next trading day, within its limits.
func (r Result) Position(side Side, s Situation) ([]float64, error) {
	if r.Networks.Weights[side] == nil {
		return nil, input.Errorf("side", "this run has no hedge for %q; give %q or %q", side, Long, Short)
	}
	features, err := r.features(s)
	if err != nil {
		return nil, err
	}
	if names := r.Problem.World.InstrumentNames(); s.Previous != nil && len(s.Previous) != len(names) {
		return nil, input.Errorf("Previous", "has %d values; give one for each of %s", len(s.Previous), strings.Join(names, ", "))
	}
	if !finite(s.Value) || !finite(s.Previous...) {
		return nil, input.Errorf("", "Value and Previous must be finite")
	}
	hedger, err := train.NewHedger(r.Problem, r.Networks, side)
	if err != nil {
		return nil, err
	}
	return hedger.Position(features, s.Value, s.Previous)
}

// features lays a situation out as World.Layout does.
func (r Result) features(s Situation) ([]float64, error) {
	w := &r.Problem.World
	if s.Day < 0 || s.Day >= w.Days {
		return nil, input.Errorf("Day", "is %d; give 0 to %d, the day before maturity", s.Day, w.Days-1)
	}
	if !slices.Contains(w.TradingDays(), s.Day) {
		return nil, input.Errorf("Day", "is %d, but this hedge trades every %d days from day 0", s.Day, w.Every)
	}
	if len(s.Spot) != len(w.Spot) {
		return nil, input.Errorf("Spot", "has %d prices; give %d, one for each asset", len(s.Spot), len(w.Spot))
	}
	var features []float64
	for i, spot := range s.Spot {
		if spot <= 0 || !finite(spot) {
			return nil, input.Errorf("Spot", "has the price %g; give a positive number", spot)
		}
		features = append(features, math.Log(spot/w.Spot[i]))
	}
	names := r.StateNames()
	for _, name := range slices.Sorted(maps.Keys(s.State)) {
		if len(names) == 0 {
			return nil, input.Errorf("State", "has %q, but this hedge observes no state", name)
		}
		if !slices.Contains(names, name) {
			return nil, input.Unknown("State", "variable", name, names)
		}
	}
	for _, name := range names {
		x, ok := s.State[name]
		if !ok || !finite(x) {
			return nil, input.Errorf("State", "needs a finite %q; this hedge observes %s", name, strings.Join(names, ", "))
		}
		features = append(features, x)
	}
	features = append(features, w.DividendFeatures(s.Day)...)
	return append(features, float64(w.Days-s.Day)/float64(w.DaysPerYear)), nil
}

func finite(xs ...float64) bool {
	return !slices.ContainsFunc(xs, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}
