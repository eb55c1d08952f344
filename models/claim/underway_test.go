package claim

import (
	"math"
	"math/rand/v2"
	"testing"
)

// payoffAlong gives what a claim pays in all along some closes, with no interest.
func payoffAlong(t *testing.T, c Claim, closes []float64) float64 {
	t.Helper()
	s := Setting{Spot: closes[:1], Dividend: []float64{0}, Dt: 1.0 / 260, Days: len(closes) - 1}
	if err := c.Validate(s); err != nil {
		t.Fatalf("%+v with %d days left: %v", c, s.Days, err)
	}
	tracker, out := c.Start(s, 1), []float64{0}
	for day := range closes {
		tracker.Observe(day, [][]float64{closes[day : day+1]})
	}
	tracker.Payoff(out)
	return out[0]
}

// On any day, what has been paid and what is left add up to the claim that was traded.
func TestAfterKeepsThePayoff(t *testing.T) {
	const days = 12
	note := Autocallable{Principal: 100, ObserveEvery: 3, CallLevel: 1.04, Coupon: 0.02, CouponLevel: 0.98, Memory: true, KnockInLevel: 0.94, PutLevel: 1}
	stepDown := note
	stepDown.ObserveEvery, stepDown.ObservationDays, stepDown.CallLevels, stepDown.FirstCall, stepDown.FixingEvery = 0, []int{2, 7, 12}, []float64{1.05, 1.02, 0.99}, 5, 4
	claims := []Claim{
		European{Strike: 101}, Forward{Strike: 99}, Digital{Call: true, Strike: 100, Payout: 2}, note, stepDown,
		Asian{Strike: 103, FixingDays: &[]int{3, 4, 12}}, GeometricAsian{Strike: 103, FixingDays: &[]int{3, 4, 12}},
	}
	for _, every := range []int{0, 4, 5} {
		claims = append(claims,
			Asian{Strike: 103, FixingEvery: every}, Asian{Call: true, Strike: 95, FixingEvery: every, PastFixings: 3, PastAverage: 97},
			GeometricAsian{Strike: 103, FixingEvery: every}, GeometricAsian{Strike: 103, FixingEvery: every, ExcludeStart: true},
			Lookback{Strike: 101, FixingEvery: every}, Lookback{Call: true, Strike: 99, FixingEvery: every, Extreme: 102},
			FloatingLookback{FixingEvery: every}, FloatingLookback{Call: true, FixingEvery: every})
		for _, knock := range []string{In, Out} {
			for _, rebate := range []float64{0, 0.5} {
				claims = append(claims,
					Barrier{Strike: 103, Barrier: 96, Direction: Down, Knock: knock, Rebate: rebate, FixingEvery: every},
					DoubleBarrier{Strike: 103, Lower: 95, Upper: 106, Knock: knock, Rebate: rebate, FixingEvery: every})
			}
		}
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		closes := []float64{100}
		for day := range days {
			closes = append(closes, closes[day]*math.Exp(0.02*rng.NormFloat64()))
		}
		for _, c := range claims {
			want := payoffAlong(t, c, closes)
			for today := range closes {
				u, err := After(c, days, closes[:today+1])
				if err != nil {
					t.Fatal(err)
				}
				got := 0.0
				for _, p := range u.Paid {
					got += p.Amount
				}
				if u.Rest != nil {
					got += payoffAlong(t, u.Rest, closes[today:])
				}
				if math.Abs(got-want) > 1e-9 {
					t.Fatalf("%T %+[1]v on day %d of %.2f is %+v, which pays %g and not %g", c, today, closes, u, got, want)
				}
			}
		}
	}
}
