package train

import "github.com/deephedge-go/deephedge/models/risk"

// WithImpliedVols returns r with the implied volatilities of its prices. [Run] and [Evaluate]
// set them already; this is for a result that was stored without them.
func WithImpliedVols(r Result, p Problem) Result {
	quote := func(price, se *float64) (*float64, *float64) {
		if price == nil || se == nil {
			return nil, nil
		}
		vol, volSE, err := p.World.BlackScholesVol(*price, *se)
		if err != nil {
			return nil, nil
		}
		return &vol, &volSE
	}
	price := &r.Price
	if funded, ok := p.Risk.(risk.Funded); ok && funded.GivenCapital() != 0 {
		price = nil // it is the capital that was given
	}
	r.ImpliedVol, r.ImpliedVolSE = quote(price, &r.PriceSE)
	r.RiskNeutralImpliedVol, r.RiskNeutralImpliedVolSE = quote(r.RiskNeutralPrice, r.RiskNeutralSE)
	return r
}
