package instrument

import (
	"cmp"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// ImpliedVol is the volatility at which one asset's options trade, the same for
// every strike and tenor. Its logarithm x moves each day by
//
//	x′ = x + κ(log LongRun − x) + σ(ρZ + √(1 − ρ²) Z′),
//
// where Z is the normal shock to the asset's return and Z′ is independent
// (Carbonneau and Godin, Deep Equal Risk Pricing of Financial Derivatives with
// Multiple Hedging Instruments).
type ImpliedVol struct {
	LongRun float64 `json:"long_run" required:"true"` // a yearly volatility
	Initial float64 `json:"initial,omitempty"`        // on day 0; zero means LongRun
	Kappa   float64 `json:"kappa"`                    // daily
	Sigma   float64 `json:"sigma"`                    // daily; with Kappa, zero keeps the volatility constant
	Rho     float64 `json:"rho"`
	Asset   int     `json:"asset,omitempty"` // counted from 0
}

// Validate reports the first parameter that is out of range or does not fit the setting.
func (v ImpliedVol) Validate(s Setting) error {
	const volatility = "a yearly volatility, so write 15% as 0.15"
	return cmp.Or(
		input.Between("long_run", v.LongRun, 1e-4, 10, volatility),
		input.Between("initial", cmp.Or(v.Initial, v.LongRun), 1e-4, 10, volatility),
		input.Between("kappa", v.Kappa, 0, 1, "the share of the gap to long_run that closes in a day"),
		input.Between("sigma", v.Sigma, 0, 1, "the daily deviation of the log of implied volatility"),
		input.Between("rho", v.Rho, -1, 1, "a correlation"),
		s.checkAsset(v.Asset),
	)
}
