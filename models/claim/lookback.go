package claim

import (
	"cmp"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Lookback has a fixed strike. It pays (max S − K)⁺ as a call and (K − min S)⁺ as
// a put, over the fixings, day 0 included. The state is the logarithm of
// that extreme so far, over S₀.
type Lookback struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	Asset  int     `json:"asset,omitempty"` // counted from 0

	FixingEvery int     `json:"fixing_every,omitempty"` // days, counted back from maturity; zero means 1
	Extreme     float64 `json:"extreme,omitempty"`      // of the fixings so far, in a trade under way
}

// Validate implements [Claim].
func (c Lookback) Validate(s Setting) error {
	return cmp.Or(checkPositive("strike", c.Strike), c.running().validate(s))
}

func (c Lookback) running() running { return running{c.Asset, c.Call, c.FixingEvery, c.Extreme} }

// State implements [Claim].
func (c Lookback) State() []string { return c.running().state() }

// StrikePrice implements [Struck].
func (c Lookback) StrikePrice() float64 { return c.Strike }

// Start implements [Claim].
func (c Lookback) Start(s Setting, paths int) Tracker {
	return &lookbackTracker{c.running().start(s, paths), c.Strike}
}

type lookbackTracker struct {
	extreme
	strike float64
}

func (t *lookbackTracker) Payoff(out []float64) { intrinsic(out, t.level, t.high, t.strike) }

// Greeks implements [Differentiable] by the formula of Conze and Viswanathan
// (1991), with the correction for discrete fixings of Broadie, Glasserman and Kou (1999).
func (c Lookback) Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64) {
	d, g := only(c.Asset, delta, gamma)
	c.toBeat(s, at, d)
	yieldHorizon(s, m, c.Asset, at.Day).excess(sign(c.Call), c.FixingEvery, s.Spot[c.Asset], at.Spot[c.Asset], d, g, nil)
}

// toBeat writes log(X/S₀), where X is the strike or the extreme so far, whichever is further out.
func (c Lookback) toBeat(s Setting, at Snapshot, out []float64) {
	eta, strike := sign(c.Call), math.Log(c.Strike/s.Spot[c.Asset])
	for i, level := range at.State[0] {
		out[i] = eta * max(eta*level, eta*strike)
	}
}

// Value implements [Valued] by the same formula. The excess over X is homogeneous in S and X, so it is worth
// SΔ − ηX e^(−rτ) P, where P is the probability that the prices pass X. The rest of the payoff, η(X − K), is certain.
func (c Lookback) Value(s Setting, m Lognormal, at Snapshot, delta [][]float64, value []float64) {
	d, _ := only(c.Asset, delta, nil)
	work := scratch.Get(1, len(d))
	defer work.Release()
	level, spot, cash := work.Rows[0], at.Spot[c.Asset], sign(c.Call)*newHorizon(s, m, c.Asset, at.Day).cash
	c.toBeat(s, at, d)
	vec.Exp(level, d)
	yieldHorizon(s, m, c.Asset, at.Day).excess(sign(c.Call), c.FixingEvery, s.Spot[c.Asset], spot, d, nil, value)
	for i, passes := range value {
		value[i] = spot[i]*d[i] + cash*(s.Spot[c.Asset]*level[i]*(1-passes)-c.Strike)
	}
}

// running is the terms of a running maximum or minimum.
type running struct {
	asset int
	high  bool
	every int
	past  float64 // zero in a new trade
}

func (r running) validate(s Setting) error {
	if err := cmp.Or(checkAsset("asset", r.asset, s), checkInterval("fixing_every", r.every), checkNotNegative("extreme", r.past)); err != nil {
		return err
	}
	if spot := s.Spot[r.asset]; r.past > 0 && s.schedule(r.every).has(0) && sign(r.high)*(spot-r.past) > 0 {
		kind := map[bool]string{true: "highest", false: "lowest"}[r.high]
		return input.Errorf("extreme", "is %g, but today's fixing of %g is beyond it; give the %s fixing so far, today's included", r.past, spot, kind)
	}
	return nil
}

func (r running) state() []string {
	if r.high {
		return withCountdown([]string{"log_maximum"}, r.every, "fixing")
	}
	return withCountdown([]string{"log_minimum"}, r.every, "fixing")
}

// extreme follows an asset's running maximum or minimum.
type extreme struct {
	running
	fixings schedule
	day     int
	spot    float64 // on day 0
	level   []float64
}

func (r running) start(s Setting, paths int) extreme {
	e := extreme{running: r, fixings: s.schedule(r.every), spot: s.Spot[r.asset], level: make([]float64, paths)}
	vec.Fill(e.level, cmp.Or(r.past, e.spot))
	return e
}

// Observe compares prices by their bits, which are in the same order as they
// are, because integers compare without a branch.
func (e *extreme) Observe(day int, spot [][]float64) {
	if e.day = day; !e.fixings.has(day) {
		return
	}
	level, today := e.level, spot[e.asset][:len(e.level)]
	if e.high {
		for i, x := range today {
			level[i] = math.Float64frombits(max(math.Float64bits(level[i]), math.Float64bits(x)))
		}
		return
	}
	for i, x := range today {
		level[i] = math.Float64frombits(min(math.Float64bits(level[i]), math.Float64bits(x)))
	}
}

func (e *extreme) State(out [][]float64) {
	logRatio(out[0], e.level, e.spot)
	e.fixings.countdown(e.day, out)
}

// excess gives the Greeks of the amount by which the coming prices will rise
// above X (η = 1) or fall below it (η = −1). On entry delta holds log(X/start).
// With x = log(S/X), λ = 2(r − q)/σ² and R = e^(−rτ − λx) N(η(d₁ − λσ√τ)),
//
//	Δ = η (1 + 1/λ) e^(−qτ) N(ηd₁) + η (1 − 1/λ) R,
//	ΓS = 2 e^(−qτ) φ(d₁)/(σ√τ) + η (1 − λ) R.
//
// Unless passes is nil it gets the probability that they do, N(ηd₂) + e^(rτ + x) R.
func (h horizon) excess(eta float64, every int, start float64, spot, delta, gamma, passes []float64) {
	work := scratch.Get(3, len(spot))
	defer work.Release()
	x, r := work.Rows[0], work.Rows[1]
	logRatio(x, spot, start)
	vec.AddScaled(x, delta, -1)
	if every = max(every, 1); h.days <= every { // one fixing is left, so this is a European option
		copy(delta, x)
		exercised(passes, x[:len(passes)], eta, h.carry*h.years, h.deviation)
		black(eta, h.carry*h.years, h.deviation, h.share, spot, delta, gamma)
		return
	}
	shift := -eta * overshoot * h.deviation / math.Sqrt(float64(h.days)/float64(every))
	if every > 1 { // between fixings the price may be beyond X, where the formula does not hold
		for i := range x {
			x[i] = eta * min(eta*x[i], -eta*shift)
		}
	}
	scale := math.Exp(shift)
	lambda := 2 * h.carry / (h.vol * h.vol)
	if math.Abs(lambda) < 1e-6 { // the singularity at r = q is removable
		lambda = 1e-6
	}
	vec.Linear(x, x, 1, shift)
	vec.Linear(delta, x, eta/h.deviation, eta*(lambda+1)*h.deviation/2)
	vec.Linear(r, delta, 1, -eta*lambda*h.deviation)
	vec.NormCDF(r, r)
	if passes != nil {
		reflection(passes, x, 1-lambda)
		vec.Mul(passes, passes, r)
		exercised(work.Rows[2], x, eta, lambda*h.deviation*h.deviation/2, h.deviation)
		vec.AddScaled(passes, work.Rows[2], 1)
	}
	reflection(x, x, -lambda)
	vec.Mul(r, r, x)
	if gamma != nil {
		density(gamma, delta, 2*scale*h.share/h.deviation)
		vec.AddScaled(gamma, r, eta*scale*h.cash*(1-lambda))
		vec.Div(gamma, gamma, spot)
	}
	vec.NormCDF(delta, delta)
	vec.Linear(delta, delta, eta*scale*h.cash*math.Exp(lambda*h.deviation*h.deviation/2)*(1+1/lambda), 0)
	vec.AddScaled(delta, r, eta*scale*h.cash*(1-1/lambda))
}
