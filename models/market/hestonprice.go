package market

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"
)

// Price implements [Pricer], by the integral of Lewis (2001) taken as a
// correction to the Black-Scholes price of the same expected variance w:
//
//	price = Black(w) + √(asset·cash)/π ∫₀^∞ Re[e^(iuk) (φ_w − φ)(u − i/2)] / (u² + ¼) du,
//
// where k = log(asset/cash), and φ and φ_w are the two characteristic functions.
func (m Heston) Price(o Vanilla) float64 {
	asset, cash := o.legs()
	memory := m.memory(o.Years)
	w := m.V0*memory + m.Theta*(o.Years-memory)
	price := black(o.Call, asset, cash, w)
	if m.Xi < minXi || o.Years <= 0 || w <= 0 || asset <= 0 || cash <= 0 {
		return price
	}
	k := math.Log(asset / cash)

	const (
		nodes     = 16
		maxPanels = 20_000 // reached only when |ρ| is about 1 and φ barely decays
	)
	var x, weight [nodes]float64
	quad.Legendre{}.FixedLocations(x[:], weight[:], 0, 1)
	sum, from, width := 0.0, 0.0, min(0.5, 1/math.Sqrt(w))
	last := m.exponent(0, o.Years)
	for range maxPanels {
		for i := range nodes {
			u := from + width*x[i]
			q := u*u + 0.25
			gap := math.Exp(-w*q/2)*math.Cos(u*k) - real(cmplx.Exp(m.exponent(u, o.Years)+complex(0, u*k)))
			sum += width * weight[i] * gap / q
		}
		from += width
		here := m.exponent(from, o.Years)
		if (math.Exp(real(here))+math.Exp(-w*from*from/2))/from < 1e-15 {
			break
		}
		// A panel spans about one turn of the integrand at most.
		rate := math.Abs(k) + cmplx.Abs(here-last)/width
		width, last = min(from, 6/rate), here
	}
	return max(price+math.Sqrt(asset*cash)/math.Pi*sum, black(o.Call, asset, cash, 0))
}

// exponent is log φ(u − i/2) for the log of the price over its forward. It is
// the form of Albrecher, Mayer, Schoutens and Tistaert (2007), whose logarithm
// stays on one branch, with ξ² cancelled so that a small ξ loses no digits.
func (m Heston) exponent(u, years float64) complex128 {
	q, xi2, t := complex(u*u+0.25, 0), complex(m.Xi*m.Xi, 0), complex(years, 0)
	b := complex(m.Kappa-m.Rho*m.Xi/2, -m.Rho*m.Xi*u)
	d := cmplx.Sqrt(b*b + xi2*q)
	root := -q / (b + d) // (b − d)/ξ²
	g := root * xi2 / (b + d)
	grown := -expm1(-d * t)
	level := root*t - 2*log1p(g*grown/(1-g))/xi2
	return complex(m.Kappa*m.Theta, 0)*level + complex(m.V0, 0)*root*grown/(1-g+g*grown)
}

func expm1(z complex128) complex128 {
	x, y := real(z), imag(z)
	half := math.Sin(y / 2)
	return complex(math.Expm1(x)*math.Cos(y)-2*half*half, math.Exp(x)*math.Sin(y))
}

func log1p(z complex128) complex128 {
	x, y := real(z), imag(z)
	return complex(math.Log1p(x*(2+x)+y*y)/2, math.Atan2(y, 1+x))
}
