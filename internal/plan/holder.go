package plan

import (
	"context"
	"math"
	"slices"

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

// ChoosesRule reports whether the buyer picks its exercise rule.
func (m *Case) ChoosesRule() bool {
	option, _ := m.World.American()
	return m.AnyTime && option.Exercise != claim.AnyTime
}

// WithHaircut returns the case of a buyer whose exercise rule has that haircut.
func (m Case) WithHaircut(haircut float64) *Case {
	m.World.Exercise = m.World.Exercise.WithHaircut(haircut)
	return &m
}

// RivalHaircuts returns the buyers to train beside the one who follows the risk-neutral rule, by the haircuts of their rules.
//
// Waiting is risky, so it is worth less to a buyer than under Q. The eager buyer has the
// haircut that serves a delta hedge best on the pilot paths. But exercise also ends the gains
// from trading, and the rule is a fit, so another buyer holds to maturity.
func (m *Case) RivalHaircuts(ctx context.Context, seed uint64, pilot *Pilot) (map[Side]float64, error) {
	if !m.ChoosesRule() {
		return nil, nil
	}
	var hedge policy.Rule = policy.NoHedge{}
	if delta, ok := m.DeltaHedge(pilot); ok {
		hedge = delta
	}
	rivals, least := map[Side]float64{}, math.Inf(1)
	for _, share := range []float64{0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64} {
		trial := m.WithHaircut(share * pilot.Money)
		var losses []float64
		accounts, early := trial.NewAccounts(), false
		err := trial.eachPilotBlock(ctx, seed, 2*PilotPaths, func(paths *simulate.Paths) {
			losses = append(losses, accounts.Follow(hedge, Long, m.StartingCapital(pilot), paths, nil)...)
			early = early || slices.Min(paths.EndDay) < m.World.Days
		})
		if err != nil {
			return nil, err
		}
		risk := m.Risk.Estimate(losses).Value
		if share == 0 && early {
			rivals[longHolding] = math.Inf(-1)
		} else if share > 0 && risk < least {
			rivals[longEager] = share * pilot.Money
		}
		least = min(least, risk)
	}
	return rivals, nil
}

// FitRule gives an American option's holder the risk-neutral rule of this market, with the
// haircut of the rule that it chose in another market, if there is one.
func (m *Case) FitRule(ctx context.Context, chosen *claim.ExerciseRule, threads int) error {
	rule, err := m.World.FitExercise(ctx, exerciseSeed, threads)
	if m.World.Exercise = rule; rule != nil && chosen != nil {
		if m.World.Exercise = rule.WithHaircut(chosen.Haircut); chosen.Holds() {
			m.World.Exercise = rule.WithHaircut(math.Inf(-1))
		}
	}
	return err
}
