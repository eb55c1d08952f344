package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

// Price is a risk-neutral price on day 0.
type Price struct {
	Value, SE float64
	// Method is "formula", "monte_carlo", or "none" if the market has no
	// risk-neutral measure.
	Method string
	// SpotMiss is zero unless the sample's mean of some discounted spot misses its
	// known mean by more than four standard errors. It is then the miss over that
	// mean. The sample lacks rare paths that matter, so Value and SE are in doubt.
	SpotMiss float64
}

// RiskNeutralPrice returns the claim's discounted expected payoff under Q. It
// takes a formula where there is one, for a portfolio leg by leg. The rest is
// simulated on that many paths of the Pricing stream, with the discounted spots
// as control variates. Threads, where zero means all, never changes it.
func (w *World) RiskNeutralPrice(ctx context.Context, seed uint64, paths, threads int) (Price, error) {
	if err := w.Validate(); err != nil {
		return Price{}, err
	}
	if _, ok := w.Market.(market.Recorded); ok {
		return Price{Method: "none"}, nil
	}
	price, rest := Price{Method: "formula"}, *w
	if price.Value, rest.Claim = w.meanByFormula(); rest.Claim != nil {
		if paths < 2 {
			return Price{}, input.Errorf("test.paths", "must be at least 2 for a standard error, not %d", paths)
		}
		m, err := rest.payoffMoments(ctx, seed, paths, threads)
		if err != nil {
			return Price{}, err
		}
		mean, se := m.mean[0], m.standardError(0)
		if !w.behaviour().PlainMean {
			mean, se = m.controlled()
			price.SpotMiss = m.miss()
		}
		growth := w.Growth(w.Dates())
		price.Value, price.SE, price.Method = price.Value+mean/growth, se/growth, "monte_carlo"
	}
	if firstNonFinite([]float64{price.Value, price.SE}) >= 0 {
		return Price{}, fmt.Errorf("simulate: the risk-neutral price by %s is %g ± %g; check the market's parameters", price.Method, price.Value, price.SE)
	}
	return price, nil
}

// byFormula splits a claim that matures in so many days into the price of the
// part that has a formula, and the rest, which is nil if there is none.
// No formula allows for a price that drops by a cash dividend, and stops at zero.
func (w *World) byFormula(c claim.Claim, days int) (price float64, rest claim.Claim) {
	line := w.Timeline()
	years, rate := float64(days)/float64(w.DaysPerYear), line.FlatRate(0, days)
	if b, ok := unwrap.As[claim.Barrier](c); ok && b.Hit {
		c = claim.European{Call: b.Call, Strike: b.Strike, Asset: b.Asset}
	} else if b, ok := unwrap.As[claim.DoubleBarrier](c); ok && b.Hit {
		c = claim.European{Call: b.Call, Strike: b.Strike, Asset: b.Asset}
	}
	if option, ok := unwrap.As[claim.European](c); ok && !w.paysCash(option.Asset, days) {
		assets := parts(w.Market)
		if len(assets) != len(w.Spot) || w.behaviour().FewFormulas && len(assets) > 1 {
			return 0, c
		}
		if pricer, ok := assets[option.Asset].(market.Pricer); ok {
			return pricer.Price(market.Vanilla{
				Call: option.Call, Spot: w.today()[option.Asset], Strike: option.Strike, Rate: rate, Dividend: line.FlatYield(option.Asset, 0, days), Years: years,
			}), nil
		}
	}
	if forward, ok := unwrap.As[claim.Forward](c); ok && !w.paysCash(forward.Asset, days) {
		return w.today()[forward.Asset]*math.Exp(-line.FlatYield(forward.Asset, 0, days)*years) - forward.Strike*math.Exp(-rate*years), nil
	}
	portfolio, ok := unwrap.As[claim.Portfolio](c)
	if !ok || w.behaviour().FewFormulas {
		return 0, c
	}
	var left []claim.Leg
	for _, leg := range portfolio.Legs {
		var value float64
		if value, leg.Claim = w.byFormula(leg.Claim, cmp.Or(leg.Days, days)); leg.Claim != nil {
			left = append(left, leg)
		}
		price += leg.Quantity * value
	}
	if left == nil {
		return price, nil
	}
	return price, claim.Portfolio{Legs: left}
}
