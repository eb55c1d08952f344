package simulate_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// The S&P 500 fits of Carbonneau and Godin, and the Heston model of Buehler et al.
var (
	sp500Lognormal = market.BlackScholes{Mu: 0.0892, Sigma: 0.1952}
	sp500Jumps     = market.Merton{Mu: 0.0875, Sigma: 0.1036, Lambda: 92.3862, JumpMean: -0.0015, JumpStd: 0.0160}
	sp500GARCH     = market.GJRGARCH{Mu: 2.871e-4, Omega: 1.795e-6, Alpha: 0.0540, Gamma: 0.6028, Beta: 0.9105}
	sp500Regimes   = market.RegimeSwitching{
		Mu: []float64{0.2040, 0.0337, -0.6168}, Sigma: []float64{0.0971, 0.1865, 0.5070},
		Transition: [][]float64{{0.9870, 0.0127, 0.0003}, {0.0139, 0.9807, 0.0053}, {0, 0.0380, 0.9620}},
		Initial:    []float64{0.4755, 0.4561, 0.0684},
	}
	buehlerHeston = market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 2, Rho: -0.7}
	twoAssets     = market.Correlated{
		Markets:     []market.Market{market.BlackScholes{Mu: 0.1, Sigma: 0.2}, market.BlackScholes{Mu: 0.05, Sigma: 0.3}},
		Correlation: [][]float64{{1, 0.4}, {0.4, 1}},
	}
)

// paperWorld has the paper's calendar, rate and spot.
func paperWorld(m market.Market, c claim.Claim) *simulate.World {
	return &simulate.World{Market: m, Claim: c, Spot: slices.Repeat([]float64{100}, m.Assets()), Rate: 0.02, DaysPerYear: 260, Days: 60, Every: 1}
}

// busyWorld has every kind of instrument and state, and a short last period.
func busyWorld(spot float64) *simulate.World {
	return &simulate.World{
		Market: buehlerHeston,
		Claim: claim.Portfolio{Legs: []claim.Leg{
			{Claim: claim.Asian{Strike: spot}, Quantity: 2, Days: 7},
			{Claim: claim.Lookback{Call: true, Strike: 1.01 * spot}, Quantity: -1},
			{Claim: claim.GeometricAsian{Strike: spot}, Quantity: 1},
			{Claim: claim.Barrier{Strike: spot, Barrier: 0.97 * spot, Direction: claim.Down, Knock: claim.In}, Quantity: 1},
		}},
		Instruments: []instrument.Instrument{
			instrument.Option{Call: true, Tenor: 6}, instrument.Option{Tenor: 6, Moneyness: 0.98},
			&instrument.Stock{}, instrument.VarianceSwap{},
		},
		ImpliedVol: &instrument.ImpliedVol{LongRun: 0.15, Kappa: 0.15, Sigma: 0.06, Rho: -0.6},
		Spot:       []float64{spot}, Dividend: []float64{0.03}, Rate: 0.05, DaysPerYear: 252, Days: 14, Every: 3,
	}
}

// blockOf simulates with a new simulator, so that the result is never overwritten.
func blockOf(t *testing.T, w *simulate.World, stream simulate.Stream, index, count int) *simulate.Paths {
	t.Helper()
	p, err := simulate.NewSimulator(w).Block(1, stream, index, count)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// eachBlock visits the first blocks of a stream.
func eachBlock(t *testing.T, w *simulate.World, stream simulate.Stream, blocks int, visit func(*simulate.Paths)) {
	t.Helper()
	s := simulate.NewSimulator(w)
	for index := range blocks {
		p, err := s.Block(1, stream, index, simulate.BlockSize)
		if err != nil {
			t.Fatal(err)
		}
		visit(p)
	}
}

// rowsOf lists every row of a block.
func rowsOf(p *simulate.Paths) [][]float64 {
	return append(slices.Concat(slices.Concat(p.Spot, p.State, p.Price, p.Gain)...), p.Payoff)
}

// wantMean fails unless a sample's mean is within four standard errors of want.
func wantMean(t *testing.T, what string, sample []float64, want float64) {
	t.Helper()
	mean, deviation := stat.MeanStdDev(sample, nil)
	if se := deviation / math.Sqrt(float64(len(sample))); !(math.Abs(mean-want) <= 4*se) {
		t.Errorf("%s: %.5g ± %.2g, want %.5g", what, mean, se, want)
	}
}

// recording has 600 training and 400 test paths of 5 days, which all differ on day 1.
func recording(t *testing.T) *simulate.World {
	t.Helper()
	random, prices := market.NewRandom(1, 0, 0), make([][]float64, 1000)
	for i := range prices {
		prices[i] = make([]float64, 6)
		random.Uniform(prices[i])
		floats.AddConst(20, prices[i])
	}
	m, err := market.NewPaths(0.4, prices)
	if err != nil {
		t.Fatal(err)
	}
	w := paperWorld(m, claim.European{Strike: 100})
	w.Days = 5
	return w
}
