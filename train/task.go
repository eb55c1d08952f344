package train

import (
	"slices"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/risk"
)

const (
	curvePoints      = 200
	jointCurvePoints = 40  // a case has fewer paths between them, and a checkpoint has many curves
	emptyShare       = 0.2 // of the steps, above which those with next to no gradient are warned of
)

// task is one side of one case: its thresholds, its cushion and its training curve.
type task struct {
	*plan.Case
	SideState // of which the network's fields are the learner's
	learner   *learner
	member    *member
	runner    *hedge.Runner
	holder    *holder // nil unless there are listed options
	paths     int     // in a batch
	joint     bool    // the network serves other cases too
	weight    float64 // of its gradient

	parts       []risk.Thresholded // of the measure, each with a ν; nil unless these are trained
	nu          []float64
	nuOptimiser fit.Method
	risk, dRisk float64 // summed over a round, to solve for the price
}

func newTask(l *learner, m *member, c *plan.Case, schedule *schedule, state SideState) (k *task, err error) {
	k = &task{Case: c, SideState: state, learner: l, member: m, paths: schedule.paths, joint: schedule.cases > 1, weight: 1}
	_, parts := risk.Thresholds(objective(c.Risk))
	k.nu, k.Curve = make([]float64, max(1, len(parts))), slices.Clone(state.Curve)
	copy(k.nu, append([]float64{state.Threshold}, state.HigherThresholds...))
	if l.settings.Estimator == "threshold" && !k.lagging() {
		k.parts = parts
	}
	if k.joint {
		k.weight = m.weight()
	}
	if k.nuOptimiser, err = fit.NewAdam(k.nu, l.settings.Beta2); err != nil {
		return nil, err
	}
	if l.settings.Resume == nil {
		k.Cushion = c.FirstCushion(l.side, m.pilot)
	} else if copyState(k.nuOptimiser, k.ThresholdAdam) != nil {
		return nil, errForeignCheckpoint
	}
	k.runner, err = l.runner(k)
	return k, err
}

// run hedges a batch. On a task's first, the thresholds start at that batch's own.
func (k *task) run(step int, b *hedge.Batch) (*graph.Pass, error) {
	r, weights := k.runner, k.learner.Weights
	r.SetCapital(k.member.capital, k.CapitalWidth(k.member.pilot))
	if r.Cushion = k.Cushion; k.holder != nil {
		r.Held = k.holder.units
	}
	pass, err := r.Run(weights, k.nu, b)
	if first := step == 0 || k.joint && len(k.Curve) == 0; err == nil && first && k.Sums.Step == 0 && k.parts != nil {
		for i, part := range k.parts {
			k.nu[i] = part.Threshold(pass.Errors)
		}
		pass, err = r.Run(weights, k.nu, b)
	}
	return pass, err
}

// learn takes from a pass all that is the task's own.
func (k *task) learn(step int, pass *graph.Pass, share float64) (err error) {
	if k.Solved() {
		estimate := k.Risk.Estimate(pass.Errors)
		k.risk += estimate.Value
		for _, x := range pass.Errors {
			k.dRisk += estimate.Slope(x) / float64(len(pass.Errors))
		}
	}
	if err := k.moveThresholds(step, pass, share); err != nil {
		return err
	}
	if k.parts != nil && k.Scaling.Rich != nil && k.Risk.Axioms().CashInvariant {
		k.Cushion = k.nu[0] / k.Growth[k.Dates]
	}
	if k.tooFew(pass.Tail, k.Level()) {
		k.EmptySteps++
	}
	k.Sums.Step++
	k.Sums.Risk += pass.Risk
	k.Sums.Tail += float64(pass.Tail) / float64(k.paths)
	k.Sums.Threshold += k.nu[0]
	if k.parts == nil || !k.lagging() {
		return nil
	}
	clear(k.nu)
	if k.parts, err = nil, k.learner.close(); err == nil {
		k.runner, err = k.learner.runner(k)
	}
	return err
}

// endStep adds a point to the curve, if one is due.
func (k *task) endStep(step int, share float64) {
	s, points := k.learner.settings, curvePoints
	if k.joint {
		points = jointCurvePoints
	}
	if (step+1)%((s.Steps+points-1)/points) != 0 && step+1 != s.Steps || k.Sums.Step == 0 {
		return
	}
	n := float64(k.Sums.Step)
	k.Curve = append(k.Curve, CurvePoint{
		Step: step + 1, Risk: k.Sums.Risk / n, Threshold: k.Sums.Threshold / n, Tail: k.Sums.Tail / n, LearningRate: share * s.LearningRate,
	})
	k.Sums = CurvePoint{}
}

// lateRisk is the mean training risk over the last tenth of the curve so far.
func (k *task) lateRisk() (mean float64) {
	late := k.Curve[len(k.Curve)*9/10:]
	for _, point := range late {
		mean += point.Risk / float64(len(late))
	}
	return mean
}

// warnings lists what went wrong in training.
func (k *task) warnings() []string {
	if steps := k.learner.settings.Steps; !k.joint && float64(k.EmptySteps) > emptyShare*float64(steps) {
		return []string{warning.EmptyTail.Say("in %d of %d training steps next to no path of the %s side had a gradient, so it may have stopped learning.",
			k.EmptySteps, steps, k.learner.side)}
	}
	return nil
}
