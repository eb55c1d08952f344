package market

import "github.com/deephedge-go/deephedge/internal/base/input"

// Limits on yearly parameters. They leave room for any fit to real prices, and
// catch a volatility written in percent.
const (
	maxDrift      = 100
	maxVolatility = 10
	minVolatility = 1e-8
)

func checkDrift(key string, mu float64) error {
	return input.Between(key, mu, -maxDrift, maxDrift, "a yearly drift, so write 8% as 0.08")
}

func checkVolatility(key string, sigma float64) error {
	const meaning = "a yearly volatility, so write 20% as 0.2"
	if sigma <= 0 {
		return input.Errorf(key, "must be positive, not %g; it is %s", sigma, meaning)
	}
	return input.Between(key, sigma, minVolatility, maxVolatility, meaning)
}
