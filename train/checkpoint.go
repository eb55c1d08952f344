package train

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
)

// Checkpoint is the whole state of training between two steps. The schedule and
// the random streams are functions of Step. Every number in it is finite, and
// it survives a round trip through encoding/json bit for bit.
type Checkpoint struct {
	Step     int                 `json:"step"`
	Scaling  Scaling             `json:"scaling"`
	Capital  float64             `json:"capital"` // the running estimate of a price that is solved for
	Sides    map[Side]SideState  `json:"sides"`
	Exercise *claim.ExerciseRule `json:"exercise,omitempty"`
}

// SideState is one side's part of a Checkpoint.
type SideState struct {
	Weights       []float64 `json:"weights"`
	Adam          AdamState `json:"adam"`
	Threshold     float64   `json:"threshold"`
	ThresholdAdam AdamState `json:"threshold_adam"`
	// HigherThresholds follow Threshold in a measure with several levels.
	HigherThresholds []float64 `json:"higher_thresholds,omitempty"`
	// Optimizer is the state of any optimiser but Adam, in its own form.
	Optimizer json.RawMessage `json:"optimizer,omitempty"`

	FirstNorm  float64 `json:"first_norm"` // of the first gradient that was not zero
	MeanNorm   float64 `json:"mean_norm"`  // running mean of the gradient's norm
	EmptySteps int     `json:"empty_steps"`
	Idle       []int   `json:"idle,omitempty"` // steps since each hidden unit last had a gradient

	Curve []CurvePoint `json:"curve"`
	Sums  CurvePoint   `json:"sums"` // over the steps since the curve's last point, which Step counts
}

// AdamState is the step count and the two moments of an Adam solver.
type AdamState struct {
	Steps  int       `json:"steps"`
	Mean   []float64 `json:"mean"`
	Square []float64 `json:"square"`
}

// firstCheckpoint is the state before step 0.
func firstCheckpoint(m *plan.Case, s *Settings, pilot *plan.Pilot) *Checkpoint {
	scaling := m.Scaling
	if s.WarmStart != nil {
		scaling = plan.Scaling(s.WarmStart.Scaling)
	} else if s.ScaleInputs {
		scaling = pilot.Scaling(m)
	}
	scaling.Limits = m.SizeLimits(pilot.Needs)
	m = m.WithScaling(scaling)
	c := &Checkpoint{Scaling: Scaling(m.Scaling), Capital: m.StartingCapital(pilot), Sides: map[Side]SideState{}}
	for _, side := range s.sides() {
		weights := hedge.InitialWeights(m, side, s.Seed)
		if s.WarmStart != nil && hedge.Fits(m, s.WarmStart.internal(), side) == nil {
			weights = hedge.Flatten(s.WarmStart.Weights[Side(side)])
		}
		c.Sides[Side(side)] = SideState{Weights: weights}
	}
	return c
}

var errForeignCheckpoint = input.Errorf("checkpoint", "is of another network or schedule than this run's; start afresh")

func checkResume(m *plan.Case, s *Settings) error {
	c := s.Resume
	if err := hedge.Fits(m, hedge.Networks{Scaling: plan.Scaling(c.Scaling)}); err != nil {
		return input.Under("checkpoint", err)
	}
	for _, side := range s.sides() {
		if c.Step < 0 || c.Step > s.Steps || len(c.Sides[Side(side)].Weights) != len(hedge.Flatten(hedge.Tensors(m, side))) {
			return errForeignCheckpoint
		}
	}
	return nil
}

func (t *trainer) save() error {
	c := &Checkpoint{Step: t.step, Scaling: Scaling(t.Scaling), Capital: t.capital, Exercise: t.World.Exercise, Sides: map[Side]SideState{}}
	for _, l := range t.learners {
		s := l.SideState
		s.Weights, s.Curve, s.Threshold = slices.Clone(s.Weights), slices.Clone(s.Curve), l.nu[0]
		s.Idle, s.HigherThresholds = slices.Clone(s.Idle), append([]float64(nil), l.nu[1:]...)
		s.Adam, s.ThresholdAdam, s.Optimizer = AdamState{}, AdamState{}, nil
		if err := errors.Join(copyState(s.optimiserField(t.settings), l.optimiser), copyState(&s.ThresholdAdam, l.nuOptimiser)); err != nil {
			return err
		}
		c.Sides[Side(l.name)] = s
	}
	return t.settings.Save(c)
}

// restore gives the optimisers the state that save took from them.
func (l *learner) restore() error {
	if errors.Join(copyState(l.optimiser, l.optimiserField(l.settings)), copyState(l.nuOptimiser, l.ThresholdAdam)) != nil {
		return errForeignCheckpoint
	}
	return nil
}

func (s *SideState) optimiserField(settings *Settings) any {
	if cmp.Or(settings.Optimizer, "adam") == "adam" {
		return &s.Adam
	}
	return &s.Optimizer
}

// copyState moves an optimiser's state to or from a checkpoint's field, as JSON.
func copyState(to, from any) error {
	data, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, to)
}
