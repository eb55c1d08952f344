package evaluate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// The critic's budget. It pays only on a test set that is several times its own sample.
const (
	criticLeastPaths = 100_000 // test paths
	criticShare      = 8       // test paths for each path that it may draw
	criticFloats     = 5e6     // of the paths that it keeps, for each side
	criticTailPaths  = 4000    // that a shared one needs to see, or it misjudges the largest losses
	criticBatch      = 250
	criticRate       = 0.03
	farSurplus       = 3    // in the value input's unit: a path beyond it is sure to end in the tail, or not to
	keptShare        = 0.04 // of the paths whose influence is ordinary
)

// critic is a control variate for one side's risk on the test paths.
//
// The estimate's noise is that of its influence function ψ. The critic is a second,
// small hedge, of ψ itself: it sees the state and the side's value and positions,
// and trades the market's surprises, which have mean zero. So its gains have mean
// zero whatever it holds, and taking them off the estimate adds no bias.
type critic struct {
	weights []float64
	unit    float64 // of ψ, for a gain of 1
	shared  bool    // among cases, so that each must find how much of it to take
}

var criticNetwork = policy.Network{Hidden: []int{16, 16}, Activation: policy.ReLU, OutputGain: 0.01}

// criticShape gives the critic's features and instruments on each date.
func criticShape(m *plan.Case) (features, surprises int) {
	return len(m.Scaling.Features) + 1 + m.Instruments, 2 * len(m.World.Spot)
}

func newCriticBatch(m *plan.Case, size int) *hedge.Batch {
	features, surprises := criticShape(m)
	b := &hedge.Batch{Size: size, Data: make([]float32, (m.Dates*(features+surprises)+1)*size)}
	state, gain := m.Dates*features*size, m.Dates*surprises*size
	b.Graph, b.Payoff = graph.Batch{State: b.Data[:state], Gain: b.Data[state:][:gain]}, b.Data[state+gain:]
	return b
}

func criticTensors(m *plan.Case, seed uint64) []policy.Tensor {
	features, surprises := criticShape(m)
	return criticNetwork.Init(features+1, surprises, rand.New(rand.NewPCG(seed, hedge.CriticStream)))
}

// newCriticRunner returns the critic's graph. It minimises the variance of what is left of ψ.
func newCriticRunner(m *plan.Case, paths int, training bool) (*hedge.Runner, error) {
	const reach = 60 // bounds a position on inputs that the critic has not met
	features, surprises := criticShape(m)
	each := func(x float32) []float32 { return slices.Repeat([]float32{x}, surprises) }
	spec := graph.Spec{
		Paths: paths, Dates: m.Dates, Features: features, Instruments: surprises, DetachValue: true,
		ValueScale: slices.Repeat([]float32{0.05}, m.Dates), Carry: slices.Repeat([][]bool{make([]bool, surprises)}, m.Dates+1),
		Unit: each(4), Lower: each(-reach), Upper: each(reach), Linear: each(0), Quadratic: each(0),
	}
	o := graph.Options{Policy: criticNetwork, Layout: criticTensors(m, 0), Growth: 1, Threads: 1}
	if training {
		o.Risk = risk.MeanSquare{}
	}
	return hedge.NewPlainRunner(plan.Short, spec, o)
}

// encodeSurprises scales a block's surprises so that holding one of each throughout has a variance near 1.
func (e *judge) encodeSurprises(b *hedge.Batch, first int, paths *simulate.Paths) {
	assets := len(e.World.Spot)
	for t, rows := range paths.Surprise {
		for i, x := range rows {
			deviation := math.Sqrt(2 * float64(e.World.Days))
			if i < assets {
				deviation = e.World.Spot[i] * e.pilot.Vol[i] * math.Sqrt(float64(e.World.Days)/float64(e.World.DaysPerYear))
			}
			vec.Mul32(b.Graph.Gain[(t*2*assets+i)*b.Size+first:][:paths.Count], x, 1/deviation)
		}
	}
}

// showCritic fills in the critic's features for the side that has just been run.
// The value that it sees leaves out the costs. Beside a rich network it is the surplus, which tells best who ends in the tail.
func (e *judge) showCritic(w *testWorker, side plan.Side) {
	own, held := len(e.Scaling.Features)*TestBatch, e.Instruments*TestBatch
	var value [TestBatch]float32
	money, owed, slope, s := e.pilot.Money, -1, float32(0), e.Scaling
	if s.Rich != nil {
		start := s.Rich.Cushion[side] + side.Exposure()*e.networks.Capital
		if money, owed = s.Value, slices.Index(s.Features, plan.ModelValue); owed >= 0 {
			start, slope = start-side.Exposure()*s.Centre[owed], float32(-side.Exposure()*s.Spread[owed]/money)
		}
		copy(value[:], slices.Repeat([]float32{float32(start / money)}, TestBatch))
	}
	for t := range e.Dates {
		to := w.critic.Graph.State[t*(own+TestBatch+held):]
		copy(to, w.batch.Graph.State[t*own:][:own])
		copy(to[own:], value[:])
		if s.Rich != nil {
			surplus := to[own:][:TestBatch]
			for p := 0; owed >= 0 && p < TestBatch; p++ {
				surplus[p] += slope * to[owed*TestBatch+p]
			}
			vec.Clamp32(surplus, surplus, 1, -farSurplus, farSurplus)
		}
		for d, size := range e.sizes {
			at := t*held + d*TestBatch
			position, gain, scaled := (*[TestBatch]float32)(w.positions[at:]), (*[TestBatch]float32)(w.batch.Graph.Gain[at:]), (*[TestBatch]float32)(to[own+(1+d)*TestBatch:])
			perUnit, perMoney := float32(1/size), float32(1/money)
			for p := range value {
				scaled[p] = position[p] * perUnit
				value[p] += position[p] * gain[p] * perMoney
			}
		}
	}
}

// control writes the critic's gain on each path of the side that has just been run.
func (e *judge) control(w *testWorker, side plan.Side, c *critic, out []float32) error {
	e.showCritic(w, side)
	pass, err := w.criticRunner.Run(c.weights, nil, w.critic) // which owes nothing
	if err != nil {
		return err
	}
	for p := range out {
		out[p] = float32(-c.unit * pass.Errors[p])
	}
	return nil
}
