package plan

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/simulate"
)

// WorstCase reports whether a side is charged its worst shortfall over the exercise dates.
func (m *Case) WorstCase(side Side) bool { return m.AnyTime && side == Short }

// Closes reports whether a side's hedge is closed when the claim ends early.
func (m *Case) Closes(side Side) bool { return m.EndsEarly && side != NoClaim && !m.WorstCase(side) }

// Initial is the units of an instrument that a side carries into date 0.
func (m *Case) Initial(side Side, instrument int) float64 {
	if len(m.World.Initial) == 0 {
		return 0
	}
	return side.Exposure() * m.World.Initial[instrument]
}

// closeEnded sets to zero the positions of the paths whose claim has ended by date.
func (b *Accounts) closeEnded(date int, paths *simulate.Paths) {
	for p, end := range paths.End {
		if end <= date {
			for _, position := range b.position {
				position[p] = 0
			}
		}
	}
}

// closeBetween settles the paths whose claim ended after the last date and before this one. It runs
// while position still holds the last period's units.
func (b *Accounts) closeBetween(date int, paths *simulate.Paths) {
	for p, day := range paths.EndDay {
		closing := paths.Between[day]
		if closing == nil || paths.End[p] != date {
			continue
		}
		b.gains[p] = b.opening[p]
		for d := range b.Instruments {
			units := b.position[d][p]
			b.gains[p] += units * closing.Gain[d][p]
			b.costs[p] += b.Growth[date] * TradeCost(b.Charges[d], closing.Price[d][p], units)
			b.position[d][p] = 0
		}
	}
}

// noteShortfallBetween is noteShortfall for the exercise days after the last date and before this one. It runs when closeBetween does.
func (b *Accounts) noteShortfallBetween(date int, capital float64, paths *simulate.Paths) {
	for _, closing := range paths.Between[b.Days[date-1]+1 : b.Days[date]] {
		for p, owed := range closing.Exercise {
			left := capital + b.opening[p] - b.paid[p]
			for d, c := range b.Charges {
				units := b.position[d][p]
				left += units*closing.Gain[d][p] - TradeCost(c, closing.Price[d][p], units)
			}
			b.worst[p] = max(b.worst[p], owed-b.Growth[b.Dates]*left)
		}
	}
}

// noteShortfall raises each path's worst error to that of exercise on this date,
// before its trade: the amount owed, less the portfolio's value once it is closed.
func (b *Accounts) noteShortfall(date int, capital float64, paths *simulate.Paths) {
	if date == 0 {
		b.worst = slices.Repeat([]float64{math.Inf(-1)}, paths.Count)
	}
	for p, owed := range paths.Exercise[date] {
		left := capital + b.gains[p] - b.paid[p]
		for d, c := range b.Charges {
			left -= TradeCost(c, paths.Price[date][d][p], b.held[d][p]) / b.Growth[date]
		}
		b.worst[p] = max(b.worst[p], owed-b.Growth[b.Dates]*left)
	}
}
