package train

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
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
	// Capitals replaces Capital in joint training, with one for each problem.
	Capitals []float64 `json:"capitals,omitempty"`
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

	Cushion float64   `json:"cushion,omitempty"` // see [Rich]
	Listed  []float64 `json:"listed,omitempty"`  // the units of each listed option
	// Cases has each problem's thresholds, cushion and curve, in joint training.
	Cases []SideState `json:"cases,omitempty"`
}

// AdamState is the step count and the two moments of an Adam solver.
type AdamState struct {
	Steps  int       `json:"steps"`
	Mean   []float64 `json:"mean"`
	Square []float64 `json:"square"`
}

// firstCheckpoint is the state before step 0.
func (t *trainer) firstCheckpoint(ctx context.Context) (c *Checkpoint, err error) {
	s, members := t.settings, slices.Clone(t.members)
	// The scaling is that of a member with the longest maturity and a middling strike.
	slices.SortStableFunc(members, func(a, b *member) int {
		return cmp.Or(b.World.Days-a.World.Days, cmp.Compare(math.Abs(a.LogStrike()), math.Abs(b.LogStrike())))
	})
	m := members[0]
	scaling := m.Scaling
	switch {
	case s.WarmStart != nil:
		if scaling = plan.Scaling(s.WarmStart.Scaling); scaling.Rich != nil {
			scaling.Rich = new(*scaling.Rich)
			scaling.Rich.Span = nil // the networks now learn this case alone
		}
	case s.RichInputs:
		if scaling, err = m.RichScaling(ctx, t.cases(), m.pilot, s.Seed); err != nil {
			return nil, err
		}
	case s.ScaleInputs:
		scaling = m.pilot.Scaling(m.Case)
	}
	scaling.Limits = m.SizeLimits(m.pilot.Needs)
	scaled := m.WithScaling(scaling)
	c = &Checkpoint{Scaling: Scaling(scaling), Capital: m.StartingCapital(m.pilot), Sides: map[Side]SideState{}}
	for _, m := range t.members {
		c.Capitals = append(c.Capitals, m.StartingCapital(m.pilot))
	}
	for _, side := range s.sides() {
		weights := hedge.InitialWeights(scaled, side, s.Seed)
		if s.WarmStart != nil && hedge.Fits(scaled, s.WarmStart.internal(), side) == nil {
			weights = hedge.Flatten(s.WarmStart.Weights[Side(side)])
		}
		c.Sides[Side(side)] = SideState{Weights: weights, Listed: m.Held(scaling.Listed, side)}
	}
	return c, nil
}

var errForeignCheckpoint = input.Errorf("checkpoint", "is of another network or schedule than this run's; start afresh")

func (t *trainer) checkResume() error {
	s, c := t.settings, t.settings.Resume
	if err := hedge.Fits(t.members[0].Case, hedge.Networks{Scaling: plan.Scaling(c.Scaling)}); err != nil {
		return input.Under("checkpoint", err)
	}
	for _, side := range s.sides() {
		if c.Step < 0 || c.Step > s.Steps || !t.fits(c.Sides[Side(side)], side) || len(c.Capitals) != len(c.Sides[Side(side)].Cases) {
			return errForeignCheckpoint
		}
	}
	return nil
}

// fits reports whether a side's state in the checkpoint has this run's weights and cases.
func (t *trainer) fits(state SideState, side plan.Side) bool {
	scaled := t.members[0].WithScaling(plan.Scaling(t.settings.Resume.Scaling))
	return len(state.Weights) == len(hedge.Flatten(hedge.Tensors(scaled, side))) && max(1, len(state.Cases)) == len(t.members)
}

func (t *trainer) save() error {
	first := t.members[0]
	c := &Checkpoint{Step: t.step, Scaling: Scaling(first.Scaling), Sides: map[Side]SideState{}}
	if len(t.members) == 1 {
		c.Capital, c.Exercise = first.capital, first.World.Exercise
	} else {
		for _, m := range t.members {
			c.Capitals = append(c.Capitals, m.capital)
		}
	}
	for _, l := range t.learners {
		var s SideState
		for _, k := range l.tasks {
			own := SideState{
				Threshold: k.nu[0], HigherThresholds: append([]float64(nil), k.nu[1:]...), Cushion: k.Cushion,
				EmptySteps: k.EmptySteps, Curve: slices.Clone(k.Curve), Sums: k.Sums,
			}
			if err := copyState(&own.ThresholdAdam, k.nuOptimiser); err != nil {
				return err
			}
			if k.holder != nil {
				own.Listed = slices.Clone(k.holder.units)
			}
			if k.joint {
				s.Cases = append(s.Cases, own)
			} else {
				s = own
			}
		}
		s.Weights, s.Idle, s.FirstNorm, s.MeanNorm = slices.Clone(l.Weights), slices.Clone(l.Idle), l.FirstNorm, l.MeanNorm
		if err := copyState(s.optimiserField(t.settings), l.optimiser); err != nil {
			return err
		}
		c.Sides[Side(l.name)] = s
	}
	return t.settings.Save(c)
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
