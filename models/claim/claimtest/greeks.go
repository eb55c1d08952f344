package claimtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
)

func checkGreeks(c claim.Claim, s claim.Setting, prices, state [][][]float64) error {
	assets, greeks := len(s.Spot), c.(claim.Differentiable).Greeks
	model := claim.Lognormal{Vol: slices.Repeat([]float64{vol}, assets)}
	first := make([]float64, assets)
	for day := range s.Days {
		at := claim.Snapshot{Day: day, Spot: prices[day], State: state[day]}
		alone, delta, gamma := unwritten(assets, paths), unwritten(assets, paths), unwritten(assets, paths)
		greeks(s, model, at, alone, nil)
		greeks(s, model, at, delta, gamma)
		for asset := range assets {
			if err := checkFinite(delta[asset], fmt.Sprint("delta in asset ", asset), day); err != nil {
				return err
			}
			if err := checkFinite(gamma[asset], fmt.Sprint("gamma in asset ", asset), day); err != nil {
				return err
			}
			if !agree(alone[asset], delta[asset]) {
				return fmt.Errorf("on day %d, delta depends on whether gamma is asked for", day)
			}
			if day == 0 {
				first[asset] = delta[asset][0]
			}
		}
	}
	for asset, got := range first {
		want, se := bumpedDelta(c, s, asset)
		if !(math.Abs(got-want) <= 0.05*claim.Notional(c, s)+5*se) {
			return fmt.Errorf("delta in asset %d is %.4g on day 0 at a volatility of %g, but bumping the price gives %.4g ± %.2g", asset, got, vol, want, se)
		}
	}
	return nil
}

// bumpedDelta moves an asset's prices after day 0 up and down, along the same paths.
func bumpedDelta(c claim.Claim, s claim.Setting, asset int) (mean, se float64) {
	const blocks = 40
	years := float64(s.Days) * s.Dt
	bump := min(vol*math.Sqrt(years)/20, 0.05)
	spot, payoff := unwritten(len(s.Spot), paths), unwritten(2, paths)
	var sum, squares float64
	for block := range uint64(blocks) {
		prices := simulate(s, paths, block)
		for side, factor := range []float64{1 + bump, 1 - bump} {
			tracker := c.Start(s, paths)
			tracker.Observe(0, prices[0])
			for day := 1; day <= s.Days; day++ {
				copyRows(spot, prices[day])
				for i := range paths {
					spot[asset][i] *= factor
				}
				tracker.Observe(day, spot)
			}
			tracker.Payoff(payoff[side])
		}
		for i := range paths {
			slope := math.Exp(-s.Rate*years) * (payoff[0][i] - payoff[1][i]) / (2 * bump * s.Spot[asset])
			sum, squares = sum+slope, squares+slope*slope
		}
	}
	const n = blocks * paths
	return sum / n, math.Sqrt(max(squares-sum*sum/n, 0) / (n - 1) / n)
}
