package train

import (
	"math/rand/v2"

	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/models/policy"
)

const (
	reviveEvery = 50  // steps without a gradient, after which a unit counts as dead
	reviveUntil = 0.7 // share of the steps, so that a new unit has time to settle
)

// revive gives each dead ReLU unit new weights (Sokar et al., 2023).
//
// A unit that is zero on every path has no gradient, and never comes back. Where the
// best position is nearly zero on most paths, as for a claim that seldom pays, killing
// units is the quickest way down, and the network ends with no hedge at all. A new
// unit's outgoing weights are zero, so the hedge is unchanged until it is of use.
func (l *learner) revive(step int, gradient []float64) {
	network, ok := unwrap.As[policy.Network](l.tasks[0].Policy(l.side))
	if !ok || !l.settings.Revive || network.Activation != policy.ReLU || float64(step) > reviveUntil*float64(l.settings.Steps) {
		return
	}
	var fresh []float64
	first, unit := 0, 0
	for i, width := range network.Hidden {
		layer, next := l.shapes[i], l.shapes[i+1]
		bias, outgoing := first+(layer.Rows-1)*width, first+layer.Rows*width
		for j := range width {
			if unit == len(l.Idle) {
				l.Idle = append(l.Idle, 0)
			}
			if l.Idle[unit]++; gradient[bias+j] != 0 {
				l.Idle[unit] = 0
			}
			if l.Idle[unit] >= reviveEvery {
				if fresh == nil {
					fresh = hedge.Flatten(hedge.InitialTensors(l.tasks[0].Case, l.side, rand.New(rand.NewPCG(l.settings.Seed, hedge.ReviveStream+uint64(step)))))
				}
				for at := first + j; at < outgoing; at += width {
					l.Weights[at] = fresh[at]
				}
				clear(l.Weights[outgoing+j*next.Cols:][:next.Cols])
				l.Idle[unit] = 0
			}
			unit++
		}
		first = outgoing
	}
}
