// Package instrument holds what a hedger may trade: stocks, options that are
// rolled at expiry, a variance swap, and listed options that are held to expiry.
//
// An [Instrument] quotes two amounts on each trading date: the price of one unit
// today, and the proceeds of one unit bought on the date before. They differ by
// any income, and where one contract has expired and the next begins. Slices of
// slices are indexed [asset or state variable][path].
package instrument

import (
	"fmt"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Setting is an instrument's surroundings.
type Setting struct {
	Market     market.Market
	ImpliedVol *ImpliedVol // nil if there is none
	Spot       []float64   // each asset's price on day 0
	Dividend   []float64   // each asset's yearly yield
	Rate       float64     // yearly, continuously compounded
	Dt         float64     // one day, in years
	Days       int         // to the claim's maturity
	Every      int         // days between trades; the last period may be shorter
	CutShort   bool        // whether an option that would outlive the claim expires with it instead
	// Dated is nil unless the market has dates. Rate is then the constant rate
	// that has the same discount factor to maturity. See [Setting.Timeline].
	Dated *timeline.Timeline
}

// Timeline gives the discount factors, forwards and cash dividends, with or without dates.
func (s Setting) Timeline() timeline.Timeline {
	t := timeline.Timeline{Dt: s.Dt, Rate: s.Rate, Yield: s.Dividend}
	if s.Dated != nil {
		t = *s.Dated
	}
	t.Days, t.Every = s.Days, s.Every
	return t
}

// Instrument is a hedging instrument. Its methods must be safe for concurrent use.
type Instrument interface {
	// Validate reports the first term that is out of range or does not fit the setting.
	Validate(Setting) error
	// Terms describes a valid instrument.
	Terms(Setting) Terms
	// Start begins to follow a block of paths.
	Start(s Setting, paths int) Quoter
}

// Terms is what the rest of a simulation must know of an instrument.
type Terms struct {
	// Name tells it from the other instruments.
	Name string
	// State names what a hedger must know to value it, with no currency unit.
	// Instruments that give the same name share one variable.
	State []string
	// Tenor is the days from one expiry to the next, a multiple of Setting.Every
	// unless it reaches maturity. Zero means that it never expires, and is sold at
	// maturity.
	Tenor int
	// Outlives says that a contract still running at maturity is sold then, at its
	// price and the usual cost. Otherwise the last contract expires with the claim.
	Outlives bool
	// ImpliedVol asks for Observation.ImpliedVol.
	ImpliedVol bool
}

// Observation is one day of a block of paths. Its slices are valid during the call alone.
type Observation struct {
	Day         int
	Spot        [][]float64
	MarketState [][]float64 // as market.Market.State names them
	ImpliedVol  []float64   // nil unless some instrument asks for it
	// Cash is the dividend that each share is paid today, by which Spot has just dropped. It
	// is nil on a day with none. Only an [Observer] sees those between trading dates.
	Cash [][]float64
}

// Quote receives one date's values, in that date's money.
type Quote struct {
	Price    []float64   // of one unit bought today
	Proceeds []float64   // of one unit bought on the last trading date, income included; unused on day 0
	State    [][]float64 // as Terms.State names them
}

// Quoter values an instrument along a block of paths.
type Quoter interface {
	// Quote is called on each trading date and at maturity, in order, and fills in q.
	Quote(o Observation, q Quote)
}

// Observer is a Quoter that must see the days between trading dates too.
type Observer interface {
	// Observe is called on every day from 0 to maturity, before any Quote of that day.
	Observe(Observation)
}

// Builtin returns a constructor for each built-in instrument, under its name in
// a configuration. Optional terms start at their defaults.
func Builtin() map[string]func() Instrument {
	return map[string]func() Instrument{
		"stock":         func() Instrument { return &Stock{} },
		"call":          func() Instrument { return &Option{Call: true, Moneyness: 1} },
		"put":           func() Instrument { return &Option{Moneyness: 1} },
		"listed_call":   func() Instrument { return &Listed{Call: true} },
		"listed_put":    func() Instrument { return &Listed{} },
		"variance_swap": func() Instrument { return &VarianceSwap{} },
	}
}

// name numbers a name by its asset, from 1, if there are several.
func (s Setting) name(name string, asset int) string {
	if len(s.Spot) == 1 {
		return name
	}
	return fmt.Sprintf("%s_%d", name, asset+1)
}

func (s Setting) checkAsset(asset int) error {
	if asset < 0 || asset >= len(s.Spot) {
		return input.Errorf("asset", "is %d, but assets count from 0 and the market's last is %d", asset, len(s.Spot)-1)
	}
	return nil
}
