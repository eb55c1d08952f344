// Package timeline says what each day of a simulation is: its date, its years, the
// interest and the dividends that it pays, and whether the hedge trades.
//
// A day is one session of the market, and day 0 is today. Volatility runs on sessions,
// of Dt years each. So do rates and yields, unless there is a [Schedule]: they then
// accrue on actual days over 365.
package timeline

import "math"

// Timeline is the days from today to a claim's maturity. Its rates and dividends go on beyond that.
// A method that takes two days covers the time between their closes.
type Timeline struct {
	Days     int       // to maturity
	Every    int       // days between trades; the last period may be shorter
	Dt       float64   // one day, in years
	Rate     float64   // yearly, continuously compounded; it is added to any curve
	Yield    []float64 // yearly, of each asset; nil means none
	Schedule *Schedule // nil if the days have no dates
}

// Periods is the number of times that the hedge trades before maturity.
func (t Timeline) Periods() int { return t.NextTrade(t.Days) }

// TradingDay returns the day of a trade, counted from 0. The one after the last is maturity.
func (t Timeline) TradingDay(trade int) int { return min(trade*t.Every, t.Days) }

// Trades reports whether the hedge trades on a day, or is closed at maturity.
func (t Timeline) Trades(day int) bool { return day%t.Every == 0 || day == t.Days }

// NextTrade counts the trades before a day, which numbers the first on or after it.
func (t Timeline) NextTrade(day int) int { return (day + t.Every - 1) / t.Every }

// Years is the time that volatility runs on.
func (t Timeline) Years(from, to int) float64 { return float64(to-from) * t.Dt }

// FlatRate is the constant rate r that earns the same interest in [Timeline.Years].
// With it and FlatYield, a formula for a constant rate serves on a curve.
func (t Timeline) FlatRate(from, to int) float64 {
	if t.Schedule == nil || from == to {
		return t.Rate
	}
	return (t.Schedule.interest(to, t.Rate) - t.Schedule.interest(from, t.Rate)) / t.Years(from, to)
}

// FlatYield is the constant yield q of an asset, as FlatRate is the rate. It leaves out cash dividends.
func (t Timeline) FlatYield(asset, from, to int) float64 {
	switch {
	case len(t.Yield) == 0:
		return 0
	case t.Schedule == nil || from == to:
		return t.Yield[asset]
	}
	return t.Yield[asset] * (t.Schedule.years(to) - t.Schedule.years(from)) / t.Years(from, to)
}

// FlatCarry is r − q.
func (t Timeline) FlatCarry(asset, from, to int) float64 {
	return t.FlatRate(from, to) - t.FlatYield(asset, from, to)
}

// Discount is e^(−rτ), the value on day from of one unit paid on day to.
func (t Timeline) Discount(from, to int) float64 {
	return math.Exp(-t.FlatRate(from, to) * t.Years(from, to))
}

// Interest is e^(rτ), what one unit paid on day from is worth on day to, which may be the earlier.
// It and Bank differ from 1/Discount by rounding alone, which stored runs depend on.
func (t Timeline) Interest(from, to int) float64 {
	return math.Exp(t.FlatRate(from, to) * t.Dt * float64(to-from))
}

// Bank is [Timeline.Interest] as the hedger's bank account rounds it.
func (t Timeline) Bank(from, to int) float64 {
	daysPerYear := 1 / t.Dt
	if whole := math.Round(daysPerYear); 1/whole == t.Dt {
		daysPerYear = whole
	}
	return math.Exp(t.FlatRate(from, to) * float64(to-from) / daysPerYear)
}

// Shares is e^(qτ), what one share grows to if its yield buys more.
func (t Timeline) Shares(asset, from, to int) float64 {
	return math.Exp(t.FlatYield(asset, from, to) * t.Dt * float64(to-from))
}

// Prepaid is e^(−qτ), the shares that grow to one.
func (t Timeline) Prepaid(asset, from, to int) float64 {
	return math.Exp(-t.FlatYield(asset, from, to) * t.Years(from, to))
}

// Carry is e^((r − q)τ), the growth of an asset's expected price under Q, but for cash dividends.
func (t Timeline) Carry(asset, from, to int) float64 {
	return math.Exp(t.FlatCarry(asset, from, to) * t.Years(from, to))
}

// Forward is the forward price for day to, given the spot on day from.
func (t Timeline) Forward(asset int, spot float64, from, to int) float64 {
	return max(spot-t.DividendsAhead(asset, from, to), 0) * t.Carry(asset, from, to)
}
