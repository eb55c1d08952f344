package simulate

import "math"

// Dates is the number of trading dates, N. Like the other methods that describe
// a World, it needs one that passes [World.Validate].
func (w *World) Dates() int { return (w.Days + w.Every - 1) / w.Every }

// TradingDays returns the day of each date from 0 to N. The last is maturity.
func (w *World) TradingDays() []int {
	days := make([]int, w.Dates()+1)
	for date := range days {
		days[date] = w.day(date)
	}
	return days
}

func (w *World) day(date int) int { return min(date*w.Every, w.Days) }

// trades reports whether a day is a trading date, or maturity.
func (w *World) trades(day int) bool { return day%w.Every == 0 || day == w.Days }

// dateFrom returns the first date on or after a day.
func (w *World) dateFrom(day int) int { return (day + w.Every - 1) / w.Every }

func (w *World) dt() float64 { return 1 / float64(w.DaysPerYear) }

// Growth is the value on a date of one unit put in the bank on day 0.
func (w *World) Growth(date int) float64 { return w.growthTo(w.day(date)) }

func (w *World) growthTo(day int) float64 {
	return math.Exp(w.Rate * float64(day) / float64(w.DaysPerYear))
}
