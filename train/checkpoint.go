package train

// Checkpoint is the whole state of training between two steps. The schedule and
// the random streams are functions of Step. Every number in it is finite, and
// it survives a round trip through encoding/json bit for bit.
type Checkpoint struct {
	Step    int                `json:"step"`
	Scaling Scaling            `json:"scaling"`
	Capital float64            `json:"capital"` // the running estimate of a price that is solved for
	Sides   map[Side]SideState `json:"sides"`
}

// SideState is one side's part of a Checkpoint.
type SideState struct {
	Weights       []float64 `json:"weights"`
	Adam          AdamState `json:"adam"`
	Threshold     float64   `json:"threshold"`
	ThresholdAdam AdamState `json:"threshold_adam"`

	FirstNorm  float64 `json:"first_norm"` // of the first gradient that was not zero
	MeanNorm   float64 `json:"mean_norm"`  // running mean of the gradient's norm
	EmptySteps int     `json:"empty_steps"`

	Curve []CurvePoint `json:"curve"`
	Sums  CurvePoint   `json:"sums"` // over the steps since the curve's last point, which Step counts
}

// AdamState is the step count and the two moments of an Adam solver.
type AdamState struct {
	Steps  int       `json:"steps"`
	Mean   []float64 `json:"mean"`
	Square []float64 `json:"square"`
}
