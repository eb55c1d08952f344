package simulate

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

// An exercise rule is fitted on as many paths as fitNumbers allows, within these
// bounds. All are held in memory.
const (
	mostFitPaths, fewestFitPaths = 50_000, 4_000
	fitNumbers                   = 24 << 20
)

// EndsEarly reports whether the claim may end before maturity, so that [Paths.End] is set.
func (w *World) EndsEarly() bool { return claim.EndsEarly(w.Claim, w.Setting()) }

// American returns the claim if it is an American option.
func (w *World) American() (claim.American, bool) { return unwrap.As[claim.American](w.Claim) }

// AnyTime reports whether the seller is charged the worst shortfall over the
// exercise dates, if the risk measure allows it. [Paths.Exercise] is then set.
func (w *World) AnyTime() bool {
	option, ok := w.American()
	return ok && option.Exercise != claim.RiskNeutral
}

// ExerciseInputs returns the features that an exercise rule reads: the market's
// state, or the memory of returns if that state is hidden, or if there is only a draw of parameters to infer.
func (w *World) ExerciseInputs() Range {
	_, uncertain := w.Uncertain()
	blind := len(w.MarketState()) == 0
	hidden := w.PricesOnly && len(w.Market.State()) > 0 || uncertain && blind
	if w.Exercise != nil { // which may have been fitted in another market
		hidden = blind && len(w.Exercise.Inputs) > 0
	}
	if hidden {
		return w.Layout().Memory
	}
	return w.Layout().Market
}

func (w *World) exerciseNames() []string {
	r := w.ExerciseInputs()
	return w.Features()[r.First:r.End]
}

func (w *World) checkExercise() error {
	option, ok := w.American()
	if err := w.checkClosing(); err != nil || !ok {
		return err
	}
	days := option.ExerciseDays(w.Setting())
	if i := slices.IndexFunc(days, func(day int) bool { return !w.Timeline().Trades(day) }); i >= 0 && w.AnyTime() && !w.ClosesBetween() {
		return input.Errorf("claim.exercise_every", "allows exercise on day %d, but the hedge trades every %d days, and this configuration's format "+
			"closes a hedge on trading dates alone; remove the format key", days[i], w.Every)
	}
	if w.Exercise != nil {
		return input.Under("claim", option.CheckRule(w.Setting(), w.Exercise, w.exerciseNames()))
	}
	if _, recorded := w.Market.(market.Recorded); recorded {
		return input.Errorf("claim.exercise", "the holder's rule is fitted under the risk-neutral measure, which recorded paths do not have; "+
			"use a market model, such as one that deephedge calibrate fits")
	}
	if numbers := len(days) * (len(w.Spot) + len(w.exerciseNames())) * fewestFitPaths; 8*int64(numbers) > maxBlockBytes {
		return input.Errorf("claim.exercise_every", "%d exercise dates need over %d MiB to fit the holder's rule; allow exercise less often", len(days), maxBlockBytes>>20)
	}
	return nil
}

// errNoRule is what simulating an American option gives until its rule is set.
var errNoRule = input.Errorf("claim.exercise", "the holder's rule is missing; restore the run's exercise.json, or in Go set World.Exercise to Outcome.Exercise")

// inputs returns a function that gives the exercise rule's inputs on the walk's current day.
func (k *walk) inputs(paths int) func() [][]float64 {
	r := k.world.ExerciseInputs()
	rows, remembered := matrix(r.End-r.First, paths), r == k.world.Layout().Memory
	return func() [][]float64 {
		if len(rows) > 0 && remembered {
			k.memory.write(rows)
		} else if len(rows) > 0 {
			k.marketState(rows)
		}
		return rows
	}
}

// follow returns a tracker of the claim along a walk that has just started. It
// has observed day 0, at the prices at which the claim's terms were fixed.
func (k *walk) follow() (claim.Tracker, error) {
	w, paths := k.world, len(k.origin[0])
	var tracker claim.Tracker
	if w.RecordedPayoff() {
		tracker = recordedPayoff{w.Claim.Start(w.Setting(), paths), k.process}
	} else if option, ok := w.American(); !ok {
		tracker = w.Claim.Start(w.Setting(), paths)
	} else if w.Exercise == nil {
		return nil, errNoRule
	} else {
		if k.ruleInputs == nil {
			k.ruleInputs = k.inputs(paths)
		}
		tracker = option.Follow(w.Setting(), paths, w.Exercise, k.ruleInputs)
	}
	if _, ok := tracker.(claim.Ender); !ok && w.EndsEarly() {
		return nil, fmt.Errorf("simulate: the claim %T ends early, but its tracker is no claim.Ender", w.Claim)
	}
	tracker.Observe(0, k.origin)
	return tracker, nil
}

// FitExercise returns the rule for [World.Exercise], or nil if the claim needs
// none. It is fitted on the Exercise stream, whose paths serve nothing else.
// Threads, where zero means all, never changes it.
func (w *World) FitExercise(ctx context.Context, seed uint64, threads int) (*claim.ExerciseRule, error) {
	w = new(*w)
	w.Exercise, w.Today = nil, nil
	option, ok := w.American()
	if err := w.Validate(); err != nil || !ok {
		return nil, err
	}
	days := option.ExerciseDays(w.Setting())
	sample := claim.ExerciseSample{Inputs: w.exerciseNames(), Scalable: !w.PaysCash() && !slices.ContainsFunc(parts(w.Central()), dependsOnLevel)}
	blocks := max(fewestFitPaths, min(mostFitPaths, fitNumbers/(len(days)*(len(w.Spot)+len(sample.Inputs))))) / BlockSize
	for range days {
		sample.Spot = append(sample.Spot, matrix(len(w.Spot), blocks*BlockSize))
		sample.State = append(sample.State, matrix(len(sample.Inputs), blocks*BlockSize))
	}
	if threads < 1 {
		threads = runtime.GOMAXPROCS(0)
	}
	err := parallel.Do(ctx, threads, blocks, func(_, index int) error { return w.sampleBlock(seed, index, days, sample) })
	if err != nil {
		return nil, err
	}
	return option.Fit(ctx, w.Setting(), sample)
}

// burnIn is the days that every second block of an exercise sample runs before day 0.
// A trade along real prices starts in any state, so the rule's first dates must know them all.
const burnIn = 100

// followsPrices reports whether the hedge sees a state that real prices can give it.
func (w *World) followsPrices() bool {
	_, filters := w.Central().(market.Filter)
	return filters && len(w.MarketState()) > 0 && !dependsOnLevel(w.Central())
}

// sampleBlock fills one block's columns of a sample.
func (w *World) sampleBlock(seed uint64, index int, days []int, sample claim.ExerciseSample) error {
	k, spot := newWalk(w, BlockSize), matrix(len(w.Spot), BlockSize)
	if err := k.start(seed, Exercise, index, spot); err != nil {
		return err
	}
	if index%2 == 1 && w.followsPrices() {
		for k.day = -burnIn; k.day < 0; {
			k.step(spot)
		}
		for _, row := range k.logSpot {
			clear(row)
		}
	}
	inputs, day := k.inputs(BlockSize), 0
	for date, next := range days {
		for ; day < next; day++ {
			k.step(spot)
		}
		into := slices.Concat(sample.Spot[date], sample.State[date])
		for i, row := range slices.Concat(spot, inputs()) {
			if err := nonFinite(row, "the market", "price or state under Q", day, index); err != nil {
				return err
			}
			copy(into[i][index*BlockSize:], row)
		}
	}
	return nil
}
