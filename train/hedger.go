package train

import (
	"context"

	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// ErrDiverged is wrapped by the error of a run whose numbers overflowed.
var ErrDiverged = hedge.ErrDiverged

// Hedges is a run's learned hedges and baselines. It is safe for concurrent use.
type Hedges struct {
	trained *hedge.Trained
	seed    uint64
}

// OpenHedges checks that the networks fit the problem. The baselines are those of the run with this seed.
func OpenHedges(p Problem, n Networks, seed uint64) (*Hedges, error) {
	c, err := plan.New(plan.Problem(p))
	if err != nil {
		return nil, err
	}
	trained, err := hedge.Open(c, n.internal())
	if err != nil {
		return nil, err
	}
	return &Hedges{trained, seed}, nil
}

// Hedger returns a side's learned hedge or, given its name in Result.Baselines, a baseline.
func (h *Hedges) Hedger(side Side, baseline string) (*Hedger, error) {
	if baseline == "" {
		return wrapHedger(h.trained.Learned(plan.Side(side)))
	}
	return wrapHedger(h.trained.Baseline(context.Background(), plan.Side(side), baseline, h.seed))
}

// Hedger follows one side's policy along paths, on the CPU. It serves one goroutine at a time.
type Hedger struct {
	inner *hedge.Hedger
}

func wrapHedger(inner *hedge.Hedger, err error) (*Hedger, error) {
	if err != nil {
		return nil, err
	}
	return &Hedger{inner: inner}, nil
}

// NewHedger returns the learned hedge of a side.
func NewHedger(p Problem, n Networks, side Side) (*Hedger, error) {
	h, err := OpenHedges(p, n, 0)
	if err != nil {
		return nil, err
	}
	return h.Hedger(side, "")
}

// NewBaseline returns the hedge that Result.Baselines calls name, for the run with this seed.
func NewBaseline(p Problem, n Networks, side Side, name string, seed uint64) (*Hedger, error) {
	h, err := OpenHedges(p, n, seed)
	if err != nil {
		return nil, err
	}
	return wrapHedger(h.trained.Baseline(context.Background(), plan.Side(side), name, seed))
}

// Replay hedges a block of paths, of any count up to simulate.BlockSize.
func (h *Hedger) Replay(paths *simulate.Paths) (*Ledger, error) {
	ledger, err := h.inner.Replay(paths)
	return (*Ledger)(ledger), err
}

// ReplayInto is [Hedger.Replay] into a ledger whose memory it reuses, which makes a loop over blocks quicker.
func (h *Hedger) ReplayInto(ledger *Ledger, paths *simulate.Paths) error {
	_, err := h.inner.ReplayInto((*plan.Ledger)(ledger), paths)
	return err
}

// Position returns the units of each instrument that a learned hedge holds, given
// the unscaled features (as World.Features names them), the portfolio value and
// the previous positions (nil for none).
func (h *Hedger) Position(features []float64, value float64, previous []float64) ([]float64, error) {
	return h.inner.Position(features, value, previous)
}
