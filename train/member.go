package train

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// member is one of the cases that a pair of networks is trained on. A plain run has one.
type member struct {
	*plan.Case
	contract int // the first member with the same world; they differ in the risk level alone
	pilot    *plan.Pilot
	haircuts map[plan.Side]float64 // of the buyer's rivals
	capital  float64
}

// study fits the exercise rules and takes the pilots, once for each contract.
func study(ctx context.Context, cases []*plan.Case, s *Settings) ([]*member, error) {
	members := make([]*member, len(cases))
	for i, c := range cases {
		members[i] = &member{Case: c, contract: slices.IndexFunc(cases[:i+1], func(d *plan.Case) bool { return d == c || reflect.DeepEqual(d.World, c.World) })}
	}
	err := parallel.Do(ctx, s.threads(), len(members), func(_, i int) (err error) {
		m := members[i]
		if m.contract != i {
			return nil
		}
		if m.World.Exercise == nil && s.Resume != nil && len(members) == 1 {
			m.World.Exercise = s.Resume.Exercise
		}
		if m.World.Exercise == nil {
			if err := m.FitRule(ctx, nil, max(1, s.threads()/len(members))); err != nil {
				return err
			}
		}
		if m.ChoosesRule() {
			m.Case = m.WithHaircut(0) // a stored run's buyer chooses again
		}
		m.pilot, err = m.Study(ctx, s.Seed)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, m := range members {
		m.World.Exercise, m.pilot = members[m.contract].World.Exercise, members[m.contract].pilot
	}
	return members, nil
}

// weight is that of a member's gradient among the others'. A tail path's is then (1 − α)^−½, which is
// between treating all levels alike and weighting them by their objectives. Small claims count for more.
func (m *member) weight() float64 {
	size := m.pilot.Money
	if m.Risk.Axioms().Squared {
		size *= size
	}
	return math.Sqrt((1 - m.Level()) / size)
}

// schedule says which cases each step trains on. It deals them out in one shuffle after another.
type schedule struct {
	seed           uint64
	cases          int
	batches, paths int // in a step, and in each batch
}

// newSchedule gives a plain run one batch a step. Six cases share a plain run's paths, and others
// go by the cube root of their number: what one case teaches serves its neighbours too.
func newSchedule(cases int, s *Settings) *schedule {
	if cases == 1 {
		return &schedule{s.Seed, 1, 1, s.Batch}
	}
	paths := max(1, (s.Batch/3+simulate.BlockSize/2)/simulate.BlockSize) * simulate.BlockSize
	paths = min(paths, s.Batch)
	total := float64(s.Batch) * math.Cbrt(float64(min(max(cases, 3), 200))/6)
	return &schedule{s.Seed, cases, int(math.Round(max(1, total/float64(paths)))), paths}
}

// steps returns the cases of so many steps, from one on.
func (s *schedule) steps(from, count int) (cases [][]int) {
	var order []int
	for step := from; step < from+count; step++ {
		own := make([]int, s.batches)
		for i := 0; i < s.batches && s.cases > 1; i++ {
			draw := step*s.batches + i
			if order == nil || draw%s.cases == 0 {
				order = rand.New(rand.NewPCG(s.seed, hedge.ShuffleStream+uint64(draw/s.cases))).Perm(s.cases)
			}
			own[i] = order[draw%s.cases]
		}
		cases = append(cases, own)
	}
	return cases
}
