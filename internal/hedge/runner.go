package hedge

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/instrument"
)

// ErrDiverged is wrapped by the error of a run whose numbers overflowed.
var ErrDiverged = errors.New("training diverged")

// Runner passes batches through one side's graph.
type Runner struct {
	*graph.Hedge
	exposure float64
	Held     []float64 // the units of each listed option
	listed   []instrument.Listed
	// Cushion is lent to the side on day 0 and repaid at maturity, so that a rich network sees it and the errors do not.
	Cushion       float64
	growth        float64 // of the bank account, to maturity
	surplus       *surplus
	centre, width float64 // of the capital
	capital       []float32
	owed          []float64 // stays zero if the engine takes what is owed from Batch.Exercise
	end           []int32   // nil unless the hedge is closed when the claim ends
	exercisable   bool
	every         int     // days between trading dates
	closer        *closer // nil unless the hedge may be closed between trading dates
}

// NewPlainRunner returns the runner of a graph that belongs to no case, such as a critic's.
func NewPlainRunner(side plan.Side, spec graph.Spec, o graph.Options) (*Runner, error) {
	hedge, err := graph.New(spec, o)
	if err != nil {
		return nil, err
	}
	r := &Runner{Hedge: hedge, exposure: side.Exposure(), growth: o.Growth, capital: make([]float32, spec.Paths), owed: make([]float64, spec.Paths), exercisable: spec.Exercisable}
	if spec.Ends {
		r.end = make([]int32, spec.Paths)
	}
	return r, nil
}

// NewRunner returns the runner of a side's hedge.
func NewRunner(m *plan.Case, side plan.Side, spec graph.Spec, o graph.Options) (*Runner, error) {
	r, err := NewPlainRunner(side, spec, o)
	if err != nil {
		return nil, err
	}
	r.every, r.surplus = m.World.Every, newSurplus(m, side)
	r.listed, r.Held = m.World.Listed, m.Held(m.Scaling.Listed, side)
	if rich := m.Scaling.Rich; rich != nil {
		r.Cushion = rich.Cushion[side]
	}
	if r.closer, err = newCloser(m, side, spec, o); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Positions writes those of the last run. The seller's do not show its worst exercise day, which depends on the future.
func (r *Runner) Positions(out []float32) error {
	if r.closer == nil || r.closer.scout == nil {
		return r.Hedge.Positions(out)
	}
	copy(out, r.closer.positions)
	return nil
}

// Close frees the threads or the device.
func (r *Runner) Close() error {
	if r.closer == nil || r.closer.scout == nil {
		return r.Hedge.Close()
	}
	return errors.Join(r.Hedge.Close(), r.closer.scout.Close())
}

// SetCapital spreads the short side's capital evenly over centre ± width. The
// long side's is its opposite.
func (r *Runner) SetCapital(centre, width float64) { r.centre, r.width = centre, width }

// Run hedges a batch.
func (r *Runner) Run(weights []float64, thresholds []float64, b *Batch) (*graph.Pass, error) {
	weights = r.surplus.fold(weights)
	for p, x := range b.Payoff {
		r.capital[p] = float32(r.exposure*(r.centre+r.width*(float64(2*p+1)/float64(len(r.capital))-1)) + r.Cushion)
		if r.owed[p] = 0; !r.exercisable {
			r.owed[p] = r.exposure * float64(x)
		}
	}
	for p := range r.end {
		r.end[p] = max(1, int32((int(b.end[p])+r.every-1)/r.every)) // a column that holds no path is zero
	}
	data := b.Graph
	data.Capital, data.End = r.capital, r.end
	if r.closer != nil {
		var err error
		if data, err = r.closer.cutShort(weights, data, r.owed, b); err != nil {
			return nil, err
		}
	}
	floats.AddConst(r.growth*r.Cushion, r.owed)
	r.oweListed(b)
	pass, err := r.RunColumns(weights, thresholds, data, graph.Columns{Owed: r.owed, Weight: b.Weight})
	if err == nil {
		r.surplus.unfold(pass.Gradient)
	}
	return pass, err
}

// Spec describes a side's hedge to the engines.
func Spec(m *plan.Case, side plan.Side, paths int) graph.Spec {
	s := graph.Spec{
		Paths: paths, Dates: m.Dates, Features: len(m.Scaling.Features), Instruments: m.Instruments,
		Previous: m.Scaling.Previous, Carry: m.Carry, Ends: m.Closes(side), Exercisable: m.WorstCase(side),
	}
	if s.Exercisable && len(m.ExerciseBetween) > 0 { // the closer finds the worst day
		s.Ends, s.Exercisable = true, false
	}
	for d := range m.World.Initial {
		s.Initial = append(s.Initial, float32(m.Initial(side, d)))
	}
	for _, growth := range m.Growth[:m.Dates] {
		s.ValueScale = append(s.ValueScale, float32(growth/m.Scaling.Value))
	}
	for d, limit := range m.Bounds {
		s.Unit = append(s.Unit, float32(m.Scaling.Position[d]))
		s.Lower, s.Upper = append(s.Lower, float32(limit.Lower)), append(s.Upper, float32(limit.Upper))
		s.Linear, s.Quadratic = append(s.Linear, float32(m.Charges[d].Proportional)), append(s.Quadratic, float32(m.Charges[d].Quadratic))
	}
	return s
}

// forwardOptions describes a side's graph on the CPU, with no objective.
func forwardOptions(m *plan.Case, side plan.Side) graph.Options {
	p := m.Policy(side)
	return graph.Options{Policy: p, Layout: Tensors(m, side), Growth: m.Growth[m.Dates], Standard: !graph.Fusable(p), Threads: 1}
}

// Engine says where a graph runs.
type Engine struct {
	Standard, Float64 bool
	Device            string
}

// Options describes a side's graph on this engine, with no objective.
func (e Engine) Options(m *plan.Case, side plan.Side, threads int) graph.Options {
	o := forwardOptions(m, side)
	o.Standard, o.Float64, o.Device, o.Threads = e.Standard, e.Float64, e.Device, threads
	return o
}
