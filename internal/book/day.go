package book

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

// day is all that follows from a close's facts and settings without training.
type day struct {
	*facts
	settings json.RawMessage     // the resolved configuration, with a stand-in for the claim
	config   *experiments.Config // at today's date, spot and state
	measure  string
	market   carry
	costly   bool

	daysPerYear int

	trades   []followed
	cash     Cash
	warnings []string

	hedged *experiments.Config // of the open trades as one claim, or nil if none is open
	basis  basis
}

// keys are changes to a configuration. Nil restores a default, and a claim replaces the one before.
type keys map[string]any

func with(config *experiments.Config, changes keys) (*experiments.Config, error) {
	config = config.Clone()
	if changes["claim"] != nil {
		if err := config.Set("claim", nil); err != nil {
			return nil, err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		if err := config.Set(key, changes[key]); err != nil {
			return nil, err
		}
	}
	return config, nil
}

// resolve is with, and then Resolve.
func resolve(config *experiments.Config, changes keys) (*experiments.Resolved, error) {
	config, err := with(config, changes)
	if err != nil {
		return nil, err
	}
	return config.Resolve()
}

// sections are the parts of a resolved configuration that a book reads back.
type sections struct {
	Market timeline.Terms
	Claim  experiments.Terms
	Hedge  struct{ Instruments []any }
	Risk   json.RawMessage
}

func sectionsOf(r *experiments.Resolved) (s sections) {
	_ = json.Unmarshal(r.JSON, &s) // which these types wrote
	return s
}

func openDay(config *experiments.Config, f *facts) (*day, error) {
	config, err := with(config, keys{
		"market.date": f.date(), "market.spot": f.spot(), "claim": experiments.Terms{"type": "forward", "strike": f.spot(), "days": 1},
		"hedge.initial": nil, "train.warm_start": nil, "train.indifference": nil, "market.chain": nil,
	})
	if err != nil {
		return nil, err
	}
	const sharesAlone = "a book is hedged with its underlying alone, as its fills and prices are that one's; list an option that you hold among the trades"
	base, err := config.Resolve()
	if e, ok := errors.AsType[*input.Error](err); ok && strings.HasPrefix(e.Key, "hedge.instruments") {
		return nil, input.Errorf(e.Key, "%s. Note that %s", e.Problem, sharesAlone)
	} else if ok && e.Key == "market.date" {
		return nil, input.Errorf("prices", "end with the row of %s, but %s; give -asof, or set market.calendar", f.date(), e.Problem)
	} else if err != nil {
		return nil, err
	}
	w, given := &base.Problem.World, sectionsOf(base)
	switch names := slices.Concat(w.InstrumentNames(), w.ListedNames()); {
	case len(w.Spot) > 1:
		return nil, input.Errorf("market.model", "has %d assets, and a book has one underlying", len(w.Spot))
	case len(names) > 1 || w.Stocks() == nil:
		return nil, input.Errorf("hedge.instruments", "has %s, but %s", strings.Join(names, ", "), sharesAlone)
	}
	d := &day{
		facts: f, settings: base.JSON, config: config, market: carry{given.Market, w.Rate, w.Setting().Dividend[0]}, daysPerYear: w.DaysPerYear,
		measure: strings.NewReplacer(`"measure":`, "", `"`, "", "{", "", "}", "", ",", ", ", ":", " ").Replace(string(given.Risk)),
	}
	d.warnings = slices.Concat(f.farFills(), d.checkPrices(base))
	if err := d.filter(w); err != nil {
		return nil, err
	}
	for _, t := range f.booked {
		one, err := d.follow(t)
		if err != nil {
			return nil, err
		}
		d.trades = append(d.trades, one)
	}
	d.cash = d.market.cash(f, d.trades)
	return d, d.combine(base)
}

// filter starts the market from the state that the prices give.
func (d *day) filter(w *simulate.World) error {
	const warmUp = 60 // returns, after which a filter has mostly forgotten its start
	central := w.Central()
	names, dt := central.State(), 1/float64(w.DaysPerYear)
	if len(names) == 0 {
		return nil
	}
	plain := market.StartingFrom(central, nil, dt)
	if plain.Validate() != nil { // it has no stationary state
		plain = central
	}
	f, filters := plain.(market.Filter)
	if _, restarts := plain.(market.Restartable); !filters || !restarts {
		d.warnings = append(d.warnings, warning.State.SayWith("Keep it up to date yourself.", "prices do not give this market's %s, so today's is that of market.params.", strings.Join(names, " and ")))
		return nil
	}
	returns := d.market.returns(d.facts)
	if len(returns) < warmUp {
		d.warnings = append(d.warnings, warning.ColdFilter.Say("only %d returns lead up to %s, so the market's state is mostly the model's starting one; give %d or more.", len(returns), d.date(), warmUp))
	}
	today := market.StartingFrom(plain, f.Filter(returns, dt)[len(returns)], dt)
	var before, after keys
	for into, m := range map[*keys]market.Market{&before: central, &after: today} {
		text, err := json.Marshal(m)
		if err == nil {
			err = json.Unmarshal(text, into)
		}
		if err != nil {
			return fmt.Errorf("the market's state on %s: %w", d.date(), err)
		}
	}
	state := keys{}
	for name, value := range after {
		if !reflect.DeepEqual(value, before[name]) {
			state["market.params."+name] = value
		}
	}
	var err error
	d.config, err = with(d.config, state)
	return err
}

// checkPrices warns of prices that may not be the ones that the trades fix on.
func (d *day) checkPrices(base *experiments.Resolved) (warnings []string) {
	if column := d.prices.Source.Column; strings.Contains(strings.ToLower(column), "adj") {
		warnings = append(warnings, warning.Dividends.SayWith("Name the unadjusted closes with -column.",
			"the prices are those of the column %q, but strikes and fills are in the prices that were quoted.", column))
	}
	if base.LastDate > d.date() {
		warnings = append(warnings, warning.InSample.Say("the market was fitted to prices up to %s, after this day.", base.LastDate))
	}
	terms := d.market.Terms
	terms.Curve, terms.Dividends = nil, nil
	var odd []string
	for t := timeOf(d.first()); dateOf(t) < d.date(); t = t.AddDate(0, 0, 1) {
		terms.Date = timeline.Date(dateOf(t))
		_, closed := timeline.NewSchedule(terms)
		if _, priced := d.row(dateOf(t)); priced != (closed == nil) {
			odd = append(odd, dateOf(t))
		}
	}
	if len(odd) > 0 {
		warnings = append(warnings, warning.Calendar.SayWith("Mend the prices, or set market.calendar and market.holidays, which also count the days to expiry.",
			"the prices and the %s calendar differ on %d date(s), the last %s. A session with no row takes the close before it, and a row with no session is no fixing.",
			terms.Calendar, len(odd), odd[len(odd)-1]))
	}
	return warnings
}
