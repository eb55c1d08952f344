package claim

import (
	"cmp"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// averaging is the fixings of an Asian option.
type averaging struct {
	schedule
	past  int  // fixings before day 0
	start bool // whether day 0 is one
}

// averaging takes day 0 as a fixing in a new trade, and in one under way only if it falls on the schedule.
// Where the fixings are listed it is none.
func (s Setting) averaging(every int, listed *[]int, past int) averaging {
	f := s.schedule(every, listedDays(listed)...)
	if listed != nil {
		return averaging{f, past, false}
	}
	return averaging{f, past, past == 0 || f.has(0)}
}

// listedDays reads a list that is held by a pointer, which keeps its claim comparable.
func listedDays(listed *[]int) []int {
	if listed == nil {
		return nil
	}
	return *listed
}

func (a averaging) fixes(day int) bool {
	if day == 0 {
		return a.start
	}
	return a.has(day)
}

// count is the number of fixings up to and including day.
func (a averaging) count(day int) float64 {
	n := a.past + a.after(0) - a.after(day)
	if a.start {
		n++
	}
	return float64(n)
}

const maxPastFixings = 1_000_000

func checkAveraging(s Setting, every int, listed *[]int, past int, average float64) error {
	switch {
	case listed != nil && len(*listed) == 0:
		return input.Errorf("fixing_days", "is empty; list the fixings, or set it to null")
	case listed != nil && every != 0:
		return input.Errorf("fixing_days", "and fixing_every are both given; keep one, and set the other to null")
	case past < 0 || past > maxPastFixings:
		return input.Errorf("past_fixings", "must be from 0 to %d, not %d; it counts the fixings before day 0", maxPastFixings, past)
	case past == 0 && average != 0:
		return input.Errorf("past_fixings", "is required with past_average: give the number of fixings before day 0")
	case past > 0 && average == 0:
		return input.Errorf("past_average", "is required with past_fixings: give the mean of those %d prices", past)
	}
	return cmp.Or(checkNotNegative("past_average", average), checkInterval("fixing_every", every), checkListedDays("fixing_days", listedDays(listed), s))
}
