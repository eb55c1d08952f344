package timeline

import (
	"slices"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/us"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Date is a day of the civil calendar, written like 2026-03-16.
type Date string

// The calendars, which say on which dates the market has a session.
const (
	Weekdays = "weekdays"
	NYSE     = "nyse"
	EveryDay = "every_day"
)

// Dates lie between these years. The NYSE's holidays are known from nyseFrom.
const firstYear, nyseFrom, lastYear = 1900, 1998, 2199

// serial counts the days since epoch, which was a Monday.
type serial int

var epoch = time.Date(firstYear, time.January, 1, 0, 0, 0, 0, time.UTC)

func serialOf(t time.Time) serial {
	return serial((time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC).Unix() - epoch.Unix()) / (24 * 60 * 60))
}

func (n serial) time() time.Time { return epoch.AddDate(0, 0, int(n)) }

func (n serial) date() Date { return Date(n.time().Format(time.DateOnly)) }

func (d Date) serial() (serial, error) {
	t, err := time.Parse(time.DateOnly, string(d))
	if err != nil || t.Year() < firstYear || t.Year() > lastYear {
		return 0, input.Errorf("", "is %.60q; give a date from %d to %d as year-month-day, such as 2026-03-16", d, firstYear, lastYear)
	}
	return serialOf(t), nil
}

// week is the number of days, from Monday on, that have a session unless they are holidays.
type week int

func (w week) has(n serial) bool { return int(n%7) < int(w) }

// rank counts such days before n.
func (w week) rank(n serial) int { return int(n/7)*int(w) + min(int(n%7), int(w)) }

// at is the inverse of rank.
func (w week) at(rank int) serial { return serial(rank/int(w)*7 + rank%int(w)) }

// nyseHolidays lists the dates on which the New York Stock Exchange is closed.
var nyseHolidays = sync.OnceValue(func() (closed []serial) {
	newYear := us.NewYear.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}}) // one on a Saturday is lost
	rules := []*cal.Holiday{
		newYear, us.MlkDay, us.PresidentsDay, aa.GoodFriday, us.MemorialDay, us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022}),
		us.IndependenceDay, us.LaborDay, us.ThanksgivingDay, us.ChristmasDay,
	}
	for year := nyseFrom; year <= lastYear; year++ {
		for _, rule := range rules {
			if _, observed := rule.Calc(year); !observed.IsZero() {
				closed = append(closed, serialOf(observed))
			}
		}
	}
	// September 11, hurricane Sandy, and four presidents' funerals.
	for _, date := range []Date{
		"2001-09-11", "2001-09-12", "2001-09-13", "2001-09-14", "2012-10-29", "2012-10-30", "2004-06-11", "2007-01-02", "2018-12-05", "2025-01-09",
	} {
		n, _ := date.serial()
		closed = append(closed, n)
	}
	return slices.Clip(closed)
})
