package timeline

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Terms is a dated market, as a configuration gives it.
type Terms struct {
	Date      Date       `json:"date,omitempty"`     // today, whose close is day 0
	Calendar  string     `json:"calendar,omitempty"` // Weekdays, which "" means too, NYSE or EveryDay
	Holidays  []Date     `json:"holidays"`           // beyond the calendar's own
	Curve     []Point    `json:"curve" instead:"rate"`
	Dividends []Dividend `json:"dividends"`
}

// Point is a zero rate: continuously compounded, on actual days over 365. Between points
// the logarithm of the discount factor is linear, and beyond the ends the zero rate is flat.
type Point struct {
	Date Date    `json:"date" required:"true"`
	Rate float64 `json:"rate" required:"true"`
}

// Dividend is cash for each share, by which the price drops on the ex-date.
type Dividend struct {
	Date   Date    `json:"date" required:"true"`
	Amount float64 `json:"amount" required:"true"`
	Asset  int     `json:"asset,omitempty"` // counted from 0
}

// Schedule gives each day its date, its zero rate and its cash dividends. It never changes.
type Schedule struct {
	calendar string
	week     week
	today    serial
	closed   []int // the ranks of the holidays, rising
	curve    []knot
	payments map[int][]Payment // by asset
	ignored  []string
}

// knot is a point of the curve, so many years from today.
type knot struct{ years, rate float64 }

// NewSchedule checks the terms. Its errors name their keys.
func NewSchedule(t Terms) (*Schedule, error) {
	s := &Schedule{calendar: cmp.Or(t.Calendar, Weekdays), week: 5, payments: map[int][]Payment{}}
	for _, set := range []func(Terms) error{s.setCalendar, s.setCurve, s.setDividends} {
		if err := set(t); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Schedule) setCalendar(t Terms) (err error) {
	if s.today, err = t.Date.serial(); err != nil {
		return input.Under("date", err)
	}
	var holidays []serial
	switch s.calendar {
	case Weekdays:
	case EveryDay:
		s.week = 7
	case NYSE:
		if holidays = nyseHolidays(); s.today.time().Year() < nyseFrom {
			return input.Errorf("calendar", "nyse knows the holidays from %d on; for %s use weekdays, and list them in market.holidays", nyseFrom, t.Date)
		}
	default:
		return input.Unknown("calendar", "calendar", t.Calendar, []string{Weekdays, NYSE, EveryDay})
	}
	for i, date := range t.Holidays {
		n, err := date.serial()
		if err != nil {
			return input.Under(fmt.Sprintf("holidays[%d]", i), err)
		}
		holidays = append(holidays, n)
	}
	for _, n := range holidays {
		if s.week.has(n) {
			s.closed = append(s.closed, s.week.rank(n))
		}
	}
	slices.Sort(s.closed)
	s.closed = slices.Compact(s.closed)
	return input.Under("date", s.checkSession(s.today))
}

func (s *Schedule) setCurve(t Terms) error {
	last := serial(-1)
	for i, p := range t.Curve {
		key := fmt.Sprintf("curve[%d]", i)
		n, err := p.Date.serial()
		switch {
		case err != nil:
			return input.Under(key+".date", err)
		case n <= last:
			return input.Errorf(key+".date", "is %s, which is not after %s; list each date once, in order", p.Date, last.date())
		case !(math.Abs(p.Rate) < 1):
			return input.Errorf(key+".rate", "must lie between -1 and 1, not %g; it is yearly, so write 2%% as 0.02", p.Rate)
		case n <= s.today:
			s.ignore(key, p.Date)
		default:
			s.curve = append(s.curve, knot{float64(n-s.today) / 365, p.Rate})
		}
		last = n
	}
	if t.Curve != nil && s.curve == nil {
		return input.Errorf("curve", "has no point after %s; add one, or give market.rate instead", t.Date)
	}
	return nil
}

func (s *Schedule) setDividends(t Terms) error {
	const most = 1e12
	amounts := map[[2]int]float64{} // by asset and day, as a special dividend may go ex with a regular one
	for i, d := range t.Dividends {
		key := fmt.Sprintf("dividends[%d]", i)
		n, err := d.Date.serial()
		if err == nil && n > s.today {
			err = s.checkSession(n)
		}
		switch {
		case err != nil:
			return input.Under(key+".date", err)
		case !(d.Amount >= 0 && d.Amount <= most):
			return input.Errorf(key+".amount", "is %g; give the cash for each share, from 0 to %g", d.Amount, most)
		case d.Asset < 0:
			return input.Errorf(key+".asset", "is %d, but assets count from 0", d.Asset)
		case n <= s.today:
			s.ignore(key, d.Date)
		case d.Amount > 0:
			amounts[[2]int{d.Asset, s.day(n)}] += d.Amount
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(amounts), func(a, b [2]int) int { return a[1] - b[1] }) {
		s.payments[at[0]] = append(s.payments[at[0]], Payment{at[1], amounts[at]})
	}
	return nil
}

func (s *Schedule) ignore(key string, date Date) {
	s.ignored = append(s.ignored, fmt.Sprintf("%s is ignored, as %s is not after today, %s", key, date, s.today.date()))
}

// Ignored has a sentence, which starts with its key, on each dividend and curve point that lies in the past.
func (s *Schedule) Ignored() []string { return slices.Clone(s.ignored) }

// Calendar names the calendar.
func (s *Schedule) Calendar() string { return s.calendar }

// SessionsPerYear counts those of the coming 365 days.
func (s *Schedule) SessionsPerYear() int { return s.day(s.today+366) - 1 }

// HasCurve reports whether there is a curve.
func (s *Schedule) HasCurve() bool { return s.curve != nil }

// ZeroRate is the curve's, on a day after today.
func (s *Schedule) ZeroRate(day int) float64 { return s.interest(day, 0) / s.years(day) }

// Payers lists the assets that have a cash dividend to come.
func (s *Schedule) Payers() []int { return slices.Sorted(maps.Keys(s.payments)) }

// Date returns the date of a day.
func (s *Schedule) Date(day int) Date { return s.serial(day).date() }

// Day returns the day of a date, which must be today or a later session. Otherwise its error names the nearest sessions.
func (s *Schedule) Day(date Date) (int, error) {
	n, err := date.serial()
	if err == nil && n < s.today {
		err = input.Errorf("", "%s is in the past; today is %s, and the next session is %s", date, s.Date(0), s.Date(1))
	}
	if err == nil {
		err = s.checkSession(n)
	}
	return s.day(n), err
}

func (s *Schedule) checkSession(n serial) error {
	if next := s.day(n); s.serial(next) != n {
		return input.Errorf("", "%s, a %s, is no session of the %s calendar; the nearest are %s and %s", n.date(), n.time().Weekday(), s.calendar, s.Date(next-1), s.Date(next))
	}
	return nil
}

// sessionsBefore counts them from the epoch.
func (s *Schedule) sessionsBefore(n serial) int {
	rank := s.week.rank(n)
	return rank - sort.SearchInts(s.closed, rank)
}

// day returns that of the first session on or after n.
func (s *Schedule) day(n serial) int { return s.sessionsBefore(n) - s.sessionsBefore(s.today) }

// serial is the inverse of day. Holiday i has closed[i] − i sessions before it.
func (s *Schedule) serial(day int) serial {
	sessions := s.sessionsBefore(s.today) + day
	return s.week.at(sessions + sort.Search(len(s.closed), func(i int) bool { return s.closed[i]-i > sessions }))
}

// years is the actual days from today to a day, over 365.
func (s *Schedule) years(day int) float64 { return float64(s.serial(day)-s.today) / 365 }

// interest is minus the logarithm of a day's discount factor, with a spread added to every zero rate.
func (s *Schedule) interest(day int, spread float64) float64 {
	t := s.years(day)
	i := sort.Search(len(s.curve), func(i int) bool { return s.curve[i].years >= t })
	switch {
	case s.curve == nil:
		return spread * t
	case i == 0 || i == len(s.curve):
		return (s.curve[max(i-1, 0)].rate + spread) * t
	}
	a, b := s.curve[i-1], s.curve[i]
	return a.rate*a.years + (b.rate*b.years-a.rate*a.years)*(t-a.years)/(b.years-a.years) + spread*t
}
