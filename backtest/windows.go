package backtest

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// Learned names the trained hedge among the hedges of a [Window].
const Learned = "learned"

// Settings chooses the windows. The zero value takes every one.
type Settings struct {
	// From is the earliest trade date, and To the latest maturity. Prices before From warm the filter.
	From, To time.Time
	Stride   int // days between trade dates; zero means 1
	// Progress, if set, is told how many windows are hedged.
	Progress func(done, total int)
}

// Result is a hedge's record over a history. Money is on the scale of the run's
// spot, so that it compares with the run's own figures. Standard errors come from a
// block bootstrap, and are nil if there are too few independent windows.
type Result struct {
	Data        calibrate.Data `json:"data"`
	Spot        float64        `json:"spot"`
	Days        int            `json:"days"` // in a window
	Stride      int            `json:"stride"`
	Count       int            `json:"windows"`
	Independent int            `json:"independent_windows"` // the most that share no return
	Overlapping bool           `json:"overlapping"`
	Block       int            `json:"bootstrap_block"` // in windows; 0 if there was no bootstrap
	Calibration Overlap        `json:"calibration"`

	Performance                        // of the learned hedge
	Baselines   map[string]Performance `json:"baselines"`
	Model       train.Result           `json:"model"` // the run's own figures, from simulated paths
	Warnings    []string               `json:"warnings"`
	Windows     []Window               `json:"by_window"`
}

// Overlap says how the windows lie against the period that the market was fitted to.
type Overlap struct {
	Period
	Overlap string `json:"overlap"`        // "none", "partial", "full" or "unknown"
	Inside  int    `json:"windows_inside"` // that share a return with the period
	Before  int    `json:"windows_before"` // that end before it, and so use later knowledge
}

// Window is one claim, held to its end.
type Window struct {
	Start  string  `json:"start"`
	End    string  `json:"end"`
	Payoff float64 `json:"payoff"`
	EndDay int     `json:"end_day,omitempty"` // on which the claim ended, if it may end before maturity
	// Errors has the losses of the [Learned] hedge and of each baseline.
	Errors map[string]Errors `json:"errors"`
}

// Errors is each side's loss at maturity: the claims owed less the portfolio's value.
type Errors struct {
	Long  float64 `json:"long"`
	Short float64 `json:"short"`
}

// Windows hedges the run's claim from every trade date that leaves time for it to mature.
func Windows(ctx context.Context, r Run, p *calibrate.Prices, s Settings) (*Result, error) {
	w := &r.Problem.World
	if len(w.Listed) > 0 {
		return nil, input.Errorf("hedge.instruments", "this run holds listed options, whose quotes are of one day, and the windows of a history start on others; backtest a run without them")
	}
	if err := cmp.Or(r.Validate(), p.Validate()); err != nil {
		return nil, err
	}
	if w.PaysCash() {
		return nil, input.Errorf("market.dividends", "fall on this contract's own dates, and the windows of a history have others; "+
			"backtest a run with a yield in market.dividend, or follow this one with deephedge hedge")
	}
	s.Stride = cmp.Or(s.Stride, 1)
	starts, err := s.starts(p, w.Days)
	if err != nil {
		return nil, err
	}
	span := (w.Days-1)/s.Stride + 1 // windows that begin within one window
	result := &Result{
		Data: p.Data(), Spot: w.Spot[0], Days: w.Days, Stride: s.Stride, Count: len(starts), Model: r.Result,
		Independent: (len(starts) + span - 1) / span, Overlapping: span > 1 && len(starts) > 1,
	}
	for _, row := range starts {
		result.Windows = append(result.Windows, Window{Start: p.Day(row), End: p.Day(row + w.Days), Errors: map[string]Errors{}})
	}
	returns := p.LogReturns()
	states := r.states(stationary(w.Central()), returns)
	if err := r.hedgeAll(ctx, r.along(returns, states, starts), result.Windows, s.Progress); err != nil {
		return nil, err
	}
	if err := result.measure(ctx, r, span); err != nil {
		return nil, err
	}
	result.Calibration = overlap(r.Calibration, result.Windows)
	result.Warnings = append(r.warnings(p, starts[0]), result.warnings()...)
	if r.unlikeStart(states[0]) {
		result.Warnings = append(result.Warnings, warning.State.Say("the run starts in one day's market state, while the windows start in all; "+
			"for a like-for-like comparison train from the stationary state"))
	}
	return result, nil
}

func (s Settings) starts(p *calibrate.Prices, days int) ([]int, error) {
	if s.Stride < 1 {
		return nil, input.Errorf("stride", "is %d; give a positive number of days", s.Stride)
	}
	first, end := rowFrom(p, s.From), len(p.Dates)
	if !s.To.IsZero() {
		if s.From.After(s.To) {
			return nil, input.Errorf("from", "%s is after the last date asked for, %s", s.From.Format(time.DateOnly), s.To.Format(time.DateOnly))
		}
		end = rowFrom(p, s.To.AddDate(0, 0, 1))
	}
	var starts []int
	for row := first; row+days < end; row += min(s.Stride, end) {
		starts = append(starts, row)
	}
	if len(starts) == 0 {
		return nil, input.Errorf("prices", "too few rows: one window needs %d prices, and the period has %d; the prices run from %s to %s",
			days+1, end-first, p.Day(0), p.Day(len(p.Dates)-1))
	}
	return starts, nil
}

// hedgeAll fills in the windows' payoffs and errors.
func (r Run) hedgeAll(ctx context.Context, history *simulate.World, windows []Window, progress func(done, total int)) error {
	type pair struct{ long, short *train.Hedger }
	hedges := map[string]pair{}
	if _, taken := r.Result.Baselines[Learned]; taken {
		return input.Errorf("baselines", "%q names the trained hedge; give the baseline another name", Learned)
	}
	trained, err := train.OpenHedges(r.Problem, r.Networks, r.Seed)
	if err != nil {
		return err
	}
	for _, baseline := range append(slices.Sorted(maps.Keys(r.Result.Baselines)), "") {
		long, longErr := trained.Hedger(train.Long, baseline)
		short, shortErr := trained.Hedger(train.Short, baseline)
		if err := cmp.Or(ctx.Err(), longErr, shortErr); err != nil {
			return err
		}
		hedges[cmp.Or(baseline, Learned)] = pair{long, short}
	}
	return history.EachBlock(ctx, r.Seed, simulate.Test, len(windows), 1, func(_, first int, paths *simulate.Paths) error {
		block := windows[first:][:paths.Count]
		for name, h := range hedges {
			long, longErr := h.long.Replay(paths)
			short, shortErr := h.short.Replay(paths)
			if err := cmp.Or(longErr, shortErr); err != nil {
				return err
			}
			for i := range block {
				block[i].Payoff, block[i].Errors[name] = paths.Payoff[i], Errors{Long: long.Error[i], Short: short.Error[i]}
			}
		}
		for i, day := range paths.EndDay {
			block[i].EndDay = day
		}
		if progress != nil {
			progress(first+len(block), len(windows))
		}
		return nil
	})
}

// overlap counts shared returns, so a window that starts on the period's last date is outside it.
func overlap(fitted Period, windows []Window) Overlap {
	o := Overlap{Period: fitted, Overlap: "unknown"}
	if fitted == (Period{}) {
		return o
	}
	for _, w := range windows {
		if w.End <= fitted.FirstDate {
			o.Before++
		} else if w.Start < fitted.LastDate {
			o.Inside++
		}
	}
	switch o.Inside {
	case 0:
		o.Overlap = "none"
	case len(windows):
		o.Overlap = "full"
	default:
		o.Overlap = "partial"
	}
	return o
}

// fewEpisodes is the number of separate episodes below which a tail figure is mostly anecdote.
const fewEpisodes = 10

func (r *Result) warnings() (all []string) {
	warn := func(code warning.Code, format string, args ...any) { all = append(all, code.Say(format, args...)) }
	c := r.Calibration
	if c.Overlap == "unknown" {
		warn(warning.CalibrationUnknown, "the run does not record the period that its market was fitted to, so whether the windows overlap it is unknown")
	}
	if c.Inside > 0 {
		fix := "give -from " + c.LastDate
		if r.Windows[r.Count-1].Start < c.LastDate { // that would leave no window
			fix = "use later prices, or calibrate with an earlier -to and train again"
		}
		warn(warning.InSample, "%d of %d windows overlap the calibration period, %s to %s; for a test out of sample %s",
			c.Inside, r.Count, c.FirstDate, c.LastDate, fix)
	}
	if c.Before > 0 {
		warn(warning.BeforeCalibration, "%d of %d windows come before the calibration period, which starts on %s, so their model knows the future",
			c.Before, r.Count, c.FirstDate)
	}
	if r.Overlapping {
		warn(warning.Overlap, "the %d windows overlap, and are worth about %d independent ones; -stride %d gives windows that do not", r.Count, r.Independent, r.Days)
	}
	if r.Block == 0 {
		warn(warning.FewWindows, "%d independent window(s) give no standard errors; %d are needed", r.Independent, fewWindows)
	}
	if short, long := len(r.Short.Tail), len(r.Long.Tail); min(short, long) < fewEpisodes {
		warn(warning.FewEpisodes, "the losses from the VaR up come from %d episode(s) on the short side and %d on the long, "+
			"so the tail figures and their standard errors are rough", short, long)
	}
	return all
}
