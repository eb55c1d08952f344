package pricefile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/warning"
)

const (
	longGap   = 10  // calendar days; longer than Golden Week or the 2001 closure
	splitJump = 1.4 // just short of a 3-for-2 split, and beyond an index's worst day
)

func (s *Series) warn(code warning.Code, format string, args ...any) {
	s.Warnings = append(s.Warnings, code.Say(format, args...))
}

// sort puts the ticks in order of time, and records the order that the file had.
func (s *Series) sort(ticks []tick) {
	byDate := func(a, b tick) int { return a.date.Compare(b.date) }
	switch {
	case slices.IsSortedFunc(ticks, byDate):
		s.Source.Order = "oldest first"
	case slices.IsSortedFunc(ticks, func(a, b tick) int { return byDate(b, a) }):
		s.Source.Order = "newest first"
	default:
		s.Source.Order = "unordered"
		s.warn(warning.Unordered, "the rows are not in order of date, and were sorted")
	}
	slices.SortStableFunc(ticks, func(a, b tick) int { return cmp.Or(byDate(a, b), a.at.Compare(b.at)) })
}

// assemble fills in the series from one tick a day, and checks it as a whole.
func (s *Series) assemble(kept []tick, o Options) error {
	firstLine, lastLine := kept[0].line, kept[0].line
	for _, t := range kept {
		s.Dates, s.Prices = append(s.Dates, t.date), append(s.Prices, t.value)
		firstLine, lastLine = min(firstLine, t.line), max(lastLine, t.line)
	}
	if need := max(2, o.MinPrices); len(kept) < need {
		return errorAt(lastLine, "too few rows: there are %d prices from %s to %s, and at least %d are needed; give a longer history",
			len(kept), day(s.Dates[0]), day(s.Dates[len(kept)-1]), need)
	}
	if len(kept) > 2 && slices.Min(s.Prices) == slices.Max(s.Prices) {
		return errorAt(firstLine, "the price is constant, %g from here to line %d; choose another column with -column", s.Prices[0], lastLine)
	}
	if err := checkUnits(kept); err != nil {
		return err
	}
	s.checkSpacing(kept)
	s.checkJumps(kept)
	return nil
}

func (s *Series) checkSpacing(ticks []tick) {
	gaps := make([]int, len(ticks)-1)
	long := 0
	var rows week
	for i := range gaps {
		t := ticks[i+1].date
		if gaps[i] = int((t.Unix() - ticks[i].date.Unix()) / secondsPerDay); gaps[i] > longGap {
			long++
		}
		rows[t.Weekday()]++
	}
	if typical := slices.Sorted(slices.Values(gaps))[(len(gaps)-1)/2]; typical > 4 {
		looks := "not daily"
		if typical <= 8 {
			looks = "weekly"
		} else if typical >= 28 && typical <= 33 {
			looks = "monthly"
		}
		s.warn(warning.NotDaily, "the data look %s, with %d days between rows, yet each row counts as one trading day; export daily prices", looks, typical)
		return
	}
	if long > 0 {
		i := slices.Index(gaps, slices.Max(gaps))
		s.warn(warning.Gap, "%d gap(s) of more than %d days each count as one trading day; the longest is from %s to %s (line %d)",
			long, longGap, day(ticks[i].date), day(ticks[i+1].date), ticks[i+1].line)
	}
	// A week that runs from Saturday to Wednesday has prices at weekends too, but days with none.
	neverCloses := slices.Max(gaps) == 1 || 2*slices.Min(rows[:]) >= slices.Max(rows[:])
	if neverCloses && rows[time.Saturday] > 0 && rows[time.Sunday] > 0 {
		s.warn(warning.Weekends, "there are prices on every day of the week; such a market has 365 days a year, not about 260, so calibrate with -days-per-year 365")
	}
}

func (s *Series) checkJumps(ticks []tick) {
	count, worst, at := 0, splitJump, 0
	for i := 1; i < len(ticks); i++ {
		ratio := math.Max(ticks[i].value/ticks[i-1].value, ticks[i-1].value/ticks[i].value)
		if ratio > splitJump {
			count++
		}
		if ratio > worst {
			worst, at = ratio, i
		}
	}
	if count > 0 {
		s.warn(warning.Jump, "%d move(s) look like a split or a typing error; the largest is from %g to %g on %s (line %d); use adjusted prices",
			count, ticks[at-1].value, ticks[at].value, day(ticks[at].date), ticks[at].line)
	}
}

// checkUnits refuses a move by a factor of about 100 or 1,000, as when pence and pounds are mixed.
// One such return would outweigh all the others in a fit.
func checkUnits(ticks []tick) error {
	var jumps []int
	for i := 1; i < len(ticks); i++ {
		powers := math.Abs(math.Log10(ticks[i].value / ticks[i-1].value))
		if min(math.Abs(powers-2), math.Abs(powers-3)) < math.Log10(splitJump) {
			jumps = append(jumps, i)
		}
	}
	if len(jumps) == 0 {
		return nil
	}
	before, after := ticks[jumps[0]-1], ticks[jumps[0]]
	size := "hundredfold"
	if math.Abs(math.Log10(after.value/before.value)) > 2.5 {
		size = "thousandfold"
	}
	odd, until := after, ""
	if len(jumps) > 1 {
		until = fmt.Sprintf(", and %d more time(s) up to line %d", len(jumps)-1, ticks[jumps[len(jumps)-1]].line)
	} else if jumps[0] == 1 && len(ticks) > 2 {
		odd = before // the first price alone differs
	}
	return errorAt(odd.line, "the price jumps %s, from %g to %g on %s%s: a unit error, as between pence and pounds, or an unadjusted split; "+
		"put the prices in one unit, or leave them out with -to %s or -from %s",
		size, before.value, after.value, day(after.date), until, day(before.date), day(ticks[jumps[len(jumps)-1]].date))
}
