package deephedge

import (
	"context"
	"os"
	"path/filepath"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/train"
)

func (r Result) hedger(side Side) (*train.Hedger, error) {
	if r.Networks.Weights[side] == nil {
		return nil, input.Errorf("side", "this run has no hedge for %q; give %q or %q", side, Long, Short)
	}
	return train.NewHedger(r.Problem, r.Networks, side)
}

// Inputs names the columns that [Result.Positions] needs for a side: day, spot, the [Result.StateNames],
// value and, under costs or a band, each previous position. They mean what a [Situation]'s fields do.
func (r Result) Inputs(side Side) ([]string, error) {
	h, err := r.hedger(side)
	if err != nil {
		return nil, err
	}
	return h.Inputs()
}

// Positions is [Result.Position] for a table of states, by column. It returns a named column of units for each
// instrument, and then any model_delta or model_value that the ONNX model takes as an input.
// Under an LSTM the rows are paths, one after another, each in order from day 0. The policy must be built in.
func (r Result) Positions(ctx context.Context, side Side, states map[string][]float64) (names []string, columns [][]float64, err error) {
	h, err := r.hedger(side)
	if err != nil {
		return nil, nil, err
	}
	return h.Positions(ctx, states)
}

// WriteONNX writes short.onnx and long.onnx into dir. Each computes [Result.Positions] for one date.
func (r Result) WriteONNX(dir string) error {
	models := map[string][]byte{}
	for _, side := range []Side{Short, Long} {
		h, err := r.hedger(side)
		if err != nil {
			return err
		}
		if models[string(side)+".onnx"], err = h.ONNX(); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return input.Errorf("onnx", "%v; name a folder", err)
	}
	for name, model := range models {
		if err := store.WriteFile(filepath.Join(dir, name), model); err != nil {
			return err
		}
	}
	return nil
}
