package claim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Autocallable is a note on the performance W = S/Reference of one asset, or the
// worst of several. Its levels are values of W, so 0.7 is 70% of the reference.
//
// On each observation day it pays a coupon if W is at or above CouponLevel. If W
// is at or above CallLevel it then repays the principal, and ends. Otherwise at
// maturity it repays the principal, less Principal·(1 − W/PutLevel)⁺ if W has been
// at or below KnockInLevel on any fixing.
type Autocallable struct {
	Principal float64 `json:"principal"`
	// Give ObserveEvery, in days counted back from maturity, or else the
	// ObservationDays, of which the last is maturity.
	ObserveEvery    int       `json:"observe_every,omitempty"`
	ObservationDays []int     `json:"observation_days,omitempty" date:""`
	CallLevel       float64   `json:"call_level" list:"CallLevels"`
	CallLevels      []float64 `json:"-"`                            // if set, it replaces CallLevel with a level for each observation
	FirstCall       int       `json:"first_call,omitempty" date:""` // the note is not called before this day
	Coupon          float64   `json:"coupon" required:"true"`       // for each observation, as a share of the principal
	CouponLevel     float64   `json:"coupon_level" required:"true"` // zero pays every coupon
	Memory          bool      `json:"memory,omitempty"`             // whether a coupon brings with it those missed before
	KnockInLevel    float64   `json:"knock_in_level" required:"true"`
	PutLevel        float64   `json:"put_level"`
	FixingEvery     int       `json:"fixing_every,omitempty"` // days between the knock-in's fixings; zero means 1
	Assets          []int     `json:"assets,omitempty"`       // counted from 0; none means all

	// A trade under way has its Reference prices, one for each of its assets, where
	// a new one takes the spots. It may have been Hit, and have MissedCoupons to remember.
	Reference     []float64 `json:"reference,omitempty"`
	Hit           bool      `json:"hit,omitempty"`
	MissedCoupons int       `json:"missed_coupons,omitempty"`
}

// The rows of an autocallable's state.
const (
	knockedInRow = iota
	calledRow
	paidRow
	missedRow
	worstRow
	observationRow
)

// State implements [Claim]. The coupons paid are a share of the principal, with
// interest to maturity; the worst performance is log W.
func (c Autocallable) State() []string {
	names := []string{"knocked_in", "called", "coupons_paid", "coupons_missed", "log_performance", "years_to_observation"}
	return withCountdown(names, c.FixingEvery, "fixing")
}

const levelsAreShares = "levels are shares of the reference price, so write 70% as 0.7"

// Validate implements [Claim].
func (c Autocallable) Validate(s Setting) error {
	err := cmp.Or(
		checkPositive("principal", c.Principal), checkPositive("put_level", c.PutLevel),
		checkNotNegative("coupon", c.Coupon), checkNotNegative("coupon_level", c.CouponLevel), checkNotNegative("knock_in_level", c.KnockInLevel),
		checkInterval("fixing_every", c.FixingEvery), c.checkObservations(s), c.checkAssets(s),
	)
	if err == nil {
		err = c.checkCallLevels(s)
	}
	switch {
	case err != nil:
		return err
	case c.Coupon > 1:
		return input.Errorf("coupon", "is %g; it is a share of the principal for each observation, so write 2%% as 0.02", c.Coupon)
	case c.PutLevel > 10:
		return input.Errorf("put_level", "is %g; %s", c.PutLevel, levelsAreShares)
	case c.KnockInLevel > c.PutLevel:
		return input.Errorf("knock_in_level", "is %g, above put_level, %g; %s", c.KnockInLevel, c.PutLevel, levelsAreShares)
	case c.FirstCall < 0 || c.FirstCall > s.Days:
		return input.Errorf("first_call", "must be a day from 0 to maturity, %d, not %d", s.Days, c.FirstCall)
	case c.MissedCoupons < 0 || c.MissedCoupons > maxInterval:
		return input.Errorf("missed_coupons", "must be from 0 to %d, not %d", maxInterval, c.MissedCoupons)
	case c.MissedCoupons > 0 && !c.Memory:
		return input.Errorf("missed_coupons", "is %d, but without memory they are never paid; set memory: true, or leave it out", c.MissedCoupons)
	case !c.Hit && s.schedule(c.FixingEvery).has(0) && c.startingPerformance(s) <= c.KnockInLevel:
		return input.Errorf("knock_in_level", "%g is already hit, as the performance is %g; for a note that has knocked in, set hit: true", c.KnockInLevel, c.startingPerformance(s))
	}
	return nil
}

func (c Autocallable) checkObservations(s Setting) error {
	days := c.ObservationDays
	switch {
	case len(days) == 0 && c.ObserveEvery == 0:
		return input.Errorf("observe_every", "is required: give the days between observations, or else observation_days")
	case len(days) == 0:
		return checkInterval("observe_every", c.ObserveEvery)
	case c.ObserveEvery != 0:
		return input.Errorf("observation_days", "and observe_every are both given; keep one, and set the other to null")
	}
	return checkListedDays("observation_days", days, s)
}

func (c Autocallable) checkCallLevels(s Setting) error {
	if n, want := len(c.CallLevels), c.observations(s).after(0); c.CallLevels != nil && n != want {
		return input.Errorf("call_level", "has %d levels but %d observations are to come; give one for each, even before first_call, or one number for all", n, want)
	}
	for i, level := range c.callLevels(s) {
		key := "call_level"
		if c.CallLevels != nil {
			key = fmt.Sprintf("call_level[%d]", i)
		}
		if err := checkPositive(key, level); err != nil {
			return err
		}
		if c.CouponLevel > level {
			return input.Errorf("coupon_level", "is %g, above %s, %g; %s", c.CouponLevel, key, level, levelsAreShares)
		}
	}
	return nil
}

// callLevels returns the call level of each observation.
func (c Autocallable) callLevels(s Setting) []float64 {
	if c.CallLevels != nil {
		return c.CallLevels
	}
	return slices.Repeat([]float64{c.CallLevel}, c.observations(s).after(0))
}

func (c Autocallable) checkAssets(s Setting) error {
	for i, asset := range c.Assets {
		key := fmt.Sprintf("assets[%d]", i)
		if slices.Contains(c.Assets[:i], asset) {
			return input.Errorf(key, "repeats asset %d; list each once", asset)
		}
		if err := checkAsset(key, asset, s); err != nil {
			return err
		}
	}
	if n := cmp.Or(len(c.Assets), len(s.Spot)); len(c.Reference) != 0 && len(c.Reference) != n {
		return input.Errorf("reference", "has %d prices but the note has %d asset(s); give one for each", len(c.Reference), n)
	}
	for i, price := range c.Reference {
		if err := checkPositive(fmt.Sprintf("reference[%d]", i), price); err != nil {
			return err
		}
	}
	return nil
}

// underlyings returns the note's assets and their reference prices.
func (c Autocallable) underlyings(s Setting) (assets []int, reference []float64) {
	if assets = c.Assets; len(assets) == 0 {
		for asset := range s.Spot {
			assets = append(assets, asset)
		}
	}
	if reference = c.Reference; len(reference) == 0 {
		for _, asset := range assets {
			reference = append(reference, s.Spot[asset])
		}
	}
	return assets, reference
}

func (c Autocallable) startingPerformance(s Setting) float64 {
	assets, reference := c.underlyings(s)
	least := math.Inf(1)
	for i, asset := range assets {
		least = min(least, s.Spot[asset]/reference[i])
	}
	return least
}

func (c Autocallable) observations(s Setting) schedule {
	return s.schedule(c.ObserveEvery, c.ObservationDays...)
}

// Notional implements [Sized]: the shares behind the put, in the asset that has the most.
func (c Autocallable) Notional(s Setting) float64 {
	_, reference := c.underlyings(s)
	return c.Principal / (c.PutLevel * slices.Min(reference))
}

// EndsEarly implements [Terminable].
func (Autocallable) EndsEarly(Setting) bool { return true }

// Start implements [Claim].
func (c Autocallable) Start(s Setting, paths int) Tracker {
	row := func(x float64) []float64 { return slices.Repeat([]float64{x}, paths) }
	t := &noteTracker{ending: newEnding(s, paths), terms: c, callLevels: c.callLevels(s), performance: row(0), hit: row(0), coupons: row(0), missed: row(float64(c.MissedCoupons))}
	if t.assets, t.reference = c.underlyings(s); c.Hit {
		t.hit = row(1)
	}
	return t
}

type noteTracker struct {
	ending
	terms                             Autocallable
	assets                            []int
	reference                         []float64
	callLevels                        []float64 // of the observations to come
	day                               int
	performance, hit, coupons, missed []float64
}

func (t *noteTracker) Observe(day int, spot [][]float64) {
	c, s := &t.terms, t.setting
	t.day = day
	vec.Fill(t.performance, math.Inf(1))
	for i, asset := range t.assets {
		reference := t.reference[i]
		for path, x := range spot[asset] {
			t.performance[path] = min(t.performance[path], x/reference)
		}
	}
	if s.schedule(c.FixingEvery).has(day) {
		level := s.ceiling(c.KnockInLevel)
		for path, w := range t.performance {
			if w <= level {
				t.hit[path] = 1
			}
		}
	}
	if day > 0 && c.observations(s).has(day) {
		t.observation(day)
	}
}

func (t *noteTracker) observation(day int) {
	c, s := &t.terms, t.setting
	coupon, callLevel := c.Coupon*s.interest(day), s.floor(t.callLevels[0])
	t.callLevels = t.callLevels[1:]
	for path, w := range t.performance {
		if !t.running(path) {
			continue
		}
		if w >= s.floor(c.CouponLevel) {
			t.coupons[path] += coupon * (1 + t.missed[path])
			t.missed[path] = 0
		} else if c.Memory {
			t.missed[path]++
		}
		if day >= c.FirstCall && w >= callLevel {
			t.end(path, day, 1)
			t.hit[path] = 0 // a call at maturity repays in full too
		}
	}
}

func (t *noteTracker) State(out [][]float64) {
	copy(out[knockedInRow], t.hit)
	for path := range t.ends {
		if out[calledRow][path] = 1; t.running(path) {
			out[calledRow][path] = 0
		}
	}
	copy(out[paidRow], t.coupons)
	copy(out[missedRow], t.missed)
	vec.Log(out[worstRow], t.performance)
	vec.Fill(out[observationRow], float64(t.terms.observations(t.setting).wait(t.day))*t.setting.Dt)
	t.setting.schedule(t.terms.FixingEvery).countdown(t.day, out)
}

func (t *noteTracker) Payoff(out []float64) {
	for path, w := range t.performance {
		out[path] = 1 - t.hit[path]*max(1-w/t.terms.PutLevel, 0)
	}
	t.settle(out)
	vec.AddScaled(out, t.coupons, 1)
	vec.Linear(out, out, t.terms.Principal, 0)
}
