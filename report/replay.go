package report

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func bothSides() []train.Side { return []train.Side{train.Short, train.Long} }

func ofSide[T any](side train.Side, short, long T) T {
	if side == train.Long {
		return long
	}
	return short
}

// hedge names one side's way of hedging.
type hedge struct {
	side     train.Side
	baseline string // empty for the learned hedge
}

// replay follows hedges along a run's test paths.
type replay struct {
	Run
	world     *simulate.World
	simulator *simulate.Simulator
	hedgers   map[hedge]*train.Hedger
}

// newReplay prepares both sides' learned hedges, and these baselines.
func (r Run) newReplay(baselines []string) (*replay, error) {
	if r.Outcome.Result.TestPaths < 1 || r.Problem.Risk == nil {
		return nil, errors.New("report: the run needs both its problem and its outcome")
	}
	world := &r.Problem.World
	world.Exercise = cmp.Or(world.Exercise, r.Outcome.Exercise)
	if err := world.Validate(); err != nil {
		return nil, err
	}
	p := &replay{Run: r, world: world, simulator: simulate.NewSimulator(world), hedgers: map[hedge]*train.Hedger{}}
	for _, side := range bothSides() {
		var err error
		if p.hedgers[hedge{side: side}], err = train.NewHedger(r.Problem, r.Outcome.Networks, side); err != nil {
			return nil, fmt.Errorf("rebuilding the %s side's hedge: %w", side, err)
		}
		for _, name := range baselines {
			if p.hedgers[hedge{side, name}], err = train.NewBaseline(r.Problem, r.Outcome.Networks, side, name, r.Seed); err != nil {
				return nil, fmt.Errorf("rebuilding the baseline %q: %w", name, err)
			}
		}
	}
	return p, nil
}

// block returns the test paths from first, a multiple of the block size, to
// the end of that block or to the path before end.
func (p *replay) block(first, end int) (*simulate.Paths, error) {
	return p.simulator.Block(p.Seed, simulate.Test, first/simulate.BlockSize, min(simulate.BlockSize, end-first))
}
