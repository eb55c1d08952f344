package simulate

import (
	"fmt"
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
)

// Simulator makes blocks of paths. It serves one goroutine at a time.
type Simulator struct {
	world       World
	err         error // why the world is not valid
	layout      Layout
	setting     instrument.Setting
	instruments []instrument.Instrument
	discount    []float64 // by date
	surprises   bool

	paths     Paths       // all that are simulated
	view      Paths       // the first of them, if fewer are asked for
	walk      *walk       // sized like paths
	vol       *volWalk    // nil unless options are traded
	marker    *marker     // nil unless World.ClosesBetween
	spot      [][]float64 // on a day with no trade
	state     [][]float64 // likewise, and at maturity
	hidden    [][]float64 // the market's true state, if the hedge does not see it
	proceeds  []float64
	poison    []float64 // NaN on each path where some number was not finite
	quoters   []instrument.Quoter
	observers []instrument.Observer
	own       [][]float64 // one instrument's rows of the state
}

// NewSimulator returns a simulator of w. If w is not valid, every block fails.
func NewSimulator(w *World) *Simulator {
	if err := w.Validate(); err != nil {
		return &Simulator{err: err}
	}
	s := &Simulator{world: *w, layout: w.Layout(), setting: w.instrumentSetting(), instruments: w.instruments()}
	for date := range w.Dates() + 1 {
		s.discount = append(s.discount, 1/w.Growth(date))
	}
	return s
}

// Block returns the first count paths, at most [BlockSize], of one block of a
// stream. A path does not depend on count. The result must not be changed, and
// is valid until the next call. It holds no NaN or infinity: those are errors.
//
// In a recorded market, block i starts at path i·BlockSize of the training or the
// test set. The training set repeats without end; the test set does not.
func (s *Simulator) Block(seed uint64, stream Stream, index, count int) (*Paths, error) {
	switch {
	case s.err != nil:
		return nil, s.err
	case stream < Training || stream > Exercise:
		return nil, fmt.Errorf("simulate: there is no stream %d", stream)
	case index < 0 || count < 1 || count > BlockSize:
		return nil, fmt.Errorf("simulate: asked for %d paths of block %d; blocks count from 0 and give 1 to %d paths", count, index, BlockSize)
	}
	// Random draws are dealt across a block, so all of it is simulated.
	width := BlockSize
	if _, ok := s.world.Market.(market.Recorded); ok {
		width = count
	}
	if s.paths.Count != width {
		s.allocate(width)
	}
	if err := s.run(seed, stream, index); err != nil {
		return nil, err
	}
	paths := &s.paths
	if count < width {
		if s.view.Count != count {
			s.view = paths.first(count)
		}
		paths = &s.view
	}
	if firstNonFinite(s.poison[:count]) >= 0 {
		return nil, s.blame(paths, index)
	}
	return paths, nil
}

// allocate lays the buffers out date by date, in the order that they are written.
func (s *Simulator) allocate(width int) {
	w := &s.world
	dates, assets, features, instruments := w.Dates(), len(w.Spot), len(s.layout.Names), len(s.instruments)
	rows := matrix((dates+1)*(assets+features+2*instruments)+assets+3, width)
	take := func(n int) (taken [][]float64) {
		taken, rows = rows[:n:n], rows[n:]
		return taken
	}
	p := Paths{Count: width}
	for date := range dates + 1 {
		p.Spot, p.State = append(p.Spot, take(assets)), append(p.State, take(features))
		p.Price, p.Gain = append(p.Price, take(instruments)), append(p.Gain, take(instruments))
		vec.Fill(p.State[date][s.layout.YearsLeft], float64(w.Days-w.day(date))/float64(w.DaysPerYear))
		for i, x := range w.DividendFeatures(w.day(date)) {
			vec.Fill(s.layout.Dividends.Of(p.State[date])[i], x)
		}
	}
	for date, cash := 0, w.PaysCash(); cash && date < dates; date++ {
		p.Return = append(p.Return, matrix(assets, width))
	}
	s.state, p.State, p.Gain = p.State[dates], p.State[:dates], p.Gain[:dates]
	s.spot, p.Payoff, s.proceeds, s.poison = take(assets), take(1)[0], take(1)[0], take(1)[0]
	for date := 0; s.surprises && date < dates; date++ {
		p.Surprise = append(p.Surprise, matrix(2*assets, width))
	}
	if w.EndsEarly() {
		p.End, p.EndDay = make([]int, width), make([]int, width)
	}
	if w.ClosesBetween() {
		p.Between, s.marker = make([]*Closing, w.Days+1), newMarker(w, width)
		for day := range w.Days {
			if !w.Timeline().Trades(day) {
				p.Between[day] = &Closing{Gain: matrix(instruments, width), Price: matrix(instruments, width)}
			}
		}
	}
	if option, _ := w.American(); w.AnyTime() {
		p.Exercise = make([][]float64, dates+1)
		for _, day := range option.ExerciseDays(w.Setting()) {
			if w.Timeline().Trades(day) {
				p.Exercise[w.Timeline().NextTrade(day)] = make([]float64, width)
			} else if p.Between != nil {
				p.Between[day].Exercise = make([]float64, width)
			}
		}
	}
	if len(w.Listed) > 0 {
		p.Listed = matrix(len(w.Listed), width)
	}
	s.paths, s.walk = p, newWalk(w, width)
	if w.Filter != nil || w.PricesOnly {
		s.hidden = matrix(len(w.Market.State()), width)
	}
	if s.layout.impliedVol {
		s.vol = &volWalk{model: *w.ImpliedVol, x: make([]float64, width), own: make([]float64, BlockSize)}
	}
}

func (s *Simulator) run(seed uint64, stream Stream, index int) error {
	w, p, l := &s.world, &s.paths, &s.layout
	if err := s.walk.start(seed, stream, index, p.Spot[0]); err != nil {
		return err
	}
	if s.vol != nil {
		s.vol.start(seed, stream, index)
	}
	tracker, err := s.walk.follow()
	if err != nil {
		return err
	}
	s.quoters, s.observers = s.quoters[:0], s.observers[:0]
	for _, in := range s.instruments {
		quoter := in.Start(s.setting, p.Count)
		s.quoters = append(s.quoters, quoter)
		if observer, ok := quoter.(instrument.Observer); ok {
			s.observers = append(s.observers, observer)
		}
	}
	if s.marker != nil {
		s.marker.start(w, p.Count)
	}
	clear(s.poison)
	for _, row := range slices.Concat(slices.Concat(p.Surprise, p.Return)...) {
		clear(row)
	}

	for day, date := 0, 0; day <= w.Days; day++ {
		spot, state, trading := s.spot, s.state, day == w.day(date)
		if trading {
			spot = p.Spot[date]
			if day < w.Days {
				state = p.State[date]
			}
		}
		if day > 0 {
			if s.surprises {
				s.walk.surprise = p.Surprise[date-1]
			}
			s.walk.step(spot)
			if s.vol != nil {
				s.vol.step(s.walk.shock)
			}
			tracker.Observe(day, spot)
			for asset := 0; p.Return != nil && asset < len(spot); asset++ {
				vec.AddScaled(p.Return[date-1][asset], s.walk.logReturn[asset], 1)
			}
		}
		s.expireListed(day, spot, state)
		if !trading && len(s.observers) == 0 && s.marker == nil {
			continue
		}
		o := instrument.Observation{Day: day, Spot: spot, MarketState: l.Market.Of(state), Cash: s.walk.cash()}
		s.walk.marketState(o.MarketState)
		if s.hidden != nil {
			o.MarketState = s.hidden
			s.walk.process.State(s.hidden)
		}
		if s.vol != nil {
			o.ImpliedVol = state[l.Hedge.First]
			vec.Exp(o.ImpliedVol, s.vol.x)
		}
		for _, observer := range s.observers {
			observer.Observe(o)
		}
		if s.marker != nil {
			s.mark(date, o)
		}
		if !trading {
			continue
		}
		s.quote(date, o, state)
		s.check(spot...)
		if day < w.Days {
			for asset, x := range s.walk.logSpot {
				copy(l.Spot.Of(state)[asset], x)
			}
			s.walk.memory.write(l.Memory.Of(state))
			tracker.State(l.Claim.Of(state))
			s.check(state[:l.YearsLeft]...)
		}
		date++
	}
	tracker.Payoff(p.Payoff)
	s.check(p.Payoff)
	s.check(s.walk.logSpot...)
	return s.endings(tracker)
}

// endings fills in when each claim ended, and what exercise would have paid.
func (s *Simulator) endings(tracker claim.Tracker) error {
	w, p := &s.world, &s.paths
	if p.End == nil {
		return nil
	}
	copy(p.EndDay, tracker.(claim.Ender).EndDays())
	for path, day := range p.EndDay {
		if day < 1 || day > w.Days {
			return fmt.Errorf("simulate: the claim gave day %d as its end; it must be from 1 to %d", day, w.Days)
		}
		p.End[path] = w.Timeline().NextTrade(day)
	}
	for date, row := range p.Exercise {
		if row != nil {
			s.exerciseValue(w.day(date), p.Spot[date], row)
		}
	}
	return nil
}

// exerciseValue writes what exercise on a day pays, in maturity's money.
func (s *Simulator) exerciseValue(day int, spot [][]float64, out []float64) {
	w := &s.world
	option, _ := w.American()
	option.ExerciseValue(w.Setting(), spot, out)
	vec.Linear(out, out, (1/w.Timeline().Bank(0, day))/s.discount[w.Dates()], 0)
}

// quote fills in a date's prices, and the gains of the period that ends on it.
func (s *Simulator) quote(date int, o instrument.Observation, state [][]float64) {
	p := &s.paths
	for i, quoter := range s.quoters {
		s.own = s.own[:0]
		for _, row := range s.layout.instruments[i] {
			s.own = append(s.own, state[row])
		}
		quoter.Quote(o, instrument.Quote{Price: p.Price[date][i], Proceeds: s.proceeds, State: s.own})
		if date > 0 {
			gain := p.Gain[date-1][i]
			vec.Linear(gain, s.proceeds, s.discount[date], 0)
			vec.AddScaled(gain, p.Price[date-1][i], -s.discount[date-1])
			s.check(gain) // and with it the price that was paid
		}
	}
	if o.Day == s.world.Days {
		s.check(p.Price[date]...)
	}
}

// first returns a view of the first count paths.
func (p *Paths) first(count int) Paths {
	cut := func(dates [][][]float64) [][][]float64 {
		out := make([][][]float64, len(dates))
		for date, rows := range dates {
			out[date] = firstColumns(rows, count)
		}
		return out
	}
	view := Paths{Count: count, Spot: cut(p.Spot), State: cut(p.State), Price: cut(p.Price), Gain: cut(p.Gain), Surprise: cut(p.Surprise), Payoff: p.Payoff[:count]}
	if p.Return != nil {
		view.Return = cut(p.Return)
	}
	if p.End != nil {
		view.End, view.EndDay = p.End[:count], p.EndDay[:count]
	}
	for _, closing := range p.Between {
		view.Between = append(view.Between, closing.first(count))
	}
	view.Exercise, view.Listed = firstColumns(p.Exercise, count), firstColumns(p.Listed, count)
	return view
}

// firstColumns cuts each row to count numbers. A nil row stays nil.
func firstColumns(rows [][]float64, count int) (cut [][]float64) {
	for _, row := range rows {
		cut = append(cut, row[:min(len(row), count)])
	}
	return cut
}
