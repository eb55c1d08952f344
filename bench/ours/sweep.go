package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/train"
)

// surface is a sweep's time and, for one that is a single joint group, what peers/surface.py needs to repeat it.
type surface struct {
	Seconds float64                      `json:"seconds"`
	Cells   []surfaceCell                `json:"cells"`
	Weights map[deephedge.Side][]float32 `json:"weights"`
}

type surfaceCell struct {
	Config    json.RawMessage `json:"config"`
	Scaling   train.Scaling   `json:"scaling"`
	Epsilon   float64         `json:"epsilon"`
	EpsilonSE float64         `json:"epsilon_se"`
}

// timeSweep runs a sweep jointly, with its reports, and leaves surface.json in its folder.
func timeSweep(o options) (*surface, error) {
	sweep, err := deephedge.LoadSweep(o.experiment)
	if err != nil {
		return nil, err
	}
	if err := sweep.Override(o.set...); err != nil {
		return nil, err
	}
	start := time.Now()
	r, err := sweep.Run(context.Background(), deephedge.SweepOptions{Dir: o.out, Joint: true})
	if err != nil {
		return nil, err
	}
	s := &surface{Seconds: time.Since(start).Seconds(), Weights: map[deephedge.Side][]float32{}}
	for _, c := range r.Cells {
		s.Cells = append(s.Cells, surfaceCell{c.Result.Config, c.Result.Networks.Scaling, c.Result.Epsilon, c.Result.EpsilonSE})
	}
	for side, tensors := range r.Cells[0].Result.Networks.Weights {
		for _, tensor := range tensors {
			s.Weights[side] = append(s.Weights[side], tensor.Data...)
		}
	}
	text, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	return s, os.WriteFile(filepath.Join(o.out, "surface.json"), text, 0o666)
}
