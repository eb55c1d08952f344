package simulate

import (
	"fmt"
	"slices"

	"github.com/deephedge-go/deephedge/models/instrument"
)

// Layout names the features, the rows of [Paths.State], and says where each group lies.
type Layout struct {
	Names     []string
	Spot      Range // each asset's log(S/S₀): "log_spot", or "log_spot_1" and so on
	Market    Range // the market's state, as far as the hedge sees it: see World.Filter and World.PricesOnly
	Memory    Range // for each half-life, such as 5 days: each asset's "mean_return_5d", then each one's "rms_return_5d"
	Claim     Range // the claim's state
	Hedge     Range // "implied_vol" if options are traded, then the instruments' state
	Dividends Range // "dividends_ahead" and "years_to_dividend", for each asset with a cash dividend to come
	YearsLeft int   // the last row

	impliedVol  bool    // whether Hedge starts with the implied volatility
	instruments [][]int // the rows of each instrument's state; instruments may share one
	listed      int     // the first row of the listed options' state, which ends Hedge
}

// Range is the rows from First up to, but not including, End.
type Range struct{ First, End int }

// Of returns the range's rows of one date's state, without copying them.
func (r Range) Of(state [][]float64) [][]float64 { return state[r.First:r.End] }

// Features returns the names of the [World.Layout].
func (w *World) Features() []string { return w.Layout().Names }

// MarketState names the variables of the market's state that a hedge observes.
func (w *World) MarketState() []string {
	switch {
	case w.PricesOnly:
		return nil
	case w.Filter != nil:
		return w.Filter.State()
	}
	return w.Market.State()
}

// Layout returns the features that a hedge observes in this world.
func (w *World) Layout() Layout {
	var l Layout
	add := func(names ...string) Range {
		l.Names = append(l.Names, names...)
		return Range{len(l.Names) - len(names), len(l.Names)}
	}
	l.Spot = add(w.byAsset("log_spot")...)
	l.Market = add(w.MarketState()...)
	l.Memory = add(w.memoryNames()...)
	l.Claim = add(w.Claim.State()...)

	var hedge []string
	terms := w.terms()
	if l.impliedVol = slices.ContainsFunc(terms, func(t instrument.Terms) bool { return t.ImpliedVol }); l.impliedVol {
		hedge = []string{"implied_vol"}
	}
	own := len(hedge)
	for _, t := range terms {
		var rows []int
		for _, name := range t.State {
			if !slices.Contains(hedge[own:], name) {
				hedge = append(hedge, name)
			}
			rows = append(rows, len(l.Names)+own+slices.Index(hedge[own:], name))
		}
		l.instruments = append(l.instruments, rows)
	}
	l.listed = len(l.Names) + len(hedge)
	l.Hedge = add(append(hedge, w.listedState()...)...)
	l.Dividends = add(w.dividendNames()...)
	l.YearsLeft = add("years_left").First
	return l
}

// byAsset numbers a feature's name from 1 if there are several assets.
func (w *World) byAsset(name string) []string {
	if len(w.Spot) == 1 {
		return []string{name}
	}
	names := make([]string, len(w.Spot))
	for asset := range names {
		names[asset] = fmt.Sprintf("%s_%d", name, asset+1)
	}
	return names
}
