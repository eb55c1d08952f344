// Package book answers a desk's daily questions about trades on one underlying: what to
// trade, what has been made, and what can still be lost.
//
// Past closes bring each trade to its present terms, and the trades and fills give the cash.
// The open trades are then hedged as one claim, from today's state and the shares that are held.
// Each day's plan starts from a portfolio value of zero, so past losses do not make it gamble.
package book

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/train"
)

// Book is trades and fills under a configuration, which gives the market, the costs and the risk measure.
type Book struct {
	experiments.Book
	More []Fill // beside those of the file
}

// Options says which day to state, and where. The zero value takes the last price, and stores nothing.
type Options struct {
	AsOf time.Time // no later price, trade or fill is read
	// Now, if set, is when the question is asked. With no AsOf, a last price long before it is warned of.
	Now time.Time
	// Dir keeps each day's result and networks.
	Dir      string
	Device   string
	Threads  int
	Progress func(train.Progress)
	Notice   func(string)
}

// Day is a book at one close. Amounts are from our side, and positions are in shares.
type Day struct {
	Date  string  `json:"date"`
	Spot  float64 `json:"spot"`
	Held  float64 `json:"held"`
	Trade float64 `json:"trade"` // Target − Held
	Cash  float64 `json:"cash"`  // the sum of CashFrom
	PnL   float64 `json:"pnl"`   // Cash + Held·Spot + Mark
	PnLSE float64 `json:"pnl_se"`
	Plan
	// DeltaTarget is what the delta hedge holds: minus the sum of the trades' deltas.
	DeltaTarget float64  `json:"delta_target"`
	CashFrom    Cash     `json:"cash_from"`
	Trades      []Status `json:"trades"`
	Warnings    []string `json:"warnings"`
}

// Plan is what hedging the open trades as one claim gives. With none open it is zero.
type Plan struct {
	Target float64 `json:"target"`
	Mark   float64 `json:"mark"` // the open trades' value to us, at their equal risk price
	MarkSE float64 `json:"mark_se"`
	// Risk is ε*: the risk of the loss beyond Mark, in the money of the last expiry.
	Risk     float64       `json:"risk"`
	RiskSE   float64       `json:"risk_se"`
	FarTail  train.FarTail `json:"far_tail"` // of that loss
	Notional float64       `json:"notional"`
	// Run is the folder of the run behind these figures, within the book's. Its claim is the book over Units.
	Run   string  `json:"run,omitempty"`
	Units float64 `json:"units"`
	// StartedFrom is the day whose networks training began with, if any.
	StartedFrom string `json:"started_from,omitempty"`
}

// Statement is the day that was asked for, and those in the folder up to it.
type Statement struct {
	Day
	Measure string         `json:"measure"` // of Risk, as a configuration gives it
	Data    calibrate.Data `json:"data"`
	History []Point        `json:"history"`
}

// Point is a day's chief figures.
type Point struct {
	Date        string  `json:"date"`
	Spot        float64 `json:"spot"`
	Held        float64 `json:"held"`
	Target      float64 `json:"target"`
	DeltaTarget float64 `json:"delta_target"`
	Cash        float64 `json:"cash"`
	Mark        float64 `json:"mark"`
	PnL         float64 `json:"pnl"`
	PnLSE       float64 `json:"pnl_se"`
	Risk        float64 `json:"risk"`
	RiskSE      float64 `json:"risk_se"`
	CVaR999     float64 `json:"cvar_999"`
	CVaR999SE   float64 `json:"cvar_999_se"`
}

func (d *Day) point() Point {
	return Point{d.Date, d.Spot, d.Held, d.Target, d.DeltaTarget, d.Cash, d.Mark, d.PnL, d.PnLSE, d.Risk, d.RiskSE, d.FarTail.CVaR999, d.FarTail.CVaR999SE}
}

// Position states the book at a close. It first redoes the folder's earlier days whose trades, fills or prices
// have changed. If the day is the folder's last, page is called with the statement while the folder is still locked.
func (b Book) Position(ctx context.Context, prices *calibrate.Prices, o Options, page func(*Statement) string) (*Statement, error) {
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	known, err := b.facts(prices, o.AsOf)
	if err != nil {
		return nil, err
	}
	today, err := openDay(b.Config, known)
	if err != nil { // before a folder is made
		return nil, err
	}
	f, err := openFolder(o.Dir)
	if err != nil {
		return nil, err
	}
	defer f.unlock()
	earlier, later := f.around(known.date())
	if o.AsOf.IsZero() && len(later) > 0 {
		return nil, input.Errorf("prices", "end with the row of %s, but %s already has %s; bring the prices up to date, or give -asof", known.date(), o.Dir, later[len(later)-1])
	}
	k := keeper{folder: f, Options: o, config: b.Config}
	s := &Statement{Measure: today.measure, Data: known.prices.Data()}
	notes := known.prices.WarningsFor(today.daysPerYear) // about this call, so no record has them
	for i, date := range earlier {
		r, err := k.review(ctx, known, date)
		if err != nil {
			return nil, fmt.Errorf("redoing %s: %w", date, err)
		}
		if s.History = append(s.History, r.point()); i == len(earlier)-1 {
			notes = append(notes, today.restates(r)...)
		}
	}
	r, err := k.state(ctx, today, false)
	if err != nil {
		return nil, err
	}
	s.Day, s.History = r.Day, append(s.History, r.point())
	if s.Warnings = slices.Concat(notes, k.emptied, s.Warnings); k.changed && len(later) > 0 {
		o.Notice(fmt.Sprintf("the days after %s and the page are as they were; ask for %s to bring them up to date", known.date(), later[len(later)-1]))
	}
	if o.Dir != "" && len(later) == 0 {
		if err := f.put(store.ReportFile, []byte(page(s))); err != nil {
			return nil, err
		}
	}
	s.Warnings = append(append([]string{}, known.staleness(o)...), s.Warnings...)
	return s, nil
}

// keeper brings a folder's days up to date.
type keeper struct {
	*folder
	Options
	config  *experiments.Config
	last    *record // the latest day so far that has networks
	changed bool
	emptied []string // a warning that the fills are gone
}

// review returns a stored day, redone under its own settings if its facts have changed.
func (k *keeper) review(ctx context.Context, known *facts, date string) (*record, error) {
	r, err := k.read(date)
	if err != nil {
		return nil, err
	}
	if len(known.fills) == 0 && r.CashFrom.Fills != 0 { // as after an export that failed
		k.emptied = []string{warning.Restated.SayWith("Unless that is a correction, restore the fills.", "the book has no fills, but on %s it had some.", date)}
	}
	// Prices that do not reach back to a day leave it as it was.
	if then := known.upTo(date); then != nil && then.digest() != r.Facts {
		config, err := k.config.Stored(r.Settings)
		if err != nil {
			return nil, err
		}
		d, err := openDay(config, then)
		if err != nil {
			return nil, err
		}
		if r, err = k.state(ctx, d, true); err != nil {
			return nil, err
		}
	}
	if r.Run != "" {
		k.last = r
	}
	return r, nil
}

// state works out a day and stores it. It trains only if the stored plan no longer holds.
func (k *keeper) state(ctx context.Context, d *day, past bool) (*record, error) {
	old, err := k.read(d.date())
	if err != nil {
		return nil, err
	}
	r := &record{Format: format, Facts: d.digest(), Settings: d.settings}
	// A past day's later fills carried its plan out, and are no reason for another.
	if past && old.Basis.Claim == d.basis.Claim && (!d.costly || d.heldDuring(old.Basis.Held)) || old != nil && old.Basis.Config == d.basis.Config {
		r.Plan, r.Basis = old.Plan, old.Basis
	} else if r.Plan, r.Basis, err = k.plan(ctx, d, past); err != nil {
		return nil, err
	}
	if r.Trades, err = d.value(ctx, k.Threads); err != nil {
		return nil, err
	}
	for _, t := range r.Trades {
		r.DeltaTarget -= t.Delta
	}
	r.Date, r.Spot, r.Held, r.CashFrom = d.date(), d.spot(), d.held(), d.cash
	r.Trade, r.Cash = r.Target-r.Held, r.CashFrom.total()
	r.PnL, r.PnLSE = r.Cash+r.Held*r.Spot+r.Mark, r.MarkSE
	r.Warnings = append([]string{}, slices.Concat(d.warnings, r.Basis.Warnings)...)
	changed, err := k.write(r, k.Notice)
	k.changed = k.changed || changed
	return r, err
}

// restates warns if today's rates and dividends give a stored day other cash than its own did.
func (d *day) restates(r *record) []string {
	then := d.upTo(r.Date)
	if then == nil {
		return nil
	}
	now := d.market.cash(then, d.trades)
	if gap := now.Interest + now.Dividends - r.CashFrom.Interest - r.CashFrom.Dividends; math.Abs(gap) > 1e-6*cmp.Or(r.Notional, 1)*r.Spot {
		return []string{warning.Restated.Say("today's rates and dividends move the cash of %s by %+.6g, which today's cash and pnl include.", r.Date, gap)}
	}
	return nil
}
