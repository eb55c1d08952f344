package simulate

import (
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
)

// Dates is the number of trading dates, N. Like the other methods that describe
// a World, it needs one that passes [World.Validate].
func (w *World) Dates() int { return (w.Days + w.Every - 1) / w.Every }

// TradingDays returns the day of each date from 0 to N. The last is maturity.
func (w *World) TradingDays() []int {
	days := make([]int, w.Dates()+1)
	for date := range days {
		days[date] = w.day(date)
	}
	return days
}

func (w *World) day(date int) int { return min(date*w.Every, w.Days) }

func (w *World) dt() float64 { return 1 / float64(w.DaysPerYear) }

// Growth is the value on a date of one unit put in the bank on day 0.
func (w *World) Growth(date int) float64 {
	return math.Exp(w.Rate * float64(w.day(date)) / float64(w.DaysPerYear))
}

// Setting returns the claim's surroundings, with a dividend yield for every asset.
func (w *World) Setting() claim.Setting {
	dividend := w.Dividend
	if len(dividend) == 0 {
		dividend = make([]float64, len(w.Spot))
	}
	return claim.Setting{Spot: w.Spot, Dividend: dividend, Rate: w.Rate, Dt: w.dt(), Days: w.Days}
}

func (w *World) instrumentSetting() instrument.Setting {
	s := w.Setting()
	return instrument.Setting{
		Market: w.Market, ImpliedVol: w.ImpliedVol, Spot: s.Spot, Dividend: s.Dividend,
		Rate: s.Rate, Dt: s.Dt, Days: s.Days, Every: w.Every,
	}
}

func (w *World) instruments() []instrument.Instrument {
	if w.Instruments != nil {
		return w.Instruments
	}
	stocks := make([]instrument.Instrument, len(w.Spot))
	for asset := range stocks {
		stocks[asset] = instrument.Stock{Asset: asset}
	}
	return stocks
}

func (w *World) terms() []instrument.Terms {
	var terms []instrument.Terms
	s := w.instrumentSetting()
	for _, in := range w.instruments() {
		terms = append(terms, in.Terms(s))
	}
	return terms
}

// InstrumentNames names the hedging instruments, such as "stock" or "call_63d".
func (w *World) InstrumentNames() []string {
	var names []string
	for _, t := range w.terms() {
		names = append(names, t.Name)
	}
	return names
}

// Stocks returns the index of the instrument that is each asset, or nil if some
// asset cannot be traded.
func (w *World) Stocks() []int {
	stocks := slices.Repeat([]int{-1}, len(w.Spot))
	for i, in := range w.instruments() {
		switch stock := in.(type) {
		case instrument.Stock:
			stocks[stock.Asset] = i
		case *instrument.Stock:
			stocks[stock.Asset] = i
		}
	}
	if slices.Contains(stocks, -1) {
		return nil
	}
	return stocks
}

// Carry reports, by [date 0..N][instrument], whether the position taken on the
// date before is still held. It is not on date 0, nor where the contract has
// just expired.
func (w *World) Carry() [][]bool {
	terms := w.terms()
	carry := make([][]bool, w.Dates()+1)
	for date, day := range w.TradingDays() {
		carry[date] = make([]bool, len(terms))
		for i, t := range terms {
			carry[date][i] = date > 0 && (t.Tenor == 0 || day < w.Days && day%t.Tenor != 0)
		}
	}
	return carry
}

// Features names the rows of [Paths.State]: "log_spot", or "log_spot_1" and so on
// for several assets; the market's state; the claim's; "implied_vol" if options
// are traded; the instruments' state; and "years_left".
func (w *World) Features() []string { return w.layout().names }

// layout says where each part of the state lies among the features.
type layout struct {
	names       []string
	market      int     // first row of the market's state, after the log-spots
	claim       int     // first row of the claim's
	hedge       int     // first row after the claim's
	impliedVol  bool    // whether that row is the implied volatility
	instruments [][]int // the rows of each instrument's state
}

func (w *World) layout() layout {
	l := layout{names: []string{"log_spot"}}
	if len(w.Spot) > 1 {
		l.names = nil
		for asset := range w.Spot {
			l.names = append(l.names, fmt.Sprintf("log_spot_%d", asset+1))
		}
	}
	l.market, l.names = len(l.names), append(l.names, w.Market.State()...)
	l.claim, l.names = len(l.names), append(l.names, w.Claim.State()...)
	l.hedge = len(l.names)
	terms := w.terms()
	if l.impliedVol = slices.ContainsFunc(terms, func(t instrument.Terms) bool { return t.ImpliedVol }); l.impliedVol {
		l.names = append(l.names, "implied_vol")
	}
	first := len(l.names)
	for _, t := range terms {
		var rows []int
		for _, name := range t.State {
			if !slices.Contains(l.names[first:], name) {
				l.names = append(l.names, name)
			}
			rows = append(rows, first+slices.Index(l.names[first:], name))
		}
		l.instruments = append(l.instruments, rows)
	}
	l.names = append(l.names, "years_left")
	return l
}
