package simulate

import "github.com/deephedge-go/deephedge/models/timeline"

// Timeline returns the world's days. Like the other methods that describe
// a World, it needs one that passes [World.Validate].
func (w *World) Timeline() timeline.Timeline {
	return timeline.Timeline{Days: w.Days, Every: w.Every, Dt: w.dt(), Rate: w.Rate, Yield: w.Dividend, Schedule: w.Schedule}
}

func (w *World) dt() float64 { return 1 / float64(w.DaysPerYear) }

// Dates is the number of trading dates, N.
func (w *World) Dates() int { return w.Timeline().Periods() }

// TradingDays returns the day of each date from 0 to N. The last is maturity.
func (w *World) TradingDays() []int {
	days := make([]int, w.Dates()+1)
	for date := range days {
		days[date] = w.day(date)
	}
	return days
}

func (w *World) day(date int) int { return w.Timeline().TradingDay(date) }

// Growth is the value on a date of one unit put in the bank on day 0.
func (w *World) Growth(date int) float64 { return w.Timeline().Bank(0, w.day(date)) }
