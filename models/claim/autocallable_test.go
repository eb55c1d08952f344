package claim_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
)

// yearly has a rate that doubles money each day, which makes every payment's date show in the payoff.
var yearly = claim.Setting{Spot: []float64{100, 50}, Rate: math.Ln2, Dt: 1, Days: 4}

func phoenix() claim.Autocallable {
	return claim.Autocallable{Principal: 1000, ObserveEvery: 1, CallLevel: 1, Coupon: 0.01, CouponLevel: 0.8, KnockInLevel: 0.6, PutLevel: 1, Assets: []int{0}}
}

// outcome follows one path of the first asset, while the second stays at 45.
func outcome(c claim.Claim, s claim.Setting, prices ...float64) (payoff float64, end int) {
	tracker, out := c.Start(s, 1), []float64{0}
	tracker.Observe(0, [][]float64{{100}, {50}})
	for day, price := range prices {
		tracker.Observe(day+1, [][]float64{{price}, {45}})
	}
	if tracker.Payoff(out); claim.EndsEarly(c, s) {
		end = tracker.(claim.Ender).EndDays()[0]
	}
	return out[0], end
}

func TestAutocallableCashFlows(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*claim.Autocallable)
		prices []float64
		payoff float64
		end    int
	}{
		"called at the level":  {func(*claim.Autocallable) {}, []float64{80, 100, 10, 10}, 80 + 40 + 4000, 2},
		"knocked in":           {func(*claim.Autocallable) {}, []float64{60, 90, 79, 70}, 40 + 700, 4},
		"never knocked in":     {func(*claim.Autocallable) {}, []float64{61, 61, 61, 61}, 1000, 4},
		"called after a knock": {func(*claim.Autocallable) {}, []float64{50, 50, 101, 10}, 20 + 2000, 3},
		"memory":               {func(c *claim.Autocallable) { c.Memory = true }, []float64{70, 70, 90, 90}, 3*20 + 10 + 1000, 4},
		"no early call":        {func(c *claim.Autocallable) { c.FirstCall = 2 }, []float64{120, 120, 10, 10}, 80 + 40 + 4000, 2},
		"listed days":          {func(c *claim.Autocallable) { c.ObserveEvery, c.ObservationDays = 0, []int{3, 4} }, []float64{120, 120, 90, 70}, 20 + 1000, 4},
		"knock-in at maturity": {func(c *claim.Autocallable) { c.FixingEvery = 4 }, []float64{10, 10, 10, 70}, 1000, 4},
		"a step down":          {func(c *claim.Autocallable) { c.CallLevels = []float64{1, 0.95, 0.9, 0.85} }, []float64{99, 94, 90, 10}, 80 + 40 + 20 + 2000, 3},
		"a geared put":         {func(c *claim.Autocallable) { c.PutLevel = 0.8 }, []float64{10, 10, 10, 40}, 500, 4},
		"the worse of two":     {func(c *claim.Autocallable) { c.Assets = nil }, []float64{120, 50, 120, 120}, 80 + 20 + 10 + 900, 4},
		"under way": {
			func(c *claim.Autocallable) {
				c.Reference, c.Hit, c.Memory, c.MissedCoupons = []float64{125}, true, true, 2
			},
			[]float64{90, 90, 90, 100}, 6*10 + 800, 4,
		},
	} {
		note := phoenix()
		c.change(&note)
		if payoff, end := outcome(note, yearly, c.prices...); note.Validate(yearly) != nil || math.Abs(payoff-c.payoff) > 1e-9 || end != c.end {
			t.Errorf("%s: pays %g and ends on day %d, want %g and %d (%v)", name, payoff, end, c.payoff, c.end, note.Validate(yearly))
		}
	}
}

func TestAutocallableThatIsNeverCalledIsABondLessABarrierPut(t *testing.T) {
	note, rng := phoenix(), rand.New(rand.NewPCG(1, 1))
	note.CallLevel, note.CouponLevel, note.PutLevel = 1e6, 0, 0.9
	put := claim.Barrier{Strike: 90, Barrier: 60, Direction: claim.Down, Knock: claim.In}
	for range 200 {
		prices := []float64{40 + 90*rng.Float64(), 40 + 90*rng.Float64(), 40 + 90*rng.Float64(), 40 + 90*rng.Float64()}
		got, end := outcome(note, yearly, prices...)
		if lost, _ := outcome(put, yearly, prices...); math.Abs(got-(1000+150-1000.0/90*lost)) > 1e-9 || end != 4 {
			t.Fatalf("on %v the note pays %g, and the put %g", prices, got, lost)
		}
	}
}

func TestAutocallableTiesWithItsLevels(t *testing.T) {
	s := yearly
	s.Tie = 1e-11
	if payoff, end := outcome(phoenix(), s, 80-1e-13, 60+1e-13, 70, 70); math.Abs(payoff-780) > 1e-9 || end != 4 {
		t.Errorf("ties with the coupon and the knock-in pay %g on day %d", payoff, end)
	}
	if _, end := outcome(phoenix(), s, 100-1e-13, 70, 70, 70); end != 1 {
		t.Errorf("a tie with the call level ends on day %d", end)
	}
}

func TestBadAutocallablesNameTheirKey(t *testing.T) {
	for key, change := range map[string]func(*claim.Autocallable){
		"observe_every":       func(c *claim.Autocallable) { c.ObserveEvery = 0 },
		"observation_days":    func(c *claim.Autocallable) { c.ObserveEvery, c.ObservationDays = 0, []int{1, 3} },
		"observation_days[1]": func(c *claim.Autocallable) { c.ObserveEvery, c.ObservationDays = 0, []int{2, 2, 4} },
		"coupon":              func(c *claim.Autocallable) { c.Coupon = 2 },
		"coupon_level":        func(c *claim.Autocallable) { c.CouponLevel = 80 },
		"knock_in_level":      func(c *claim.Autocallable) { c.Reference = []float64{200} },
		"call_level":          func(c *claim.Autocallable) { c.CallLevels = []float64{1, 1} },
		"call_level[2]":       func(c *claim.Autocallable) { c.CallLevels = []float64{1, 1, 0, 1} },
		"first_call":          func(c *claim.Autocallable) { c.FirstCall = 5 },
		"missed_coupons":      func(c *claim.Autocallable) { c.MissedCoupons = 1 },
		"assets[1]":           func(c *claim.Autocallable) { c.Assets = []int{1, 1} },
		"reference":           func(c *claim.Autocallable) { c.Reference = []float64{1, 1} },
		"principal":           func(c *claim.Autocallable) { c.Principal = math.NaN() },
	} {
		note := phoenix()
		change(&note)
		var bad *input.Error
		if err := note.Validate(yearly); !errors.As(err, &bad) || bad.Key != key {
			t.Errorf("%+v gives %v, want an error of %s", note, err, key)
		}
	}
}
