package backtest

import (
	"math"

	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// Ended is the day on which a claim ended before maturity.
type Ended struct {
	Date      string  `json:"date"`
	Day       int     `json:"day"`
	Exercised bool    `json:"exercised"` // by the holder's rule; otherwise it was called or knocked out
	Paid      float64 `json:"paid"`      // that day, with any earlier coupons and their interest
}

// Exercise is the next chance to exercise an American option.
type Exercise struct {
	DaysToNext int  `json:"days_to_next"`
	Call       bool `json:"call"` // whether to exercise above the boundary, and not below
	// Boundary is the price at which exercise begins on that date, if the market's
	// state stays as it is today. It is nil if the holder waits at every likely price.
	Boundary *float64 `json:"boundary"`
}

// closeBetween shows the hedges as closed on the day that the claim ended, if that is no
// trading date. A ledger has the close on the next date, with interest to that date.
func (t *Trade) closeBetween(w *simulate.World, ledgers map[train.Side]*train.Ledger, date int) {
	ended, next := t.Ended.Day, w.TradingDays()[date]
	for day := ended; ended < next && day <= min(next, len(t.Days)-1); day++ {
		d := &t.Days[day]
		accounts := map[train.Side]*Account{train.Long: &d.Long, train.Short: &d.Short}
		if t.AnyTime {
			delete(accounts, train.Short)
		}
		scale := t.Scale * w.Timeline().Bank(next, day)
		for side, a := range accounts {
			value, cost := scale*ledgers[side].Value[date][0], scale*ledgers[side].Cost[date][0]
			if next == w.Days { // a ledger's last value is net of its cost
				value += cost
			}
			if *a = (Account{Value: value - cost}); day == ended {
				*a, d.Trading = Account{Value: value, Cost: cost}, true
			}
		}
	}
}

// adviseHolder adds an American option's exercise boundaries to a trade that starts on row first.
func (r Run) adviseHolder(t *Trade, returns []float64, states [][]float64, first int) error {
	w := &r.Problem.World // of this copy of the run
	option, ok := w.American()
	if !ok {
		return nil
	}
	w.Every = 1 // to have the state on exercise dates that are no trading dates
	paths, err := simulate.NewSimulator(r.along(returns, states, []int{first})).Block(r.Seed, simulate.Test, 0, 1)
	if err != nil {
		return err
	}
	today := len(t.Days) - 1
	if t.Ended != nil {
		today = t.Ended.Day
	} else if today < w.Days {
		t.Exercise = &Exercise{DaysToNext: w.Days - today, Call: option.Call, Boundary: t.Strike}
	}
	for _, step := range w.Exercise.Steps {
		day := min(step.Day, today)
		var boundary *float64
		if level := option.Boundary(w.Setting(), &step, paths.Spot[day], w.ExerciseInputs().Of(paths.State[day]))[0]; !math.IsNaN(level) {
			boundary = new(t.Scale * level)
		}
		if step.Day > today {
			if t.Exercise != nil {
				t.Exercise.DaysToNext, t.Exercise.Boundary = step.Day-today, boundary
			}
			break
		}
		t.Days[day].Boundary = boundary
	}
	return nil
}
