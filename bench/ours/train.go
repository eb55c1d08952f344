package main

import (
	"context"
	"time"

	"github.com/deephedge-go/deephedge"
)

// windows is the number of stretches in which a run's steps are timed, unless it takes turns.
const windows = 25

// runTiming is how a whole run went.
type runTiming struct {
	Steps []float64 `json:"steps"` // seconds for one step of one side in each window, simulation included
	Train float64   `json:"train"` // seconds until the last step
	Test  float64   `json:"test"`  // seconds after it
	Flops float64   `json:"flops"` // in the average step: see stepFlops

	Epsilon   float64 `json:"epsilon"`
	EpsilonSE float64 `json:"epsilon_se"`
	StepCount int     `json:"step_count"`
	TestPaths int     `json:"test_paths"`
}

func timeRun(o options, pause func()) (*runTiming, error) {
	experiment, err := deephedge.Load(o.experiment)
	if err != nil {
		return nil, err
	}
	if err := experiment.Override(o.set...); err != nil {
		return nil, err
	}
	var (
		t           runTiming
		done, tests int
		start       = time.Now()
		mark        = start
		parts       = windows
	)
	if o.turns > 1 {
		parts = o.turns
	}
	// The progress hook holds the run up. Time spent paused is taken off both clocks.
	endTurn := func() {
		if o.turns > 1 {
			paused := time.Now()
			pause()
			start, mark = start.Add(time.Since(paused)), mark.Add(time.Since(paused))
		}
	}
	progress := func(p deephedge.Progress) {
		if p.Phase == "test" && p.Done*parts/p.Total > tests {
			tests = p.Done * parts / p.Total
			endTurn()
		}
		// The first report ends the set-up, so it opens the first window.
		if p.Phase != "train" || done > 0 && p.Done < min(p.Total, done+max(1, p.Total/parts)) {
			return
		}
		if done > 0 && p.Done > done {
			t.Steps = append(t.Steps, time.Since(mark).Seconds()/float64(2*(p.Done-done)))
			endTurn()
		}
		done, mark = p.Done, time.Now()
	}
	r, err := experiment.Run(context.Background(), deephedge.Options{Dir: o.out, SkipReport: !o.report, Progress: progress})
	if err != nil {
		return nil, err
	}
	t.Train, t.Test = mark.Sub(start).Seconds(), time.Since(mark).Seconds()
	t.Epsilon, t.EpsilonSE, t.StepCount, t.TestPaths = r.Epsilon, r.EpsilonSE, r.Settings.Steps, r.TestPaths

	for _, side := range []deephedge.Side{deephedge.Long, deephedge.Short} {
		tail := 0.0
		for _, point := range r.Curves[side] {
			tail += point.Tail / float64(len(r.Curves[side]))
		}
		t.Flops += stepFlops(r.Networks.Weights[side], r.Problem.World.Dates(), r.Settings.Batch, tail) / 2
	}
	return &t, nil
}
