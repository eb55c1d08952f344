package pricefile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// periodName matches a pandas frequency such as D, 5min, W-FRI or Q-MAR: a multiple, a unit and an anchor.
var periodName = regexp.MustCompile(`^(\d{0,6})([A-Za-z]+)(?:-([A-Z]{3}))?$`)

// periodUnits are the frequencies below a day, under their names since pandas 2.2 and before it.
var periodUnits = map[string]time.Duration{
	"h": time.Hour, "H": time.Hour, "min": time.Minute, "T": time.Minute, "s": time.Second, "S": time.Second,
	"ms": time.Millisecond, "L": time.Millisecond, "us": time.Microsecond, "U": time.Microsecond, "ns": 1, "N": 1,
}

// spellPeriod writes a pandas Period, which is stored as a count of its unit since 1970.
// A period of a day or more becomes its last day, that of its close. A shorter one becomes the time that it starts.
func spellPeriod(frequency string, count int64) string {
	m := periodName.FindStringSubmatch(frequency)
	if m == nil {
		m = make([]string, 4)
	}
	if unit := periodUnits[m[2]]; unit >= time.Second {
		return time.Unix(count*int64(unit/time.Second), 0).UTC().Format(localTime)
	} else if unit > 0 {
		return fromUnix(count, int64(time.Second/unit)).Format(localTime)
	}
	multiple, _ := strconv.Atoi(m[1]) // 0 if there is none
	last := int(count) + max(multiple, 1) - 1
	// The anchor is the month that ends the year, or the day that ends the week.
	month := time.December
	if i := monthOf(strings.ToLower(m[3])); i > 0 {
		month = time.Month(i)
	}
	weekday := max(0, slices.Index(strings.Fields("SUN MON TUE WED THU FRI SAT"), m[3]))
	// Day 0 of a month is the last of the month before. 1 January 1970 was a Thursday.
	in1970 := func(month time.Month, d int) string { return day(time.Date(1970, month, d, 0, 0, 0, 0, time.UTC)) }
	switch m[2] {
	case "D":
		return in1970(1, 1+last)
	case "B": // weekdays, here counted from the Monday before
		rest := ((last+3)%5 + 5) % 5
		return in1970(1, -2+(last+3-rest)/5*7+rest)
	case "W":
		return in1970(1, -3+7*last+weekday)
	case "M":
		return in1970(time.Month(last)+2, 0)
	case "Q":
		return in1970(time.Month(3*last)+month-8, 0)
	case "Y", "A":
		return in1970(time.Month(12*last)+month+1, 0)
	}
	return "(period of unknown frequency " + frequency + ")"
}
