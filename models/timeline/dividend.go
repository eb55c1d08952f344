package timeline

import "sort"

// Payment is a cash dividend on its ex-day.
type Payment struct {
	Day    int
	Amount float64
}

// Payments returns an asset's cash dividends that go ex after day from, up to and including
// day to, in order. The caller must not change them.
func (t Timeline) Payments(asset, from, to int) []Payment {
	if t.Schedule == nil {
		return nil
	}
	all := t.Schedule.payments[asset]
	upTo := func(day int) int { return sort.Search(len(all), func(i int) bool { return all[i].Day > day }) }
	return all[upTo(from):upTo(max(from, to))]
}

// PaysCash reports whether an asset has a cash dividend to come, even after maturity.
func (t Timeline) PaysCash(asset int) bool {
	return t.Schedule != nil && len(t.Schedule.payments[asset]) > 0
}

// Dividend is the cash dividend by which an asset's price drops on a day.
func (t Timeline) Dividend(asset, day int) float64 {
	if paid := t.Payments(asset, day-1, day); len(paid) > 0 {
		return paid[0].Amount
	}
	return 0
}

// DividendsAhead is the part of an asset's price on day from that its [Timeline.Payments] will take away.
func (t Timeline) DividendsAhead(asset, from, to int) (value float64) {
	for _, p := range t.Payments(asset, from, to) {
		value += p.Amount / t.Carry(asset, from, p.Day)
	}
	return value
}

// Remnant is the share of its first price that no dividend takes from an asset.
// It stands for zero, and keeps the logarithm of the price finite.
const Remnant = 1e-9

// Drop takes a dividend off the prices of an asset that started at first. It writes what
// each share is paid: the amount, or all that the share is worth if that is less.
func Drop(prices, paid []float64, amount, first float64) {
	for path, price := range prices {
		prices[path] = max(price-amount, min(price, Remnant*first))
		paid[path] = price - prices[path]
	}
}
