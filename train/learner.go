package train

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
)

// learner optimises one side's network, on one case or on several.
type learner struct {
	SideState // of which the fields of a case are the tasks'
	side      plan.Side
	name      plan.Side // in a checkpoint
	feed      int       // of the trainer's
	settings  *Settings
	shapes    []fit.Shape // of the layers
	optimiser fit.Method

	tasks    []*task                  // by case
	runners  map[string]*hedge.Runner // by the graph's description, so that cases share them
	gradient []float64
}

// newLearner starts from a side's state in a checkpoint. Each of cases is the member's own, as this side sees it.
func newLearner(t *trainer, side plan.Side, cases []*plan.Case, state SideState) (l *learner, err error) {
	s := t.settings
	l = &learner{SideState: state, side: side, name: side, settings: s, shapes: hedge.LayerShapes(hedge.Tensors(cases[0], side)), runners: map[string]*hedge.Runner{}}
	l.Idle, l.Weights, l.gradient = slices.Clone(state.Idle), slices.Clone(state.Weights), make([]float64, len(state.Weights))
	if s.Optimizer == "soap" {
		l.optimiser, err = fit.NewSOAP(l.Weights, l.shapes, s.Beta2)
	} else {
		l.optimiser, err = fit.NewAdam(l.Weights, s.Beta2)
	}
	if err == nil && s.Resume != nil && copyState(l.optimiser, l.optimiserField(s)) != nil {
		err = errForeignCheckpoint
	}
	for i := 0; i < len(cases) && err == nil; i++ {
		own := state
		if len(cases) > 1 && s.Resume != nil {
			own = state.Cases[i]
		}
		var k *task
		k, err = newTask(l, t.members[i], cases[i], t.schedule, own)
		l.tasks = append(l.tasks, k)
	}
	if err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

// runner returns the graph that trains a task.
func (l *learner) runner(k *task) (r *hedge.Runner, err error) {
	o := l.settings.graphOptions(k.Case, l.side)
	o.Risk, o.Threshold = objective(o.Risk), k.parts != nil
	spec := hedge.Spec(k.Case, l.side, k.paths)
	spec.DetachValue = l.settings.DetachValue
	key := fmt.Sprint(spec, k.Level(), k.World.Days, o.Threshold)
	if r = l.runners[key]; r == nil {
		if r, err = hedge.NewRunner(k.Case, l.side, spec, o); err == nil {
			l.runners[key] = r
		}
	}
	return r, err
}

// close frees the graphs.
func (l *learner) close() (err error) {
	for _, r := range l.runners {
		err = errors.Join(err, r.Close())
	}
	clear(l.runners)
	for _, k := range l.tasks {
		if k != nil {
			k.runner = nil
		}
	}
	return err
}

// step moves the weights along the sum of some cases' gradients, each on a batch of its own.
func (l *learner) step(step int, cases []int, batches []*hedge.Batch) error {
	share := l.settings.schedule(step)
	clear(l.gradient)
	for i, c := range cases {
		k := l.tasks[c]
		pass, err := k.run(step, batches[i])
		if err != nil {
			return err
		}
		if !plan.Finite(floats.Sum(pass.Errors) + pass.Risk + floats.Sum(pass.ThresholdGradients)) {
			return l.diverged(step, "its hedging errors or their gradient are")
		}
		floats.AddScaled(l.gradient, k.weight, pass.Gradient)
		if k.holder != nil {
			k.holder.learn(l.settings, step, pass.Errors, batches[i])
		}
		if err := k.learn(step, pass, share); err != nil {
			return err
		}
	}
	norm := math.Sqrt(floats.Dot(l.gradient, l.gradient))
	if !plan.Finite(norm) {
		return l.diverged(step, "its hedging errors or their gradient are")
	}
	floats.Scale(l.gradientFactor(norm), l.gradient)
	if err := l.optimiser.Step(share*l.settings.LearningRate, l.gradient); err != nil {
		return err
	}
	l.revive(step, l.gradient)
	if !plan.Finite(float64(float32(floats.Dot(l.Weights, l.Weights)))) {
		return l.diverged(step, "the size of its weights is")
	}
	for _, k := range l.tasks {
		k.endStep(step, share)
	}
	return nil
}

// gradientFactor clips the gradient's norm. With scaled inputs it also divides
// by the first norm, so that Adam's ε means the same in any currency.
func (l *learner) gradientFactor(norm float64) float64 {
	if norm == 0 {
		return 1
	}
	if l.FirstNorm == 0 {
		l.FirstNorm, l.MeanNorm = norm, norm
	}
	clipped := norm
	if l.settings.Clip > 0 {
		clipped = min(norm, l.settings.Clip*l.MeanNorm)
	}
	l.MeanNorm += (clipped - l.MeanNorm) / 20
	if l.settings.ScaleInputs {
		return clipped / norm / l.FirstNorm
	}
	return clipped / norm
}

func (l *learner) diverged(step int, what string) error {
	return fmt.Errorf("%w on the %s side at step %d: %s no longer finite; lower train.learning_rate (now %g) or set hedge.limit",
		hedge.ErrDiverged, l.side, step+1, what, l.settings.LearningRate)
}

// recentRisk is the latest training risk, averaged over the cases, for progress reports.
func (l *learner) recentRisk() (mean float64) {
	for _, k := range l.tasks {
		risk := k.Sums.Risk / max(1, float64(k.Sums.Step))
		if n := len(k.Curve); n > 0 {
			risk = k.Curve[n-1].Risk
		}
		mean += risk / float64(len(l.tasks))
	}
	return mean
}
