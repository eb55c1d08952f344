package claim

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// UnderWay is a claim some days after it was traded.
type UnderWay struct {
	// Rest is the claim that is left, with today as its day 0. It is nil once the claim has ended.
	Rest Claim
	// Paid has what the claim has paid, each amount in its own day's money.
	Paid []timeline.Payment
	// EndDay is the day of maturity, or that on which the claim was called or knocked out.
	EndDay int
}

// After follows a valid built-in claim on one asset, other than a [Portfolio], along the
// closes from day 0 on. It takes an American option to be unexercised until maturity.
func After(c Claim, days int, closes []float64) (UnderWay, error) {
	const tie = 1e-11                                                                   // a real price may equal a level but for rounding
	s := Setting{Spot: closes[:1], Dividend: []float64{0}, Dt: 1, Days: days, Tie: tie} // with no interest
	today, followed := min(len(closes)-1, days), c
	if option, ok := c.(American); ok {
		followed = option.european()
	}
	t, u, coupons := followed.Start(s, 1), UnderWay{EndDay: days}, 0.0
	for day := 0; day <= today; day++ {
		t.Observe(day, [][]float64{closes[day : day+1]})
		if note, ok := t.(*noteTracker); ok && note.coupons[0]*note.terms.Principal > coupons {
			total := note.coupons[0] * note.terms.Principal
			u.Paid, coupons = append(u.Paid, timeline.Payment{Day: day, Amount: total - coupons}), total
		}
	}
	if ender, ok := t.(Ender); ok {
		u.EndDay = ender.EndDays()[0]
	}
	if today < u.EndDay {
		var err error
		u.Rest, err = rest(c, s, t, closes)
		return u, err
	}
	for day := today + 1; day <= days; day++ { // a tracker pays at maturity; these prices change nothing
		t.Observe(day, [][]float64{closes[today : today+1]})
	}
	payoff := []float64{0}
	t.Payoff(payoff)
	u.Paid = append(u.Paid, timeline.Payment{Day: u.EndDay, Amount: payoff[0] - coupons})
	return u, nil
}

// rest gives a running claim the terms of a trade under way, from a tracker that has observed the closes.
func rest(c Claim, s Setting, t Tracker, closes []float64) (Claim, error) {
	today := len(closes) - 1
	switch c := c.(type) {
	case European, Forward, Digital:
		return c, nil
	case American:
		c.ExerciseOn = daysAfter(c.ExerciseOn, today)
		return c, nil
	case Asian:
		c.PastFixings, c.PastAverage = pastFixings(s.averaging(c.FixingEvery, c.FixingDays, c.PastFixings), c.PastAverage, closes, stat.Mean)
		if c.FixingDays != nil {
			c.FixingDays = new(daysAfter(*c.FixingDays, today))
		}
		return c, nil
	case GeometricAsian:
		fixings := c.fixings(s)
		c.PastFixings, c.PastAverage = pastFixings(fixings, c.PastAverage, closes, stat.GeometricMean)
		c.ExcludeStart = c.ExcludeStart && c.PastFixings == 0 && !fixings.fixes(today)
		if c.FixingDays != nil {
			c.FixingDays = new(daysAfter(*c.FixingDays, today))
		}
		return c, nil
	case Lookback:
		c.Extreme = t.(*lookbackTracker).level[0]
		return c, nil
	case FloatingLookback:
		c.Extreme = t.(*floatingTracker).level[0]
		return c, nil
	case Barrier:
		c.Hit = c.Hit || t.(*corridorTracker).hit[0] == 1
		return c, nil
	case DoubleBarrier:
		c.Hit = c.Hit || t.(*corridorTracker).hit[0] == 1
		return c, nil
	case Autocallable:
		note := t.(*noteTracker)
		c.Reference, c.Hit, c.MissedCoupons = note.reference, note.hit[0] == 1, int(note.missed[0])
		c.ObservationDays, c.FirstCall = daysAfter(c.ObservationDays, today), max(c.FirstCall-today, 0)
		if c.CallLevels != nil {
			c.CallLevels = note.callLevels
		}
		return c, nil
	}
	return nil, input.Errorf("type", "has no terms for a trade under way; only the built-in claims on one asset have")
}

// pastFixings returns the number and the mean of the fixings that a trade under way takes as
// past. Today's is among them only if the fixings are listed, as it is otherwise day 0's.
func pastFixings(a averaging, average float64, closes []float64, mean func(x, weights []float64) float64) (int, float64) {
	count := a.past
	var prices, weights []float64
	if count > 0 {
		prices, weights = []float64{average}, []float64{float64(count)}
	}
	for day, price := range closes {
		if a.fixes(day) && (day < len(closes)-1 || a.listed != nil) {
			prices, weights, count = append(prices, price), append(weights, 1), count+1
		}
	}
	if count == 0 {
		return 0, 0
	}
	return count, mean(prices, weights)
}

// daysAfter counts from today those of the days that come after it.
func daysAfter(days []int, today int) []int {
	days = slices.DeleteFunc(slices.Clone(days), func(day int) bool { return day <= today })
	for i := range days {
		days[i] -= today
	}
	return days
}
