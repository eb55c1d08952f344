// Package claimtest checks that a claim keeps the contract of package claim.
package claimtest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
)

const paths = 203 // no multiple of a vector's width

// Check follows c along seeded lognormal paths in the given setting, and returns
// the first way in which it breaks its contract. It checks that
//
//   - the claim is valid, its notional positive and its state's names distinct;
//   - every state and payoff is written, and finite;
//   - the prices given to Observe are neither changed nor kept;
//   - a path's result depends neither on the other paths nor on other trackers;
//   - asking for the state, which happens on trading dates only, changes nothing;
//   - if it ends early, each end is reported on its own day, and never changes;
//   - if it has Greeks, they are finite on every day, and delta on day 0 is within
//     5% of the notional, plus sampling error, of a bumped Monte Carlo price's.
func Check(c claim.Claim, s claim.Setting) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the claim panics: %v", r)
		}
	}()
	if len(s.Spot) == 0 || !(slices.Min(s.Spot) > 0) || s.Days < 1 || !(s.Dt > 0) {
		return errors.New("the setting needs a positive Spot for each asset, Days and Dt")
	}
	s.Dated = nil // the paths here have a constant rate
	if len(s.Dividend) == 0 {
		s.Dividend = make([]float64, len(s.Spot))
	}
	if err := checkTerms(c, s); err != nil {
		return err
	}
	prices := simulate(s, paths, 0)
	want, err := follow(c, s, prices)
	if err != nil {
		return err
	}
	if err := checkIsolation(c, s, prices, want); err != nil {
		return err
	}
	if err := checkEnds(c, s, prices); err != nil {
		return err
	}
	if claim.HasGreeks(c, s) {
		return checkGreeks(c, s, prices, want.state)
	}
	return nil
}

func checkTerms(c claim.Claim, s claim.Setting) error {
	if err := c.Validate(s); err != nil {
		return fmt.Errorf("the claim is not valid in this setting: %w", err)
	}
	if size := claim.Notional(c, s); !(size > 0 && finite(size)) {
		return fmt.Errorf("the notional is %g; it must be positive and finite", size)
	}
	names := c.State()
	for i, name := range names {
		if name == "" || slices.Contains(names[:i], name) {
			return fmt.Errorf("the state is named %q; each variable needs a name of its own", names)
		}
	}
	return nil
}

func checkEnds(c claim.Claim, s claim.Setting, prices [][][]float64) error {
	if !claim.EndsEarly(c, s) {
		return nil
	}
	tracker, before := c.Start(s, paths), slices.Repeat([]int{s.Days}, paths)
	ender, ok := tracker.(claim.Ender)
	if !ok {
		return errors.New("the claim ends early, but its tracker has no EndDays method")
	}
	for day, spot := range prices {
		tracker.Observe(day, spot)
		for path, end := range ender.EndDays() {
			if end != before[path] && (end != day || day == 0 || before[path] != s.Days) {
				return fmt.Errorf("on day %d, the end of path %d changes from day %d to day %d; it must be maturity until the day that the claim ends", day, path, before[path], end)
			}
		}
		copy(before, ender.EndDays())
	}
	return nil
}

// record is all that a tracker reports of a block.
type record struct {
	state  [][][]float64 // [day][variable][path]
	payoff []float64
}

// follow gives a tracker a new copy of each day's prices, and asks for its state daily.
func follow(c claim.Claim, s claim.Setting, prices [][][]float64) (record, error) {
	n, names := len(prices[0][0]), c.State()
	tracker := c.Start(s, n)
	var r record
	for day, spot := range prices {
		given := unwritten(len(spot), n)
		copyRows(given, spot)
		tracker.Observe(day, given)
		if !slices.EqualFunc(given, spot, slices.Equal) {
			return r, fmt.Errorf("on day %d, Observe changes the prices", day)
		}
		state := unwritten(len(names), n)
		tracker.State(state)
		for i, row := range state {
			if err := checkFinite(row, "the state "+names[i], day); err != nil {
				return r, err
			}
		}
		r.state = append(r.state, state)
	}
	r.payoff = unwritten(1, n)[0]
	tracker.Payoff(r.payoff)
	return r, checkFinite(r.payoff, "the payoff", s.Days)
}

// checkIsolation changes one circumstance at a time that must not matter.
func checkIsolation(c claim.Claim, s claim.Setting, prices [][][]float64, want record) error {
	other, buffer := simulate(s, paths, 1), unwritten(len(s.Spot), paths)
	var second claim.Tracker
	for _, variant := range []struct {
		fault   string
		observe func(t claim.Tracker, day int)
	}{
		{"the payoff differs when State is not called daily; State must change nothing, and trackers share nothing", func(t claim.Tracker, day int) {
			t.Observe(day, prices[day])
		}},
		{"the payoff differs when the prices' buffer is reused; copy what a later day needs", func(t claim.Tracker, day int) {
			copyRows(buffer, prices[day])
			t.Observe(day, buffer)
		}},
		{"the payoff differs when a second tracker runs; trackers must share nothing", func(t claim.Tracker, day int) {
			if day == 0 {
				second = c.Start(s, paths)
			}
			t.Observe(day, prices[day])
			second.Observe(day, other[day])
		}},
	} {
		tracker, got := c.Start(s, paths), unwritten(1, paths)[0]
		for day := range prices {
			variant.observe(tracker, day)
		}
		if tracker.Payoff(got); !agree(got, want.payoff) {
			return errors.New(variant.fault)
		}
	}
	for _, span := range [][2]int{{paths / 2, paths}, {1, 2}} {
		part := func(days [][][]float64) [][][]float64 { return columns(days, span[0], span[1]) }
		got, err := follow(c, s, part(prices))
		if err != nil {
			return err
		}
		sameDay := func(a, b [][]float64) bool { return slices.EqualFunc(a, b, agree) }
		if !agree(got.payoff, want.payoff[span[0]:span[1]]) || !slices.EqualFunc(got.state, part(want.state), sameDay) {
			return errors.New("a path's state or payoff depends on the other paths of its block")
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func checkFinite(row []float64, what string, day int) error {
	for path, x := range row {
		if !finite(x) {
			return fmt.Errorf("%s is %g on day %d of path %d; every element must be set, not added to, and finite", what, x, day, path)
		}
	}
	return nil
}

// agree allows for rounding alone.
func agree(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-12*(1+math.Abs(y)) })
}
