package plan

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Accounts keeps the gains and costs of a rule along a block of paths, in float64 and apart
// from the engines. All its money is discounted to day 0.
type Accounts struct {
	*Case
	held, position            [][]float64
	gains, paid, value, costs []float64
	opening                   []float64 // the gains before the current period; kept only if hedges close between dates
	errors, worst             []float64 // worst: see noteShortfall
}

// NewAccounts returns empty accounts. They serve one goroutine at a time.
func (m *Case) NewAccounts() *Accounts {
	row := func() []float64 { return make([]float64, simulate.BlockSize) }
	b := &Accounts{
		Case:  m,
		gains: row(), paid: row(), value: row(), costs: row(), errors: row(),
	}
	for range m.Instruments {
		b.held, b.position = append(b.held, row()), append(b.position, row())
	}
	return b
}

// Follow hedges paths by a rule and returns the errors, which last until the
// next call. It fills the ledger if there is one.
func (b *Accounts) Follow(rule policy.Rule, side Side, capital float64, paths *simulate.Paths, ledger *Ledger) []float64 {
	n := paths.Count
	b.gains, b.paid, b.value, b.costs = b.gains[:n], b.paid[:n], b.value[:n], b.costs[:n]
	clear(b.gains)
	clear(b.paid)
	for t := range b.Dates + 1 {
		clear(b.costs)
		if b.ClosesBetween && t > 0 && b.WorstCase(side) {
			b.noteShortfallBetween(t, capital, paths)
		} else if b.ClosesBetween && b.Closes(side) {
			b.closeBetween(t, paths)
		}
		for d := range b.held {
			b.held[d], b.position[d] = b.position[d][:n], b.held[d][:n]
			if t == 0 {
				vec.Fill(b.held[d], b.Initial(side, d))
			} else if !b.Carry[t][d] {
				clear(b.held[d])
			}
			clear(b.position[d])
		}
		if b.WorstCase(side) {
			b.noteShortfall(t, capital, paths)
		}
		if t < b.Dates {
			b.revalue(t, side, capital)
			rule.Position(policy.Observation{
				Day: b.Days[t], Exposure: side.Exposure(), Spot: paths.Spot[t], Value: b.value, Previous: b.held,
				MarketState: b.Layout.Market.Of(paths.State[t]), ClaimState: b.Layout.Claim.Of(paths.State[t]),
			}, b.position)
		}
		b.trade(t, side, paths)
		if t == b.Dates {
			b.revalue(t, side, capital)
		}
		if ledger != nil {
			b.record(t, ledger)
		}
	}
	if b.WorstCase(side) {
		return b.worst
	}
	return b.Settle(side, capital, paths, 1)
}

func (b *Accounts) revalue(date int, side Side, capital float64) {
	floats.SubTo(b.value, b.gains, b.paid)
	vec.Linear(b.value, b.value, b.Growth[date], b.Growth[date]*side.Exposure()*capital)
}

// trade moves from held to position, within the limits. At maturity it unwinds.
func (b *Accounts) trade(date int, side Side, paths *simulate.Paths) {
	for d := 0; d < b.Instruments && date < b.Dates; d++ {
		position, limit := b.position[d], b.Bounds[d]
		for p, x := range position {
			if x < limit.Lower {
				position[p] = limit.Lower
			} else if x > limit.Upper {
				position[p] = limit.Upper
			}
		}
	}
	if b.Closes(side) {
		b.closeEnded(date, paths)
	}
	if b.ClosesBetween {
		b.opening = append(b.opening[:0], b.gains...)
	}
	for d, position := range b.position {
		if date < b.Dates {
			vec.MulAdd(b.gains, position, paths.Gain[date][d], b.gains)
		}
		if c := b.Charges[d]; c != (policy.Cost{}) {
			for p, price := range paths.Price[date][d] {
				b.costs[p] += TradeCost(c, price, position[p]-b.held[d][p])
			}
		}
	}
	floats.AddScaled(b.paid, 1/b.Growth[date], b.costs)
}

// TradeCost is what it costs to buy or sell so many units at a price.
func TradeCost(c policy.Cost, price, units float64) float64 {
	size := math.Abs(units)
	return price * size * (c.Proportional + c.Quadratic*size)
}

// Settle returns the errors of a side that held the last rule's positions times direction.
func (b *Accounts) Settle(side Side, capital float64, paths *simulate.Paths, direction float64) []float64 {
	errors, exposure := b.errors[:paths.Count], side.Exposure()
	for p, payoff := range paths.Payoff {
		errors[p] = exposure*payoff - b.Growth[b.Dates]*(exposure*capital+direction*b.gains[p]-b.paid[p])
	}
	return errors
}

// record writes a date's row of the ledger, over the memory of any that it had.
func (b *Accounts) record(date int, ledger *Ledger) {
	ledger.Value, ledger.Cost = setLastRow(ledger.Value, date, b.value), setLastRow(ledger.Cost, date, b.costs)
	if date < b.Dates {
		ledger.Position = slices.Grow(ledger.Position[:date], 1)[:date+1]
		for d, position := range b.position {
			ledger.Position[date] = setLastRow(ledger.Position[date], d, position)
		}
	}
}

// setLastRow ends rows at index i, with a copy of x.
func setLastRow(rows [][]float64, i int, x []float64) [][]float64 {
	rows = slices.Grow(rows[:i], 1)[:i+1]
	rows[i] = append(rows[i][:0], x...)
	return rows
}

// Ledger has the fields of train.Ledger, which documents them.
type Ledger struct {
	Position    [][][]float64
	Value, Cost [][]float64
	Error       []float64
}
