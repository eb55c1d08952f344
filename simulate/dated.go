package simulate

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// datedWalk is what a walk needs to follow a [World.Schedule].
type datedWalk struct {
	neutral      bool        // whether the walk is under Q
	cash         [][]float64 // paid, on a day with a dividend; else nil
	paid, change [][]float64 // by [asset][path]: today's dividend, and the move in the log-price that the market did not make
}

func newDatedWalk(w *World, paths int) *datedWalk {
	if w.Schedule == nil {
		return nil
	}
	return &datedWalk{paid: matrix(len(w.Spot), paths), change: matrix(len(w.Spot), paths)}
}

// cash is the dividend that each share was paid today, or nil on a day with none.
func (k *walk) cash() [][]float64 {
	if k.dated == nil {
		return nil
	}
	return k.dated.cash
}

// followSchedule finishes a day's step. A market knows only the mean carry to maturity, so under Q the
// prices get the rest of today's. They then drop by any dividend. Neither move is a
// return, so no filter or memory sees it.
func (k *walk) followSchedule() {
	w, d, line := k.world, k.dated, k.world.Timeline()
	d.cash = nil
	for asset, prices := range k.spot {
		change, paid, rest := d.change[asset], d.paid[asset], 0.0
		if d.neutral {
			rest = (line.FlatCarry(asset, k.day-1, k.day) - line.FlatCarry(asset, 0, w.Days)) * line.Dt
			vec.Linear(prices, prices, math.Exp(rest), 0)
		}
		vec.Fill(change, rest)
		clear(paid)
		if amount := line.Dividend(asset, k.day); amount > 0 {
			timeline.Drop(prices, paid, amount, w.Spot[asset])
			for path, cash := range paid {
				if cash > 0 {
					change[path] -= math.Log1p(cash / prices[path])
				}
			}
			d.cash = d.paid
		}
		vec.AddScaled(k.logSpot[asset], change, 1)
	}
	if levelled, ok := k.process.(market.Levelled); ok {
		levelled.Moved(d.change)
	}
}

// payers lists the assets that have a cash dividend to come, even after maturity.
func (w *World) payers() []int {
	if w.Schedule == nil {
		return nil
	}
	return w.Schedule.Payers()
}

// paysCash reports whether an asset has a cash dividend in the first so many days.
func (w *World) paysCash(asset, days int) bool { return len(w.Timeline().Payments(asset, 0, days)) > 0 }

// PaysCash reports whether any asset has a cash dividend by maturity.
func (w *World) PaysCash() bool {
	for _, asset := range w.payers() {
		if w.paysCash(asset, w.Days) {
			return true
		}
	}
	return false
}

func (w *World) dividendNames() (names []string) {
	for _, asset := range w.payers() {
		names = append(names, w.byAsset("dividends_ahead")[asset], w.byAsset("years_to_dividend")[asset])
	}
	return names
}

// DividendFeatures returns a day's values of the features in [Layout.Dividends]. For each asset they are the
// value of its dividends until maturity, over its first price, and the years to the next of them or else to maturity.
func (w *World) DividendFeatures(day int) (features []float64) {
	line := w.Timeline()
	for _, asset := range w.payers() {
		next := w.Days
		if ahead := line.Payments(asset, day, w.Days); len(ahead) > 0 {
			next = ahead[0].Day
		}
		features = append(features, line.DividendsAhead(asset, day, w.Days)/w.Spot[asset], line.Years(day, next))
	}
	return features
}

func (w *World) checkSchedule() error {
	if w.Schedule == nil {
		return nil
	}
	for _, asset := range w.payers() {
		if asset >= len(w.Spot) {
			return input.Errorf("market.dividends", "has one for asset %d, but assets count from 0 and the market's last is %d", asset, len(w.Spot)-1)
		}
	}
	for day, line := 1, w.Timeline(); day <= w.Days; day++ {
		if !(math.Abs(math.Log(line.Discount(0, day))) <= maxCompounding) {
			return input.Errorf("claim.days", "is %d, but the interest up to %s compounds past e^%d; check the rates", w.Days, w.Schedule.Date(day), maxCompounding)
		}
	}
	return nil
}
