package simulate

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

// Uncertain returns the market if its parameters are drawn for each path.
func (w *World) Uncertain() (market.Uncertain, bool) { return unwrap.As[market.Uncertain](w.Market) }

// Central returns the market with any uncertain parameters in the middle of their ranges.
func (w *World) Central() market.Market {
	if u, ok := w.Uncertain(); ok {
		return u.Market
	}
	return w.Market
}

// TestDraws gives, by [path][range], how far through its range each uncertain parameter
// lies on the paths of one block of the Test stream. It is nil if there are none.
func (w *World) TestDraws(seed uint64, index int) [][]float64 {
	if u, ok := w.Uncertain(); ok {
		return u.Draw(market.NewRandom(seed, uint64(Test), uint64(index)), BlockSize)
	}
	return nil
}

// startMarket starts a block of a stream from [World.Today].
func (w *World) startMarket(stream Stream, s market.Setting) market.Process {
	u, ok := w.Uncertain()
	if !ok {
		return w.startingToday().Start(s)
	}
	central := *w
	central.Market = u.Market
	if u.Market = central.startingToday(); stream == Training {
		return u.StartShared(s)
	}
	return u.Start(s)
}

// meanByFormula is byFormula for the whole claim, averaged over any uncertain parameters
// by Gauss-Legendre quadrature. Too many parameters for that are left to simulation.
func (w *World) meanByFormula() (price float64, rest claim.Claim) {
	u, ok := w.Uncertain()
	nodes := map[int]int{1: 64, 2: 24, 3: 12, 4: 8}[len(u.Ranges)] // for each parameter
	if !ok || nodes == 0 {
		return w.byFormula(w.Claim, w.Days)
	}
	at, weights := make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(at, weights, 0, 1)
	drawn, shares := *w, make([]float64, len(u.Ranges))
	for point := range int(math.Pow(float64(nodes), float64(len(shares)))) {
		weight := 1.0
		for k := range shares {
			shares[k], weight, point = at[point%nodes], weight*weights[point%nodes], point/nodes
		}
		var value float64
		drawn.Market = u.At(shares)
		value, rest = drawn.byFormula(w.Claim, w.Days)
		price += weight * value
	}
	return price, rest
}
