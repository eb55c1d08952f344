package train

import (
	"context"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
)

const pilotPaths = 4000

// pilot holds the sizes of things, from a small sample apart from the test
// paths. Measuring in them frees the settings from the spot and the notional.
type pilot struct {
	features    []moments
	gains       []moments // of each instrument over a period
	moves       []moments // of each asset's price over a period
	drift       moments   // of the first asset's price at maturity
	payoff      moments
	paid        moments   // of the payoff where it is not zero
	vol         []float64 // of each asset, yearly
	correlation [][]float64
}

// moments accumulates a mean and a deviation by Welford's method.
type moments struct{ n, mean, squares float64 }

func (m *moments) add(x float64) {
	m.n++
	gap := x - m.mean
	m.mean += gap / m.n
	m.squares += gap * (x - m.mean)
}

func (m *moments) addAll(xs []float64) {
	for _, x := range xs {
		m.add(x)
	}
}

func (m *moments) deviation() float64 { return math.Sqrt(m.squares / m.n) }

// standardError is that of the mean.
func (m *moments) standardError() float64 { return math.Sqrt(m.squares / (m.n - 1) / m.n) }

// eachPilotBlock calls visit on the pilot sample, block by block.
func (p *Problem) eachPilotBlock(ctx context.Context, seed uint64, visit func(*simulate.Paths)) error {
	sim, n := simulate.NewSimulator(&p.World), p.available(pilotPaths, false)
	for first := 0; first < n; first += simulate.BlockSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		paths, err := sim.Block(seed, simulate.Pilot, first/simulate.BlockSize, min(simulate.BlockSize, n-first))
		if err != nil {
			return err
		}
		visit(paths)
	}
	return nil
}

func (p *Problem) runPilot(ctx context.Context, seed uint64) (*pilot, error) {
	w := &p.World
	assets, dates := len(w.Spot), w.Dates()
	out := &pilot{features: make([]moments, len(w.Features())), gains: make([]moments, len(w.InstrumentNames())), moves: make([]moments, assets)}
	products, returns := make([]float64, assets*assets), make([]float64, assets)
	err := p.eachPilotBlock(ctx, seed, func(paths *simulate.Paths) {
		out.payoff.addAll(paths.Payoff)
		for _, x := range paths.Payoff {
			if x != 0 {
				out.paid.add(x)
			}
		}
		out.drift.addAll(paths.Spot[dates][0])
		for t := range dates {
			for f, x := range paths.State[t] {
				out.features[f].addAll(x)
			}
			for d, x := range paths.Gain[t] {
				out.gains[d].addAll(x)
			}
			for i := range paths.Count {
				for a := range assets {
					out.moves[a].add(paths.Spot[t+1][a][i] - paths.Spot[t][a][i])
					returns[a] = math.Log(paths.Spot[t+1][a][i] / paths.Spot[t][a][i])
				}
				for k := range products {
					products[k] += returns[k/assets] * returns[k%assets]
				}
			}
		}
	})
	years := out.payoff.n * float64(w.Days) / float64(w.DaysPerYear)
	for a := range assets {
		out.vol = append(out.vol, max(1e-8, math.Sqrt(products[a*assets+a]/years)))
	}
	for a := range assets {
		row := make([]float64, assets)
		for b := range row {
			row[b] = max(-1, min(1, products[a*assets+b]/years/(out.vol[a]*out.vol[b])))
		}
		row[a] = 1
		out.correlation = append(out.correlation, row)
	}
	return out, err
}

// moveRange returns the least and the greatest deviation of an asset's price over
// a period. If the two are alike it gives the first asset's for both.
func (t *pilot) moveRange() (least, most float64) {
	least = math.Inf(1)
	for _, m := range t.moves {
		least, most = min(least, m.deviation()), max(most, m.deviation())
	}
	if most <= 4*least {
		return t.moves[0].deviation(), t.moves[0].deviation()
	}
	return least, most
}

// money is the natural unit of the hedging error: the payoff's deviation, but
// no less than a fiftieth of that of the claim's size in the calmest asset's shares.
func (t *pilot) money(p *Problem) float64 {
	drift := t.drift.deviation()
	if least, _ := t.moveRange(); least < t.moves[0].deviation() {
		drift *= least / t.moves[0].deviation()
	}
	return max(t.payoff.deviation(), p.notional()*max(drift/50, 1e-6*p.World.Spot[0]))
}

// shareMove is the money that one share of the claim's notional moves in a period.
// Among assets that are not alike the payoff must tell it: where it pays, it
// varies about half as much as the shares behind it, in or out of the money.
func (t *pilot) shareMove(p *Problem) float64 {
	least, most := t.moveRange()
	if least == most || t.paid.n < 2 {
		return most
	}
	return min(most, 2*max(t.money(p), t.paid.deviation())/p.notional()/math.Sqrt(float64(p.World.Dates())))
}

// plainScaling feeds a network what the paper does: log(S/K), the state, the
// years left and the portfolio's value, each as it is.
func (p *Problem) plainScaling() Scaling {
	w := &p.World
	n := len(w.Features())
	s := Scaling{
		Features: w.Features(), Centre: make([]float64, n), Spread: slices.Repeat([]float64{1}, n),
		Value: 1, Position: slices.Repeat([]float64{1}, len(w.InstrumentNames())), Previous: p.costly(),
	}
	if struck, ok := w.Claim.(claim.Struck); ok && len(w.Spot) == 1 && struck.StrikePrice() > 0 {
		s.Centre[0] = math.Log(struck.StrikePrice() / w.Spot[0])
	}
	return s
}

// scaling brings every input and output to about unit size.
func (t *pilot) scaling(p *Problem) Scaling {
	s := p.plainScaling()
	s.Value = t.money(p)
	for f, m := range t.features {
		s.Centre[f] = m.mean
		if deviation := m.deviation(); deviation > 1e-9*math.Abs(m.mean) {
			s.Spread[f] = deviation
		}
	}
	for d, limit := range p.limitsInUnits() {
		// One unit of output moves about as much money as the claim's size in shares.
		s.Position[d] = p.notional()
		if ratio := t.shareMove(p) / t.gains[d].deviation(); ratio > 1e-9 && ratio < 1e9 && (ratio < 0.5 || ratio > 2) {
			s.Position[d] *= ratio
		}
		if reach := max(-limit.Lower, limit.Upper); reach > 0 {
			s.Position[d] = min(s.Position[d], reach)
		}
	}
	return s
}
