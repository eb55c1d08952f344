package pricefile

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/warning"
)

// Vendors stamp a daily bar with its open, its close or the exchange's midnight,
// often in UTC. So 22:00 UTC may be New York's close of that day, or the open of
// the next day's trading in currencies. The days of the week tell them apart:
// bars stamped on the eve of their trading day fall on Sundays and never on Fridays.

// week counts moments by their day of the week.
type week [7]int

func weekOf(moments []moment, keep func(moment) bool) (w week) {
	for _, m := range moments {
		if keep(m) {
			w[m.date.Weekday()]++
		}
	}
	return w
}

// aDayEarly allows for a stray Friday, such as a last row stamped when it was downloaded.
func (w week) aDayEarly() bool { return w[time.Sunday] > 4*w[time.Friday] }

// atOrAfter selects the moments from an hour on, but not 23:59, which marks the end of a bar's own day.
func atOrAfter(hour int) func(moment) bool {
	return func(m moment) bool { return m.time >= time.Duration(hour)*time.Hour && m.time < wholeDay-time.Minute }
}

// mayOpenNextDay reports whether a time is late enough to start the next trading
// day. Midnight in Sydney is 13:00 UTC at the earliest. Earlier times, and odd ones in
// the afternoon, are the closes of markets that do trade from Sunday to Thursday.
func mayOpenNextDay(m moment) bool {
	earliest := 16
	if m.isUTC() {
		earliest = 13
	}
	return atOrAfter(18)(m) || atOrAfter(earliest)(m) && m.time%(30*time.Minute) == 0
}

// isIntraday reports whether the dates have, on average, one and a half times of day or more.
func isIntraday(moments []moment) bool {
	dates, instants := map[int64]bool{}, map[int64]bool{}
	for _, m := range moments {
		dates[m.date.Unix()], instants[m.instant().UnixMilli()] = true, true
	}
	return 2*len(instants) >= 3*len(dates)
}

// tradingDays returns the trading day of each moment. It moves the moments to zone, if that is not nil.
func (s *Series) tradingDays(moments []moment, zone *time.Location) []time.Time {
	if zone != nil {
		s.convert(moments, zone)
	}
	moves := func(moment) bool { return false }
	if isIntraday(moments) {
		moves = s.intradayRule(moments, zone)
	} else if slices.ContainsFunc(moments, func(m moment) bool { return m.time > 0 }) {
		moves = s.dailyRule(moments, zone)
	}
	days := make([]time.Time, len(moments))
	moved := false
	for i, m := range moments {
		if days[i] = m.date; moves(m) {
			days[i], moved = m.date.Add(wholeDay), true
		}
	}
	if moved {
		s.Source.DateFormat += ", with evening bars on the next trading day"
	}
	return days
}

// dayOf returns the trading day of a time that the user gave. As in a file, midnight
// in any zone stands for that date, unless it is the time of a row.
func (x *extraction) dayOf(m moment) time.Time {
	distance := func(i int) time.Duration { return x.times[i].instant().Sub(m.instant()).Abs() }
	nearest := 0
	for i := range x.times {
		if distance(i) < distance(nearest) {
			nearest = i
		}
	}
	switch near := x.times[nearest]; {
	case distance(nearest) == 0 && (x.zone != nil || (m.zone == offsetZone) == (near.zone == offsetZone)):
		return x.days[nearest]
	case m.time == 0, m.zone != offsetZone:
		return m.date
	case x.zone != nil:
		return momentOf(m.instant().In(x.zone)).date
	case near.zone == offsetZone:
		m = momentOf(m.instant().Add(near.offset))
		if m.time >= near.time { // if that row was dated a day later, so is any later time of day
			return m.date.Add(x.days[nearest].Sub(near.date))
		}
	}
	return m.date
}

// convert moves times to a zone. Those with no zone are taken as UTC, unless all are midnight and so mere dates.
func (s *Series) convert(moments []moment, zone *time.Location) {
	timed := slices.ContainsFunc(moments, func(m moment) bool { return m.time > 0 })
	note := ", as written (-timezone needs times of day in UTC or with an offset)"
	for i, m := range moments {
		switch {
		case m.zone == offsetZone:
			note = fmt.Sprintf(", moved to %s", zone)
		case m.zone == noZone && timed:
			note = fmt.Sprintf(", taken as UTC and moved to %s", zone)
		default:
			continue
		}
		moments[i] = momentOf(m.instant().In(zone))
	}
	s.Source.DateFormat += note
}

// dailyRule returns which daily bars belong to the next day, and warns where that is a guess or in doubt.
func (s *Series) dailyRule(moments []moment, zone *time.Location) func(moment) bool {
	all, evening := weekOf(moments, func(moment) bool { return true }), weekOf(moments, mayOpenNextDay)
	example := func(keep func(moment) bool) clock { return moments[slices.IndexFunc(moments, keep)].clock }
	// A zone that is given settles the date, except in the Americas, where currencies and futures open the evening before.
	// If only Sundays have evening bars, the days end at midnight and those are the week's first few hours, so no date moves.
	weekdays := evening[time.Monday] + evening[time.Tuesday] + evening[time.Wednesday] + evening[time.Thursday]
	if evening.aDayEarly() && weekdays > 0 && (zone == nil || example(mayOpenNextDay).offset < 0) {
		if zone == nil {
			s.warn(warning.TradingDay, "bars stamped at %s fall on Sundays and not on Fridays, so each was dated by the next day, its trading day; "+
				"to set the dates yourself, give the exchange's -timezone", example(mayOpenNextDay))
		}
		return func(m moment) bool { return mayOpenNextDay(m) && m.date.Weekday() != time.Friday }
	}
	afternoon := atOrAfter(11) // midnight in New Zealand, in UTC
	if zone != nil {
		afternoon = atOrAfter(18)
	}
	notLocal := func(m moment) bool { return m.zone == noZone || m.isUTC() }
	switch {
	case weekOf(moments, func(m moment) bool { return afternoon(m) && (zone != nil || notLocal(m)) }).aDayEarly():
		s.warnOfZone(zone, "bars stamped at %s fall on Sundays and not on Fridays, so their dates may be a day early", example(afternoon))
	case all[time.Saturday] > 4*all[time.Monday] && all[time.Sunday] == 0:
		s.warnOfZone(zone, "the bars fall on Saturdays and not on Mondays, so their dates may be a day late")
	case zone == nil && evening[time.Saturday] > 0 && evening[time.Sunday] > 0 && example(mayOpenNextDay).isUTC() && 2*evening[time.Sunday] > all[time.Sunday]:
		s.warnOfZone(zone, "bars stamped at %s on every day of the week kept their dates, though each may open the next day", example(mayOpenNextDay))
	}
	return func(moment) bool { return false }
}

// intradayRule gives Monday the bars of a market that opens on Sunday evening,
// and warns if midnight seems to fall within the trading day.
func (s *Series) intradayRule(moments []moment, zone *time.Location) func(moment) bool {
	all := weekOf(moments, func(moment) bool { return true })
	late := weekOf(moments, func(m moment) bool { return m.time >= 16*time.Hour })
	opensOnSunday := all[time.Sunday] > 0 && all[time.Sunday] == late[time.Sunday] && all[time.Saturday] == 0
	switch {
	case opensOnSunday && zone == nil:
		s.warnOfZone(zone, "the market opens on Sunday evening, so ending each day at midnight may cut its sessions in two")
	case all[time.Saturday] > 0 && late[time.Saturday] == 0 && all[time.Sunday] == 0:
		s.warnOfZone(zone, "there are bars early on Saturdays, so ending each day at midnight may cut the market's sessions in two")
	}
	return func(m moment) bool { return opensOnSunday && m.date.Weekday() == time.Sunday }
}

func (s *Series) warnOfZone(zone *time.Location, format string, args ...any) {
	remedy := ""
	if zone != nil {
		remedy = fmt.Sprintf("leave out -timezone %s, or give another zone", zone)
	}
	s.warn(warning.Timezone, "%s; %s", fmt.Sprintf(format, args...), cmp.Or(remedy, "give the exchange's -timezone, such as Asia/Tokyo, or UTC"))
}
