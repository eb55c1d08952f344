package train

import "context"

// Inputs names the columns that [Hedger.Positions] needs.
func (h *Hedger) Inputs() ([]string, error) { return h.inner.Inputs() }

// Positions is Position for a table of states, with named columns in natural units.
// It returns a column for each instrument. The policy must be built in.
func (h *Hedger) Positions(ctx context.Context, states map[string][]float64) (names []string, columns [][]float64, err error) {
	return h.inner.Positions(ctx, states)
}

// ONNX returns a model file that computes Positions for one date.
func (h *Hedger) ONNX() ([]byte, error) { return h.inner.ONNX() }
