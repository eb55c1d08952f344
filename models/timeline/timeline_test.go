package timeline_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/models/timeline"
)

func schedule(t *testing.T, terms timeline.Terms) *timeline.Schedule {
	t.Helper()
	s, err := timeline.NewSchedule(terms)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// The counts are those of QuantLib 1.44, but for the two around closures, which are read off a calendar.
func TestNYSESessions(t *testing.T) {
	for _, c := range []struct {
		from, to timeline.Date
		want     int
	}{
		{"2025-12-31", "2026-12-31", 251}, {"2026-12-31", "2027-12-31", 251}, {"2027-12-31", "2028-12-29", 251},
		{"2026-03-16", "2026-12-18", 193}, {"2026-06-30", "2026-07-07", 4}, {"2027-12-23", "2028-01-03", 6}, {"2026-01-02", "2028-12-15", 743},
		{"2001-09-10", "2001-09-17", 1}, {"2021-06-17", "2021-06-21", 2},
	} {
		s := schedule(t, timeline.Terms{Date: c.from, Calendar: timeline.NYSE})
		if got, err := s.Day(c.to); got != c.want || err != nil || s.Date(got) != c.to {
			t.Errorf("%s to %s has %d sessions (%v), want %d", c.from, c.to, got, err, c.want)
		}
	}
}

func TestDaysAgreeWithAWalkThroughTheCalendar(t *testing.T) {
	holidays := []timeline.Date{"2026-04-06", "2026-04-03", "2026-04-04", "2026-04-07", "2026-04-03", "2020-01-01"}
	for _, calendar := range []string{timeline.Weekdays, timeline.EveryDay} {
		s, day := schedule(t, timeline.Terms{Date: "2026-03-19", Calendar: calendar, Holidays: holidays}), 0
		for i := range 60 {
			at := time.Date(2026, 3, 19+i, 0, 0, 0, 0, time.UTC)
			date, weekend := timeline.Date(at.Format(time.DateOnly)), at.Weekday() == time.Saturday || at.Weekday() == time.Sunday
			got, err := s.Day(date)
			if slices.Contains(holidays, date) || weekend && calendar == timeline.Weekdays {
				if err == nil || !strings.Contains(err.Error(), string(s.Date(day-1)+" and "+s.Date(day))) {
					t.Errorf("%s under %s: %v", date, calendar, err)
				}
				continue
			}
			if got != day || err != nil || s.Date(day) != date {
				t.Errorf("%s under %s is day %d (%v), want %d", date, calendar, got, err, day)
			}
			day++
		}
	}
}

// The discount factor and the forward are QuantLib's.
func TestCurveAndForward(t *testing.T) {
	s := schedule(t, timeline.Terms{
		Date: "2026-03-16", Calendar: timeline.NYSE,
		Curve:     []timeline.Point{{"2026-01-05", 0.5}, {"2026-06-16", 0.03}, {"2026-09-16", 0.035}, {"2027-03-16", 0.04}},
		Dividends: []timeline.Dividend{{"2026-11-16", 2, 0}, {"2026-06-15", 2, 0}, {"2026-11-16", 0.5, 0}, {"2026-03-16", 9, 0}, {"2026-12-21", 9, 0}},
	})
	line := timeline.Timeline{Days: 193, Dt: 1.0 / 252, Schedule: s}
	c := line.Conventions([]float64{100})
	near(t, "the discount factor", c.Discount, 0.97128950, 5e-9)
	near(t, "the forward", c.Forward, 98.402240, 5e-7)
	if len(s.Ignored()) != 2 {
		t.Errorf("the notices are %q", s.Ignored())
	}
	near(t, "a weekend's interest", line.Bank(4, 5), math.Exp(0.03*3/365), 1e-15)
	late, _ := s.Day("2028-03-16")
	near(t, "a discount beyond the curve", line.Discount(0, late), math.Exp(-0.04*731/365), 1e-15)
	line.Rate, line.Yield = 0.01, []float64{0.02}
	near(t, "a discount with a spread", line.Discount(0, 193), c.Discount*math.Exp(-0.01*277/365), 1e-15)
	near(t, "a weekend's yield", line.Shares(0, 4, 5), math.Exp(0.02*3/365), 1e-15)
}
