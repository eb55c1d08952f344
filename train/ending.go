package train

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
)

// worstCase reports whether a side is charged its worst shortfall over the exercise dates.
func (m *plan) worstCase(side Side) bool { return m.anyTime && side == Short }

// closes reports whether a side's hedge is closed when the claim ends early.
func (m *plan) closes(side Side) bool { return m.endsEarly && side != NoClaim && !m.worstCase(side) }

// initial is the units of an instrument that a side carries into date 0.
func (m *plan) initial(side Side, instrument int) float64 {
	if len(m.World.Initial) == 0 {
		return 0
	}
	return side.exposure() * m.World.Initial[instrument]
}

func (p *Problem) checkAnyTime() error {
	if option, _ := p.World.American(); option.Exercise == claim.AnyTime && !p.Risk.Axioms().Monotone {
		return input.Errorf("claim.exercise", "any_time bounds the seller's risk only if a larger loss is never less risky; "+
			"use a monotone risk measure, such as cvar, or claim.exercise: risk_neutral")
	}
	return nil
}

// encodeEndings fills a batch's rows for a claim that ends early, from column first on.
func (m *plan) encodeEndings(b *batch, first int, paths *simulate.Paths) {
	for p, day := range paths.EndDay {
		b.end[first+p] = float32(day)
	}
	if m.between {
		m.encodeClosings(b, first, paths)
	}
	for t := 0; m.anyTime && t <= m.dates; t++ {
		owed := paths.Exercise[t]
		row := b.graph.Exercise[t*b.size+first:][:paths.Count]
		if owed != nil {
			vec.Mul32(row, owed, 1/m.growth[m.dates])
			continue
		}
		for p := range row {
			row[p] = -math.MaxFloat32
		}
	}
}

// closeEnded sets to zero the positions of the paths whose claim has ended by date.
func (b *accounts) closeEnded(date int, paths *simulate.Paths) {
	for p, end := range paths.End {
		if end <= date {
			for _, position := range b.position {
				position[p] = 0
			}
		}
	}
}

// closeBetween settles the paths whose claim ended after the last date and before this one. It runs
// while position still holds the last period's units, whose gains it takes back to the day of the close.
func (b *accounts) closeBetween(date int, paths *simulate.Paths) {
	for p, day := range paths.EndDay {
		closing := paths.Between[day]
		for d := 0; closing != nil && paths.End[p] == date && d < b.instruments; d++ {
			units := b.position[d][p]
			b.gains[p] += units * (closing.Gain[d][p] - paths.Gain[date-1][d][p])
			b.costs[p] += b.growth[date] * tradeCost(b.plan.costs[d], closing.Price[d][p], units)
			b.position[d][p] = 0
		}
	}
}

// noteShortfallBetween is noteShortfall for the exercise days after the last date and before this one. It runs when closeBetween does.
func (b *accounts) noteShortfallBetween(date int, capital float64, paths *simulate.Paths) {
	for _, closing := range paths.Between[b.days[date-1]+1 : b.days[date]] {
		for p, owed := range closing.Exercise {
			left := capital + b.gains[p] - b.paid[p]
			for d, c := range b.plan.costs {
				units := b.position[d][p]
				left += units*(closing.Gain[d][p]-paths.Gain[date-1][d][p]) - tradeCost(c, closing.Price[d][p], units)
			}
			b.worst[p] = max(b.worst[p], owed-b.growth[b.dates]*left)
		}
	}
}

// noteShortfall raises each path's worst error to that of exercise on this date,
// before its trade: the amount owed, less the portfolio's value once it is closed.
func (b *accounts) noteShortfall(date int, capital float64, paths *simulate.Paths) {
	if date == 0 {
		b.worst = slices.Repeat([]float64{math.Inf(-1)}, paths.Count)
	}
	for p, owed := range paths.Exercise[date] {
		left := capital + b.gains[p] - b.paid[p]
		for d, c := range b.plan.costs {
			left -= tradeCost(c, paths.Price[date][d][p], b.held[d][p]) / b.growth[date]
		}
		b.worst[p] = max(b.worst[p], owed-b.growth[b.dates]*left)
	}
}
