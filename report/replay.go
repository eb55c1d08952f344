package report

import (
	"cmp"
	"context"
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
	world   *simulate.World
	hedgers map[hedge]*train.Hedger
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
	hedges, err := train.OpenHedges(r.Problem, r.Outcome.Networks, r.Seed)
	if err != nil {
		return nil, fmt.Errorf("rebuilding the hedges: %w", err)
	}
	p := &replay{Run: r, world: world, hedgers: map[hedge]*train.Hedger{}}
	for _, side := range bothSides() {
		for _, name := range append([]string{""}, baselines...) {
			if p.hedgers[hedge{side, name}], err = hedges.Hedger(side, name); err != nil {
				return nil, fmt.Errorf("rebuilding the %s side's %s hedge: %w", side, cmp.Or(name, "learned"), err)
			}
		}
	}
	return p, nil
}

// eachBlock shows visit the first count test paths, in order.
func (p *replay) eachBlock(ctx context.Context, count int, visit func(first int, paths *simulate.Paths) error) error {
	return p.world.EachBlock(ctx, p.Seed, simulate.Test, count, 1, func(_, first int, paths *simulate.Paths) error { return visit(first, paths) })
}
