package train

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/policy"
)

// Solving for the price takes several passes over the test paths.
const (
	usualPasses = 4
	maxPasses   = 12
)

// verdict is one pass over the test paths, summarised.
type verdict struct {
	*evaluation
	capital float64
	sides   map[Side]sample
	// The rates at which the long side's risk rises, and the short side's falls, with the price.
	longSlope, shortSlope float64
	scratch               []float64
}

func (e *evaluator) verdict(ctx context.Context, capital float64, rules map[string]policy.Rule) (*verdict, error) {
	record, err := e.pass(ctx, capital, rules)
	if err != nil {
		return nil, err
	}
	growth := e.growth[e.dates]
	v := &verdict{
		evaluation: record, capital: capital, sides: map[Side]sample{},
		longSlope: growth, shortSlope: growth, scratch: make([]float64, e.paths),
	}
	for side, errors := range record.learned {
		v.sides[side] = summarise(e.Risk, e.level(), errors, v.scratch)
	}
	return v, nil
}

// balance returns the price and the risk at which the two sides' lines cross.
// For a cash-invariant measure, with both slopes B_N, these are the paper's
//
//	C₀* = (ε_S − ε_L) / 2B_N  and  ε* = (ε_S + ε_L) / 2.
func (v *verdict) balance() (price, epsilon statistic) {
	long, short, slope := v.sides[Long].risk, v.sides[Short].risk, v.longSlope+v.shortSlope
	price = combine(1/slope, short, -1/slope, long)
	price.value += v.capital
	return price, combine(v.longSlope/slope, short, v.shortSlope/slope, long)
}

// solve finds, by the secant method, the capital at which the two risks are
// equal to within a tenth of a standard error. It reports whether it did, near
// enough to the capitals that the networks were trained on.
func (e *evaluator) solve(ctx context.Context, rules map[string]policy.Rule) (v *verdict, found bool, err error) {
	width := e.capitalWidth()
	last, err := e.verdict(ctx, e.capital, nil)
	if err != nil {
		return nil, false, err
	}
	capital := e.capital + width/20
	for range maxPasses {
		if v, err = e.verdict(ctx, capital, nil); err != nil {
			return nil, false, err
		}
		change := func(side Side) float64 {
			return (v.sides[side].risk.value - last.sides[side].risk.value) / (v.capital - last.capital)
		}
		if math.Abs(v.capital-last.capital) < width/1000 { // too near for float32 to give a slope
			v.longSlope, v.shortSlope = last.longSlope, last.shortSlope
		} else if long, short := change(Long), -change(Short); long+short > 0 {
			v.longSlope, v.shortSlope = long, short
		} else {
			break
		}
		price, _ := v.balance()
		found = math.Abs(price.value-capital) <= max(price.se()/10, width*1e-5)
		capital, last = max(capital-10*width, min(capital+10*width, price.value)), v
		if found {
			break
		}
	}
	last = v
	if v, err = e.verdict(ctx, capital, rules); err != nil {
		return nil, false, err
	}
	v.longSlope, v.shortSlope = last.longSlope, last.shortSlope
	return v, found && math.Abs(capital-e.capital) <= width, nil
}

// judge evaluates the networks and the baselines on the test paths.
func (t *trainer) judge(ctx context.Context, n Networks) (Result, error) {
	rules, err := t.baselines(ctx, t.settings.Seed, t.pilot)
	if err != nil {
		return Result{}, err
	}
	e, found := t.newEvaluator(n), true
	var v *verdict
	if t.solved() {
		v, found, err = e.solve(ctx, rules)
	} else {
		v, err = e.verdict(ctx, 0, rules)
	}
	if err != nil {
		return Result{}, err
	}
	r := t.figures(v)
	r.TestPaths = e.paths
	r.Warnings = t.warnings(v, &r, found)

	learned := combine(0.5, v.sides[Long].risk, 0.5, v.sides[Short].risk)
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		sides := map[Side]sample{}
		for _, side := range []Side{Long, Short} {
			sides[side] = summarise(t.Risk, t.level(), v.baselines[name][side], v.scratch)
			r.Warnings = append(r.Warnings, t.worseThan(name, side, v.sides[side], sides[side], r.Epsilon)...)
		}
		epsilon := combine(0.5, sides[Long].risk, 0.5, sides[Short].risk)
		excess := combine(1, epsilon, -1, learned)
		r.Baselines[name] = Baseline{
			Long: sides[Long].exposure, Short: sides[Short].exposure,
			Epsilon: epsilon.value, EpsilonSE: epsilon.se(), Excess: excess.value, ExcessSE: excess.se(),
		}
	}
	return r, nil
}

func (t *trainer) figures(v *verdict) Result {
	long, short, growth := v.sides[Long], v.sides[Short], t.growth[t.dates]
	price, epsilon := v.balance()
	if t.Risk.Axioms().Centred {
		price = combine(0.5/growth, short.mean, -0.5/growth, long.mean)
	}
	r := Result{
		Price: price.value, PriceSE: price.se(), Epsilon: epsilon.value, EpsilonSE: epsilon.se(),
		Long: long.exposure, Short: short.exposure, Capital: v.capital, VaRLevel: t.level(), Baselines: map[string]Baseline{},
	}
	if price.value != 0 {
		// The delta method: d(ε/|C|) = dε/|C| − (ε/|C|) dC/C.
		ratio := epsilon.value / math.Abs(price.value)
		se := combine(1/math.Abs(price.value), epsilon, -ratio/price.value, price).se()
		r.EpsilonPerDollar, r.EpsilonPerDollarSE = &ratio, &se
	}
	if none, ok := v.sides[NoClaim]; ok {
		buyer, seller := combine(1/growth, none.risk, -1/growth, long.risk), combine(1/growth, short.risk, -1/growth, none.risk)
		r.Indifference = &Indifference{Buyer: buyer.value, BuyerSE: buyer.se(), Seller: seller.value, SellerSE: seller.se(), NoClaim: none.exposure}
	}
	return r
}
