package greeks

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/simulate"
)

// A bump is a share of its parameter's natural size. Under a small one the paths
// move smoothly. But a parameter of a discrete draw, such as a jump's rate, moves a
// few paths a long way and the rest not at all. The variance then goes as 1/bump,
// and a small bump leaves too few such paths for an honest standard error.
const (
	smallBump = 0.01
	largeBump = 0.25
	// mostMove bounds a small bump's effect on the final log-price, as a share of that price's deviation.
	mostMove = 0.01
	// spotBump is the spot's, as a share of the same deviation.
	spotBump = 0.05

	pilotBlocks = 8
)

// point is a world, the amount by which it is bumped, and its weight in a finite difference.
type point struct {
	world      simulate.World
	by, weight float64
}

// stencil returns a central difference or, at the edge of a parameter's range, a
// one-sided one of the same order. It returns nil if neither is valid.
func (p parameter) stencil(step float64) []point {
	at := func(steps, weight float64) point { return point{p.moved(steps * step), steps * step, weight / step} }
	for _, points := range [][]point{
		{at(1, 0.5), at(-1, -0.5)},
		{at(2, -0.5), at(1, 2), at(0, -1.5)},
		{at(-2, 0.5), at(-1, -2), at(0, 1.5)},
	} {
		if !slices.ContainsFunc(points, func(p point) bool { return p.world.Validate() != nil }) {
			return points
		}
	}
	return nil
}

// within halves a step, up to five times, until a central difference is valid. If none is, it returns the step as it was.
func (p parameter) within(step float64) float64 {
	for h := step; h > step/50; h /= 2 {
		if len(p.stencil(h)) == 2 {
			return h
		}
	}
	return step
}

// step chooses a parameter's bump, from what it does to a few pilot paths.
func (c *calculator) step(ctx context.Context, p parameter) (float64, error) {
	small := p.within(smallBump * p.size)
	if p.kind == smooth || p.stencil(small) == nil {
		return small, nil
	}
	final, err := c.combined(ctx, []point{{c.Problem.World, 0, 1}})
	if err != nil {
		return 0, err
	}
	if p.kind == spot {
		// No more than half a day's deviation, so that the bump seldom crosses a barrier or an exercise boundary.
		share := min(spotBump, 0.5/math.Sqrt(float64(c.Problem.World.Days)))
		return p.size * max(1e-5, min(0.02, share*stat.StdDev(final[p.asset], nil))), nil
	}
	near, err := c.combined(ctx, p.stencil(small))
	if err != nil {
		return 0, err
	}
	if large := p.within(largeBump * p.size); p.stencil(large) != nil {
		// A far market may not simulate at all, and then the small bump stands.
		if far, err := c.combined(ctx, p.stencil(large)); err == nil && !alike(slices.Concat(near...), slices.Concat(far...)) {
			return large, nil
		}
	}
	step := small
	for asset, slopes := range near {
		if speed := math.Sqrt(stat.MomentAbout(2, slopes, 0, nil)); speed > 0 {
			step = min(step, mostMove*stat.StdDev(final[asset], nil)/speed)
		}
	}
	return max(step, small/100), nil
}

// alike reports whether each path has much the same slope under two bumps, as it
// does if it moves smoothly. Under a discrete draw the cosine is near √(small/large).
func alike(near, far []float64) bool {
	return floats.Dot(near, far) > 0.7*floats.Norm(near, 2)*floats.Norm(far, 2)
}

// combined returns the weighted sum of the points' final log-prices on the pilot paths, by [asset][path].
func (c *calculator) combined(ctx context.Context, points []point) ([][]float64, error) {
	const paths = pilotBlocks * simulate.BlockSize
	sums := make([][]float64, len(c.Problem.World.Spot))
	for asset := range sums {
		sums[asset] = make([]float64, paths)
	}
	for _, p := range points {
		err := p.world.EachBlock(ctx, c.Seed, simulate.Pilot, paths, 1, func(_, first int, block *simulate.Paths) error {
			for asset, prices := range block.Spot[len(block.Spot)-1] {
				for i, price := range prices {
					sums[asset][first+i] += p.weight * math.Log(max(price/p.world.Spot[asset], 1e-12))
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return sums, nil
}
