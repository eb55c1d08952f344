package simulate

import (
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/instrument"
)

// Closing is what closing a hedge on a day between trading dates comes to.
type Closing struct {
	Gain  [][]float64 // [instrument][path], of one unit held since the last trading date, discounted to day 0
	Price [][]float64 // [instrument][path], discounted to day 0
	// Exercise is what exercise would pay, in maturity's money. It is nil unless
	// [World.AnyTime], and on a day that is no exercise date.
	Exercise []float64 // [path]
}

// ClosesBetween reports whether a hedge may be closed between trading dates, so that [Paths.Between] is set.
func (w *World) ClosesBetween() bool {
	return w.Dates() < w.Days && w.EndsEarly() && !w.behaviour().LateClose
}

// daily is the setting of the instruments as they are valued on every day.
func (w *World) daily() instrument.Setting {
	s := w.instrumentSetting()
	s.Every = 1
	return s
}

// checkClosing refuses an instrument that cannot be valued between trading dates.
func (w *World) checkClosing() error {
	if !w.ClosesBetween() {
		return nil
	}
	for i, own := range w.terms() {
		if in := w.instruments()[i]; in.Validate(w.daily()) != nil || in.Terms(w.daily()).Tenor != own.Tenor {
			return input.Errorf("hedge.every", "is %d, and the claim can end between trading dates, when %s has no price: its terms depend on hedge.every; set it to 1", w.Every, own.Name)
		}
	}
	return nil
}

// marker values the instruments on every day, for [Paths.Between]. Income since
// the last trading date buys more of an instrument, as it does over a whole period,
// except that a stock's cash dividends go to the bank.
type marker struct {
	quoters []instrument.Quoter
	quotes  []instrument.Quote
	units   [][]float64 // [instrument][path], that one unit has grown to
	cash    [][]float64 // [instrument][path], the dividends that those were paid, discounted to day 0
}

func newMarker(w *World, paths int) *marker {
	m := &marker{units: matrix(len(w.instruments()), paths), cash: matrix(len(w.instruments()), paths)}
	for _, in := range w.instruments() {
		rows := matrix(2+len(in.Terms(w.daily()).State), paths)
		m.quotes = append(m.quotes, instrument.Quote{Price: rows[0], Proceeds: rows[1], State: rows[2:]})
	}
	return m
}

func (m *marker) start(w *World, paths int) {
	m.quoters = m.quoters[:0]
	for _, in := range w.instruments() {
		m.quoters = append(m.quoters, in.Start(w.daily(), paths))
	}
}

// mark values the instruments on one day. Date is the next trading date, or today's.
func (s *Simulator) mark(date int, o instrument.Observation) {
	w, m, closing := &s.world, s.marker, s.paths.Between[o.Day]
	dividends := o.Cash
	for i, quoter := range m.quoters {
		stock, isStock := unwrap.As[instrument.Stock](s.instruments[i])
		if o.Cash = dividends; isStock {
			o.Cash = nil // it is banked below
		}
		if observer, ok := quoter.(instrument.Observer); ok {
			observer.Observe(o)
		}
		q, units := m.quotes[i], m.units[i]
		if quoter.Quote(o, q); closing == nil {
			vec.Fill(units, 1)
			clear(m.cash[i])
			continue
		}
		discount := 1 / w.Timeline().Bank(0, o.Day)
		for p, price := range q.Price {
			value := units[p] * q.Proceeds[p]
			closing.Gain[i][p], closing.Price[i][p] = discount*value-s.discount[date-1]*s.paths.Price[date-1][i][p], discount*price
			if price != 0 {
				units[p] = value / price
			}
		}
		if isStock && w.Schedule != nil {
			for p := 0; dividends != nil && p < len(units); p++ {
				m.cash[i][p] += discount * units[p] * dividends[stock.Asset][p]
			}
			vec.AddScaled(closing.Gain[i], m.cash[i], 1)
		}
		s.check(closing.Gain[i])
	}
	if closing != nil && closing.Exercise != nil {
		s.exerciseValue(o.Day, o.Spot, closing.Exercise)
	}
}

// first returns a view of the first count paths.
func (c *Closing) first(count int) *Closing {
	if c == nil {
		return nil
	}
	return &Closing{firstColumns(c.Gain, count), firstColumns(c.Price, count), c.Exercise[:min(len(c.Exercise), count)]}
}
