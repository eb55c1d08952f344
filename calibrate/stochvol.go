package calibrate

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
)

// The ranges that are searched. Beyond them a simulation needs many steps a day, and fits little better.
var (
	hestonBoxes = []box{{"v0", 1e-4, 9}, {"kappa", 0.01, 20}, {"theta", 1e-4, 9}, {"xi", 0.01, 5}, {"rho", -0.99, 0.99}}
	batesBoxes  = append(slices.Clip(hestonBoxes), box{"lambda", 0, 10}, box{"jump_mean", -0.7, 0.5}, box{"jump_std", 0.01, 0.5})
)

// affine is a market with a characteristic function.
type affine interface {
	market.Market
	market.Pricer
	Exponent(u, years float64) complex128
}

func affineAt(x []float64, mu float64) affine {
	if len(x) == len(hestonBoxes) {
		return market.Heston{Mu: mu, V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: x[4]}
	}
	return market.Bates{Mu: mu, V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: x[4], Lambda: x[5], JumpMean: x[6], JumpStd: x[7]}
}

// stochastic fits Heston, and from there Bates if that is the name. It returns the market's own prices of the quotes.
func (f *SmileFit) stochastic(ctx context.Context, name string, smiles []smile, mu float64) [][]float64 {
	n := 0
	for _, s := range smiles {
		n += len(s.Smile)
	}
	residuals := func(r, x []float64) {
		for _, s := range smiles {
			s.fourier(r, affineAt(x, 0))
			for j := range s.Smile {
				r[j] = s.miss(j, r[j])
			}
			r = r[len(s.Smile):]
		}
	}
	best := func(boxes []box, starts ...[]float64) (x []float64) {
		least := math.Inf(1)
		for _, start := range starts {
			if found, sum := leastSquares(ctx, residuals, n, start, boxes); x == nil || sum < least {
				x, least = found, sum
			}
		}
		return x
	}
	first, last := smiles[0], smiles[len(smiles)-1]
	near, far := first.atTheMoney()/first.time, last.atTheMoney()/last.time
	boxes := hestonBoxes
	x := best(boxes, []float64{near, 2, far, 3 * math.Sqrt(far), -0.5})
	if name == Bates {
		boxes = batesBoxes
		x = best(boxes, append(slices.Clone(x), 0.1, -0.2, 0.15), append(slices.Clone(x), 1, -0.03, 0.05))
	}
	var loose []string
	for j, b := range boxes {
		if x[j] == b.low || x[j] == b.high || len(smiles) < 3 && (b.name == "kappa" || b.name == "theta") {
			loose = append(loose, b.name)
		}
		x[j] = rounded(x[j], 6)
		f.Estimates = append(f.Estimates, Estimate{Name: b.name, Value: x[j]})
	}
	if len(loose) > 0 {
		f.Warnings = append(f.Warnings, warning.LooseFit.Say("%s: these quotes do not settle %s, so rely on the fit only for their expiries and strikes.", name, strings.Join(loose, ", ")))
	}
	m := affineAt(x, mu)
	f.Market = m
	prices := make([][]float64, len(smiles))
	for i, s := range smiles {
		if ctx.Err() != nil {
			return nil
		}
		prices[i] = s.prices(m)
	}
	return prices
}

// prices takes the shared rule's, if the market's own slower integral confirms them in the middle and at both ends of the smile.
func (s smile) prices(m affine) []float64 {
	const tolerance = 2e-5 // in volatility
	own := func(j int) float64 {
		return m.Price(market.Vanilla{Call: s.Smile[j].Type == "call", Spot: s.asset, Strike: s.cash[j], Years: s.time})
	}
	n := len(s.Smile)
	prices := make([]float64, n)
	s.fourier(prices, m)
	if slices.ContainsFunc([]int{0, n / 2, n - 1}, func(j int) bool { return !(math.Abs(prices[j]-own(j)) < tolerance*s.vega[j]) }) {
		for j := range prices {
			prices[j] = own(j)
		}
	}
	return prices
}

// fourier prices a smile's options by Lewis's integral, as a correction to Black's formula at the variance w of the quotes:
//
//	price = Black(w) + √(asset·cash)/π ∫₀^∞ Re[e^(iuk) (φ_w − φ)(u − i/2)] / (u² + ¼) du,   k = log(asset/cash).
//
// The strikes share the nodes of one trapezoid rule. A step of 2π/L errs by the correction at a log-strike L away.
func (s smile) fourier(prices []float64, m affine) {
	w := s.atTheMoney()
	deviation := math.Sqrt(w)
	step := 2 * math.Pi / max(30*deviation, 1.5)
	terms := make([]complex128, int(min(25/deviation/step, 2000))+1)
	for i := range terms {
		u := float64(i) * step
		q := u*u + 0.25
		terms[i] = (complex(math.Exp(-w*q/2), 0) - cmplx.Exp(m.Exponent(u, s.time))) * complex(step/q/math.Pi, 0)
	}
	terms[0] /= 2
	for j, q := range s.Smile {
		turn, sum := cmplx.Rect(1, step*math.Log(s.asset/s.cash[j])), 0i
		for i := len(terms) - 1; i >= 0; i-- {
			sum = sum*turn + terms[i]
		}
		prices[j] = black(q.Type == "call", s.asset, s.cash[j], w) + math.Sqrt(s.asset*s.cash[j])*real(sum)
	}
}
