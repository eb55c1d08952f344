package train

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/risk"
)

// thresholdRate is the learning rate of a trainable VaR, ν, in the pilot's unit of
// money. At the network's rate ν lags the falling losses, and the tail empties.
const thresholdRate = 0.02

// objective is what training minimises: the measure itself, unless it is spectral.
//
// A mix of CVaRs is nearly indifferent to a gamble on a path beyond its highest level,
// which is what its user wants to be rid of. So training breaks the tie, with a weight
// of 1% on a tail ten times thinner. The reported risk is still the user's measure.
func objective(m risk.Measure) risk.Measure {
	const share = 0.01
	mix, ok := reflect.Indirect(reflect.ValueOf(m)).Interface().(risk.Spectral)
	if !ok || len(mix.Levels) < 2 || slices.Max(mix.Levels) > 0.995 { // a batch has no thinner tail
		return m
	}
	weights := floats.ScaleTo(make([]float64, len(mix.Weights)), 1-share, mix.Weights)
	return risk.Spectral{Levels: append(slices.Clone(mix.Levels), 1-(1-slices.Max(mix.Levels))/10), Weights: append(weights, share)}
}

// lagging reports that ν has too often been above the tail. That happens when
// the tail is narrower than a step moves it, as for the buyer of an option that
// is likely to expire worthless. The side then goes on with the sorted estimator.
func (k *task) lagging() bool { return !k.joint && k.EmptySteps > k.learner.settings.Steps/10 }

func (k *task) moveThresholds(step int, pass *graph.Pass, share float64) error {
	if k.parts == nil {
		return nil
	}
	// Above the losses ν's gradient is only 1, so Adam would bring it down slowly.
	// It still takes its step, which carries ν below losses that tie at the VaR.
	for i, part := range k.parts {
		beyond := pass.Tail
		if i > 0 {
			beyond = floats.Count(func(x float64) bool { return x > k.nu[i] }, pass.Errors)
		}
		if k.tooFew(beyond, plan.LevelOf(part)) && k.drops(step, plan.LevelOf(part)) {
			k.nu[i] = min(k.nu[i], part.Threshold(pass.Errors))
		}
	}
	return k.nuOptimiser.Step(share*thresholdRate*k.member.pilot.Money, pass.ThresholdGradients)
}

// drops reports whether an empty tail brings ν down to the batch's VaR. A joint case's batch is small, so a thin
// tail is often empty by chance, and dropping leaves ν too low. It is still needed at first: ν starts at the VaR of
// an untrained hedge, and a case of a large or a quick sweep has too few of Adam's steps to come down from there.
func (k *task) drops(step int, level float64) bool {
	return !k.joint || (1-level)*float64(k.paths) > 10 || step < 3*k.learner.settings.Steps/10
}

// tooFew reports whether a count of paths is under a tenth of the tail beyond a level.
func (k *task) tooFew(paths int, level float64) bool {
	least := 1.0
	if k.parts == nil { // the sorted estimator always has its worst path
		least = 2
	}
	return float64(paths) < max(least, (1-level)*float64(k.paths)/10)
}
