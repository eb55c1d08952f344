package train

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/risk"
)

const (
	curvePoints = 200
	emptyShare  = 0.2 // of the steps, above which those with next to no gradient are warned of
)

// learner optimises one side.
type learner struct {
	SideState
	*hedge.Runner
	side     plan.Side
	name     plan.Side // in a checkpoint
	feed     int       // of the trainer's
	plan     *plan.Case
	settings *Settings
	money    float64
	shapes   []fit.Shape // of the layers

	parts                  []risk.Thresholded // of the measure, each with a ν; nil unless these are trained
	nu                     []float64
	optimiser, nuOptimiser fit.Method
	risk, dRisk            float64 // summed over a round, to solve for the price
}

func newLearner(m *plan.Case, s *Settings, side plan.Side, money float64, state SideState) (*learner, error) {
	l := &learner{SideState: state, side: side, name: side, plan: m, settings: s, money: money, shapes: hedge.LayerShapes(hedge.Tensors(m, side))}
	_, parts := risk.Thresholds(objective(m.Risk))
	l.nu = make([]float64, max(1, len(parts)))
	copy(l.nu, append([]float64{state.Threshold}, state.HigherThresholds...))
	l.Idle, l.Weights, l.Curve = slices.Clone(state.Idle), slices.Clone(state.Weights), slices.Clone(state.Curve)
	var err error
	if s.Optimizer == "soap" {
		l.optimiser, err = fit.NewSOAP(l.Weights, l.shapes, s.Beta2)
	} else {
		l.optimiser, err = fit.NewAdam(l.Weights, s.Beta2)
	}
	if err != nil {
		return nil, err
	}
	if l.nuOptimiser, err = fit.NewAdam(l.nu, s.Beta2); err != nil {
		return nil, err
	}
	if s.Resume != nil {
		if err := l.restore(); err != nil {
			return nil, err
		}
	}
	return l, l.build()
}

// build makes the graph, in place of any earlier one.
func (l *learner) build() error {
	o := l.settings.graphOptions(l.plan, l.side)
	o.Risk, o.Threshold = objective(o.Risk), o.Threshold && !l.lagging()
	spec := hedge.Spec(l.plan, l.side, l.settings.Batch)
	spec.DetachValue = l.settings.DetachValue
	runner, err := hedge.NewRunner(l.plan, l.side, spec, o)
	if err != nil {
		return err
	}
	if l.Runner != nil {
		runner.Capital, err = l.Capital, l.Close()
	}
	if l.Runner, l.parts = runner, nil; o.Threshold {
		_, l.parts = risk.Thresholds(o.Risk)
	}
	return err
}

func (l *learner) step(step int, b *hedge.Batch) error {
	pass, err := l.Run(l.Weights, l.nu, b)
	if err == nil && step == 0 && l.parts != nil {
		for k, part := range l.parts {
			l.nu[k] = part.Threshold(pass.Errors)
		}
		pass, err = l.Run(l.Weights, l.nu, b)
	}
	if err != nil {
		return err
	}
	norm := math.Sqrt(floats.Dot(pass.Gradient, pass.Gradient))
	if !plan.Finite(floats.Sum(pass.Errors) + pass.Risk + norm + floats.Sum(pass.ThresholdGradients)) {
		return l.diverged(step, "its hedging errors or their gradient are")
	}
	if l.plan.Solved() {
		estimate := l.plan.Risk.Estimate(pass.Errors)
		l.risk += estimate.Value
		for _, x := range pass.Errors {
			l.dRisk += estimate.Slope(x) / float64(len(pass.Errors))
		}
	}

	share := l.settings.schedule(step)
	floats.Scale(l.gradientFactor(norm), pass.Gradient)
	if err := l.optimiser.Step(share*l.settings.LearningRate, pass.Gradient); err != nil {
		return err
	}
	l.revive(step, pass.Gradient)
	if !plan.Finite(float64(float32(floats.Dot(l.Weights, l.Weights)))) {
		return l.diverged(step, "the size of its weights is")
	}
	if err := l.moveThresholds(pass, share); err != nil {
		return err
	}
	l.record(step, pass, share)
	if l.parts != nil && l.lagging() {
		clear(l.nu)
		return l.build()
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

func (l *learner) record(step int, pass *graph.Pass, share float64) {
	if l.tooFew(pass.Tail, l.plan.Level()) {
		l.EmptySteps++
	}
	sums := &l.Sums
	sums.Step++
	sums.Risk += pass.Risk
	sums.Tail += float64(pass.Tail) / float64(l.settings.Batch)
	sums.Threshold += l.nu[0]
	steps := l.settings.Steps
	if (step+1)%((steps+curvePoints-1)/curvePoints) != 0 && step+1 != steps {
		return
	}
	n := float64(sums.Step)
	l.Curve = append(l.Curve, CurvePoint{
		Step: step + 1, Risk: sums.Risk / n, Threshold: sums.Threshold / n, Tail: sums.Tail / n,
		LearningRate: share * l.settings.LearningRate,
	})
	*sums = CurvePoint{}
}

// lateRisk is the mean training risk over the last tenth of the curve, or of the steps so far.
func (l *learner) lateRisk() (mean float64) {
	late := l.Curve[len(l.Curve)*9/10:]
	for _, point := range late {
		mean += point.Risk / float64(len(late))
	}
	return mean
}

// recentRisk is the latest training risk, for progress reports.
func (l *learner) recentRisk() float64 {
	if n := len(l.Curve); n > 0 {
		return l.Curve[n-1].Risk
	}
	return l.Sums.Risk / max(1, float64(l.Sums.Step))
}

// warnings lists what went wrong in training.
func (t *trainer) warnings() (list []string) {
	for _, l := range t.chosen() {
		if float64(l.EmptySteps) > emptyShare*float64(t.settings.Steps) {
			list = append(list, warning.EmptyTail.Say("in %d of %d training steps next to no path of the %s side had a gradient, so it may have stopped learning.",
				l.EmptySteps, t.settings.Steps, l.side))
		}
	}
	return list
}
