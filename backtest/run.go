// Package backtest follows a trained hedge along the real prices of one asset.
//
// [Follow] hedges one claim from a trade date, and says what to hold next.
// [Windows] hedges a claim from every date of a history, and sets the realised
// risk beside the model's own and that of fixed rules.
//
// Each claim's prices are scaled to start at the run's spot, so its strike keeps
// its moneyness. The market's state is filtered from the returns up to each day.
// No position depends on a later price.
package backtest

import (
	"math"
	"reflect"
	"strings"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// Run is a finished training run.
type Run struct {
	Problem  train.Problem // with World.Exercise set, if the claim is an American option
	Networks train.Networks
	Result   train.Result
	Seed     uint64
	// Calibration is the period that the market was fitted to. The zero value means unknown.
	Calibration Period
}

// Period is a span of dates, as YYYY-MM-DD.
type Period struct {
	FirstDate string `json:"first_date,omitempty"`
	LastDate  string `json:"last_date,omitempty"`
}

// warmUp is the number of returns after which a filter has mostly forgotten its start.
const warmUp = 60

// Validate reports why the prices of one asset cannot drive this run.
func (r Run) Validate() error {
	w := &r.Problem.World
	if err := w.Validate(); err != nil {
		return err
	}
	_, filters := w.Central().(market.Filter)
	switch names := w.InstrumentNames(); {
	case w.RecordedPayoff():
		return input.Errorf("claim.type", "a recorded payoff has no formula to follow along other prices; ask the hedge for its positions with export, "+
			"or evaluate it on paths that come with their payoffs")
	case len(w.Spot) > 1:
		return input.Errorf("market.model", "this run has %d assets, and a price file gives one; train a run on one asset", len(w.Spot))
	case len(w.Listed) > 0 && w.EndsEarly():
		return input.Errorf("hedge.instruments", "this run's claim can end while its listed options are still held, and a price file does not say what they are then worth; train a run without them")
	case !filters && len(w.MarketState()) > 0:
		return input.Errorf("market.model", "this run's hedge observes the %s of its %s market, which prices alone do not give; "+
			"train it with network.prices_only: true", strings.Join(w.Market.State(), " and "), valueOf(w.Central()).Type().Name())
	case len(names) > 1 || w.Stocks() == nil:
		return input.Errorf("hedge.instruments", "this run trades %s, and a price file has quotes for the stock alone; "+
			"train a run that hedges with the stock", strings.Join(names, ", "))
	}
	return nil
}

// valueOf looks through a pointer, as programs may hold a market either way.
func valueOf(m market.Market) reflect.Value { return reflect.Indirect(reflect.ValueOf(m)) }

// stationary returns m without the starting state that it was given. That state
// is the trade date's, and does not belong at the start of an earlier history.
func stationary(m market.Market) market.Market {
	if plain := market.StartingFrom(m, nil, 0); plain.Validate() == nil {
		return plain
	}
	return m
}

// states returns the state of m after each number of returns, from none to all.
func (r Run) states(m market.Market, returns []float64) [][]float64 {
	if f, ok := m.(market.Filter); ok && !r.Problem.World.PricesOnly {
		return f.Filter(returns, 1/float64(r.Problem.World.DaysPerYear))
	}
	return make([][]float64, len(returns)+1)
}

// unlikeStart reports whether a state is more than one training deviation from where the run's paths begin.
func (r Run) unlikeStart(state []float64) bool {
	spread := r.Networks.Scaling.Spread[r.Problem.World.Layout().Market.First:]
	for i, x := range r.states(r.Problem.World.Central(), nil)[0] {
		if math.Abs(state[i]-x) > spread[i] {
			return true
		}
	}
	return false
}

// warnings returns those that hold for any use of these prices with this run, from row first on.
func (r Run) warnings(p *calibrate.Prices, first int) []string {
	w := &r.Problem.World
	all := p.WarningsFor(w.DaysPerYear)
	for _, stored := range r.Result.Warnings {
		if !warning.Parse(stored).Code.AboutHedge() { // which holds for these trades too, so it keeps its own code
			stored = warning.Run.Say("%s", stored)
		}
		all = append(all, stored)
	}
	if len(w.MarketState()) > 0 && first < warmUp {
		all = append(all, warning.ColdFilter.Say("only %d returns precede %s, so the market's state there is mostly the model's starting one; "+
			"give %d or more earlier days", first, p.Day(first), warmUp))
	}
	if yield := w.Setting().Dividend[0]; yield != 0 {
		all = append(all, warning.Dividends.Say("the run adds a yield of %g to the prices' own returns; prices adjusted for dividends would count them twice", yield))
	}
	years := float64(p.Dates[len(p.Dates)-1].Unix()-p.Dates[0].Unix()) / (365.25 * 86400)
	if rate := float64(len(p.Dates)-1) / years; years > 0.2 && math.Abs(math.Log(rate/float64(w.DaysPerYear))) > 0.2 {
		all = append(all, warning.Calendar.Say("the prices have about %.0f rows a year, but the run has %d days a year", rate, w.DaysPerYear))
	}
	return all
}

// history is a recorded market whose paths are windows on observed returns and
// filtered states. A window that runs past the last price stands still there.
type history struct {
	names   []string
	returns []float64
	states  [][]float64
	starts  []int // the row at which each path begins
	days    int
}

// along returns the run's world, moved by the history instead of its market.
func (r Run) along(returns []float64, states [][]float64, starts []int) *simulate.World {
	w := r.Problem.World
	w.Market = &history{names: w.MarketState(), returns: returns, states: states, starts: starts, days: w.Days}
	w.ImpliedVol, w.Filter = nil, nil // no option is traded, and the history has the filtered states
	w.Format1 = false                 // real prices that tie with a level do so for every run
	return &w
}

func (*history) Validate() error { return nil }

func (*history) Assets() int { return 1 }

func (h *history) State() []string { return h.names }

func (h *history) Size() (training, test, days int) { return 0, len(h.starts), h.days }

func (h *history) Start(s market.Setting) market.Process {
	return &playback{history: h, first: h.starts[s.First : s.First+s.Paths]}
}

type playback struct {
	*history
	first []int
	day   int
}

func (p *playback) Step(_, logReturn [][]float64) {
	for path, first := range p.first {
		logReturn[0][path] = 0
		if row := first + p.day; row < len(p.returns) {
			logReturn[0][path] = p.returns[row]
		}
	}
	p.day++
}

func (p *playback) State(out [][]float64) {
	for path, first := range p.first {
		for i, x := range p.states[min(first+p.day, len(p.returns))] {
			out[i][path] = x
		}
	}
}
