package claim

import "github.com/deephedge-go/deephedge/internal/engine/vec"

// FloatingLookback pays S − min S as a call and max S − S as a put, where S is the
// price at maturity and the extreme is over the fixings, day 0 included.
// The state is the logarithm of that extreme so far, over S₀.
type FloatingLookback struct {
	Call  bool `json:"-"`
	Asset int  `json:"asset,omitempty"` // counted from 0

	FixingEvery int     `json:"fixing_every,omitempty"` // days, counted back from maturity; zero means 1
	Extreme     float64 `json:"extreme,omitempty"`      // of the fixings so far, in a trade under way
}

// Validate implements [Claim].
func (c FloatingLookback) Validate(s Setting) error { return c.running().validate(s) }

func (c FloatingLookback) running() running {
	return running{c.Asset, !c.Call, c.FixingEvery, c.Extreme}
}

// State implements [Claim].
func (c FloatingLookback) State() []string { return c.running().state() }

// Start implements [Claim].
func (c FloatingLookback) Start(s Setting, paths int) Tracker {
	return &floatingTracker{c.running().start(s, paths), s.Days, make([]float64, paths)}
}

type floatingTracker struct {
	extreme
	days int
	last []float64
}

func (t *floatingTracker) Observe(day int, spot [][]float64) {
	t.extreme.Observe(day, spot)
	if day == t.days {
		copy(t.last, spot[t.asset])
	}
}

func (t *floatingTracker) Payoff(out []float64) {
	for i, last := range t.last {
		out[i] = max(last-t.level[i], t.level[i]-last)
	}
}

// Greeks implements [Differentiable]. The claim is a forward and a [Lookback]
// struck at the extreme so far (Goldman, Sosin and Gatto, 1979).
func (c FloatingLookback) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	d, g := only(c.Asset, delta, gamma)
	h, eta := yieldHorizon(s, m, c.Asset, at.Day), sign(c.Call)
	copy(d, at.State[0])
	h.excess(-eta, c.FixingEvery, s.Spot[c.Asset], at.Spot[c.Asset], d, g, nil)
	vec.Linear(d, d, 1, eta*h.share)
}
