package backtest

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// Trade is one claim, hedged from its trade date to its end or to the last
// price. Money is in the prices' own units, and positions are shares for each claim.
type Trade struct {
	Data  calibrate.Data `json:"data"`
	Start string         `json:"start"`
	Spot  float64        `json:"spot"`
	// Scale is Spot over the run's spot. It multiplies every strike and barrier, and all money.
	Scale  float64  `json:"scale"`
	Strike *float64 `json:"strike"` // nil for a claim with no single strike
	// Premium is the run's equal risk price, scaled. It is for the run's starting state, not the trade date's.
	Premium    float64  `json:"premium"`
	PremiumSE  float64  `json:"premium_se"`
	Maturity   int      `json:"maturity_days"`
	StateNames []string `json:"state_names"`
	Days       []Day    `json:"days"`
	// Listed has the options that are held beside the shares, with scaled strikes and quotes. They join an account's value at maturity.
	Listed []train.ListedPosition `json:"listed,omitempty"`
	// Ended is set once the claim has been exercised, called or knocked out before maturity.
	Ended *Ended `json:"ended,omitempty"`
	// Exercise is set while an American option's holder still waits.
	Exercise *Exercise `json:"exercise,omitempty"`
	// AnyTime says that the seller assumes no exercise rule. The seller's hedge then
	// runs on after Ended, and its error is the worst over the exercise dates.
	AnyTime bool `json:"any_time,omitempty"`
	// Exactly one of Next and Settlement is set.
	Next       *Next       `json:"next"`
	Settlement *Settlement `json:"settlement"`
	Warnings   []string    `json:"warnings"` // each starts with a stable code and a colon
}

// Day is the two hedges at one close.
type Day struct {
	Date    string    `json:"date"`
	Day     int       `json:"day"`
	Price   float64   `json:"price"`
	Trading bool      `json:"trading"` // whether the hedges trade at this close
	State   []float64 `json:"state"`
	Long    Account   `json:"long"`
	Short   Account   `json:"short"`
	// Boundary is the price at which an American option's holder begins to exercise
	// at this close. It is nil if this is no exercise date, or there is no such price.
	Boundary *float64 `json:"exercise_boundary,omitempty"`
}

// Account is one side's hedging portfolio. It starts from the run's capital,
// which is zero under most measures, and leaves out the premium.
type Account struct {
	Position float64 `json:"position"` // held from this close
	Value    float64 `json:"value"`    // before this day's trade; at maturity, after the unwind
	Cost     float64 `json:"cost"`     // of this day's trade
}

// Next is what to hold from the last close.
type Next struct {
	After       string  `json:"after"` // the last date
	Long        float64 `json:"long"`
	Short       float64 `json:"short"`
	DaysToTrade int     `json:"days_to_trade"` // until the next trade, or maturity
	DaysLeft    int     `json:"days_left"`
}

// Settlement is the outcome at maturity, or on the date that the hedges of a claim
// that ended early are closed. Its money has interest to maturity either way.
type Settlement struct {
	Date   string  `json:"date"`
	Payoff float64 `json:"payoff"`
	Long   Balance `json:"long"`
	Short  Balance `json:"short"`
}

// Balance is one side's outcome, in maturity's money.
type Balance struct {
	Error  float64 `json:"error"`  // the claims owed less the portfolio's value: a loss
	Profit float64 `json:"profit"` // had the claim changed hands at the premium
}

// Follow hedges the run's claim from the close of start, or of the next date
// that has a price. The zero start is the last date, and gives the first position
// of a claim traded at that close. A run that has a date must start on it.
func Follow(ctx context.Context, r Run, p *calibrate.Prices, start time.Time) (*Trade, error) {
	if err := cmp.Or(ctx.Err(), r.Validate(), p.Validate()); err != nil {
		return nil, err
	}
	first, moved, err := tradeRow(p, start)
	if err != nil {
		return nil, err
	}
	w := &r.Problem.World
	if err := checkDates(w, p, first); err != nil {
		return nil, err
	}
	// With no earlier history, the run's own starting state is the best there is.
	filter := w.Central()
	if first > 0 {
		filter = stationary(filter)
	}
	returns := returnsFrom(w, p, first)
	states := r.states(filter, returns)
	paths, err := simulate.NewSimulator(r.along(returns, states, []int{first})).Block(r.Seed, simulate.Test, 0, 1)
	if err != nil {
		return nil, err
	}
	hedges, err := train.OpenHedges(r.Problem, r.Networks, r.Seed)
	if err != nil {
		return nil, err
	}
	ledgers := map[train.Side]*train.Ledger{}
	for _, side := range sides() {
		hedger, err := hedges.Hedger(side, "")
		if err != nil {
			return nil, err
		}
		if ledgers[side], err = hedger.Replay(paths); err != nil {
			return nil, err
		}
	}

	scale := p.Close[first] / w.Spot[0]
	t := &Trade{
		Data: p.Data(), Start: p.Day(first), Spot: p.Close[first], Scale: scale, Maturity: w.Days,
		Premium: scale * r.Result.Price, PremiumSE: scale * r.Result.PriceSE,
		StateNames: append([]string{}, w.MarketState()...), Warnings: append(moved, r.warnings(p, first)...),
	}
	if c, ok := w.Claim.(claim.Struck); ok {
		t.Strike = new(t.Spot * (c.StrikePrice() / w.Spot[0]))
	}
	for _, option := range r.Result.Listed {
		option.Strike, option.Bid, option.Ask = scale*option.Strike, scale*option.Bid, scale*option.Ask
		t.Listed = append(t.Listed, option)
	}
	known, closed := len(returns)-first, w.Days // the last day that has a price, and the day that the hedges are closed
	if t.AnyTime = w.AnyTime() && r.Problem.Risk.Axioms().Monotone; paths.End != nil && paths.EndDay[0] <= min(known, w.Days-1) {
		day := paths.EndDay[0]
		_, american := w.American()
		t.Ended = &Ended{
			Date: p.Day(first + day), Day: day, Exercised: american,
			Paid: scale * paths.Payoff[0] * w.Timeline().Bank(w.Days, day),
		}
		if !t.AnyTime {
			if closed = day; !w.ClosesBetween() {
				closed = w.TradingDays()[paths.End[0]]
			}
		}
	}
	last := min(closed, known)
	for day := range last + 1 {
		prices := p.Close[first : first+day+1]
		t.Days = append(t.Days, Day{
			Date: p.Day(first + day), Day: day, Price: prices[day], Trading: w.Timeline().Trades(day),
			State: append([]float64{}, states[first+day]...),
			Long:  account(w, ledgers[train.Long], prices), Short: account(w, ledgers[train.Short], prices),
		})
	}
	if t.Ended != nil && w.ClosesBetween() {
		t.closeBetween(w, ledgers, paths.End[0])
	}
	if err := r.adviseHolder(t, returns, states, first); err != nil {
		return nil, err
	}
	if today := t.Days[last]; last < closed {
		t.Next = &Next{
			After: today.Date, Long: today.Long.Position, Short: today.Short.Position,
			DaysToTrade: min(w.Every-last%w.Every, w.Days-last), DaysLeft: w.Days - last,
		}
	} else {
		premium := (t.Premium - scale*r.Networks.Capital) * w.Growth(w.Dates())
		long, short := scale*ledgers[train.Long].Error[0], scale*ledgers[train.Short].Error[0]
		t.Settlement = &Settlement{
			Date: today.Date, Payoff: scale * paths.Payoff[0],
			Long: Balance{long, -premium - long}, Short: Balance{short, premium - short},
		}
	}
	if r.unlikeStart(states[first]) {
		t.Warnings = append(t.Warnings, warning.State.Say("the market's state on %s is far from the one that the run starts in, so the premium is not "+
			"that day's and the first positions are extrapolated; calibrate with -to %[1]s -initial today, and train again", t.Start))
	}
	t.Warnings = append(t.Warnings, r.rescaled(t, p)...)
	if t.Start < r.Calibration.LastDate {
		t.Warnings = append(t.Warnings, warning.InSample.Say("the market was fitted to prices up to %s, after the trade date", r.Calibration.LastDate))
	}
	return t, nil
}

// rescaled warns if the trade changes terms that were set in these prices' own units, as they are in a
// run that was fitted to them, or that has a date. A run at a nominal spot, such as 100, is meant to be scaled.
func (r Run) rescaled(t *Trade, p *calibrate.Prices) []string {
	spot := r.Problem.World.Spot[0]
	sameUnits := spot >= slices.Min(p.Close)/1.5 && spot <= slices.Max(p.Close)*1.5
	dated := r.Problem.World.Schedule != nil
	if r.Calibration.LastDate == "" && !dated || !sameUnits || math.Abs(t.Scale-1) < 1e-6 {
		return nil
	}
	terms := fmt.Sprintf("every strike and barrier is multiplied by %.7g", t.Scale)
	if t.Strike != nil {
		terms = fmt.Sprintf("its strike of %.7g becomes %.7g", *t.Strike/t.Scale, *t.Strike)
	}
	remedy := fmt.Sprintf("To keep the terms, train again with market.spot: %v.", t.Spot)
	for row, price := range slices.Backward(p.Close) {
		if !dated && math.Abs(price/spot-1) < 1e-6 {
			remedy += fmt.Sprintf(" To follow the run's own trade, give -start %s.", p.Day(row))
			break
		}
	}
	return []string{warning.Rescaled.SayWith(remedy, "the run's claim was written at a spot of %.7g, and the close on %s is %.7g, so %s.", spot, t.Start, t.Spot, terms)}
}

func sides() []train.Side { return []train.Side{train.Long, train.Short} }

// rowFrom returns the first row on or after a date, which may be one past the last.
func rowFrom(p *calibrate.Prices, date time.Time) int {
	row, _ := slices.BinarySearchFunc(p.Dates, date.Format(time.DateOnly), func(t time.Time, day string) int {
		return cmp.Compare(t.Format(time.DateOnly), day)
	})
	return row
}

func tradeRow(p *calibrate.Prices, start time.Time) (row int, warnings []string, err error) {
	last := len(p.Dates) - 1
	if start.IsZero() {
		return last, []string{}, nil
	}
	row, day := rowFrom(p, start), start.Format(time.DateOnly)
	switch {
	case row > last || p.Dates[row].After(start.AddDate(0, 0, 7)):
		return 0, nil, input.Errorf("start", "there is no price on %s or in the week after; the prices run from %s to %s", day, p.Day(0), p.Day(last))
	case p.Day(row) != day:
		return row, []string{warning.StartMoved.Say("there is no price on %s, so the trade date is the next that has one, %s", day, p.Day(row))}, nil
	}
	return row, []string{}, nil
}

// account reads a one-path ledger on the day of the last of prices, which run from the trade date.
func account(w *simulate.World, l *train.Ledger, prices []float64) Account {
	day, scale := len(prices)-1, prices[0]/w.Spot[0]
	if n := w.Dates(); day == w.Days {
		return Account{Value: scale * l.Value[n][0], Cost: scale * l.Cost[n][0]}
	}
	date, since := day/w.Every, day%w.Every
	a := Account{Position: l.Position[date][0][0], Value: scale * l.Value[date][0], Cost: scale * l.Cost[date][0]}
	if since > 0 { // between trades: the cash earns the rate, and the shares their yield and dividends
		line, last := w.Timeline(), day-since
		cash := a.Value - a.Cost - a.Position*prices[last]
		for _, paid := range line.Payments(0, last, day) {
			cash += a.Position * line.Shares(0, last, paid.Day) * scale * paid.Amount * line.Discount(last, paid.Day)
		}
		a.Value, a.Cost = cash*line.Bank(last, day)+a.Position*prices[day]*line.Shares(0, last, day), 0
	}
	return a
}
