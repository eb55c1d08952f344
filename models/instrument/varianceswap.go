package instrument

import (
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/market"
)

// VarianceSwap is the floating leg of a variance swap: it pays S₀∫v dt, from
// day 0, at the claim's maturity (Buehler et al., 2019, scaled by the spot). It
// trades at its risk-neutral value, and needs a [market.Variance] such as Heston.
type VarianceSwap struct{}

// Validate implements [Instrument].
func (VarianceSwap) Validate(s Setting) error {
	if _, ok := s.Market.(market.Uncertain); ok {
		return input.Errorf("type", "a variance swap's price would give away the draw of market.uncertain; hedge with stock, call or put")
	}
	if _, ok := s.Market.(market.Variance); !ok {
		return input.Errorf("type", "a variance swap needs market.model heston; in this market hedge with stock, call or put")
	}
	return nil
}

// Terms implements [Instrument].
func (VarianceSwap) Terms(s Setting) Terms { return Terms{Name: "variance_swap", Tenor: s.Days} }

// Start implements [Instrument].
func (VarianceSwap) Start(s Setting, paths int) Quoter {
	return &swapQuoter{
		setting: s, market: s.Market.(market.Variance),
		accrued: make([]float64, paths), opening: make([]float64, paths), day: make([]float64, paths),
	}
}

type swapQuoter struct {
	setting Setting
	market  market.Variance
	accrued []float64 // ∫v dt so far
	opening []float64 // the part of the coming day's integral that is known today
	day     []float64
}

// Observe integrates by a trapezoid rule whose mean is exact, so that the
// discounted price is a martingale however fast v reverts. With F(v, τ) the
// expected integral over τ, a day from v to v′ adds
//
//	F(v, Δ) + (F(v′, Δ) − E[F(v′, Δ)])/2,   where E[F(v′, Δ)] = F(v, 2Δ) − F(v, Δ).
func (w *swapQuoter) Observe(o Observation) {
	w.market.ExpectedVariance(w.day, o.MarketState, w.setting.Dt)
	if o.Day > 0 {
		vec.AddScaled(w.accrued, w.opening, 1)
		vec.AddScaled(w.accrued, w.day, 0.5)
	}
	w.market.ExpectedVariance(w.opening, o.MarketState, 2*w.setting.Dt)
	vec.Linear(w.opening, w.opening, -0.5, 0)
	vec.AddScaled(w.opening, w.day, 1.5)
}

func (w *swapQuoter) Quote(o Observation, q Quote) {
	s := w.setting
	line := s.Timeline()
	w.market.ExpectedVariance(q.Price, o.MarketState, line.Years(o.Day, s.Days))
	vec.AddScaled(q.Price, w.accrued, 1)
	vec.Linear(q.Price, q.Price, s.Spot[0]*line.Discount(o.Day, s.Days), 0)
	copy(q.Proceeds, q.Price)
}
