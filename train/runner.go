package train

import (
	"errors"

	"github.com/deephedge-go/deephedge/graph"
)

// runner passes batches through one side's graph.
type runner struct {
	*graph.Hedge
	exposure    float64
	capital     []float32
	owed        []float64 // stays zero if the engine takes what is owed from Batch.Exercise
	end         []int32   // nil unless the hedge is closed when the claim ends
	exercisable bool
	every       int     // days between trading dates
	closer      *closer // nil unless the hedge may be closed between trading dates
}

func newRunner(side Side, spec graph.Spec, o graph.Options) (*runner, error) {
	hedge, err := graph.New(spec, o)
	if err != nil {
		return nil, err
	}
	r := &runner{Hedge: hedge, exposure: side.exposure(), capital: make([]float32, spec.Paths), owed: make([]float64, spec.Paths), exercisable: spec.Exercisable}
	if spec.Ends {
		r.end = make([]int32, spec.Paths)
	}
	return r, nil
}

// newRunner returns the runner of a side's hedge.
func (m *plan) newRunner(side Side, spec graph.Spec, o graph.Options) (*runner, error) {
	r, err := newRunner(side, spec, o)
	if err != nil {
		return nil, err
	}
	r.every = m.World.Every
	if r.closer, err = m.newCloser(side, spec, o); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Positions writes those of the last run. The seller's do not show its worst exercise day, which depends on the future.
func (r *runner) Positions(out []float32) error {
	if r.closer == nil || r.closer.scout == nil {
		return r.Hedge.Positions(out)
	}
	copy(out, r.closer.positions)
	return nil
}

// Close frees the threads or the device.
func (r *runner) Close() error {
	if r.closer == nil || r.closer.scout == nil {
		return r.Hedge.Close()
	}
	return errors.Join(r.Hedge.Close(), r.closer.scout.Close())
}

// setCapital spreads the short side's capital evenly over centre ± width. The
// long side's is its opposite.
func (r *runner) setCapital(centre, width float64) {
	for p := range r.capital {
		r.capital[p] = float32(r.exposure * (centre + width*(float64(2*p+1)/float64(len(r.capital))-1)))
	}
}

func (r *runner) run(weights []float64, thresholds []float64, b *batch) (*graph.Pass, error) {
	if !r.exercisable {
		for p, x := range b.payoff {
			r.owed[p] = r.exposure * float64(x)
		}
	}
	for p := range r.end {
		r.end[p] = max(1, int32((int(b.end[p])+r.every-1)/r.every)) // a column that holds no path is zero
	}
	data := b.graph
	data.Capital, data.End = r.capital, r.end
	if r.closer != nil {
		var err error
		if data, err = r.closer.cutShort(weights, data, r.owed, b); err != nil {
			return nil, err
		}
	}
	return r.RunColumns(weights, thresholds, data, graph.Columns{Owed: r.owed, Weight: b.weight})
}

func (m *plan) spec(side Side, paths int) graph.Spec {
	s := graph.Spec{
		Paths: paths, Dates: m.dates, Features: len(m.scaling.Features), Instruments: m.instruments,
		Previous: m.scaling.Previous, Carry: m.carry, Ends: m.closes(side), Exercisable: m.worstCase(side),
	}
	if s.Exercisable && len(m.exerciseBetween) > 0 { // the closer finds the worst day
		s.Ends, s.Exercisable = true, false
	}
	for d := range m.World.Initial {
		s.Initial = append(s.Initial, float32(m.initial(side, d)))
	}
	for _, growth := range m.growth[:m.dates] {
		s.ValueScale = append(s.ValueScale, float32(growth/m.scaling.Value))
	}
	for d, limit := range m.limits {
		s.Unit = append(s.Unit, float32(m.scaling.Position[d]))
		s.Lower, s.Upper = append(s.Lower, float32(limit.Lower)), append(s.Upper, float32(limit.Upper))
		s.Linear, s.Quadratic = append(s.Linear, float32(m.costs[d].Proportional)), append(s.Quadratic, float32(m.costs[d].Quadratic))
	}
	return s
}

// forwardOptions describes a side's graph on the CPU, with no objective.
func (m *plan) forwardOptions(side Side) graph.Options {
	p := m.policy(side)
	return graph.Options{Policy: p, Layout: m.tensors(side), Growth: m.growth[m.dates], Standard: !graph.Fusable(p), Threads: 1}
}

// graphOptions describes the graph that trains a side.
func (s *Settings) graphOptions(m *plan, side Side) graph.Options {
	o := m.forwardOptions(side)
	o.Risk, o.Threshold = m.Risk, s.Estimator == "threshold"
	o.Standard, o.Float64 = s.Engine == "standard", s.Precision == "float64"
	o.Device, o.Threads = s.Device, max(1, s.threads()/len(s.sides()))
	return o
}
