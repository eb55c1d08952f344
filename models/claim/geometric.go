package claim

import (
	"cmp"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// GeometricAsian pays (G − K)⁺ as a call and (K − G)⁺ as a put, where G is the
// geometric mean of the fixings. The state is log(G/S₀) so far.
type GeometricAsian struct {
	Call         bool    `json:"-"`
	Strike       float64 `json:"strike" required:"true"`
	ExcludeStart bool    `json:"exclude_start,omitempty"` // leave day 0 out of the mean
	Asset        int     `json:"asset,omitempty"`         // counted from 0

	FixingEvery int `json:"fixing_every,omitempty"` // days, counted back from maturity; zero means 1
	// FixingDays, if set, lists the fixings instead. Day 0 is none, and the last is maturity.
	FixingDays *[]int `json:"fixing_days,omitempty" date:""`
	// In a trade under way, PastFixings counts the fixings before day 0, and PastAverage is their geometric mean.
	PastFixings int     `json:"past_fixings,omitempty"`
	PastAverage float64 `json:"past_average,omitempty"`
}

// Validate implements [Claim].
func (c GeometricAsian) Validate(s Setting) error {
	if c.ExcludeStart && c.PastFixings > 0 {
		return input.Errorf("exclude_start", "is for a new trade; with past_fixings, day 0 counts if it falls on the schedule, so leave it out")
	}
	return cmp.Or(European{Strike: c.Strike, Asset: c.Asset}.Validate(s), checkAveraging(s, c.FixingEvery, c.FixingDays, c.PastFixings, c.PastAverage))
}

// State implements [Claim].
func (c GeometricAsian) State() []string {
	return Asian{FixingEvery: c.FixingEvery, FixingDays: c.FixingDays}.State()
}

// StrikePrice implements [Struck].
func (c GeometricAsian) StrikePrice() float64 { return c.Strike }

func (c GeometricAsian) fixings(s Setting) averaging {
	a := s.averaging(c.FixingEvery, c.FixingDays, c.PastFixings)
	a.start = a.start && !c.ExcludeStart
	return a
}

// Start implements [Claim].
func (c GeometricAsian) Start(s Setting, paths int) Tracker {
	t := &geometricTracker{terms: c, start: s.Spot[c.Asset], fixings: c.fixings(s), sum: make([]float64, paths), today: make([]float64, paths)}
	if c.PastFixings > 0 {
		vec.Fill(t.sum, float64(c.PastFixings)*math.Log(c.PastAverage/t.start))
	}
	return t
}

type geometricTracker struct {
	terms      GeometricAsian
	start      float64
	fixings    averaging
	day        int
	sum, today []float64 // of log(S/S₀), to which day 0 adds nothing
}

func (t *geometricTracker) Observe(day int, spot [][]float64) {
	if t.day = day; day > 0 && t.fixings.has(day) {
		logRatio(t.today, spot[t.terms.Asset], t.start)
		vec.AddScaled(t.sum, t.today, 1)
	}
}

func (t *geometricTracker) State(out [][]float64) {
	t.logMean(out[0])
	t.fixings.countdown(t.day, out)
}

func (t *geometricTracker) logMean(out []float64) {
	vec.Linear(out, t.sum, 1/max(t.fixings.count(t.day), 1), 0)
}

func (t *geometricTracker) Payoff(out []float64) {
	t.logMean(out)
	vec.Exp(out, out)
	vec.Linear(out, out, t.start, 0)
	intrinsic(out, out, t.terms.Call, t.terms.Strike)
}

// Greeks implements [Differentiable] exactly, since G is lognormal (Kemna and
// Vorst, 1990, with discrete fixings). Its forward F goes as Sʷ, where w is the
// share of the fixings still to come.
func (c GeometricAsian) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	d, g := only(c.Asset, delta, gamma)
	h, spot, start := newHorizon(s, m, c.Asset, at.Day), at.Spot[c.Asset], s.Spot[c.Asset]
	// The n fixings to come lie k·every − early days from now, for k from 1 to n.
	fixings := c.fixings(s)
	n, every, early := float64(fixings.after(at.Day)), float64(fixings.every), float64(fixings.every-fixings.wait(at.Day))
	w := n / fixings.count(s.Days)
	drift := w * (h.carry - h.vol*h.vol/2) * s.Dt * (every*(n+1) - 2*early) / 2
	daily := w * w * h.vol * h.vol * s.Dt
	variance := daily*(n+1)*(2*n+1)/(6*n)*every - daily*early
	drag := 0.0
	if s.Dated != nil || c.FixingDays != nil { // fixing by fixing, with cash dividends as in yieldHorizon
		drift, variance = 0, 0
		for day, left, line := at.Day, n, s.Timeline(); left > 0; left-- {
			wait := fixings.wait(day)
			day += wait
			drift += w / n * (line.FlatCarry(c.Asset, at.Day, day) - h.vol*h.vol/2) * line.Years(at.Day, day)
			drag += s.dividendDrag(c.Asset, at.Day, day) / n
			variance += daily * left * left / (n * n) * float64(wait)
		}
	}

	work := scratch.Get(1, len(spot))
	defer work.Release()
	slope := work.Rows[0] // ∂F/∂S
	logRatio(d, spot, start)
	vec.Linear(d, d, w, drift+variance/2+w*drag)
	vec.AddScaled(d, at.State[0], 1-w)
	vec.Exp(slope, d)
	vec.Linear(slope, slope, w*start*math.Exp(-drag), 0)
	vec.Div(slope, slope, spot)

	black(sign(c.Call), math.Log(start/c.Strike), math.Sqrt(variance), h.cash, spot, d, g)
	for i := range g {
		g[i] = slope[i] * (w*g[i] + (w-1)*d[i]/spot[i])
	}
	vec.Mul(d, d, slope)
}
