package backtest

import (
	"math"
	"strings"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/simulate"
)

// checkDates refuses prices, from row first on, that are not the sessions of a run that has dates.
// Its curve and its dividends hold for no others.
func checkDates(w *simulate.World, p *calibrate.Prices, first int) error {
	if w.Schedule == nil {
		return nil
	}
	if today := string(w.Schedule.Date(0)); p.Day(first) != today {
		return input.Errorf("start", "is %s, but this run's contract is traded on %s; start there, or train again with market.date: %[1]s", p.Day(first), today)
	}
	for day := 1; day <= w.Days && first+day < len(p.Dates); day++ {
		if got, want := p.Day(first+day), string(w.Schedule.Date(day)); got != want {
			return input.Errorf("prices", "go from %s to %s, but the next session of the run's %s calendar is %s; "+
				"give a close for each session, or train again with the right market.calendar and market.holidays", p.Day(first+day-1), got, w.Schedule.Calendar(), want)
		}
	}
	if w.PaysCash() && strings.Contains(strings.ToLower(p.Source.Column), "adj") {
		return input.Errorf("prices", "are read from the column %q, but the run's hedge is paid market.dividends, so adjusted prices would count them twice; "+
			"name the unadjusted closes with -column", p.Source.Column)
	}
	return nil
}

// returnsFrom gives the prices' log-returns, less the drops for the cash dividends of a trade that starts
// on row first. No filter may see those, and the simulator makes them again.
func returnsFrom(w *simulate.World, p *calibrate.Prices, first int) []float64 {
	returns, scale := p.LogReturns(), p.Close[first]/w.Spot[0]
	for _, paid := range w.Timeline().Payments(0, 0, len(returns)-first) {
		row := first + paid.Day
		returns[row-1] = math.Log((p.Close[row] + scale*paid.Amount) / p.Close[row-1])
	}
	return returns
}
