package main

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// crawl is a learning rate at which the weights, and so the units that are
// skipped and the size of the tail, stay as they were given.
const crawl = 1e-9

type stepTiming struct {
	Steps    []float64 `json:"steps"` // seconds for each
	Flops    float64   `json:"flops"` // in the average one: see stepFlops
	Executed float64   `json:"executed,omitempty"`
}

// variable is a value that a solver moves, with its gradient.
type variable struct{ value, gradient gorgonia.Value }

func (v variable) Value() gorgonia.Value         { return v.value }
func (v variable) Grad() (gorgonia.Value, error) { return v.gradient, nil }

// timeSteps times what training does with a batch: the graph, forward and back,
// the gradient's norm, and Adam on the weights and on ν.
func timeSteps(o options, ready, pause func()) (*stepTiming, error) {
	h, err := openHedge(o)
	if err != nil {
		return nil, err
	}
	defer h.Close()
	gradient, byThreshold := make([]float64, len(h.weights)), gorgonia.NewF64(0)
	network := []gorgonia.ValueGrad{variable{tensor.New(tensor.WithBacking(h.weights)), tensor.New(tensor.WithBacking(gradient))}}
	threshold := []gorgonia.ValueGrad{variable{(*gorgonia.F64)(&h.threshold), byThreshold}}
	networkAdam, thresholdAdam := gorgonia.NewAdamSolver(gorgonia.WithLearnRate(crawl)), gorgonia.NewAdamSolver(gorgonia.WithLearnRate(crawl))
	step := func(i int) (tail int, err error) {
		pass, err := h.pass(i)
		if err != nil {
			return 0, err
		}
		floats.ScaleTo(gradient, 1/max(1, math.Sqrt(floats.Dot(pass.Gradient, pass.Gradient))), pass.Gradient)
		*byThreshold = gorgonia.F64(pass.ThresholdGradient)
		if err := networkAdam.Step(network); err != nil {
			return 0, err
		}
		return pass.Tail, thresholdAdam.Step(threshold)
	}

	var t stepTiming
	if !o.standard {
		pass, err := h.pass(0)
		if err != nil {
			return nil, err
		}
		if t.Executed, err = h.executedFlops(pass.Errors); err != nil {
			return nil, err
		}
	}
	ready()
	tails := 0
	for turn := range o.turns {
		if turn > 0 {
			pause()
		}
		for n, begin := 0, time.Now(); n < 3 || time.Since(begin).Seconds() < o.seconds; n++ {
			start := time.Now()
			tail, err := step(len(t.Steps))
			if err != nil {
				return nil, err
			}
			t.Steps, tails = append(t.Steps, time.Since(start).Seconds()), tails+tail
		}
	}
	share := float64(tails) / float64(len(t.Steps)*h.spec.Paths)
	if o.standard {
		share = 2.0 / 3 // every path goes back, and none goes forward twice
	}
	t.Flops = stepFlops(h.tensors, h.spec.Dates, h.spec.Paths, share)
	return &t, nil
}
