package train

import (
	"encoding/json"

	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// PositionLimit is the limit under which an instrument was traded, in units held for
// each share of [Result.Notional], as hedge.limit gives it. An open end is nil.
type PositionLimit struct {
	Instrument string   `json:"instrument"`
	Lower      *float64 `json:"lower"`
	Upper      *float64 `json:"upper"`
	Auto       bool     `json:"auto"` // sized from what the claim needs
}

func positionLimits(m *plan.Case) (limits []PositionLimit) {
	end := func(x float64) *float64 {
		if !plan.Finite(x) {
			return nil
		}
		return &x
	}
	for d, name := range m.InstrumentNames {
		l := m.Limit(d)
		limits = append(limits, PositionLimit{name, end(l.Lower), end(l.Upper), m.Auto(d)})
	}
	return limits
}

// Result holds the figures of a run, all from the test paths. Each field that
// ends in SE is the Monte Carlo standard error of its neighbour, given the
// trained networks. No number is NaN or infinite.
type Result struct {
	Price     float64 `json:"price"`
	PriceSE   float64 `json:"price_se"`
	Epsilon   float64 `json:"epsilon"`
	EpsilonSE float64 `json:"epsilon_se"`
	// EpsilonPerDollar is ε*/|price|, or √ε*/|price| under a measure in money
	// squared. It is nil if the price is zero.
	EpsilonPerDollar   *float64 `json:"epsilon_per_dollar"`
	EpsilonPerDollarSE *float64 `json:"epsilon_per_dollar_se"`
	// RiskNeutralPrice is nil in a market that has no risk-neutral measure.
	RiskNeutralPrice  *float64 `json:"risk_neutral_price"`
	RiskNeutralSE     *float64 `json:"risk_neutral_se"`
	RiskNeutralMethod string   `json:"risk_neutral_method"` // "formula", "monte_carlo" or "none"
	// ImpliedVol and RiskNeutralImpliedVol are the yearly Black-Scholes volatilities of the two prices. Each is
	// nil unless the claim is a European option with such a price, within that formula's bounds.
	ImpliedVol              *float64 `json:"implied_vol"`
	ImpliedVolSE            *float64 `json:"implied_vol_se"`
	RiskNeutralImpliedVol   *float64 `json:"risk_neutral_implied_vol"`
	RiskNeutralImpliedVolSE *float64 `json:"risk_neutral_implied_vol_se"`

	// Market is the quote for the claim, if market.chain has one.
	Market *MarketQuote `json:"market,omitempty"`
	// Listed says how many of each listed option the hedges hold.
	Listed []ListedPosition `json:"listed,omitempty"`

	Long  Exposure `json:"long"`
	Short Exposure `json:"short"`
	// Capital is the initial capital behind Long, Short and Baselines: see [Networks].
	Capital float64 `json:"capital"`
	// VaRLevel is the measure's own level if it has one, else 0.95.
	VaRLevel  float64 `json:"var_level"`
	TestPaths int     `json:"test_paths"`
	// Limits has each instrument's position limit, as a multiple of Notional, the claim's
	// size in shares. A run stored in configuration format 1 may lack both.
	Limits   []PositionLimit `json:"limits,omitempty"`
	Notional float64         `json:"notional,omitempty"`
	// Timeline has the sessions, the discount factor and the forward to expiry. It is nil unless the market has a date.
	Timeline *timeline.Conventions `json:"timeline,omitempty"`

	// Baselines has "no_hedge", "delta" where the claim and the instruments
	// allow it, "whalley_wilmott" under proportional costs, "delta_training_vol"
	// in a market of another volatility than training had, and the problem's own.
	Baselines    map[string]Baseline `json:"baselines"`
	Indifference *Indifference       `json:"indifference,omitempty"`
	// ByQuantile breaks the risks down by each uncertain parameter of the market.
	ByQuantile []Quantile `json:"by_quantile,omitempty"`
	// Warnings each start with a stable code and a colon. All but "far_tail",
	// which is a fact about the hedge, are reasons to doubt the figures.
	Warnings []string `json:"warnings"`
}

// Exposure describes one side's hedging error, a loss in maturity's money.
type Exposure struct {
	Risk    float64 `json:"risk"`
	SE      float64 `json:"se"`
	VaR     float64 `json:"var"`
	VaRSE   float64 `json:"var_se"`
	Mean    float64 `json:"mean"`
	MeanSE  float64 `json:"mean_se"`
	FarTail `json:"-"`
}

// FarTail describes the worst losses, whatever the risk measure.
type FarTail struct {
	CVaR99    float64 `json:"cvar_99"`
	CVaR99SE  float64 `json:"cvar_99_se"`
	CVaR999   float64 `json:"cvar_999"`
	CVaR999SE float64 `json:"cvar_999_se"`
	Worst     float64 `json:"worst"`
	// Measured is false for a run that was stored without these figures. Its JSON then leaves them out.
	Measured bool `json:"-"`
}

type (
	plainExposure Exposure
	exposureJSON  struct {
		plainExposure
		*FarTail
	}
)

// MarshalJSON writes the far tail's figures beside the others, if they were measured.
func (e Exposure) MarshalJSON() ([]byte, error) {
	out := exposureJSON{plainExposure: plainExposure(e)}
	if e.Measured {
		out.FarTail = &e.FarTail
	}
	return json.Marshal(out)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Exposure) UnmarshalJSON(data []byte) error {
	var in exposureJSON
	err := json.Unmarshal(data, &in)
	if *e = Exposure(in.plainExposure); in.FarTail != nil {
		e.FarTail = *in.FarTail
		e.Measured = true
	}
	return err
}

// Baseline is a fixed rule's result on the test paths, within the same limits and costs.
type Baseline struct {
	Long      Exposure `json:"long"`
	Short     Exposure `json:"short"`
	Epsilon   float64  `json:"epsilon"` // the mean of the two risks
	EpsilonSE float64  `json:"epsilon_se"`
	// Excess is Epsilon less the learned hedge's, with the error of the paired difference.
	Excess   float64 `json:"excess"`
	ExcessSE float64 `json:"excess_se"`
}

// Indifference holds the prices at which trading the claim leaves the risk as
// it is without it. Their midpoint is the equal risk price.
type Indifference struct {
	Buyer    float64  `json:"buyer"`
	BuyerSE  float64  `json:"buyer_se"`
	Seller   float64  `json:"seller"`
	SellerSE float64  `json:"seller_se"`
	NoClaim  Exposure `json:"no_claim"`
}

// CurvePoint summarises the training steps since the point before.
type CurvePoint struct {
	Step         int     `json:"step"`
	Risk         float64 `json:"risk"`      // mean objective on the training batches
	Threshold    float64 `json:"threshold"` // the trainable VaR, or 0 if there is none
	Tail         float64 `json:"tail"`      // share of paths with a gradient
	LearningRate float64 `json:"learning_rate"`
}

// Outcome is all that a run produces.
type Outcome struct {
	Result   Result
	Networks Networks
	Curves   map[Side][]CurvePoint
	// Exercise is the holder's rule if the claim is an American option. Simulating the run again needs it as World.Exercise.
	Exercise *claim.ExerciseRule
}

// Ledger records a hedge along a block of paths.
type Ledger struct {
	Position [][][]float64 // [date 0..N−1][instrument][path], held until the next date
	Value    [][]float64   // [date 0..N][path], before that date's trade, in that date's money; the last is net of the unwind, and alone counts the listed options
	Cost     [][]float64   // [date 0..N][path], paid on that date, in its money
	Error    []float64     // [path]: the claims owed less the final value
}

func resultOf(c *plan.Case, v evaluate.Result) Result {
	r := Result{
		Price: v.Price.Value, PriceSE: v.Price.SE, Epsilon: v.Epsilon.Value, EpsilonSE: v.Epsilon.SE, RiskNeutralMethod: v.Neutral.Method,
		Long: exposureOf(v.Sides[plan.Long]), Short: exposureOf(v.Sides[plan.Short]), Capital: v.Capital, VaRLevel: c.Level(), TestPaths: v.Paths,
		Limits: positionLimits(c), Notional: c.Notional, Baselines: map[string]Baseline{}, Warnings: v.Warnings,
		Market: marketQuote(&c.World), Listed: listedPositions(c),
		Timeline: c.World.Timeline().Conventions(c.World.Spot), ByQuantile: quantilesOf(v.ByQuantile),
	}
	if v.PerDollar != nil {
		r.EpsilonPerDollar, r.EpsilonPerDollarSE = &v.PerDollar.Value, &v.PerDollar.SE
	}
	if v.Neutral.Method != "none" {
		r.RiskNeutralPrice, r.RiskNeutralSE = &v.Neutral.Value, &v.Neutral.SE
	}
	for name, b := range v.Baselines {
		r.Baselines[name] = Baseline{exposureOf(b.Long), exposureOf(b.Short), b.Epsilon.Value, b.Epsilon.SE, b.Excess.Value, b.Excess.SE}
	}
	if none, ok := v.Sides[plan.NoClaim]; ok {
		r.Indifference = &Indifference{v.Buyer.Value, v.Buyer.SE, v.Seller.Value, v.Seller.SE, exposureOf(none)}
	}
	return WithImpliedVols(r, Problem(c.Problem))
}

func exposureOf(l evaluate.Loss) Exposure {
	return Exposure{
		Risk: l.Risk.Value, SE: l.Risk.SE, VaR: l.VaR.Value, VaRSE: l.VaR.SE, Mean: l.Mean.Value, MeanSE: l.Mean.SE,
		FarTail: FarTail{CVaR99: l.CVaR99.Value, CVaR99SE: l.CVaR99.SE, CVaR999: l.CVaR999.Value, CVaR999SE: l.CVaR999.SE, Worst: l.Worst, Measured: true},
	}
}
