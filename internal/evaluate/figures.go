package evaluate

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// Result is what train.Result is made from.
type Result struct {
	Price, Epsilon estimate.Figure
	PerDollar      *estimate.Figure // nil if the price is zero
	Neutral        simulate.Price
	Capital        float64
	Paths          int
	Sides          map[plan.Side]Loss
	Baselines      map[string]Baseline
	Buyer, Seller  estimate.Figure // the indifference prices, if Sides has NoClaim
	ByQuantile     []Quantile
	Warnings       []string
}

// Loss describes one side's hedging error.
type Loss struct {
	Risk, VaR, Mean, CVaR99, CVaR999 estimate.Figure
	Worst                            float64
}

// Baseline is a fixed rule's result. Excess is its Epsilon less the learned hedges'.
type Baseline struct {
	Long, Short     Loss
	Epsilon, Excess estimate.Figure
}

// figures gives the learned hedges' part of the result.
func (e *judge) figures(v *assessment) Result {
	growth := e.Growth[e.Dates]
	price, epsilon := v.balance()
	if e.Risk.Axioms().Centred {
		price = estimate.Combine(0.5/growth, v.sides[plan.Short].Mean, -0.5/growth, v.sides[plan.Long].Mean)
		price.Value += v.capital
	} else if e.GivenCapital() != 0 {
		price = estimate.Statistic{Value: v.capital, Paths: e.paths, Influence: func(int) float64 { return 0 }}
	}
	v.price = price
	long, short := e.atPrice(v, v.sides[plan.Long], plan.Long, v.longSlope), e.atPrice(v, v.sides[plan.Short], plan.Short, v.shortSlope)
	r := Result{
		Price: price.Figure(), Epsilon: epsilon.Figure(), Capital: v.capital, Paths: e.paths,
		Sides: map[plan.Side]Loss{plan.Long: lossOf(long), plan.Short: lossOf(short)}, Baselines: map[string]Baseline{},
	}
	v.sides[plan.Long], v.sides[plan.Short] = long, short
	if e.Risk.Axioms().Squared && epsilon.Value > 0 { // a ratio to the price must be free of the currency
		root := math.Sqrt(epsilon.Value)
		epsilon = estimate.Combine(0.5/root, epsilon, 0, epsilon)
		epsilon.Value = root
	}
	if price.Value != 0 {
		// The delta method: d(ε/|C|) = dε/|C| − (ε/|C|) dC/C.
		ratio := epsilon.Value / math.Abs(price.Value)
		se := estimate.Combine(1/math.Abs(price.Value), epsilon, -ratio/price.Value, price).SE()
		r.PerDollar = &estimate.Figure{Value: ratio, SE: se}
	}
	if none, ok := v.sides[plan.NoClaim]; ok {
		buyer, seller := estimate.Combine(1/growth, none.Risk, -1/growth, long.Risk), estimate.Combine(1/growth, short.Risk, -1/growth, none.Risk)
		r.Buyer, r.Seller, r.Sides[plan.NoClaim] = buyer.Figure(), seller.Figure(), lossOf(none)
	}
	return r
}

// atPrice adds the noise of a solved price to the figures of a side that starts from
// that capital. Slope is how fast the side's risk moves with the price.
func (e *judge) atPrice(v *assessment, s estimate.Sample, side plan.Side, slope float64) estimate.Sample {
	if e.Solved() {
		s.Shift(v.price, -side.Exposure()*e.Growth[e.Dates], -side.Exposure()*slope)
	}
	return s
}

func lossOf(s estimate.Sample) Loss {
	return Loss{s.Risk.Figure(), s.VaR.Figure(), s.Mean.Figure(), s.CVaR99.Figure(), s.CVaR999.Figure(), s.Worst}
}

// compare adds the baselines to the result, with the warnings that they give rise to.
func (e *judge) compare(v *assessment, r *Result) {
	learned := estimate.Combine(0.5, v.sides[plan.Long].Risk, 0.5, v.sides[plan.Short].Risk)
	all := map[plan.Side]map[string]estimate.Sample{plan.Long: {}, plan.Short: {}}
	for _, name := range slices.Sorted(maps.Keys(v.baselines)) {
		beaten := false
		for _, side := range []plan.Side{plan.Long, plan.Short} {
			s := estimate.Summarise(e.Risk, e.Level(), v.baselines[name][side], v.scratch)
			if e.Solved() {
				s = e.atPrice(v, s, side, e.Growth[e.Dates]*s.MeanSlope())
			}
			all[side][name] = s
			worse := e.worseThan(name, fmt.Sprintf("the %s side's risk", side), v.sides[side].Risk, s.Risk, r.Epsilon.Value)
			r.Warnings, beaten = slices.Concat(r.Warnings, worse, e.heavyBaseline(name, side, s)), beaten || worse != nil
		}
		long, short := all[plan.Long][name], all[plan.Short][name]
		epsilon := estimate.Combine(0.5, long.Risk, 0.5, short.Risk)
		if !beaten { // the sides' errors can cancel, and show in their mean a gap that neither shows
			r.Warnings = append(r.Warnings, e.worseThan(name, "the sides' mean risk", learned, epsilon, r.Epsilon.Value)...)
		}
		excess := estimate.Combine(1, epsilon, -1, learned)
		r.Baselines[name] = Baseline{lossOf(long), lossOf(short), epsilon.Figure(), excess.Figure()}
	}
	for _, side := range []plan.Side{plan.Short, plan.Long} {
		r.Warnings = append(r.Warnings, e.farTail(side, v.sides[side], all[side])...)
	}
}
