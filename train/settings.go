package train

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/evaluate"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
)

// Settings says how to solve a problem. The JSON names are the keys of a
// configuration's train section. Start from [DefaultSettings].
type Settings struct {
	Steps int `json:"steps"`
	Batch int `json:"batch"`
	// Paths is the size of a training set that is reshuffled every epoch.
	// Zero draws fresh paths for every step.
	Paths        int     `json:"paths"`
	LearningRate float64 `json:"learning_rate"`
	Schedule     string  `json:"schedule"` // "cosine" or "constant"
	Warmup       int     `json:"warmup"`   // steps over which the rate rises from zero
	// Optimizer is "soap", which runs Adam in each layer's eigenbasis, or "adam". Empty means "adam".
	Optimizer string `json:"optimizer,omitempty"`
	// DetachValue drops the gradient through the network's portfolio-value input.
	// At the optimum those terms have mean zero, so they add only noise.
	DetachValue bool `json:"detach_value,omitempty"`
	// Revive gives new weights to ReLU units that have stopped getting a gradient.
	Revive bool `json:"revive,omitempty"`
	// Beta2 is the decay of Adam's second moment. The gradient shrinks fast as a
	// hedge improves, and a long memory of its early size slows the rest.
	Beta2 float64 `json:"beta2"`
	// Clip bounds the gradient's norm, as a multiple of its running mean. Zero turns it off.
	Clip float64 `json:"clip"`
	// Estimator is "threshold", which trains the VaR as a weight, or "sorted",
	// which takes each batch's own.
	Estimator   string `json:"estimator"`
	ScaleInputs bool   `json:"scale_inputs"`
	// RichInputs adds the claim's Black-Scholes value and delta to the networks' inputs: see [Rich].
	RichInputs bool   `json:"rich_inputs,omitempty"`
	Engine     string `json:"engine"`    // "fused" or "standard"
	Precision  string `json:"precision"` // "float32", or "float64" on the standard engine
	// Critic fits a control variate, which lowers the risks' standard errors and adds no bias.
	Critic       bool `json:"critic,omitempty"`
	Indifference bool `json:"indifference"` // train NoClaim too, and report indifference prices

	Seed      uint64 `json:"-"`
	TestPaths int    `json:"-"`
	Device    string `json:"-"` // "cpu", "cuda" or "cuda:N"
	Threads   int    `json:"-"` // zero means all; it never changes a result

	// Progress, if set, is called from one goroutine at a time.
	Progress func(Progress) `json:"-"`
	// Save, if set, is given a checkpoint every SaveEvery, when training ends,
	// and when the context is cancelled. Its error stops the run.
	Save      func(*Checkpoint) error `json:"-"`
	SaveEvery time.Duration           `json:"-"`
	// Resume continues from a checkpoint of the same problem and settings.
	Resume *Checkpoint `json:"-"`
	// WarmStart supplies the first weights and the input scaling.
	WarmStart *Networks `json:"-"`
}

// DefaultSettings returns the settings that the built-in experiments use.
func DefaultSettings() Settings {
	return Settings{
		Steps: 5500, Batch: 750, LearningRate: 0.01, Schedule: "cosine", Warmup: 50, Beta2: 0.99, Clip: 3,
		Optimizer: "soap", DetachValue: true, Revive: true, Critic: true, Estimator: "threshold", ScaleInputs: true, Engine: "fused", Precision: "float32",
		Seed: 1, TestPaths: 650_000, Device: "cpu", SaveEvery: 30 * time.Second,
	}
}

// Progress reports how far a run has come.
type Progress struct {
	Phase       string  // "train" (counted in steps) or "test" (in paths)
	Done, Total int     // within the phase
	Fraction    float64 // of the whole run's work, roughly
	Long, Short float64 // recent training risks
}

func (s *Settings) sides() []plan.Side {
	if s.Indifference {
		return []plan.Side{plan.Long, plan.Short, plan.NoClaim}
	}
	return []plan.Side{plan.Long, plan.Short}
}

func (s *Settings) threads() int {
	if s.Threads == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return s.Threads
}

func (s *Settings) engine() hedge.Engine {
	return hedge.Engine{Standard: s.Engine == "standard", Float64: s.Precision == "float64", Device: s.Device}
}

// graphOptions describes the graph that trains a side.
func (s *Settings) graphOptions(m *plan.Case, side plan.Side) graph.Options {
	o := s.engine().Options(m, side, max(1, s.threads()/len(s.sides())))
	o.Risk, o.Threshold = m.Risk, s.Estimator == "threshold"
	return o
}

// test returns the settings of the test.
func (s *Settings) test(progress func(done, total int)) evaluate.Settings {
	return evaluate.Settings{Seed: s.Seed, Paths: s.TestPaths, Critic: s.Critic, Sides: s.sides(), Engine: s.engine(), Threads: s.threads(), Progress: progress}
}

// schedule is the share of the learning rate that a step uses.
func (s *Settings) schedule(step int) float64 {
	return fit.Schedule(step, s.Warmup, s.Steps, s.Schedule == "cosine")
}

func (s *Settings) validate() error {
	for _, n := range []struct {
		key           string
		value, lo, hi int
	}{
		{"train.steps", s.Steps, 1, maxSteps},
		{"train.batch", s.Batch, 2, maxBatch},
		{"train.warmup", s.Warmup, 0, maxSteps},
		{"test.paths", s.TestPaths, minTestPaths, maxTestPaths},
		{"threads", s.Threads, 0, maxThreads},
	} {
		if n.value < n.lo || n.value > n.hi {
			return input.Errorf(n.key, "is %d; give a number from %d to %d", n.value, n.lo, n.hi)
		}
	}
	for _, choice := range [][]string{
		{"schedule", s.Schedule, "cosine", "constant"},
		{"optimizer", cmp.Or(s.Optimizer, "adam"), "soap", "adam"},
		{"estimator", s.Estimator, "threshold", "sorted"},
		{"engine", s.Engine, "fused", "standard"},
		{"precision", s.Precision, "float32", "float64"},
	} {
		if !slices.Contains(choice[2:], choice[1]) {
			return input.Unknown("train."+choice[0], choice[0], choice[1], choice[2:])
		}
	}
	switch {
	case s.Paths != 0 && s.Paths < s.Batch:
		return input.Errorf("train.paths", "is %d; give at least train.batch (%d), or 0 for fresh paths at every step", s.Paths, s.Batch)
	case !(s.LearningRate > 0) || math.IsInf(s.LearningRate, 0):
		return input.Errorf("train.learning_rate", "is %g; give a positive number, such as 0.01", s.LearningRate)
	case !(s.Beta2 >= 0.9 && s.Beta2 < 1):
		return input.Errorf("train.beta2", "is %g; give a decay from 0.9 to below 1, such as 0.99", s.Beta2)
	case s.Clip != 0 && !(s.Clip >= 1 && s.Clip <= 1e6):
		return input.Errorf("train.clip", "is %g; give a multiple of the gradient's usual norm from 1 to 1e6, or 0 for none", s.Clip)
	}
	return nil
}
