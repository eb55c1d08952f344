package train

import (
	"context"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// exerciseSeed is fixed, so that every seed starts from the same risk-neutral rule.
const exerciseSeed = 0

// A checkpoint keeps under these names the buyers who depart from the risk-neutral rule.
const (
	longHolding Side = "long_holding"
	longEager   Side = "long_eager"
)

// exerciseRule returns the world's rule, or else the checkpoint's, or else fits one if the claim needs it.
func (m *plan) exerciseRule(ctx context.Context, s *Settings) (*claim.ExerciseRule, error) {
	switch {
	case m.World.Exercise != nil:
		return m.World.Exercise, nil
	case s.Resume != nil && s.Resume.Exercise != nil:
		return s.Resume.Exercise, nil
	}
	return m.World.FitExercise(ctx, exerciseSeed, s.threads())
}

// choosesRule reports whether the buyer picks its exercise rule.
func (m *plan) choosesRule() bool {
	option, _ := m.World.American()
	return m.anyTime && option.Exercise != claim.AnyTime
}

func (m plan) withHaircut(haircut float64) *plan {
	m.World.Exercise = m.World.Exercise.WithHaircut(haircut)
	return &m
}

// rivalHaircuts returns the buyers to train beside the one who follows the risk-neutral rule, by the haircuts of their rules.
//
// Waiting is risky, so it is worth less to a buyer than under Q. The eager buyer has the
// haircut that serves a delta hedge best on the pilot paths. But exercise also ends the gains
// from trading, and the rule is a fit, so another buyer holds to maturity.
func (m *plan) rivalHaircuts(ctx context.Context, seed uint64, pilot *pilot) (map[Side]float64, error) {
	if !m.choosesRule() {
		return nil, nil
	}
	var hedge policy.Rule = policy.NoHedge{}
	if delta, ok := m.deltaHedge(pilot); ok {
		hedge = delta
	}
	rivals, least := map[Side]float64{}, math.Inf(1)
	for _, share := range []float64{0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64} {
		trial := m.withHaircut(share * pilot.money)
		var losses []float64
		accounts, early := trial.newAccounts(), false
		err := trial.eachPilotBlock(ctx, seed, 2*pilotPaths, func(paths *simulate.Paths) {
			losses = append(losses, accounts.follow(hedge, Long, m.startingCapital(pilot), paths, nil)...)
			early = early || slices.Min(paths.EndDay) < m.World.Days
		})
		if err != nil {
			return nil, err
		}
		risk := m.Risk.Estimate(losses).Value
		if share == 0 && early {
			rivals[longHolding] = math.Inf(-1)
		} else if share > 0 && risk < least {
			rivals[longEager] = share * pilot.money
		}
		least = min(least, risk)
	}
	return rivals, nil
}

// refitRule gives the holder the risk-neutral rule of this market, with the haircut that it chose in its own.
func (m *plan) refitRule(ctx context.Context, chosen *claim.ExerciseRule, threads int) error {
	rule, err := m.World.FitExercise(ctx, exerciseSeed, threads)
	if m.World.Exercise = rule; rule != nil && chosen != nil {
		if m.World.Exercise = rule.WithHaircut(chosen.Haircut); chosen.Holds() {
			m.World.Exercise = rule.WithHaircut(math.Inf(-1))
		}
	}
	return err
}

// endingWarnings says how to read the price of a claim that ends early, given its risk-neutral one.
func (m *plan) endingWarnings(neutral simulate.Price) (all []string) {
	w := &m.World
	if m.endsEarly && m.dates < w.Days && !m.between {
		all = append(all, warning.LateClose.Say("under this configuration format a hedge stays open from the day that its claim ends until the next trading date, which adds risk."))
	}
	option, ok := w.American()
	if !ok {
		return all
	}
	if option.ExerciseDays(w.Setting())[0] == 1 && option.ExerciseEvery <= 1 && len(option.ExerciseOn) == 0 && neutral.Method != "none" {
		var spot [][]float64
		for _, price := range w.Spot {
			spot = append(spot, []float64{price})
		}
		today := []float64{0}
		if option.ExerciseValue(w.Setting(), spot, today); today[0] > neutral.Value+3*neutral.SE {
			all = append(all, warning.ExerciseNow.Say("exercise today would pay %.6g, which is more than the risk-neutral price, but the first exercise date is day 1.", today[0]))
		}
	}
	const committed = "both sides assume that the holder exercises by the risk-neutral rule. A holder who does otherwise can cost the seller more " +
		"than the risk shown, and the price can be below the European option's."
	switch {
	case option.Exercise == claim.AnyTime:
		all = append(all, warning.AnyTime.Say("the seller is charged on each path the worst shortfall over the exercise dates, and the buyer is committed to the risk-neutral rule, which may not be its best."))
	case !m.Risk.Axioms().Monotone:
		all = append(all, warning.CommittedHolder.SayWith("For a seller who is safe against any exercise, use a monotone risk measure, such as cvar, with claim.exercise: free.", committed))
	case option.Exercise == claim.RiskNeutral:
		all = append(all, warning.CommittedHolder.Say(committed))
	}
	return all
}
