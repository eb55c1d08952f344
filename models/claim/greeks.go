package claim

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Lognormal is the Black-Scholes model in which Greeks are taken. The rates and
// the dividends are those of the [Setting.Timeline].
type Lognormal struct {
	Vol         []float64   // yearly, one for each asset
	Correlation [][]float64 // nil means independent assets
}

// Snapshot is a block of paths on one day before maturity.
type Snapshot struct {
	Day   int
	Spot  [][]float64
	State [][]float64 // as [Tracker.State] writes it
}

// Differentiable is a claim with Black-Scholes Greeks, which give it the delta
// and Whalley-Wilmott baselines.
type Differentiable interface {
	// Greeks writes ∂V/∂S of each asset to delta, and ∂²V/∂S² to gamma unless that
	// is nil. What the claim has observed, today's fixing included, is held fixed.
	Greeks(s Setting, m Lognormal, at Snapshot, delta, gamma [][]float64)
}

// Valued is a [Differentiable] claim that gives its Black-Scholes value too. Networks that are trained jointly learn faster with it.
type Valued interface {
	// Value is like Greeks, but writes the value in place of gamma.
	Value(s Setting, m Lognormal, at Snapshot, delta [][]float64, value []float64)
}

// HasGreeks reports whether c is [Differentiable] in this setting. A [Portfolio]
// is if all its legs are, and a [WorstOf] or [BestOf] on up to eight assets.
func HasGreeks(c Claim, s Setting) bool {
	if p, ok := c.(interface{ hasGreeks(Setting) bool }); ok && !p.hasGreeks(s) {
		return false
	}
	_, ok := c.(Differentiable)
	return ok
}

const (
	// minVol keeps the formulas finite for an asset that does not move.
	minVol = 1e-6
	// maxExponent caps the power in a reflection term, which would otherwise
	// overflow where the probability that it multiplies underflows.
	maxExponent = 600
	// overshoot is −ζ(½)/√(2π). Daily monitoring acts like continuous monitoring
	// of a level that is this many daily deviations further away (Broadie,
	// Glasserman and Kou, 1997 and 1999).
	overshoot = 0.5825971579390107

	invSqrt2Pi = 1 / (math.Sqrt2 * math.SqrtPi)
)

func (m Lognormal) vol(asset int) float64 { return max(m.Vol[asset], minVol) }

// covariance is that of two assets' log-returns over a year.
func (m Lognormal) covariance(i, j int) float64 {
	switch {
	case i == j:
		return m.vol(i) * m.vol(i)
	case m.Correlation == nil:
		return 0
	}
	return m.Correlation[i][j] * m.vol(i) * m.vol(j)
}

// paysCash reports whether an asset has a cash dividend between a day and maturity.
func (s Setting) paysCash(asset, day int) bool {
	return len(s.Timeline().Payments(asset, day, s.Days)) > 0
}

// exDividends takes the value of the cash dividends to come off each price. A formula for a payoff
// at maturity then has the right forwards, though a little too low a variance.
func (s Setting) exDividends(at Snapshot) Snapshot {
	for asset, prices := range at.Spot {
		if s.paysCash(asset, at.Day) {
			at.Spot = slices.Clone(at.Spot)
			at.Spot[asset] = slices.Clone(prices)
			timeline.Drop(at.Spot[asset], make([]float64, len(prices)), s.Timeline().DividendsAhead(asset, at.Day, s.Days), s.Spot[asset])
		}
	}
	return at
}

// dividendDrag is the logarithm of the share of a forward that cash dividends leave, at the first day's price.
func (s Setting) dividendDrag(asset, from, to int) float64 {
	return math.Log(max(1-s.Timeline().DividendsAhead(asset, from, to)/s.Spot[asset], leastShareLeft))
}

// leastShareLeft keeps an approximation finite where dividends would take the whole price.
const leastShareLeft = 0.1

// horizon is one asset's law from today to maturity.
type horizon struct {
	days      int
	years     float64
	vol       float64
	carry     float64 // r − q
	deviation float64 // σ√τ
	cash      float64 // e^(−rτ)
	share     float64 // e^(−qτ)
}

// newHorizon leaves out cash dividends.
func newHorizon(s Setting, m Lognormal, asset, day int) horizon {
	t := s.Timeline()
	h := horizon{days: s.Days - day, years: t.Years(day, s.Days), vol: m.vol(asset), carry: t.FlatCarry(asset, day, s.Days), cash: t.Discount(day, s.Days)}
	h.deviation = h.vol * math.Sqrt(h.years)
	h.share = math.Exp((h.carry - t.FlatRate(day, s.Days)) * h.years)
	return h
}

// yieldHorizon spreads the cash dividends into a yield, for a formula that depends on the whole path.
// Unlike a yield they do not grow with the spot, so the Greeks are divided by the share that they leave.
func yieldHorizon(s Setting, m Lognormal, asset, day int) horizon {
	h, drag := newHorizon(s, m, asset, day), s.dividendDrag(asset, day, s.Days)
	h.carry, h.cash = h.carry+drag/h.years, h.cash*math.Exp(-drag)
	return h
}

// only zeroes the Greeks in every other asset, and returns the rows of this one.
func only(asset int, delta, gamma [][]float64) (d, g []float64) {
	for i := range delta {
		if i != asset {
			clear(delta[i])
			if gamma != nil {
				clear(gamma[i])
			}
		}
	}
	if gamma == nil {
		return delta[asset], nil
	}
	return delta[asset], gamma[asset]
}

// density sets dst to scale·φ(x).
func density(dst, x []float64, scale float64) {
	vec.Mul(dst, x, x)
	vec.Linear(dst, dst, -0.5, 0)
	vec.Exp(dst, dst)
	vec.Linear(dst, dst, scale*invSqrt2Pi, 0)
}

// black gives the Greeks of an option on a lognormal amount F that is
// proportional to the spot, and worth scale shares today:
//
//	Δ = η scale N(ηd₁),   Γ = scale φ(d₁)/(S deviation).
//
// On entry delta holds log(F/K) − shift. Gamma may be nil.
func black(eta, shift, deviation, scale float64, spot, delta, gamma []float64) {
	vec.Linear(delta, delta, eta/deviation, eta*(shift/deviation+deviation/2))
	if gamma != nil {
		density(gamma, delta, scale/deviation)
		vec.Div(gamma, gamma, spot)
	}
	vec.NormCDF(delta, delta)
	vec.Linear(delta, delta, eta*scale, 0)
}

// exercised writes N(ηd₂), the probability that the option of [black] ends in the money, given what that takes in delta.
func exercised(out, logRatio []float64, eta, shift, deviation float64) {
	vec.Linear(out, logRatio, eta/deviation, eta*(shift/deviation-deviation/2))
	vec.NormCDF(out, out)
}

// vanilla gives the Greeks of a European option.
func (h horizon) vanilla(call bool, strike float64, spot, delta, gamma []float64) {
	logRatio(delta, spot, strike)
	black(sign(call), h.carry*h.years, h.deviation, h.share, spot, delta, gamma)
}

// reflection sets dst to exp(power·x), capped.
func reflection(dst, x []float64, power float64) {
	for i, v := range x {
		if v *= power; v > maxExponent {
			v = maxExponent
		}
		dst[i] = v
	}
	vec.Exp(dst, dst)
}
