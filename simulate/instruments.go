package simulate

import (
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/instrument"
)

func (w *World) instrumentSetting() instrument.Setting {
	s := w.Setting()
	return instrument.Setting{
		Market: w.Market, ImpliedVol: w.ImpliedVol, Spot: s.Spot, Dividend: s.Dividend,
		Rate: s.Rate, Dt: s.Dt, Days: s.Days, Every: w.Every, CutShort: w.behaviour().CutShort, Dated: s.Dated,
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
		if stock, ok := unwrap.As[instrument.Stock](in); ok {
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
			carry[date][i] = date > 0 && (t.Tenor == 0 || (day < w.Days || t.Outlives) && day%t.Tenor != 0)
		}
	}
	return carry
}
