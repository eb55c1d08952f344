package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// accounts keeps the gains and costs of a rule along a block of paths, in float64 and apart
// from the engines. All its money is discounted to day 0.
type accounts struct {
	*plan
	held, position            [][]float64
	gains, paid, value, costs []float64
	errors, worst             []float64 // worst: see noteShortfall
}

func (m *plan) newAccounts() *accounts {
	row := func() []float64 { return make([]float64, simulate.BlockSize) }
	b := &accounts{
		plan:  m,
		gains: row(), paid: row(), value: row(), costs: row(), errors: row(),
	}
	for range m.instruments {
		b.held, b.position = append(b.held, row()), append(b.position, row())
	}
	return b
}

// follow hedges paths by a rule and returns the errors, which last until the
// next call. It fills the ledger if there is one.
func (b *accounts) follow(rule policy.Rule, side Side, capital float64, paths *simulate.Paths, ledger *Ledger) []float64 {
	n := paths.Count
	b.gains, b.paid, b.value, b.costs = b.gains[:n], b.paid[:n], b.value[:n], b.costs[:n]
	clear(b.gains)
	clear(b.paid)
	for t := range b.dates + 1 {
		clear(b.costs)
		if b.between && t > 0 && b.worstCase(side) {
			b.noteShortfallBetween(t, capital, paths)
		} else if b.between && b.closes(side) {
			b.closeBetween(t, paths)
		}
		for d := range b.held {
			b.held[d], b.position[d] = b.position[d][:n], b.held[d][:n]
			if t == 0 {
				vec.Fill(b.held[d], b.initial(side, d))
			} else if !b.carry[t][d] {
				clear(b.held[d])
			}
			clear(b.position[d])
		}
		if b.worstCase(side) {
			b.noteShortfall(t, capital, paths)
		}
		if t < b.dates {
			b.revalue(t, side, capital)
			rule.Position(policy.Observation{
				Day: b.days[t], Exposure: side.exposure(), Spot: paths.Spot[t], Value: b.value, Previous: b.held,
				MarketState: b.layout.Market.Of(paths.State[t]), ClaimState: b.layout.Claim.Of(paths.State[t]),
			}, b.position)
		}
		b.trade(t, side, paths)
		if t == b.dates {
			b.revalue(t, side, capital)
		}
		if ledger != nil {
			b.record(t, ledger)
		}
	}
	if b.worstCase(side) {
		return b.worst
	}
	return b.settle(side, capital, paths, 1)
}

func (b *accounts) revalue(date int, side Side, capital float64) {
	floats.SubTo(b.value, b.gains, b.paid)
	vec.Linear(b.value, b.value, b.growth[date], b.growth[date]*side.exposure()*capital)
}

// trade moves from held to position, within the limits. At maturity it unwinds.
func (b *accounts) trade(date int, side Side, paths *simulate.Paths) {
	for d := 0; d < b.instruments && date < b.dates; d++ {
		position, limit := b.position[d], b.limits[d]
		for p, x := range position {
			if x < limit.Lower {
				position[p] = limit.Lower
			} else if x > limit.Upper {
				position[p] = limit.Upper
			}
		}
	}
	if b.closes(side) {
		b.closeEnded(date, paths)
	}
	for d, position := range b.position {
		if date < b.dates {
			vec.MulAdd(b.gains, position, paths.Gain[date][d], b.gains)
		}
		if c := b.plan.costs[d]; c != (policy.Cost{}) {
			for p, price := range paths.Price[date][d] {
				b.costs[p] += tradeCost(c, price, position[p]-b.held[d][p])
			}
		}
	}
	floats.AddScaled(b.paid, 1/b.growth[date], b.costs)
}

// tradeCost is what it costs to buy or sell so many units at a price.
func tradeCost(c policy.Cost, price, units float64) float64 {
	size := math.Abs(units)
	return price * size * (c.Proportional + c.Quadratic*size)
}

// settle returns the errors of a side that held the last rule's positions times direction.
func (b *accounts) settle(side Side, capital float64, paths *simulate.Paths, direction float64) []float64 {
	errors, exposure := b.errors[:paths.Count], side.exposure()
	for p, payoff := range paths.Payoff {
		errors[p] = exposure*payoff - b.growth[b.dates]*(exposure*capital+direction*b.gains[p]-b.paid[p])
	}
	return errors
}

func (b *accounts) record(date int, ledger *Ledger) {
	ledger.Value, ledger.Cost = append(ledger.Value, slices.Clone(b.value)), append(ledger.Cost, slices.Clone(b.costs))
	if date < b.dates {
		var held [][]float64
		for _, position := range b.position {
			held = append(held, slices.Clone(position))
		}
		ledger.Position = append(ledger.Position, held)
	}
}
