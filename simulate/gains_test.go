package simulate_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

func TestGainsAreFairUnderQ(t *testing.T) {
	put := claim.European{Strike: 100}
	options, swap, quick := paperWorld(sp500Lognormal, put), paperWorld(buehlerHeston, put), paperWorld(buehlerHeston, put)
	options.ImpliedVol = &instrument.ImpliedVol{LongRun: sp500Lognormal.Sigma} // options are fair at the true volatility alone
	options.Instruments = []instrument.Instrument{instrument.Option{Call: true, Tenor: 4}, instrument.Option{Tenor: 8, Moneyness: 1.03}}
	swap.Instruments = []instrument.Instrument{instrument.Stock{}, instrument.VarianceSwap{}}
	// Reversion this fast would bias a plain trapezoid rule.
	quick.Market, quick.Instruments = market.Heston{V0: 0.2, Kappa: 100, Theta: 0.02, Xi: 0.3, Rho: -0.5}, swap.Instruments[1:]
	for _, w := range []*simulate.World{options, swap, quick, paperWorld(sp500Jumps, put), paperWorld(sp500GARCH, put), paperWorld(sp500Regimes, put), paperWorld(twoAssets, put)} {
		w.Rate, w.Dividend, w.Days, w.Every = 0.3, []float64{0.12, 0.5}[:len(w.Spot)], 14, 4
		names := w.InstrumentNames()
		gains := make([][]float64, w.Dates()*len(names))
		eachBlock(t, w, simulate.Pricing, 200, func(p *simulate.Paths) {
			for i := range gains {
				gains[i] = append(gains[i], p.Gain[i/len(names)][i%len(names)]...)
			}
		})
		for i, sample := range gains {
			wantMean(t, fmt.Sprintf("%T, gain of %s from date %d", w.Market, names[i%len(names)], i/len(names)), sample, 0)
		}
	}
}

func TestVarianceSwapPaysThePathsVariance(t *testing.T) {
	w := paperWorld(buehlerHeston, claim.European{Strike: 100})
	w.Instruments, w.Days = []instrument.Instrument{instrument.VarianceSwap{}}, 61
	volatility := blockOf(t, w, simulate.Test, 0, wholeBlock).State
	w.Days, w.Every = 60, 7
	for path, got := range blockOf(t, w, simulate.Test, 0, wholeBlock).Price[w.Dates()][0] {
		want, peak := 0.0, 0.0
		for day := range 60 {
			v, next := volatility[day][1][path], volatility[day+1][1][path]
			v, next = v*v, next*next
			want, peak = want+100*(v+next)/2/260, max(peak, v, next)
		}
		// The swap's rule departs from the plain trapezoid by about S₀κΔ²(v₀ − v)/4 in all.
		if math.Abs(got-want) > 100*peak/(260*260)/2 {
			t.Fatalf("path %d pays %g, but its variance sums to %g", path, got, want)
		}
	}
}

// optionWorld is the one-year put of Carbonneau and Godin's paper on several instruments.
func optionWorld(every int, instruments ...instrument.Instrument) *simulate.World {
	return &simulate.World{
		Market: market.Merton{Mu: 0.111093, Sigma: 0.132288, Lambda: 0.25, JumpMean: -0.1, JumpStd: 0.1},
		Claim:  claim.European{Strike: 100}, Instruments: instruments,
		ImpliedVol: &instrument.ImpliedVol{LongRun: 0.15, Kappa: 0.15, Sigma: 0.06, Rho: -0.6},
		Spot:       []float64{100}, Rate: 0.03, DaysPerYear: 252, Days: 252, Every: every,
	}
}

func TestThePublishedOptionHedges(t *testing.T) {
	for _, every := range []int{1, 21} {
		if w := optionWorld(every); len(blockOf(t, w, simulate.Test, 0, 1).State) != 252/every || fmt.Sprint(w.Features()) != "[log_spot years_left]" {
			t.Errorf("stock every %d days: %d dates and features %v", every, w.Dates(), w.Features())
		}
	}
	for _, tenor := range []int{21, 63} {
		w := optionWorld(tenor, instrument.Option{Call: true, Tenor: tenor}, instrument.Option{Tenor: tenor})
		if fmt.Sprint(w.Features()) != "[log_spot implied_vol years_left]" || w.Stocks() != nil {
			t.Errorf("%d-day options: features %v and stocks %v", tenor, w.Features(), w.Stocks())
		}
		p, years := blockOf(t, w, simulate.Test, 0, 20), float64(tenor)/252
		for date, state := range p.State {
			for path, spot := range p.Spot[date][0] {
				for i, eta := range []float64{1, -1} {
					price := market.BlackScholes{Sigma: state[1][path]}.Price(market.Vanilla{Call: i == 0, Spot: spot, Strike: spot, Rate: 0.03, Years: years})
					want := math.Exp(-0.03*years*float64(date)) * (math.Exp(-0.03*years)*max(eta*(p.Spot[date+1][0][path]-spot), 0) - price)
					if got := p.Gain[date][i][path]; math.Abs(got-want) > 1e-10 {
						t.Fatalf("%s gains %g from date %d, want %g", w.InstrumentNames()[i], got, date, want)
					}
				}
			}
		}
	}
}

func TestImpliedVolFollowsItsEquation(t *testing.T) {
	w := optionWorld(1, instrument.Option{Tenor: 1, Asset: 1})
	w.Market, w.Spot, w.Days = twoAssets, []float64{100, 100}, 10
	w.ImpliedVol.Asset, w.ImpliedVol.Initial = 1, 0.4
	var innovation, shock []float64
	eachBlock(t, w, simulate.Training, 20, func(p *simulate.Paths) {
		if got := p.State[0][2][0]; math.Abs(got-0.4) > 1e-15 {
			t.Fatalf("implied volatility starts at %g", got)
		}
		for date, next := range p.State[1:] {
			for path, vol := range p.State[date][2] {
				innovation = append(innovation, (math.Log(next[2][path]/vol)-0.15*math.Log(0.15/vol))/0.06)
				shock = append(shock, (next[1][path]-p.State[date][1][path]-(0.05-0.09/2)/252)/(0.3/math.Sqrt(252)))
			}
		}
	})
	wantMean(t, "the innovation", innovation, 0)
	floats.Mul(shock, innovation)
	wantMean(t, "its correlation with the asset's shock", shock, -0.6)
	floats.Mul(innovation, innovation)
	wantMean(t, "its variance", innovation, 1)
}
