package plan

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

const (
	// needSeed is fixed, so that every seed solves the same problem.
	needSeed = 0
	// needFloats bounds the memory of the paths that the regression holds.
	needFloats = 6e6
	needPaths  = 20_000
	// optionLevel is that of the quantile that is an option's need. The median leaves too
	// little for a gamma hedge with long-dated options.
	optionLevel = 0.7
)

// needs estimates the largest position in each instrument that hedging the claim
// calls for, in units held. For a stock that is the claim's delta if it has one.
// Otherwise it comes from regressing the payoff on the instruments' gains.
func (m *Case) needs(ctx context.Context) ([]float64, error) {
	pilot, err := m.RunPilot(ctx, needSeed)
	if err != nil {
		return nil, err
	}
	needs := make([]float64, m.Instruments)
	hedge, hasDelta := m.DeltaHedge(pilot)
	if !hasDelta || len(hedge.Stock) < m.Instruments {
		if needs, err = m.regressedNeeds(ctx, pilot); err != nil || !hasDelta {
			return needs, err
		}
	}
	peaks := &peakRule{Rule: hedge, peaks: make([]float64, m.Instruments)}
	accounts := m.NewAccounts()
	err = m.eachPilotBlock(ctx, needSeed, PilotPaths, func(paths *simulate.Paths) { accounts.Follow(peaks, Short, 0, paths, nil) })
	for _, d := range hedge.Stock {
		needs[d] = peaks.peaks[d]
	}
	return needs, err
}

// peakRule notes the largest positions that a rule asks for, before any limit.
type peakRule struct {
	policy.Rule
	peaks []float64
}

func (r *peakRule) Position(o policy.Observation, out [][]float64) {
	r.Rule.Position(o, out)
	for d, row := range out {
		if peak := floats.Norm(row, math.Inf(1)); Finite(peak) {
			r.peaks[d] = max(r.peaks[d], peak)
		}
	}
}

// regressedNeeds is hedged Monte Carlo (Potters, Bouchaud and Sestovic, 2001), with
// positions that are constant among paths of about the same spot. Going back from
// maturity, it regresses the payoff, less the gains of the later positions, on the
// coming period's gains. The coefficients are that date's positions.
//
// Far from the money an option hardly moves, so its coefficient can be in the millions,
// yet once in the money each unit loses as a share does. So an option's position counts
// by what it can lose. It is scaled down by the option's largest gain or loss in the group,
// over that of an option at the money, which is half a share's. Deep in the money the
// option is nearly the stock, and large opposite positions in the two remove little risk.
// So its need is not the largest position, but a quantile, weighted by the variance removed.
func (m *Case) regressedNeeds(ctx context.Context, pilot *Pilot) ([]float64, error) {
	var (
		owed           []float64
		spot, gain     = make([][]float32, m.Dates), make([][]float32, m.Dates) // [date][path], [date][path·instruments + d]
		move           = make([][]float32, m.Dates)                             // [date][path], of the asset that options are on
		options, asset = m.options()
		paths          = max(PilotPaths/4, min(needPaths, int(needFloats)/(m.Dates*(m.Instruments+1))))
	)
	err := m.eachPilotBlock(ctx, needSeed, paths, func(block *simulate.Paths) {
		for p, payoff := range block.Payoff {
			owed = append(owed, payoff/m.Growth[m.Dates])
			for t, gains := range block.Gain {
				spot[t] = append(spot[t], float32(block.State[t][m.Layout.Spot.First][p]))
				move[t] = append(move[t], float32((block.Spot[t+1][asset][p]-block.Spot[t][asset][p])/m.Growth[t+1]))
				for _, row := range gains {
					gain[t] = append(gain[t], float32(row[p]))
				}
			}
		}
	})
	// A group is as wide as one period's move, which is the width of a digital's delta.
	width := pilot.Vol[0] * math.Sqrt(float64(m.Days[1])/float64(m.World.DaysPerYear))
	needs := make([]float64, m.Instruments)
	positions, removed := make([][]float64, m.Instruments), make([][]float64, m.Instruments) // of the options, by group
	for t := m.Dates - 1; t >= 0 && err == nil; t-- {
		groups := map[float64][]int{}
		for p, x := range spot[t] {
			key := math.Round(float64(x) / width)
			groups[key] = append(groups[key], p)
		}
		for _, group := range groups {
			for d, u := range hedgeGroup(group, gain[t], owed, m.Instruments) {
				if !options[d] {
					needs[d] = max(needs[d], u.position)
				} else if u.position > 0 {
					u.position *= min(1, 2*largest(group, gain[t][d:], m.Instruments)/largest(group, move[t], 1))
					positions[d], removed[d] = append(positions[d], u.position), append(removed[d], u.removed)
				}
			}
		}
		err = ctx.Err()
	}
	for d, x := range positions {
		if x != nil {
			stat.SortWeighted(x, removed[d])
			needs[d] = stat.Quantile(optionLevel, stat.Empirical, x, removed[d])
		}
	}
	return needs, err
}

// options marks the instruments whose need is measured by what they can lose, and gives their asset.
func (m *Case) options() (options []bool, asset int) {
	w := &m.World
	options = make([]bool, m.Instruments)
	if w.ImpliedVol == nil || compat.OfWorld(w.Format, w.Format1).RegressionLimits {
		return options, 0
	}
	for d, in := range w.Instruments {
		switch in.(type) {
		case instrument.Option, *instrument.Option:
			options[d] = true
		}
	}
	return options, w.ImpliedVol.Asset
}

// largest returns the greatest |x[p·stride]| among a group's paths p. It is never zero.
func largest(group []int, x []float32, stride int) float64 {
	most := math.SmallestNonzeroFloat32
	for _, p := range group {
		most = max(most, math.Abs(float64(x[p*stride])))
	}
	return most
}

// use is what an instrument does for a group of paths.
type use struct {
	position float64 // the size of its coefficient, less three standard errors
	removed  float64 // the sum of squares that it alone takes off
}

// hedgeGroup regresses what a group of paths owes on the gains of k instruments, and takes
// the fitted gains off. It returns nil if the group is too small.
func hedgeGroup(group []int, gain []float32, owed []float64, k int) (uses []use) {
	const ridge = 1e-3 // a call less a put is nearly the stock, so the gains can be collinear
	n := len(group)
	if n < 30*(k+1) {
		return nil
	}
	x, y, scale := mat.NewDense(n, k, nil), mat.NewVecDense(n, nil), make([]float64, k)
	for d := range k {
		var column estimate.Moments
		for _, p := range group {
			column.Add(float64(gain[p*k+d]))
		}
		scale[d] = 1 / max(column.Deviation(), 1e-30)
		for i, p := range group {
			x.Set(i, d, (float64(gain[p*k+d])-column.Mean)*scale[d])
			y.SetVec(i, owed[p])
		}
	}
	var (
		gram        mat.SymDense
		inverse     mat.Dense
		cross, beta mat.VecDense
		residual    estimate.Moments
	)
	gram.SymOuterK(1, x.T())
	for d := range k {
		gram.SetSym(d, d, gram.At(d, d)+ridge*float64(n))
	}
	if inverse.Inverse(&gram) != nil {
		return nil
	}
	cross.MulVec(x.T(), y)
	beta.MulVec(&inverse, &cross)
	for i, p := range group {
		owed[p] -= floats.Dot(x.RawRowView(i), beta.RawVector().Data)
		residual.Add(owed[p])
	}
	for d := range k {
		b, variance := beta.AtVec(d), inverse.At(d, d)
		uses = append(uses, use{scale[d] * (math.Abs(b) - 3*residual.Deviation()*math.Sqrt(variance)), b * b / variance})
	}
	return uses
}
