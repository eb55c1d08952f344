package pricefile

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/warning"
)

// onePerDay reduces ticks, in order of time, to one for each trading day.
func (x *extraction) onePerDay(ticks []tick) ([]tick, error) {
	resample := x.Resample != ""
	kept := []tick{ticks[0]}
	merged := 0
	for i, t := range ticks[1:] {
		before, last := ticks[i], &kept[len(kept)-1]
		sameTime := t.at.Equal(before.at)
		switch {
		case !t.date.Equal(before.date):
			kept = append(kept, t)
		case resample && !sameTime:
			if x.Returns != "" {
				t.value += last.value // log-returns add up
			}
			*last = t
			merged++
		case t.value == before.value && (sameTime || x.Returns == ""):
			x.Source.Skipped++
		case resample && x.Returns == "" && i+2 < len(ticks) && ticks[i+2].date.Equal(t.date) && !ticks[i+2].at.Equal(t.at):
			merged++ // a later bar replaces both, as when clocks go back and an hour repeats
		default:
			return nil, x.conflict(ticks, before, t)
		}
	}
	if merged > 0 {
		x.describeValues(fmt.Sprintf("%d intraday bars, resampled to the end of each day", merged+len(kept)))
		x.checkLastDay(kept)
	}
	return kept, nil
}

// conflict explains why two rows give different prices for one date.
func (x *extraction) conflict(ticks []tick, a, b tick) error {
	if j, assets := x.guessAssetColumn(ticks); j >= 0 {
		return fmt.Errorf("holds several assets, told apart by column %q; give -ticker-column %[1]q and -ticker one of %s", x.label(j), list(assets))
	}
	switch {
	case !a.at.Equal(b.at):
		count := 0
		for _, t := range ticks {
			if t.date.Equal(a.date) {
				count++
			}
		}
		return errorAt(b.line, "the rows are intraday bars, with %d on %s; give -resample daily to take the last price of each day", count, day(a.date))
	case x.Resample != "" && !slices.ContainsFunc(ticks, func(t tick) bool { return !t.at.Equal(t.date) }):
		return errors.New("has several rows a day but no times of day, so -resample cannot tell which is the last; export the times too")
	}
	return errorAt(b.line, "duplicate date: %s has the price %s here and %s on line %d; keep one row a day, of one asset",
		day(b.date), b.cell(x.price), a.cell(x.price), a.line)
}

// checkLastDay warns if the last day's bars stop well before those of most days.
func (x *extraction) checkLastDay(days []tick) {
	ends := make([]time.Duration, len(days))
	for i, t := range days {
		ends[i] = t.at.Sub(t.date)
	}
	last := days[len(days)-1]
	// An hour's margin allows for summer time, and the lower tenth for markets that close early on Fridays.
	if usual := slices.Sorted(slices.Values(ends[:len(ends)-1])); len(usual) > 1 && ends[len(ends)-1] < usual[len(usual)/10]-time.Hour {
		x.warn(warning.PartialDay, "the bars of %s stop early (line %d), so its price may not be the close; to leave it out, give -to %s",
			day(last.date), last.line, day(days[len(days)-2].date))
	}
}
