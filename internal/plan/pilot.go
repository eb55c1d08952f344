package plan

import (
	"context"
	"math"

	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/simulate"
)

// PilotPaths is the size of the pilot sample.
const PilotPaths = 4000

// Pilot holds the sizes of things, from a small sample apart from the test
// paths. Measuring in them frees the settings from the spot and the notional.
type Pilot struct {
	features    []estimate.Moments
	gains       []estimate.Moments // of each instrument over a period
	moves       []estimate.Moments // of each asset's price over a period
	drift       estimate.Moments   // of the first asset's price at maturity
	Payoff      estimate.Moments
	paid        estimate.Moments // of the payoff where it is not zero
	Vol         []float64        // of each asset, yearly
	Correlation [][]float64
	Money       float64   // the natural unit of the hedging error
	Needs       []float64 // of each instrument; only study fills it in
}

// eachPilotBlock calls visit on the pilot sample, block by block.
func (p *Case) eachPilotBlock(ctx context.Context, seed uint64, count int, visit func(*simulate.Paths)) error {
	return p.World.EachBlock(ctx, seed, simulate.Pilot, p.Available(count, false), 1, func(_, _ int, paths *simulate.Paths) error {
		visit(paths)
		return nil
	})
}

// Study is the pilot of a run, with the positions that the claim needs.
func (p *Case) Study(ctx context.Context, seed uint64) (out *Pilot, err error) {
	if out, err = p.RunPilot(ctx, seed); err == nil {
		out.Needs, err = p.needs(ctx)
	}
	return out, err
}

// RunPilot measures the pilot sample of a seed.
func (p *Case) RunPilot(ctx context.Context, seed uint64) (*Pilot, error) {
	w := &p.World
	assets, dates := len(w.Spot), p.Dates
	out := &Pilot{features: make([]estimate.Moments, len(p.Layout.Names)), gains: make([]estimate.Moments, p.Instruments), moves: make([]estimate.Moments, assets)}
	products, returns := make([]float64, assets*assets), make([]float64, assets)
	sums := make([]float64, dates*assets) // of the returns, by date
	err := p.eachPilotBlock(ctx, seed, PilotPaths, func(paths *simulate.Paths) {
		out.Payoff.AddAll(paths.Payoff)
		for _, x := range paths.Payoff {
			if x != 0 {
				out.paid.Add(x)
			}
		}
		out.drift.AddAll(paths.Spot[dates][0])
		for t := range dates {
			for f, x := range paths.State[t] {
				out.features[f].AddAll(x)
			}
			for d, x := range paths.Gain[t] {
				out.gains[d].AddAll(x)
			}
			for i := range paths.Count {
				for a := range assets {
					out.moves[a].Add(paths.Spot[t+1][a][i] - paths.Spot[t][a][i])
					if returns[a] = math.Log(paths.Spot[t+1][a][i] / paths.Spot[t][a][i]); paths.Return != nil {
						returns[a] = paths.Return[t][a][i]
					}
					sums[t*assets+a] += returns[a]
				}
				for k := range products {
					products[k] += returns[k/assets] * returns[k%assets]
				}
			}
		}
	})
	// A volatility is a deviation about the mean, which the drift makes large over a long period.
	for t := range dates {
		for k := range products {
			products[k] -= sums[t*assets+k/assets] * sums[t*assets+k%assets] / out.Payoff.N
		}
	}
	years := out.Payoff.N * float64(w.Days) / float64(w.DaysPerYear)
	for a := range assets {
		out.Vol = append(out.Vol, max(1e-8, math.Sqrt(max(0, products[a*assets+a])/years)))
	}
	for a := range assets {
		row := make([]float64, assets)
		for b := range row {
			row[b] = max(-1, min(1, products[a*assets+b]/years/(out.Vol[a]*out.Vol[b])))
		}
		row[a] = 1
		out.Correlation = append(out.Correlation, row)
	}
	out.Money = out.moneyUnit(p)
	return out, err
}

// CapitalWidth is how far the capital is spread round the price that is solved
// for, so that the networks learn to hedge from any capital near it.
func (m *Case) CapitalWidth(pilot *Pilot) float64 {
	if !m.Solved() {
		return 0
	}
	return 0.1 * pilot.Money
}

// StartingCapital is the given capital, or else a first guess at a price that must be solved for.
func (m *Case) StartingCapital(pilot *Pilot) float64 {
	if m.Solved() {
		return pilot.Payoff.Mean / m.Growth[m.Dates]
	}
	return m.GivenCapital()
}
