package claim

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// maxInterval bounds the days between two fixings, observations or exercise dates.
const maxInterval = 10_000

// schedule is the days that are listed, or else those that fall at a regular interval,
// counted back from maturity so that a trade under way keeps its dates as its days
// run down. Either way the last is maturity.
type schedule struct {
	days, every int
	dt          float64
	listed      []int
}

// schedule takes an interval of zero to mean daily.
func (s Setting) schedule(every int, listed ...int) schedule {
	return schedule{s.Days, max(every, 1), s.Dt, listed}
}

func (f schedule) has(day int) bool {
	if len(f.listed) > 0 {
		_, found := slices.BinarySearch(f.listed, day)
		return found
	}
	return (f.days-day)%f.every == 0
}

// after is the number of the schedule's days that come after day.
func (f schedule) after(day int) int {
	if len(f.listed) > 0 {
		past, _ := slices.BinarySearch(f.listed, day+1)
		return len(f.listed) - past
	}
	return (f.days - day + f.every - 1) / f.every
}

// wait is the number of days from day to the next one of the schedule, or 0 at maturity.
func (f schedule) wait(day int) int {
	switch {
	case day == f.days:
		return 0
	case len(f.listed) > 0:
		return f.listed[len(f.listed)-f.after(day)] - day
	}
	return (f.days-day-1)%f.every + 1
}

// list returns the schedule's days after day 0.
func (f schedule) list() (days []int) {
	for day := 0; day < f.days; {
		day += f.wait(day)
		days = append(days, day)
	}
	return days
}

// withCountdown appends the name of a state for the years to the next day of a
// schedule, unless that is daily. A network cannot easily tell it from the years left.
func withCountdown(names []string, every int, event string, listed ...int) []string {
	if every > 1 || len(listed) > 0 {
		return append(names, "years_to_"+event)
	}
	return names
}

// countdown writes the state that withCountdown names, to the last row.
func (f schedule) countdown(day int, out [][]float64) {
	if f.every > 1 || len(f.listed) > 0 {
		vec.Fill(out[len(out)-1], float64(f.wait(day))*f.dt)
	}
}

func checkInterval(key string, every int) error {
	if every < 0 || every > maxInterval {
		return input.Errorf(key, "must be from 1 to %d days, not %d", maxInterval, every)
	}
	return nil
}

// checkListedDays accepts days that rise from 1 to maturity.
func checkListedDays(key string, days []int, s Setting) error {
	for i, day := range days {
		if day < 1 || i > 0 && day <= days[i-1] {
			return input.Errorf(fmt.Sprintf("%s[%d]", key, i), "is %d; the days must rise, from 1 on", day)
		}
	}
	if n := len(days); n > 0 && days[n-1] != s.Days {
		return input.Errorf(key, "ends on day %d, but must end at maturity, day %d", days[n-1], s.Days)
	}
	return nil
}

// packed is a list held as a string, so that it can be part of a map's key.
type packed[T int | float64] string

func pack[T int | float64](list []T) packed[T] {
	var b []byte
	for _, x := range list {
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(float64(x)))
	}
	return packed[T](b)
}

func (p packed[T]) unpack() (list []T) {
	for b := range slices.Chunk([]byte(p), 8) {
		list = append(list, T(math.Float64frombits(binary.BigEndian.Uint64(b))))
	}
	return list
}
