package claimtest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
)

// vol is the yearly volatility of every asset.
const vol = 0.3

// simulate returns risk-neutral prices of independent assets, [day][asset][path].
func simulate(s claim.Setting, n int, seed uint64) [][][]float64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	prices := make([][][]float64, s.Days+1)
	for day := range prices {
		prices[day] = unwritten(len(s.Spot), n)
		for asset, row := range prices[day] {
			drift := (s.Rate - s.Dividend[asset] - vol*vol/2) * s.Dt
			for i := range row {
				row[i] = s.Spot[asset]
				if day > 0 {
					row[i] = prices[day-1][asset][i] * math.Exp(drift+vol*math.Sqrt(s.Dt)*rng.NormFloat64())
				}
			}
		}
	}
	return prices
}

// unwritten returns rows of NaN, which show what a claim leaves out.
func unwritten(rows, n int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = slices.Repeat([]float64{math.NaN()}, n)
	}
	return m
}

func copyRows(dst, src [][]float64) {
	for i, row := range src {
		copy(dst[i], row)
	}
}

// columns keeps the paths from one index up to another.
func columns(days [][][]float64, from, to int) [][][]float64 {
	part := make([][][]float64, len(days))
	for day, rows := range days {
		for _, row := range rows {
			part[day] = append(part[day], row[from:to])
		}
	}
	return part
}
