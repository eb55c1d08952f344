package pricefile

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// history invents n closes from a date on, leaving out the days of the week that are closed.
func history(from time.Time, n int, closed ...time.Weekday) *Series {
	s := &Series{}
	for date := from; len(s.Dates) < n; date = date.AddDate(0, 0, 1) {
		if !slices.Contains(closed, date.Weekday()) {
			s.Dates, s.Prices = append(s.Dates, date), append(s.Prices, 100+float64(len(s.Dates)*7%11)/4)
		}
	}
	return s
}

func date(year int, month time.Month, d int) time.Time {
	return time.Date(year, month, d, 0, 0, 0, 0, time.UTC)
}

// codes returns the codes of a series' warnings, with spaces between them.
func codes(s *Series) string {
	var all []string
	for _, warning := range s.Warnings {
		code, _, _ := strings.Cut(warning, ":")
		all = append(all, code)
	}
	return strings.Join(all, " ")
}

// expect reads text, and compares the series and the codes of its warnings.
func expect(t *testing.T, name, text string, o Options, series, warnings string) {
	t.Helper()
	s, err := Read(strings.NewReader(text), name, o)
	if err != nil {
		t.Error(err)
	} else if render(s) != series || codes(s) != warnings {
		t.Errorf("%s: got %.120s and %q; want %.120s and %q", name, render(s), s.Warnings, series, warnings)
	}
}

// stamped writes a file whose bars are stamped some minutes after midnight in a zone.
func stamped(t *testing.T, s *Series, zone string, minutes int, spell func(time.Time) string) string {
	location, err := time.LoadLocation(zone)
	must(t, err)
	text := "time,close\n"
	for i, d := range s.Dates {
		text += fmt.Sprintf("%s,%v\n", spell(time.Date(d.Year(), d.Month(), d.Day(), 0, minutes, 0, 0, location)), s.Prices[i])
	}
	return text
}

func unixSeconds(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) }

func TestTradingDays(t *testing.T) {
	weekend, gulf := []time.Weekday{time.Saturday, time.Sunday}, []time.Weekday{time.Friday, time.Saturday}
	for _, c := range []struct {
		name, zone string
		minutes    int
		closed     []time.Weekday
		inUTC      string // the warning on stamps in UTC with no flag; under "timezone" the dates may be wrong
	}{
		{"currencies open the evening before", "America/New_York", -7 * 60, weekend, "trading_day"},
		{"futures do too", "America/Chicago", -7 * 60, weekend, "trading_day"},
		{"midnight in Tokyo", "Asia/Tokyo", 0, weekend, "trading_day"},
		{"midnight in Mumbai", "Asia/Kolkata", 0, weekend, "trading_day"},
		{"midnight in Sydney", "Australia/Sydney", 0, weekend, "trading_day"},
		{"midnight in London, early in summer only", "Europe/London", 0, weekend, "trading_day"},
		{"Sydney's open, early in summer only", "Australia/Sydney", 600, weekend, "trading_day"},
		{"midnight in Riyadh", "Asia/Riyadh", 0, gulf, "trading_day"},
		{"New York's open", "America/New_York", 570, weekend, ""},
		{"New York's close", "America/New_York", 960, weekend, ""},
		{"Riyadh's open", "Asia/Riyadh", 600, gulf, ""},
		{"Riyadh's close", "Asia/Riyadh", 900, gulf, "timezone"},
		{"midnight in Auckland", "Pacific/Auckland", 0, weekend, "timezone"},
		{"the end of New York's evening session", "America/New_York", 1200, weekend, "timezone"},
		{"the last minute of every day", "UTC", 1439, nil, "weekends"},
		{"every midnight in Hong Kong", "Asia/Hong_Kong", 0, nil, "timezone weekends"},
	} {
		want, quiet := history(date(2023, 2, 1), 90, c.closed...), "" // across the changes of the clocks
		if c.closed == nil {
			quiet = "weekends"
		}
		for _, spell := range []func(time.Time) string{unixSeconds, func(t time.Time) string { return t.UTC().Format(time.RFC3339) }} {
			text := stamped(t, want, c.zone, c.minutes, spell)
			expect(t, c.name+", with the zone", text, Options{Timezone: c.zone}, render(want), quiet)
			if !strings.HasPrefix(c.inUTC, "timezone") {
				expect(t, c.name, text, Options{}, render(want), c.inUTC)
			} else if s, err := Read(strings.NewReader(text), c.name, Options{}); err != nil || codes(s) != c.inUTC {
				t.Errorf("%s: got %+v, %v", c.name, s, err)
			}
		}
		text := stamped(t, want, c.zone, c.minutes, func(t time.Time) string { return t.UTC().Format(time.DateTime) })
		expect(t, c.name+", in UTC but unmarked", text, Options{Timezone: c.zone}, render(want), quiet)
		if c.minutes < 0 {
			quiet = "trading_day"
		}
		text = stamped(t, want, c.zone, c.minutes, func(t time.Time) string { return t.Format(time.RFC3339) })
		expect(t, c.name+", in local time", text, Options{}, render(want), quiet)
	}
}

func TestTimezoneLeavesDatesAlone(t *testing.T) {
	for _, clock := range []string{"", " 00:00:00", " 16:00 EST"} {
		text := fmt.Sprintf("Date,Close\n2019-01-31%s,1234.5\n2019-02-01%[1]s,1240.25\n", clock)
		expect(t, clock, text, Options{Timezone: "America/Los_Angeles"}, usual, "")
		expect(t, clock, text, Options{Timezone: "+12:00"}, usual, "")
	}
	expect(t, "a short bar on Sunday", "time,close\n2025-01-05T22:00Z,1\n2025-01-06T00:00Z,1.1\n2025-01-07T00:00Z,1\n2025-01-08T00:00Z,1.1\n", Options{},
		"2025-01-05=1 2025-01-06=1.1 2025-01-07=1 2025-01-08=1.1", "timezone")
	expect(t, "UTC insisted on", "time,close\n1736114400,1\n1736200800,1.1\n1736287200,1\n1736373600,1.1\n", Options{Timezone: "utc"},
		"2025-01-05=1 2025-01-06=1.1 2025-01-07=1 2025-01-08=1.1", "timezone")
}

// Unix time must come back right in any era, unit and order, and when the unit changes on the way.
func TestUnixTimes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	units := []int64{1, 1e3, 1e6, 1e9}
	for trial := range 240 {
		from := date(1885+rng.IntN(160), 1, 1+rng.IntN(365))
		first, second := units[rng.IntN(4)], units[rng.IntN(4)]
		if trial%2 == 0 {
			from = date(1969, 9, 1+rng.IntN(240))
		}
		if from.Year() > 1967 && from.Year() < 1972 { // here a change of unit does not show
			second = first
		}
		want := history(from, 5+rng.IntN(40), time.Saturday, time.Sunday)
		seconds, change, separator := []int64{0, 18000, 52200}[rng.IntN(3)], rng.IntN(len(want.Dates)), []string{",", ";", " "}[rng.IntN(3)]
		var rows []string
		for i, d := range want.Dates {
			if i == change {
				first = second
			}
			rows = append(rows, fmt.Sprint((d.Unix()+seconds)*first, separator, want.Prices[i]))
		}
		if rng.IntN(2) == 0 {
			slices.Reverse(rows)
		}
		expect(t, rows[0], "timestamp"+separator+"close\n"+strings.Join(rows, "\n"), Options{}, render(want), "")
	}
}

func TestResample(t *testing.T) {
	daily := Options{Resample: "daily"}
	for name, rows := range map[string][5]string{
		"one column":      {"Datetime,Close", "2019-01-31 09:30:00-05:00", "2019-01-31 20:00:00-05:00", "2019-02-01 09:30:00-05:00", "2019-02-01 20:00:00-05:00"},
		"two columns":     {"Date,Time,Close", "31/01/2019,9:30", "31/01/2019,16:00", "01/02/2019,9:30", "01/02/2019,16:00"},
		"twelve hours":    {"Date,Close", "1/31/2019 12:30 AM", "1/31/2019 12:15 PM", "2/1/2019 11:30 AM", "2/1/2019 4:00 PM"},
		"digits":          {"<DATE>,<TIME>,<CLOSE>", "20190131,93000", "20190131,160000", "20190201,500", "20190201,160000"},
		"one number":      {"date,close", "201901310930", "201901311600", "201902010930", "201902011600"},
		"a space":         {"date,close", "20190131 093000", "20190131 160000", "20190201 093000", "20190201 160000"},
		"serials":         {"Date,Close", "43496.4", "43496.67", "43497.4", "43497.67"},
		"Unix time in µs": {"open_time,close", "1548945000000000", "1548945060000000", "1549031400000000", "1549031460000000"},
	} {
		lines := []string{rows[1] + ",1200", rows[2] + ",1234.5", rows[3] + ",1300", rows[4] + ",1240.25"}
		for range 2 {
			text := rows[0] + "\n" + strings.Join(lines, "\n")
			expect(t, name, text, daily, usual, "")
			example{name, text, Options{}, "intraday bars, with 2 on 2019-01-31; give -resample daily"}.check(t, true)
			slices.Reverse(lines)
		}
	}
	// Sydney trades from 23:00 to 05:00 UTC in its summer.
	sydney := "time,close\n2019-01-27T23:00Z,9\n2019-01-28T05:00Z,10\n2019-01-28T23:00Z,12\n2019-01-29T05:00Z,11\n2019-01-29T23:00Z,9\n2019-01-30T05:00Z,10\n"
	expect(t, "Sydney", sydney, Options{Resample: "daily", Timezone: "Australia/Sydney"}, "2019-01-28=10 2019-01-29=11 2019-01-30=10", "")
	expect(t, "Sydney in UTC", sydney, daily, "2019-01-28=12 2019-01-29=9 2019-01-30=10", "timezone partial_day")
	expect(t, "daily already", "Date,Close\n2019-01-31,1234.5\n2019-02-01,1240.25\n", daily, usual, "")
	example{"no times", "Date,Close\n2019-01-31,1\n2019-01-31,2\n2019-02-01,3\n", daily, "no times of day"}.check(t, true)
	example{"two assets", "Date,Id,Close\n2019-01-31 10:00,A,1\n2019-01-31 10:00,B,2\n2019-01-31 11:00,A,1.1\n2019-01-31 11:00,B,2.1\n", daily, "several assets"}.check(t, true)
}

func TestOtherWorkingWeeks(t *testing.T) {
	for _, closed := range [][]time.Weekday{{time.Thursday, time.Friday}, {time.Friday}, {time.Friday, time.Saturday}, {time.Sunday}, nil} {
		want := history(date(2023, 4, 1), 40, closed...)
		prices, returns := "Date,Close\n", "Date,Return\n"
		for i, d := range want.Dates {
			prices += fmt.Sprintf("%s,%v\n", day(d), want.Prices[i])
		}
		expect(t, fmt.Sprint(closed), prices, Options{}, render(want), map[bool]string{true: "weekends"}[closed == nil])
		// An index of returns starts on the trading day before the first.
		for i, y := range logReturnsOf(want) {
			returns += fmt.Sprintf("%s,%v\n", day(want.Dates[i+1]), y)
		}
		for _, d := range want.Dates[:7] {
			s, err := Read(strings.NewReader(returns), "file", Options{Returns: "log"})
			if must(t, err); !s.Dates[0].Equal(d) {
				t.Errorf("closed on %v: the index starts on %s; want %s", closed, day(s.Dates[0]), day(d))
			}
			rows := strings.SplitAfterN(returns, "\n", 3)
			returns = rows[0] + rows[2]
		}
	}
}

func TestTradingDayOfATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tokyo.csv")
	spell := func(t time.Time) string { return t.UTC().Format(time.RFC3339) }
	must(t, os.WriteFile(path, []byte(stamped(t, history(date(2025, 6, 2), 20, time.Saturday, time.Sunday), "Asia/Tokyo", 0, spell)), 0o600))
	for when, want := range map[string]string{
		"2025-06-11T15:00:00Z": "2025-06-12", "2025-06-12T00:00:00+09:00": "2025-06-12", "2025-06-11T11:00:00-04:00": "2025-06-12",
		"2025-06-11T14:59:00Z": "2025-06-11", "2025-06-11T20:00:00-04:00": "2025-06-12", "2025-06-12T08:30:00+09:00": "2025-06-12",
		"2025-06-12T00:00:00+12:00": "2025-06-12", "2025-06-12T18:00:00": "2025-06-12",
	} {
		for _, zone := range []string{"", "Asia/Tokyo"} {
			if got, err := TradingDay(path, Options{Timezone: zone}, when); err != nil || day(got) != want {
				t.Errorf("%s with -timezone %q is %s, %v; want %s", when, zone, day(got), err, want)
			}
		}
	}
}
