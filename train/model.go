package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
)

// model is a problem with its scaling fixed, and all that follows from the two.
type model struct {
	Problem
	scaling Scaling

	dates, instruments int
	days               []int
	growth             []float64 // [date 0..N]
	carry              [][]bool
	limits             []policy.Limit // in units held
	costs              []policy.Cost
}

func newModel(p Problem, scaling Scaling) *model {
	w := &p.World
	m := &model{Problem: p, scaling: scaling, dates: w.Dates(), days: w.TradingDays(), carry: w.Carry(), limits: p.limitsInUnits()}
	m.instruments = len(m.limits)
	for t := range m.dates + 1 {
		m.growth = append(m.growth, w.Growth(t))
	}
	m.costs = make([]policy.Cost, m.instruments)
	copy(m.costs, p.Costs)
	return m
}

func (p *Problem) notional() float64 { return claim.Notional(p.World.Claim, p.World.Setting()) }

func (p *Problem) limitsInUnits() []policy.Limit {
	limits := make([]policy.Limit, len(p.World.InstrumentNames()))
	for d := range limits {
		limits[d] = policy.Limit{Lower: math.Inf(-1), Upper: math.Inf(1)}
		if p.Limits != nil {
			limits[d] = policy.Limit{Lower: p.Limits[d].Lower * p.notional(), Upper: p.Limits[d].Upper * p.notional()}
		}
	}
	return limits
}

func (p *Problem) costly() bool {
	for _, c := range p.Costs {
		if c != (policy.Cost{}) {
			return true
		}
	}
	return false
}

func (p *Problem) policy(side Side) policy.Trainable {
	if side == Long {
		return p.Long
	}
	return p.Short
}

// solved reports whether the price must be solved for, with the capital as an input.
func (p *Problem) solved() bool {
	axioms := p.Risk.Axioms()
	return !axioms.CashInvariant && !axioms.Centred
}

// level is the confidence level at which VaR is reported.
func (p *Problem) level() float64 {
	if m, ok := p.Risk.(interface{ Level() float64 }); ok {
		return m.Level()
	}
	return 0.95
}

// trainingSet is the number of paths that training cycles through, or 0 for fresh ones.
func (p *Problem) trainingSet(s Settings) int {
	if recorded, ok := p.World.Market.(market.Recorded); ok && s.Paths == 0 {
		train, _, _ := recorded.Size()
		return train
	}
	return s.Paths
}

// available caps a number of paths at what a recorded market has.
func (p *Problem) available(paths int, test bool) int {
	recorded, ok := p.World.Market.(market.Recorded)
	if !ok {
		return paths
	}
	size, tests, _ := recorded.Size()
	if test {
		size = tests
	}
	return min(paths, size)
}

// exposure is the number of claims that a side owes.
func (s Side) exposure() float64 {
	switch s {
	case Long:
		return -1
	case Short:
		return 1
	}
	return 0
}

func (s *Settings) sides() []Side {
	if s.Indifference {
		return []Side{Long, Short, NoClaim}
	}
	return []Side{Long, Short}
}

func (s *Settings) threads() int {
	if s.Threads == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return s.Threads
}

func (m *model) spec(paths int) graph.Spec {
	s := graph.Spec{
		Paths: paths, Dates: m.dates, Features: len(m.scaling.Features), Instruments: m.instruments,
		Previous: m.scaling.Previous, Carry: m.carry,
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
func (m *model) forwardOptions(side Side) graph.Options {
	p := m.policy(side)
	return graph.Options{Policy: p, Layout: m.layout(side), Growth: m.growth[m.dates], Standard: !graph.Fusable(p), Threads: 1}
}

// graphOptions describes the graph that trains a side.
func (s *Settings) graphOptions(m *model, side Side) graph.Options {
	o := m.forwardOptions(side)
	o.Risk, o.Threshold = m.Risk, s.Estimator == "threshold"
	o.Standard, o.Float64 = s.Engine == "standard", s.Precision == "float64"
	o.Device, o.Threads = s.Device, max(1, s.threads()/len(s.sides()))
	return o
}

func (m *model) initialTensors(side Side, rng *rand.Rand) []policy.Tensor {
	inputs := len(m.scaling.Features) + 1
	if m.scaling.Previous {
		inputs += m.instruments
	}
	return m.policy(side).Init(inputs, m.instruments, rng)
}

// layout gives the names and shapes of a side's tensors.
func (m *model) layout(side Side) []policy.Tensor {
	return m.initialTensors(side, rand.New(rand.NewPCG(0, 0)))
}

func shapes(tensors []policy.Tensor) string {
	var parts []string
	for _, w := range tensors {
		part := fmt.Sprintf("%d×%d", w.Rows, w.Cols)
		if len(w.Data) != w.Rows*w.Cols {
			part += fmt.Sprintf(" of %d elements", len(w.Data))
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func flatten(tensors []policy.Tensor) []float64 {
	var flat []float64
	for _, w := range tensors {
		for _, x := range w.Data {
			flat = append(flat, float64(x))
		}
	}
	return flat
}

// unflatten fills the tensors of a layout, and returns it.
func unflatten(layout []policy.Tensor, flat []float64) []policy.Tensor {
	for i, w := range layout {
		layout[i].Data = make([]float32, len(w.Data))
		for j := range w.Data {
			layout[i].Data[j] = float32(flat[j])
		}
		flat = flat[len(w.Data):]
	}
	return layout
}
