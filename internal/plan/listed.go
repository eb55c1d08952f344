package plan

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/simulate"
)

// Holdings is the units of each listed option that each side holds, by the option's name.
type Holdings map[Side]map[string]float64

// Held returns a side's units, in the order of World.Listed. An option that is not named has none.
func (m *Case) Held(h Holdings, side Side) (units []float64) {
	for _, name := range m.World.ListedNames() {
		units = append(units, h[side][name])
	}
	return units
}

// Holding is the inverse of [Case.Held].
func (m *Case) Holding(units []float64) map[string]float64 {
	named := map[string]float64{}
	for k, name := range m.World.ListedNames() {
		named[name] = units[k]
	}
	return named
}

// Premium is what these units of the listed options cost, in maturity's money.
func (m *Case) Premium(units []float64) (cost float64) {
	for k, x := range units {
		cost += m.Growth[m.Dates] * m.World.Listed[k].Premium(x)
	}
	return cost
}

// ListedRange is the fewest and the most units of a listed option that may be held. A steep payoff
// needs large spreads as it needs much stock, so an automatic limit widens with the stock's.
func (m *Case) ListedRange(k int) (lower, upper float64) {
	option := m.World.Listed[k]
	if stocks := m.World.Stocks(); option.Limit == nil && stocks != nil && m.Auto(stocks[option.Asset]) {
		stock := m.Limit(stocks[option.Asset])
		option.Limit = &[2]float64{min(stock.Lower, -Headroom), max(stock.Upper, Headroom)}
	}
	lower, upper = option.Range()
	return lower * m.Notional, upper * m.Notional
}

// AddListed adds to a ledger's last value, and takes off its errors, what these units of the listed options made.
func (m *Case) AddListed(ledger *Ledger, units []float64, paths *simulate.Paths) {
	for k, x := range units {
		premium := m.Growth[m.Dates] * m.World.Listed[k].Premium(x)
		for p, paid := range paths.Listed[k] {
			ledger.Value[m.Dates][p] += x*paid - premium
			ledger.Error[p] -= x*paid - premium
		}
	}
}

// HedgedPayoff writes what a listed option pays, less the gains of its Black-Scholes delta hedge at a volatility.
// The hedge stops with the side's own. There is none if the volatility is zero, or the stock cannot be traded freely.
func (m *Case) HedgedPayoff(out []float64, k int, vol float64, paths *simulate.Paths) {
	w, option := &m.World, m.World.Listed[k]
	copy(out, paths.Listed[k])
	stocks := w.Stocks()
	if vol == 0 || stocks == nil {
		return
	}
	stock, line := stocks[option.Asset], w.Timeline()
	if limit := m.Bounds[stock]; min(-limit.Lower, limit.Upper) < m.Notional {
		return
	}
	work := scratch.Get(1, len(out))
	defer work.Release()
	delta, start, short := work.Rows[0], w.Spot[option.Asset], 1.0
	if option.Call {
		short = 0
	}
	for t, day := range m.Days[:m.Dates] {
		if day >= option.Days {
			break
		}
		deviation := vol * math.Sqrt(line.Years(day, option.Days))
		moneyness := math.Log(max(line.Forward(option.Asset, start, day, option.Days), 1e-9*start) / option.Strike)
		vec.Linear(delta, paths.State[t][m.Layout.Spot.First+option.Asset], 1/deviation, moneyness/deviation+deviation/2)
		vec.NormCDF(delta, delta)
		vec.Linear(delta, delta, -m.Growth[m.Dates], m.Growth[m.Dates]*short)
		for p, end := range paths.End {
			if end <= t {
				delta[p] = 0
			}
		}
		vec.MulAdd(out, delta, paths.Gain[t][stock], out)
	}
}

// ListedSample is what the claim and the listed options pay on the pilot paths, in maturity's money.
type ListedSample struct {
	Claim        []float64
	Bare, Hedged *mat.Dense // [option][path]: see HedgedPayoff
}

// SampleListed hedges each option at its own volatility.
func (m *Case) SampleListed(ctx context.Context, seed uint64, vols []float64) (*ListedSample, error) {
	k, n := len(m.World.Listed), m.Available(PilotPaths, false)
	s := &ListedSample{Bare: mat.NewDense(k, n, nil), Hedged: mat.NewDense(k, n, nil)}
	return s, m.eachPilotBlock(ctx, seed, PilotPaths, func(paths *simulate.Paths) {
		first := len(s.Claim)
		s.Claim = append(s.Claim, paths.Payoff...)
		for i, vol := range vols {
			copy(s.Bare.RawRowView(i)[first:], paths.Listed[i])
			m.HedgedPayoff(s.Hedged.RawRowView(i)[first:][:paths.Count], i, vol, paths)
		}
	})
}

// ListedCovariance is that of the options' payoffs, with a ridge for those that hardly ever pay, or that repeat others.
func (m *Case) ListedCovariance(payoffs *mat.Dense) *mat.SymDense {
	var c mat.SymDense
	stat.CovarianceMatrix(&c, payoffs.T(), nil)
	for k, option := range m.World.Listed {
		c.SetSym(k, k, 1.001*c.At(k, k)+1e-4**option.Ask**option.Ask)
	}
	return &c
}

// Rebalance moves the units, within their limits, by the d that minimises
//
//	½ dᵀCd − gain·d + weight × Premium(units + d).
//
// The premium has a kink at zero, so an option that is not worth its spread ends at exactly none.
func (m *Case) Rebalance(units []float64, c *mat.SymDense, gain []float64, weight float64) {
	const sweeps = 100
	pull := slices.Clone(gain) // gain − Cd
	weight *= m.Growth[m.Dates]
	for range sweeps {
		moved := false
		for k, option := range m.World.Listed {
			at := func(price float64) float64 { return units[k] + (pull[k]-weight*price)/c.At(k, k) }
			next := max(at(*option.Ask), min(at(*option.Bid), 0))
			if weight < 0 { // as under a squared error, which would gladly pay the spread
				next = at((*option.Bid + *option.Ask) / 2)
			}
			lower, upper := m.ListedRange(k)
			next = min(max(next, lower), upper)
			for j := range pull {
				pull[j] -= c.At(j, k) * (next - units[k])
			}
			moved, units[k] = moved || math.Abs(next-units[k]) > 1e-9*math.Abs(next), next
		}
		if !moved {
			return
		}
	}
}

// Replica returns the units whose payoffs are the claim's on every pilot path, but for a constant. It is nil if there are none within the limits.
func (m *Case) Replica(s *ListedSample, side Side) []float64 {
	k, n := s.Bare.Dims()
	design := mat.NewDense(n, k+1, slices.Repeat([]float64{1}, n*(k+1)))
	design.Slice(0, n, 0, k).(*mat.Dense).Copy(s.Bare.T())
	var svd mat.SVD
	if !svd.Factorize(design, mat.SVDThin) {
		return nil
	}
	var fitted, miss mat.VecDense
	claim := mat.NewVecDense(n, s.Claim)
	svd.SolveVecTo(&fitted, claim, svd.Rank(1e-12))
	miss.MulVec(design, &fitted)
	if floats.Distance(miss.RawVector().Data, s.Claim, 2) > 1e-8*floats.Norm(s.Claim, 2) {
		return nil
	}
	units := make([]float64, k)
	for i := range units {
		if x := math.Round(side.Exposure()*fitted.AtVec(i)/m.Notional*1e8) / 1e8; x != 0 { // never −0
			units[i] = x * m.Notional
		}
		if lower, upper := m.ListedRange(i); units[i] < lower || units[i] > upper {
			return nil
		}
	}
	return units
}
