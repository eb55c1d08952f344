package train

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/estimate"
)

// figures gives the learned hedges' part of the result.
func (e *judge) figures(v *assessment) Result {
	growth := e.growth[e.dates]
	price, epsilon := v.balance()
	if e.Risk.Axioms().Centred {
		price = estimate.Combine(0.5/growth, v.sides[Short].Mean, -0.5/growth, v.sides[Long].Mean)
		price.Value += v.capital
	} else if e.givenCapital() != 0 {
		price = estimate.Statistic{Value: v.capital, Paths: e.paths, Influence: func(int) float64 { return 0 }}
	}
	v.price = price
	long, short := e.atPrice(v, v.sides[Long], Long, v.longSlope), e.atPrice(v, v.sides[Short], Short, v.shortSlope)
	r := Result{
		Price: price.Value, PriceSE: price.SE(), Epsilon: epsilon.Value, EpsilonSE: epsilon.SE(), Long: exposureOf(long), Short: exposureOf(short),
		Capital: v.capital, VaRLevel: e.level(), TestPaths: e.paths, Notional: e.notional, Limits: e.positionLimits(), Baselines: map[string]Baseline{},
	}
	v.sides[Long], v.sides[Short] = long, short
	if e.Risk.Axioms().Squared && epsilon.Value > 0 { // a ratio to the price must be free of the currency
		root := math.Sqrt(epsilon.Value)
		epsilon = estimate.Combine(0.5/root, epsilon, 0, epsilon)
		epsilon.Value = root
	}
	if price.Value != 0 {
		// The delta method: d(ε/|C|) = dε/|C| − (ε/|C|) dC/C.
		ratio := epsilon.Value / math.Abs(price.Value)
		se := estimate.Combine(1/math.Abs(price.Value), epsilon, -ratio/price.Value, price).SE()
		r.EpsilonPerDollar, r.EpsilonPerDollarSE = &ratio, &se
	}
	if none, ok := v.sides[NoClaim]; ok {
		buyer, seller := estimate.Combine(1/growth, none.Risk, -1/growth, long.Risk), estimate.Combine(1/growth, short.Risk, -1/growth, none.Risk)
		r.Indifference = &Indifference{Buyer: buyer.Value, BuyerSE: buyer.SE(), Seller: seller.Value, SellerSE: seller.SE(), NoClaim: exposureOf(none)}
	}
	return r
}

// atPrice adds the noise of a solved price to the figures of a side that starts from
// that capital. Slope is how fast the side's risk moves with the price.
func (e *judge) atPrice(v *assessment, s estimate.Sample, side Side, slope float64) estimate.Sample {
	if e.solved() {
		s.Shift(v.price, -side.exposure()*e.growth[e.dates], -side.exposure()*slope)
	}
	return s
}

func exposureOf(s estimate.Sample) Exposure {
	return Exposure{
		Risk: s.Risk.Value, SE: s.Risk.SE(), VaR: s.VaR.Value, VaRSE: s.VaR.SE(), Mean: s.Mean.Value, MeanSE: s.Mean.SE(),
		FarTail: FarTail{
			CVaR99: s.CVaR99.Value, CVaR99SE: s.CVaR99.SE(), CVaR999: s.CVaR999.Value, CVaR999SE: s.CVaR999.SE(), Worst: s.Worst, Measured: true,
		},
	}
}

// compare adds the baselines to the result, with the warnings that they give rise to.
func (e *judge) compare(v *assessment, r *Result) {
	learned := estimate.Combine(0.5, v.sides[Long].Risk, 0.5, v.sides[Short].Risk)
	all := map[Side]map[string]estimate.Sample{Long: {}, Short: {}}
	for _, name := range slices.Sorted(maps.Keys(v.baselines)) {
		beaten := false
		for _, side := range []Side{Long, Short} {
			s := estimate.Summarise(e.Risk, e.level(), v.baselines[name][side], v.scratch)
			if e.solved() {
				s = e.atPrice(v, s, side, e.growth[e.dates]*s.MeanSlope())
			}
			all[side][name] = s
			worse := e.worseThan(name, fmt.Sprintf("the %s side's risk", side), v.sides[side].Risk, s.Risk, r.Epsilon)
			r.Warnings, beaten = slices.Concat(r.Warnings, worse, e.heavyBaseline(name, side, s)), beaten || worse != nil
		}
		long, short := all[Long][name], all[Short][name]
		epsilon := estimate.Combine(0.5, long.Risk, 0.5, short.Risk)
		if !beaten { // the sides' errors can cancel, and show in their mean a gap that neither shows
			r.Warnings = append(r.Warnings, e.worseThan(name, "the sides' mean risk", learned, epsilon, r.Epsilon)...)
		}
		excess := estimate.Combine(1, epsilon, -1, learned)
		r.Baselines[name] = Baseline{
			Long: exposureOf(long), Short: exposureOf(short),
			Epsilon: epsilon.Value, EpsilonSE: epsilon.SE(), Excess: excess.Value, ExcessSE: excess.SE(),
		}
	}
	for _, side := range []Side{Short, Long} {
		r.Warnings = append(r.Warnings, e.farTail(side, v.sides[side], all[side])...)
	}
}
