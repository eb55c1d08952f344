package evaluate

import (
	"context"
	"errors"
	"math"

	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// Cushions finds each side's cushion for a case that rich networks were not trained on. It solves what
// training does: the VaR of the losses, when the network aims at ν, is ν. The risk is flat in ν
// at that point, so a few hundred pilot paths in the tail are enough.
func Cushions(ctx context.Context, t *hedge.Trained, pilot *plan.Pilot, s Settings, trainedVaRs bool) (map[plan.Side]float64, error) {
	cushions := map[plan.Side]float64{}
	for _, side := range s.Sides {
		cushions[side] = t.FirstCushion(side, pilot)
	}
	_, parts := risk.Thresholds(t.Risk)
	if parts == nil || !trainedVaRs || !t.Risk.Axioms().CashInvariant {
		return cushions, nil
	}
	blocks := int(max(24, min(80, math.Ceil(1/(1-plan.LevelOf(parts[0]))))))
	b := hedge.NewBatch(t.Case, blocks*simulate.BlockSize)
	err := t.World.EachBlock(ctx, s.Seed, simulate.Pilot, b.Size, s.Threads, func(_, first int, paths *simulate.Paths) error {
		hedge.Encode(t.Case, b, first, paths)
		return nil
	})
	for _, side := range s.Sides {
		if err == nil {
			cushions[side], err = solveCushion(t, side, b, parts[0], cushions[side], s)
		}
	}
	return cushions, err
}

func solveCushion(t *hedge.Trained, side plan.Side, b *hedge.Batch, measure risk.Thresholded, start float64, s Settings) (cushion float64, err error) {
	r, err := hedge.NewRunner(t.Case, side, hedge.Spec(t.Case, side, b.Size), s.Engine.Options(t.Case, side, s.Threads))
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	weights, low, high := hedge.Flatten(t.Networks.Weights[side]), math.Inf(-1), math.Inf(1)
	cushion = start
	// Step towards the VaR, twice as far each time, until the root is bracketed. Then halve the bracket.
	for step, tries := t.Scaling.Value/2, 0; high-low > t.Scaling.Value/50 && tries < 30; step, tries = 2*step, tries+1 {
		r.Cushion = cushion
		pass, err := r.Run(weights, nil, b)
		if err != nil {
			return 0, err
		}
		if measure.Threshold(pass.Errors)/t.Growth[t.Dates] > cushion {
			low, cushion = cushion, cushion+step
		} else {
			high, cushion = cushion, cushion-step
		}
		if plan.Finite(high - low) {
			cushion = (low + high) / 2
		}
	}
	return cushion, nil
}
