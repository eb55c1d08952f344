package train

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/memory"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// memoryUse is a part of a run's memory, with the key that sizes it.
type memoryUse struct {
	bytes       float64
	key, remedy string
}

// memoryUses estimates what is in use while training, and while testing.
func memoryUses(m *plan.Case, s *Settings) (training, testing []memoryUse) {
	const (
		shorter     = "shorten claim.days, or raise hedge.every"
		perTestPath = 64 // bytes: the errors of each side and baseline, and the space to sort them
	)
	sides, dates, row := float64(len(s.sides())), float64(m.Dates), 4*float64(hedge.PathFloats(m))
	// Two batches take turns. For each date, a side's engine keeps a path's value,
	// outputs and positions in float32, and a 64-bit mask of its active units.
	perPath := 2*row + sides*dates*float64(4+8*m.Instruments+8)
	if s.Engine == "standard" {
		perPath = hedge.PathBytes(m, s.engine().Standard)
	}
	perWeight := 200.0 // bytes, measured: the optimiser's state, and its text in a checkpoint
	if s.Optimizer == "soap" {
		perWeight = 500
	}
	networks := memoryUse{0, "network.hidden", "use fewer or narrower layers"}
	for _, side := range s.sides() {
		for _, tensor := range hedge.Tensors(m, side) {
			networks.bytes += perWeight * float64(len(tensor.Data))
		}
	}
	simulator := 8 * simulate.BlockSize * dates * float64(len(m.World.Spot)+len(m.Layout.Names)+2*m.Instruments)
	tests, testWorker := m.Available(s.TestPaths, true), evaluate.TestBatch*hedge.PathBytes(m, s.engine().Standard)
	testWorkers := max(1, min(s.threads(), (tests+evaluate.TestBatch-1)/evaluate.TestBatch, int(hedge.MaxBytes/testWorker)))
	return []memoryUse{
			{float64(s.Batch) * perPath, "train.batch", "lower it, " + shorter},
			{float64(storedPaths(m, *s)) * row, "train.paths", "lower it, or give 0 for fresh paths"},
			{float64(min(s.threads(), maxRoundSteps+len(s.sides()))) * simulator, "threads", "use fewer, " + shorter},
			networks,
		}, []memoryUse{
			{float64(tests) * perTestPath, "test.paths", "lower it"},
			{float64(testWorkers) * (testWorker + simulator), "threads", "use fewer, " + shorter},
		}
}

// reserve takes the peak of a run's phases from a budget, waiting while other runs hold
// too much of it. It refuses a run that could never fit, by the key of its largest use.
func reserve(ctx context.Context, budget *memory.Budget, phases ...[]memoryUse) (release func(), err error) {
	total := func(uses []memoryUse) (bytes float64) {
		for _, use := range uses {
			bytes += use.bytes
		}
		return bytes
	}
	peak := slices.MaxFunc(phases, func(a, b []memoryUse) int { return cmp.Compare(total(a), total(b)) })
	if total(peak) > float64(budget.Bytes) {
		largest := slices.MaxFunc(peak, func(a, b memoryUse) int { return cmp.Compare(a.bytes, b.bytes) })
		gib := func(bytes float64) string { return fmt.Sprintf("%.3g GiB", bytes/(1<<30)) }
		return nil, input.Errorf(largest.key, "makes this run need about %s of memory, more than the %s that %s; %s",
			gib(total(peak)), gib(float64(budget.Bytes)), budget.Source, largest.remedy)
	}
	return budget.Take(ctx, int64(total(peak)))
}
