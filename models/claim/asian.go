package claim

import (
	"cmp"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Asian pays (A − K)⁺ as a call and (K − A)⁺ as a put, where A is the arithmetic
// mean of the fixings, day 0 included. The state is log(A/S₀) so far.
type Asian struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	Asset  int     `json:"asset,omitempty"` // counted from 0

	FixingEvery int `json:"fixing_every,omitempty"` // days, counted back from maturity; zero means 1
	// FixingDays, if set, lists the fixings instead. Day 0 is none, and the last is maturity.
	FixingDays *[]int `json:"fixing_days,omitempty" date:""`
	// In a trade under way, PastFixings counts the fixings before day 0, and PastAverage is their mean.
	PastFixings int     `json:"past_fixings,omitempty"`
	PastAverage float64 `json:"past_average,omitempty"`
}

// Validate implements [Claim].
func (c Asian) Validate(s Setting) error {
	return cmp.Or(European{Strike: c.Strike, Asset: c.Asset}.Validate(s), checkAveraging(s, c.FixingEvery, c.FixingDays, c.PastFixings, c.PastAverage))
}

// State implements [Claim].
func (c Asian) State() []string {
	return withCountdown([]string{"log_average"}, c.FixingEvery, "fixing", listedDays(c.FixingDays)...)
}

// StrikePrice implements [Struck].
func (c Asian) StrikePrice() float64 { return c.Strike }

// Start implements [Claim].
func (c Asian) Start(s Setting, paths int) Tracker {
	return &asianTracker{
		terms: c, start: s.Spot[c.Asset], fixings: s.averaging(c.FixingEvery, c.FixingDays, c.PastFixings),
		sum: slices.Repeat([]float64{float64(c.PastFixings) * c.PastAverage}, paths),
	}
}

type asianTracker struct {
	terms   Asian
	start   float64
	fixings averaging
	day     int
	sum     []float64
}

func (t *asianTracker) Observe(day int, spot [][]float64) {
	if t.day = day; t.fixings.fixes(day) {
		vec.AddScaled(t.sum, spot[t.terms.Asset], 1)
	}
}

func (t *asianTracker) State(out [][]float64) {
	if count := t.fixings.count(t.day); count > 0 {
		logRatio(out[0], t.sum, count*t.start)
	} else {
		clear(out[0])
	}
	t.fixings.countdown(t.day, out)
}

func (t *asianTracker) Payoff(out []float64) {
	vec.Linear(out, t.sum, 1/t.fixings.count(t.day), 0)
	intrinsic(out, out, t.terms.Call, t.terms.Strike)
}

// Greeks implements [Differentiable] by the approximation of Levy (1992): the sum
// of the fixings to come is taken as lognormal, with its exact mean and variance.
func (c Asian) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	d, g := only(c.Asset, delta, gamma)
	c.levy(s, m, at, d, g, nil)
}

// Value implements [Valued] by the same approximation.
func (c Asian) Value(s Setting, m Lognormal, at Snapshot, delta [][]float64, value []float64) {
	d, _ := only(c.Asset, delta, nil)
	c.levy(s, m, at, d, nil, value)
}

// levy writes delta, and gamma and the value unless they are nil.
func (c Asian) levy(s Setting, m Lognormal, at Snapshot, d, g, value []float64) {
	h, spot := newHorizon(s, m, c.Asset, at.Day), at.Spot[c.Asset]

	// In units of today's spot, the sum of the fixings to come is R(f + tomorrow's
	// sum), where R is a day's return and f is 1 if tomorrow is a fixing, else 0.
	schedule := s.averaging(c.FixingEvery, c.FixingDays, c.PastFixings)
	growth, spread := math.Exp(h.carry*s.Dt), math.Expm1(h.vol*h.vol*s.Dt)
	var mean, variance, dropped float64
	line := s.Timeline()
	for day := s.Days; day > at.Day; day-- {
		if schedule.has(day) {
			mean++
		}
		if s.Dated != nil { // a cash dividend takes a known amount from each later fixing
			growth, dropped = line.Carry(c.Asset, day-1, day), dropped+mean*line.Dividend(c.Asset, day)
		}
		mean *= growth
		variance = growth*growth*variance*(1+spread) + mean*mean*spread
	}

	// The fixings to come are struck at what the past ones leave of the total
	// strike. If they leave nothing, exercise of the call is certain.
	fixings := schedule.count(s.Days)
	vec.Exp(d, at.State[0])
	vec.Linear(d, d, -schedule.count(at.Day)*s.Spot[c.Asset], fixings*c.Strike+dropped)
	copy(value, d)
	for i, left := range d {
		if left < 1e-100 {
			d[i] = 1e-100
		}
	}
	vec.Div(d, spot, d)
	vec.Log(d, d)
	eta, deviation := sign(c.Call), math.Sqrt(math.Log1p(variance/(mean*mean)))
	work := scratch.Get(1, len(value))
	defer work.Release()
	exercised(work.Rows[0], d[:len(value)], eta, math.Log(mean), deviation)
	black(eta, math.Log(mean), deviation, h.cash*mean/fixings, spot, d, g)
	for i, left := range value { // the shares, less the strike that is left if it is paid
		value[i] = spot[i]*d[i] - eta*h.cash*left/fixings*work.Rows[0][i]
	}
}
