package calibrate

import (
	"context"
	"math"
	"sort"
)

// slice is one expiry of the extended SSVI surface (Hendriks and Martini, 2019). At a log-strike k from the forward, the total variance is
//
//	w = (θ + ρψk + √((ψk + ρθ)² + (1 − ρ²)θ²)) / 2.
//
// It is held by θ and the slopes of its wings, right = ψ(1 + ρ) and left = ψ(1 − ρ).
type slice struct{ time, theta, right, left float64 }

func (s slice) psi() float64 { return (s.right + s.left) / 2 }

// variance returns w, and its first two derivatives in k.
func (s slice) variance(k float64) (w, slope, curvature float64) {
	psi, skew := s.psi(), (s.right-s.left)/2
	root := math.Sqrt(psi*psi*k*k + 2*skew*s.theta*k + s.theta*s.theta)
	lean := (psi*psi*k + skew*s.theta) / root
	return (s.theta + skew*k + root) / 2, (skew + lean) / 2, (psi*psi - lean*lean) / (2 * root)
}

// surface is slices by rising time. Between them, and from zero to the first, θ and the slopes are linear in time.
type surface []slice

// surfaceAt builds a surface that is free of arbitrage from any three positive numbers for each smile (Mingone, 2022).
// No calendar spread is negative, since both slopes rise with time and ψ/θ falls. No butterfly is, since
// each slope is under 4 and ψ × slope ≤ 4θ. Linear interpolation keeps all of these.
func surfaceAt(x []float64, smiles []smile) surface {
	const steepest = 3.99
	f, before := make(surface, len(smiles)), slice{}
	for i, m := range smiles {
		s := slice{time: m.time, right: min(before.right+x[3*i], steepest), left: min(before.left+x[3*i+1], steepest)}
		if s.theta = s.psi() * max(s.right, s.left) / 4; i > 0 {
			s.theta = max(s.theta, before.theta*s.psi()/before.psi())
		}
		s.theta += x[3*i+2] * (m.time - before.time)
		f[i], before = s, s
	}
	return f
}

func fitSurface(ctx context.Context, smiles []smile) surface {
	var start []float64
	var boxes []box
	n, psi := 0, 0.0
	for _, s := range smiles {
		// The search starts from ψ = 0.7√θ and ρ = −0.4.
		rise := max(0.7*math.Sqrt(s.atTheMoney())-psi, 0)
		start, n, psi = append(start, 0.6*rise, 1.4*rise, s.atTheMoney()/s.time/2), n+len(s.Smile), psi+rise
		boxes = append(boxes, box{low: 1e-6, high: 4}, box{low: 1e-6, high: 4}, box{low: 1e-4, high: 100})
	}
	residuals := func(r, x []float64) {
		for i, slice := range surfaceAt(x, smiles) {
			s := smiles[i]
			for j, q := range s.Smile {
				w, _, _ := slice.variance(math.Log(s.cash[j] / s.asset))
				r[j] = math.Sqrt(w/s.years) - q.MidVol
			}
			r = r[len(s.Smile):]
		}
	}
	x, _ := leastSquares(ctx, residuals, n, start, boxes)
	return surfaceAt(x, smiles)
}

// at returns the slice at a time above zero, and up to the last slice's.
func (f surface) at(time float64) slice {
	i := min(sort.Search(len(f), func(i int) bool { return f[i].time >= time }), len(f)-1)
	a, b := slice{}, f[i]
	if i > 0 {
		a = f[i-1]
	}
	u := (time - a.time) / (b.time - a.time)
	return slice{time, a.theta + u*(b.theta-a.theta), a.right + u*(b.right-a.right), a.left + u*(b.left-a.left)}
}
