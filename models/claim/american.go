package claim

import (
	"cmp"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// The values of an American option's Exercise.
const (
	// Free commits neither side to a rule. The seller is charged as under AnyTime. The buyer
	// takes the least risky of holding to maturity, the rule that is best under Q, and
	// that rule with a haircut. Under a risk measure that is not monotone, Free means RiskNeutral.
	Free = "free"
	// RiskNeutral commits the holder to the rule that is best under Q. Both sides hedge that rule.
	RiskNeutral = "risk_neutral"
	// AnyTime leaves the buyer with that rule, but the seller assumes none. On each
	// path the seller is charged the worst shortfall over the exercise dates, as if
	// the holder knew the future. That bounds the seller's risk from above.
	AnyTime = "any_time"
)

// Underlying says what an American option is written on.
type Underlying int

// The underlyings: one asset, or that of a [Basket], a [WorstOf] or a [BestOf].
const (
	OneAsset Underlying = iota
	OnBasket
	OnWorst
	OnBest
)

// American is an option that its holder may exercise for (U − K)⁺ as a call and
// (K − U)⁺ as a put, on a schedule of days after day 0. With more than a day
// between them it is a Bermudan option.
//
// When the holder does so is no term of the contract. [American.Fit] finds an
// [ExerciseRule], and [American.Follow] applies it.
type American struct {
	Call    bool       `json:"-"`
	On      Underlying `json:"-"`
	Strike  float64    `json:"strike" required:"true"`
	Asset   int        `json:"asset,omitempty"`   // of an option on one asset, counted from 0
	Weights []float64  `json:"weights,omitempty"` // of an option on several, as in its European form
	// ExerciseEvery is the days between exercise dates, counted back from maturity. Zero means 1.
	ExerciseEvery int    `json:"exercise_every"`
	ExerciseOn    []int  `json:"exercise_days,omitempty" date:""` // the exercise dates, if they are listed instead; the last is maturity
	Exercise      string `json:"exercise"`                        // Free, which "" means too, RiskNeutral or AnyTime
}

// european returns the option without early exercise.
func (c American) european() Claim {
	switch c.On {
	case OnBasket:
		return Basket{Call: c.Call, Strike: c.Strike, Weights: c.Weights}
	case OnWorst:
		return WorstOf{Call: c.Call, Strike: c.Strike, Weights: c.Weights}
	case OnBest:
		return BestOf{Call: c.Call, Strike: c.Strike, Weights: c.Weights}
	}
	return European{Call: c.Call, Strike: c.Strike, Asset: c.Asset}
}

// Validate implements [Claim].
func (c American) Validate(s Setting) error {
	switch {
	case c.Exercise != "" && c.Exercise != Free && c.Exercise != RiskNeutral && c.Exercise != AnyTime:
		return input.Unknown("exercise", "kind of exercise", c.Exercise, []string{Free, RiskNeutral, AnyTime})
	case c.On == OneAsset && len(c.Weights) > 0:
		return input.Errorf("weights", "are for an option on several assets, such as american_basket_put; this one takes asset")
	case c.On != OneAsset && c.Asset != 0:
		return input.Errorf("asset", "is for an option on one asset; this one is on all, and takes weights")
	case len(c.ExerciseOn) > 0 && c.ExerciseEvery > 1:
		return input.Errorf("exercise_days", "and exercise_every are both given; keep one, and set the other to null")
	}
	return cmp.Or(c.european().Validate(s), checkInterval("exercise_every", c.ExerciseEvery), checkListedDays("exercise_days", c.ExerciseOn, s))
}

// State implements [Claim].
func (c American) State() []string {
	return withCountdown(nil, c.ExerciseEvery, "exercise", c.ExerciseOn...)
}

// StrikePrice implements [Struck].
func (c American) StrikePrice() float64 { return c.Strike }

// Notional implements [Sized].
func (c American) Notional(s Setting) float64 { return Notional(c.european(), s) }

// EndsEarly implements [Terminable].
func (American) EndsEarly(Setting) bool { return true }

// ExerciseDays returns the days on which the option may be exercised. The last is maturity.
func (c American) ExerciseDays(s Setting) []int { return c.dates(s).list() }

func (c American) dates(s Setting) schedule { return s.schedule(c.ExerciseEvery, c.ExerciseOn...) }

// nextExercise returns the first exercise day after day.
func (c American) nextExercise(s Setting, day int) int { return day + c.dates(s).wait(day) }

// underlying writes U.
func (c American) underlying(s Setting, out []float64, spot [][]float64) {
	switch c.On {
	case OnBasket:
		Basket{Weights: c.Weights}.underlying(s, out, spot)
	case OnWorst:
		WorstOf{Weights: c.Weights}.underlying(worst, out, spot)
	case OnBest:
		WorstOf{Weights: c.Weights}.underlying(best, out, spot)
	default:
		copy(out, spot[c.Asset])
	}
}

// ExerciseValue writes what exercise pays at these prices.
func (c American) ExerciseValue(s Setting, spot [][]float64, out []float64) {
	c.underlying(s, out, spot)
	intrinsic(out, out, c.Call, c.Strike)
}

// Start implements [Claim], for a holder who waits until maturity.
func (c American) Start(s Setting, paths int) Tracker {
	return c.Follow(s, paths, &ExerciseRule{}, nil)
}

// Follow is like Start, for a holder who exercises by a rule that passes
// [American.CheckRule]. State returns the rule's inputs on the day last observed.
func (c American) Follow(s Setting, paths int, rule *ExerciseRule, state func() [][]float64) Tracker {
	return &holder{ending: newEnding(s, paths), terms: c, steps: rule.Steps, state: state, value: make([]float64, paths)}
}

type holder struct {
	ending
	terms American
	steps []ExerciseStep // those still to come
	state func() [][]float64
	day   int
	value []float64
}

func (h *holder) Observe(day int, spot [][]float64) {
	if h.day = day; day == h.setting.Days {
		h.terms.ExerciseValue(h.setting, spot, h.value)
	}
	if len(h.steps) == 0 || h.steps[0].Day != day {
		return
	}
	h.terms.ExerciseValue(h.setting, spot, h.value)
	for path := range h.value {
		if !h.running(path) {
			h.value[path] = 0
		}
	}
	h.terms.decide(h.setting, &h.steps[0], spot, h.state(), h.value)
	for path, value := range h.value {
		if value > 0 {
			h.end(path, day, value)
		}
	}
	h.steps = h.steps[1:]
}

func (h *holder) State(out [][]float64) {
	h.terms.dates(h.setting).countdown(h.day, out)
}

func (h *holder) Payoff(out []float64) {
	copy(out, h.value)
	h.settle(out)
}

func (c American) hasGreeks(s Setting) bool { return HasGreeks(c.european(), s) }

// Greeks implements [Differentiable], for an option that is not exercised today.
// On one asset they come from a lattice. On several they are the European option's.
func (c American) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	if c.On != OneAsset {
		c.european().(Differentiable).Greeks(s, m, at, delta, gamma)
		return
	}
	d, g := only(c.Asset, delta, gamma)
	solved(bermudan{c.Call, c.Strike, c.ExerciseEvery, pack(c.ExerciseOn)}, s.lognormal(m, c.Asset)).lookUp(at.Day, at.Spot[c.Asset], nil, d, g)
}

// bermudan is an American option on one asset, as a lattice takes it.
type bermudan struct {
	call   bool
	strike float64
	every  int
	listed packed[int]
}

func (c bermudan) solve(a lognormalAsset) *lattice {
	l, dates := newLattice(a, 1), Setting{Days: a.days}.schedule(c.every, c.listed.unpack()...)
	value := make([]float64, l.nodes)
	for day := a.days; day > 0; day-- {
		if dates.has(day) {
			for j, price := range l.prices(day) {
				value[j] = max(value[j], sign(c.call)*(price-c.strike))
			}
		}
		l.back(day-1, value)
	}
	return l
}
