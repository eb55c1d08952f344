package calibrate

import (
	"math"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/models/market"
)

// stretched returns e^y for values of y from low < 0 to high > 0, through 0. Near 0 they
// are width × step apart, and beyond ±width their gaps grow by the share step.
func stretched(low, high, width, step float64) (grid []float64) {
	for i := math.Floor(math.Asinh(low/width) / step); i <= math.Ceil(math.Asinh(high/width)/step); i++ {
		grid = append(grid, math.Exp(width*math.Sinh(i*step)))
	}
	return grid
}

// localVol tabulates the local volatility that gives a surface's prices. It jumps at each expiry, so there is a row on either side.
func (c *Chain) localVol(f surface, daysPerYear int) market.LocalVol {
	days := float64(daysPerYear)
	near, far := math.Sqrt(f[0].theta), math.Sqrt(f[len(f)-1].theta)
	m := market.LocalVol{Mu: c.Drift(daysPerYear)}
	for _, spot := range stretched(-min(6*far, 8), min(4*far, 8), max(near, far/30), 0.08) {
		m.Spots = append(m.Spots, rounded(spot, 6))
	}
	var before slice
	for _, after := range f {
		first, last := int(math.Round(before.time*days)), int(math.Round(after.time*days))
		opening, _ := c.legs(first)
		closing, _ := c.legs(last)
		span := after.time - before.time
		yield, rate := math.Log(opening/closing)/span, math.Log(c.discount(first)/c.discount(last))/span
		edge, rows := 0.02/days, 2+int(min(4*span/after.time, 3))
		for i := range rows {
			passed := edge + (span-2*edge)*float64(i)/float64(rows-1)
			forward := opening / c.discount(first) / c.Spot * math.Exp((rate-yield)*passed)
			row := make([]float64, len(m.Spots))
			for j, spot := range m.Spots {
				row[j] = rounded(f.dupire(before.time+passed, math.Log(spot/forward), yield), 3)
			}
			m.Times, m.Volatility = append(m.Times, rounded(before.time+passed, 7)), append(m.Volatility, row)
		}
		before = after
	}
	return m
}

// dupire is the local volatility at a log-strike k from the forward (Gatheral, The Volatility Surface, 1.10):
//
//	σ² = (∂w/∂t − 2q·E[(X − 1); X > e^k]·√w/φ(d₁)) / g,   g = (1 − kw′/2w)² − (1/w + ¼)w′²/4 + w″/2,
//
// where X is the price over its forward. The second term is for a yield q that is paid
// in cash: it takes relatively more from a low price, and so adds variance by itself.
func (f surface) dupire(time, k, yield float64) float64 {
	const h, least, most = 1e-6, 0.01, 3.0
	w, slope, curvature := f.at(time).variance(k)
	later, _, _ := f.at(time + h).variance(k)
	g := square(1-k*slope/(2*w)) - (1/w+0.25)*slope*slope/4 + curvature/2

	// The cash term has a limit in the far wings, where its two factors underflow.
	root, normal := math.Sqrt(w), distuv.UnitNormal
	d1 := min(max(-k/root+root/2, -7), 7)
	d2 := d1 - root
	above := normal.CDF(d1) - normal.CDF(d2)
	if d1 > 0 {
		above = normal.CDF(-d2) - normal.CDF(-d1)
	}
	above += (normal.Prob(d2) - normal.Prob(d1)) * slope / (2 * root)
	variance := ((later-w)/h - 2*yield*above*root/normal.Prob(d1)) / g
	return min(math.Sqrt(max(variance, least*least)), most)
}

// tablePrices prices the quotes in a table's market, so that a fit's error is that of what will be simulated. It solves Dupire's equation
//
//	∂c/∂t = ½σ²x² ∂²c/∂x²
//
// for the call c of strike x, both in today's money and over the spot. A dividend d makes c(x) what c(x + d) was.
func (c *Chain) tablePrices(m market.LocalVol, smiles []smile, daysPerYear int) (prices [][]float64) {
	near, far := math.Sqrt(smiles[0].atTheMoney()), math.Sqrt(smiles[len(smiles)-1].atTheMoney())
	x := stretched(-12*far, 7*far, near/2, 0.025)
	n := len(x)
	call, right := make([]float64, n), make([]float64, n)
	for i := range x {
		call[i] = max(1-x[i], 0)
	}
	below, diagonal, above := make([]float64, n-1), make([]float64, n), make([]float64, n-1)
	var curve interp.AkimaSpline
	session, dividends := 0, c.payments
	for _, s := range smiles {
		for ; session < s.Sessions; session++ {
			// Crank and Nicolson's scheme starts with implicit steps, which smooth the payoff's kink.
			steps := 1 + 16/(session+1)
			h := 1 / float64(steps*daysPerYear)
			for step := range steps {
				implicit := 0.5
				if session == 0 && step < 2 {
					implicit = 1
				}
				row, discount := rowAt(m, (float64(session*steps+step)+0.5)*h), c.discount(session)
				diagonal[0], diagonal[n-1], right[0], right[n-1] = 1, 1, call[0], call[n-1]
				for i := 1; i < n-1; i++ {
					weight := h * square(row.Predict(x[i]/discount)*x[i]) / (x[i+1] - x[i-1])
					down, up := weight/(x[i]-x[i-1]), weight/(x[i+1]-x[i])
					below[i-1], diagonal[i], above[i] = -implicit*down, 1+implicit*(down+up), -implicit*up
					right[i] = call[i] + (1-implicit)*(down*(call[i-1]-call[i])+up*(call[i+1]-call[i]))
				}
				// The matrix is diagonally dominant, so it is not singular.
				_ = mat.NewTridiag(n, below, diagonal, above).SolveVecTo(mat.NewVecDense(n, call), false, mat.NewVecDense(n, right))
			}
			if len(dividends) > 0 && dividends[0].session == session+1 {
				_ = curve.Fit(x, call) // it returns no error
				for i := range x {
					call[i] = curve.Predict(x[i] + dividends[0].value/c.Spot)
				}
				dividends = dividends[1:]
			}
		}
		_ = curve.Fit(x, call)
		row := make([]float64, len(s.Smile))
		for j, q := range s.Smile {
			if row[j] = c.Spot * curve.Predict(s.cash[j]/c.Spot); q.Type == "put" {
				row[j] += s.cash[j] - s.asset
			}
		}
		prices = append(prices, row)
	}
	return prices
}

// rowAt reads a table at one time, as its market does.
func rowAt(m market.LocalVol, time float64) (row interp.PiecewiseLinear) {
	next := 1
	for next < len(m.Times)-1 && m.Times[next] < time {
		next++
	}
	u := min(max((time-m.Times[next-1])/(m.Times[next]-m.Times[next-1]), 0), 1)
	sigma := make([]float64, len(m.Spots))
	for j := range sigma {
		sigma[j] = (1-u)*m.Volatility[next-1][j] + u*m.Volatility[next][j]
	}
	_ = row.Fit(m.Spots, sigma) // it returns no error
	return row
}
