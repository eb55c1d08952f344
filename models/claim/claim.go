// Package claim holds the derivatives to price: what each must remember of a
// path, and what it pays.
//
// A claim of your own needs [Claim] alone; package claimtest checks it. With
// [Differentiable] it gets the delta baselines too, and with [Terminable] it may
// end before maturity.
//
// Slices of slices are indexed [asset or state variable][path].
package claim

import "github.com/deephedge-go/deephedge/models/timeline"

// Setting is the contract's surroundings.
type Setting struct {
	Spot     []float64 // each asset's price on day 0
	Dividend []float64 // each asset's yearly yield
	Rate     float64   // yearly, continuously compounded
	Dt       float64   // one day, in years
	Days     int       // days to maturity
	// Tie is the relative distance within which a price counts as equal to a
	// level. It is positive for recorded prices, which often are equal to one and
	// are replayed with rounding errors.
	Tie float64
	// Dated is nil unless the market has dates. Rate is then the constant rate
	// that has the same discount factor to maturity. See [Setting.Timeline].
	Dated *timeline.Timeline
}

// Timeline gives the discount factors, forwards and cash dividends, with or without dates.
func (s Setting) Timeline() timeline.Timeline {
	t := timeline.Timeline{Every: 1, Dt: s.Dt, Rate: s.Rate, Yield: s.Dividend}
	if s.Dated != nil {
		t = *s.Dated
	}
	t.Days = s.Days
	return t
}

// Claim is a derivative. Its methods must be safe for concurrent use.
type Claim interface {
	// Validate reports the first term that is out of range or does not fit the setting.
	Validate(Setting) error
	// State names what the claim remembers of the path, such as a running average.
	State() []string
	// Start begins to follow a block of paths.
	Start(s Setting, paths int) Tracker
}

// Tracker follows a block of paths to maturity.
type Tracker interface {
	// Observe is called with the prices of every day from 0 to maturity, in order.
	// It must not change them, and must copy any that it needs on a later day.
	Observe(day int, spot [][]float64)
	// State writes today's value of the variables that Claim.State names. They
	// should carry no currency unit.
	State(out [][]float64)
	// Payoff writes what the claim pays, once maturity has been observed. What it
	// paid earlier counts with interest to maturity.
	Payoff(out []float64)
}

// Sized is a claim whose exposure is not that of one option on one share.
// Position limits are multiplied by its notional.
type Sized interface {
	// Notional is the claim's size in shares.
	Notional(Setting) float64
}

// Notional returns the size of c in shares: 1 unless it is [Sized].
func Notional(c Claim, s Setting) float64 {
	if sized, ok := c.(Sized); ok {
		return sized.Notional(s)
	}
	return 1
}

// Struck is a claim with one strike.
type Struck interface {
	// StrikePrice is the strike, in the currency of the spot.
	StrikePrice() float64
}
