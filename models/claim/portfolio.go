package claim

import (
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Portfolio is several claims, priced and hedged as one. The state is that of
// each leg in turn, named like "leg_2_log_average". A leg that matures early adds
// "leg_2_paid": its payoff once known, over its notional times the first spot.
// A leg may end early, but the portfolio and its hedge run to maturity.
type Portfolio struct {
	Legs []Leg `json:"legs" required:"true"`
}

// Leg is a holding in a Portfolio. In a configuration, the claim's type and
// terms stand beside quantity and days.
type Leg struct {
	Claim    Claim   `json:",inline"`
	Quantity float64 `json:"quantity" required:"true"` // negative if sold
	// Days is the leg's own maturity, from which its payoff earns the rate. Zero
	// means that of the portfolio; a configuration leaves the key out for that.
	Days int `json:"days,omitempty" date:"expiry"`
}

const maxLegs = 256

// setting is the portfolio's, up to the leg's own maturity.
func (l Leg) setting(s Setting) Setting {
	if l.Days != 0 {
		s.Days, s.Rate = l.Days, s.Timeline().FlatRate(0, l.Days)
	}
	return s
}

// variables is the leg's share of the portfolio's state.
func (l Leg) variables() []string {
	if l.Claim == nil {
		return nil
	}
	names := l.Claim.State()
	if l.Days != 0 {
		return append(names[:len(names):len(names)], "paid")
	}
	return names
}

func (l Leg) validate(s Setting) error {
	switch {
	case l.Claim == nil:
		return input.Errorf("type", "is required: name a claim, such as put")
	case l.Quantity == 0:
		return input.Errorf("quantity", "must not be zero; give the number held, negative if sold")
	case l.Days < 0 || l.Days > s.Days:
		return input.Errorf("days", "must be from 1 to the portfolio's %d, not %d", s.Days, l.Days)
	}
	if _, ok := unwrap.As[American](l.Claim); ok {
		return input.Errorf("type", "an American option cannot be a leg, as its exercise rule is fitted for the claim as a whole; price it in a run of its own")
	}
	if err := checkFinite("quantity", l.Quantity); err != nil {
		return err
	}
	return l.Claim.Validate(l.setting(s))
}

// Validate implements [Claim].
func (c Portfolio) Validate(s Setting) error {
	if len(c.Legs) < 1 || len(c.Legs) > maxLegs {
		return input.Errorf("legs", "needs 1 to %d claims, but has %d", maxLegs, len(c.Legs))
	}
	for i, leg := range c.Legs {
		if err := leg.validate(s); err != nil {
			return input.Under(fmt.Sprintf("legs[%d]", i), err)
		}
	}
	return nil
}

// State implements [Claim].
func (c Portfolio) State() []string {
	var names []string
	for i, leg := range c.Legs {
		for _, name := range leg.variables() {
			names = append(names, fmt.Sprintf("leg_%d_%s", i+1, name))
		}
	}
	return names
}

// Notional implements [Sized]: the sum of |quantity| times each leg's notional.
func (c Portfolio) Notional(s Setting) float64 {
	total := 0.0
	for _, leg := range c.Legs {
		total += math.Abs(leg.Quantity) * Notional(leg.Claim, leg.setting(s))
	}
	return total
}

// Start implements [Claim].
func (c Portfolio) Start(s Setting, paths int) Tracker {
	t := make(portfolioTracker, len(c.Legs))
	for i, leg := range c.Legs {
		own := leg.setting(s)
		t[i] = legTracker{
			Tracker: leg.Claim.Start(own, paths), days: own.Days, variables: len(leg.Claim.State()), early: leg.Days != 0,
			weight: leg.Quantity * s.interest(own.Days),
			size:   s.Spot[0] * Notional(leg.Claim, own), paid: make([]float64, paths),
		}
	}
	return t
}

type legTracker struct {
	Tracker
	days, variables int
	early           bool
	weight          float64 // the quantity, with interest
	size            float64
	paid            []float64
}

type portfolioTracker []legTracker

func (t portfolioTracker) Observe(day int, spot [][]float64) {
	for _, leg := range t {
		if day <= leg.days {
			leg.Observe(day, spot)
		}
		if day == leg.days {
			leg.Payoff(leg.paid)
		}
	}
}

func (t portfolioTracker) State(out [][]float64) {
	for _, leg := range t {
		leg.State(out[:leg.variables])
		out = out[leg.variables:]
		if leg.early {
			vec.Linear(out[0], leg.paid, 1/leg.size, 0)
			out = out[1:]
		}
	}
}

func (t portfolioTracker) Payoff(out []float64) {
	clear(out)
	for _, leg := range t {
		vec.AddScaled(out, leg.paid, leg.weight)
	}
}

func (c Portfolio) hasGreeks(s Setting) bool {
	for _, leg := range c.Legs {
		if !HasGreeks(leg.Claim, leg.setting(s)) {
			return false
		}
	}
	return true
}

// Greeks implements [Differentiable] as the sum over the legs still running.
// It may be called only if [HasGreeks] is true.
func (c Portfolio) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	n := len(delta)
	work := scratch.Get(2*n, len(delta[0]))
	defer work.Release()
	legDelta, legGamma := work.Rows[:n], work.Rows[n:]
	if gamma == nil {
		legGamma = nil
	}
	for i := range delta {
		clear(delta[i])
	}
	for i := range gamma {
		clear(gamma[i])
	}
	state := at.State
	for _, leg := range c.Legs {
		at.State, state = state[:len(leg.Claim.State())], state[len(leg.variables()):]
		own := leg.setting(s)
		if at.Day >= own.Days {
			continue
		}
		leg.Claim.(Differentiable).Greeks(own, m, at, legDelta, legGamma)
		for i := range delta {
			vec.AddScaled(delta[i], legDelta[i], leg.Quantity)
		}
		for i := range gamma {
			vec.AddScaled(gamma[i], legGamma[i], leg.Quantity)
		}
	}
}
