package simulate

import (
	"errors"
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

// European returns the claim if it is a European call or put.
func (w *World) European() (claim.European, bool) { return unwrap.As[claim.European](w.Claim) }

// BlackScholesVol returns the yearly volatility at which Black and Scholes's formula gives
// the claim, a European option, this price on day 0. The error says why there is none.
//
// Its standard error is half the distance between the volatilities of price ± se. That is
// se/vega where se is small, and is larger where the price may well have no time value.
func (w *World) BlackScholesVol(price, se float64) (vol, volSE float64, err error) {
	option, ok := w.European()
	if !ok || option.Asset < 0 || option.Asset >= len(w.Spot) || w.Days < 1 || w.DaysPerYear < 1 {
		return 0, 0, errors.New("the claim is not a valid European option")
	}
	// The formula needs only today's values of the share and of the strike, delivered at maturity.
	line := w.Timeline()
	discount := line.Discount(0, w.Days)
	share, cash := discount*line.Forward(option.Asset, w.today()[option.Asset], 0, w.Days), discount*option.Strike
	floor, ceiling := max(cash-share, 0), cash
	if option.Call {
		floor, ceiling = max(share-cash, 0), share
	}
	// Less time value than this is rounding, or the error of a pricing formula.
	noise := 1e-10 * max(share, cash)
	switch {
	case !(price > floor+noise):
		return 0, 0, fmt.Errorf("the price is not clearly above Black-Scholes' least, %.5g", floor)
	case !(price+se < ceiling-noise):
		return 0, 0, fmt.Errorf("the price is not clearly below Black-Scholes' greatest, %.5g", ceiling)
	}
	// By put-call parity the time value is the price of the option that is out of the money.
	out := market.Vanilla{Call: share < cash, Spot: share, Strike: cash, Years: line.Years(0, w.Days)}
	value := price - floor
	return invertBlackScholes(out, value), (invertBlackScholes(out, value+se) - invertBlackScholes(out, value-se)) / 2, nil
}

// invertBlackScholes bisects for the volatility of an option that is out of the money.
// Beyond σ√T = 20 its price is at the ceiling, to rounding.
func invertBlackScholes(option market.Vanilla, price float64) float64 {
	low, high := 0.0, 20/math.Sqrt(option.Years)
	for range 64 {
		if middle := (low + high) / 2; (market.BlackScholes{Sigma: middle}).Price(option) < price {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
