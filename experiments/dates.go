package experiments

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

// datePattern matches a date, with any time of day that a timestamp has after it.
var datePattern = regexp.MustCompile(`^(\d{4}-\d\d?-\d\d?)([Tt ]\d\d:\d\d[-+:.\dZz]*)?$`)

// asDate returns a value's date, if it is one.
func asDate(given any) (string, bool) {
	text, _ := given.(string)
	match := datePattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return "", false
	}
	return match[1], true
}

// schedule returns nil for a market with no date.
func (d *document) schedule() (*timeline.Schedule, error) {
	t := d.Market.Terms
	if t.Date != "" {
		s, err := timeline.NewSchedule(t)
		return s, input.Under("market", err)
	}
	given := []bool{t.Calendar != "", len(t.Holidays) > 0, t.Curve != nil, len(t.Dividends) > 0}
	if i := slices.Index(given, true); i >= 0 {
		return nil, input.Errorf("market."+[]string{"calendar", "holidays", "curve", "dividends"}[i], needsDate)
	}
	return nil, nil
}

const needsDate = "needs today's date; give market.date, such as 2026-03-16"

// daysOf replaces each date in a value or a list by its day. It also returns the resolved form of each date, by its index.
func (c decoder) daysOf(key string, given any, dateOnly bool) (days any, dates map[int]string, err error) {
	if list, ok := given.([]any); ok {
		list, dates = slices.Clone(list), map[int]string{}
		for i, item := range list {
			if _, ok := asDate(item); ok {
				if list[i], dates[i], err = c.dayOf(element(key, i), item); err != nil {
					return nil, nil, err
				}
			}
		}
		return list, dates, nil
	}
	if _, ok := asDate(given); !ok && !dateOnly {
		return given, nil, nil
	}
	day, date, err := c.dayOf(key, given)
	return day, map[int]string{0: date}, err
}

// dayOf returns the text of a date's day, and the date.
func (c decoder) dayOf(key string, given any) (day, date string, err error) {
	date, ok := asDate(given)
	if !ok {
		return "", "", input.Errorf(key, "is %s; give a date as year-month-day, such as 2026-12-18", describe(given))
	}
	schedule, err := c.schedule()
	if err != nil {
		return "", "", err
	}
	if schedule == nil {
		return "", "", input.Errorf(key, "is a date, which "+needsDate)
	}
	n, err := schedule.Day(timeline.Date(date))
	if err == nil && n == 0 {
		err = fmt.Errorf("%s is today; the next session is %s", date, schedule.Date(1))
	}
	return strconv.Itoa(n), date, input.Under(key, err)
}

// decodeDays is decodeGiven for a key that takes days or dates. The resolved form keeps the dates.
func (c decoder) decodeDays(key string, given any, f field) (any, error) {
	days, dates, err := c.daysOf(key, given, f.instead != "")
	if err != nil {
		return nil, err
	}
	resolved, err := c.decodeGiven(key, days, f)
	list, isList := resolved.([]any)
	for i, date := range dates {
		if !isList {
			return date, err
		}
		list[i] = date
	}
	return resolved, err
}

// oneOfEach leaves one field of each pair such as days and expiry: the one that the section gives.
func oneOfEach(key string, t tree, fields []field) ([]field, error) {
	given := func(name string) bool { return t[name] != nil && t[name] != unset{} }
	kept := slices.Clone(fields)
	for _, f := range fields {
		unused := f.name
		switch {
		case f.instead == "":
			continue
		case given(f.name) && given(f.instead):
			return nil, input.Errorf(join(key, f.name), "and %s are both given; keep one, and set the other to null", join(key, f.instead))
		case given(f.name):
			unused = f.instead
		}
		kept = slices.DeleteFunc(kept, func(f field) bool { return f.name == unused })
	}
	return kept, nil
}

// dropRivals removes from base a rate or days that the layer replaces by a curve or an expiry, and the reverse.
func (c catalog) dropRivals(base, layer tree) {
	drop := func(section string, pair ...string) {
		below, _ := base[section].(tree)
		for i, name := range pair {
			if value := lookup(layer, join(section, name)); value != nil && value != (unset{}) {
				delete(below, pair[1-i])
			}
		}
	}
	drop("market", "rate", "curve")
	for _, t := range []tree{layer, base} { // a user's claim may have an expiry of its own
		section, _ := t["claim"].(tree)
		if _, model, err := c[reflect.TypeFor[claim.Claim]()].choose("", section); err == nil {
			if slices.Contains(namesOf(fieldsOf(model)), "expiry") {
				return
			}
			break
		}
	}
	drop("claim", "days", "expiry")
}

// scheduleNotices tells of the dated terms that are ignored, or that may not mean what the user takes them to.
func scheduleNotices(w *simulate.World) (notices []string) {
	s := w.Schedule
	if s == nil {
		return nil
	}
	for _, sentence := range s.Ignored() {
		notices = append(notices, "market."+sentence)
	}
	if sessions := s.SessionsPerYear(); math.Abs(math.Log(float64(w.DaysPerYear)/float64(sessions))) > 0.1 {
		notices = append(notices, fmt.Sprintf("market.days_per_year is %d, but the %s calendar has %d sessions in the coming year, "+
			"so a year's variance is not the volatility squared; set it to %[3]d", w.DaysPerYear, s.Calendar(), sessions))
	}
	if _, recorded := w.Market.(market.Recorded); recorded && w.PaysCash() {
		notices = append(notices, "market.dividends are taken off the recorded prices, so those must have no drops of their own: use prices that are adjusted for dividends")
	}
	return notices
}
