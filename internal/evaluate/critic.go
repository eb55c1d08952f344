package evaluate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// The critic's budget. It pays only on a test set that is several times its own sample.
const (
	criticLeastPaths = 100_000 // test paths
	criticShare      = 8       // test paths for each path that it may draw
	criticFloats     = 5e6     // of the paths that it keeps, for each side
	criticBatch      = 250
	criticRate       = 0.03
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
}

var criticNetwork = policy.Network{Hidden: []int{16, 16}, Activation: policy.ReLU, OutputGain: 0.01}

// criticShape gives the critic's features and instruments on each date.
func criticShape(m *plan.Case) (features, surprises int) {
	return len(m.Layout.Names) + 1 + m.Instruments, 2 * len(m.World.Spot)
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
// The value that it sees leaves out the costs.
func (e *judge) showCritic(w *testWorker) {
	own, held := len(e.Layout.Names)*TestBatch, e.Instruments*TestBatch
	var value [TestBatch]float32
	for t := range e.Dates {
		to := w.critic.Graph.State[t*(own+TestBatch+held):]
		copy(to, w.batch.Graph.State[t*own:][:own])
		copy(to[own:], value[:])
		for d, size := range e.sizes {
			at := t*held + d*TestBatch
			position, gain, scaled := (*[TestBatch]float32)(w.positions[at:]), (*[TestBatch]float32)(w.batch.Graph.Gain[at:]), (*[TestBatch]float32)(to[own+(1+d)*TestBatch:])
			perUnit, perMoney := float32(1/size), float32(1/e.pilot.Money)
			for p := range value {
				scaled[p] = position[p] * perUnit
				value[p] += position[p] * gain[p] * perMoney
			}
		}
	}
}

// criticSample is the paths kept for one side's critic: all whose influence is
// large, and a few of the rest, which are weighted to stand for the others.
type criticSample struct {
	rows   [][]float32 // [path][row of a critic's batch], with ψ last
	weight []float64
}

// fitCritics trains a critic for each side, on pilot paths. A side gets none if that would not help.
func (e *judge) fitCritics(ctx context.Context, capital float64) error {
	if _, recorded := e.World.Market.(market.Recorded); recorded || !e.settings.Critic || e.paths < criticLeastPaths {
		return nil
	}
	e.critics = map[plan.Side]*critic{}
	samples, units, err := e.drawCriticSamples(ctx, capital)
	if err != nil {
		return err
	}
	sides := e.settings.Sides
	fitted := make([]*critic, len(sides))
	err = parallel.Do(ctx, e.settings.Threads, len(sides), func(_, i int) (err error) {
		fitted[i], err = e.fitCritic(ctx, samples[i], units[i])
		return err
	})
	for i, side := range sides {
		e.critics[side] = fitted[i]
	}
	return err
}

func (e *judge) drawCriticSamples(ctx context.Context, capital float64) (samples []criticSample, units []float64, err error) {
	const opening = 10 // batches that fix ψ
	sides := e.settings.Sides
	// each hedges pilot batches in parallel, and gives visit each side's errors.
	each := func(from, to int, visit func(w *testWorker, batch, side int, errors []float64)) error {
		return parallel.Do(ctx, len(e.workers), to-from, func(worker, i int) error {
			w, err := e.worker(worker)
			if err == nil {
				err = e.draw(w, simulate.Pilot, plan.PilotPaths+(from+i)*TestBatch, TestBatch, nil)
			}
			for k := 0; k < len(sides) && err == nil; k++ {
				var errors []float64
				if errors, err = e.follow(w, sides[k], capital, TestBatch); err == nil {
					visit(w, from+i, k, errors)
				}
			}
			return err
		})
	}
	losses := make([][opening * TestBatch]float64, len(sides))
	if err := each(0, opening, func(_ *testWorker, batch, side int, errors []float64) { copy(losses[side][batch*TestBatch:], errors) }); err != nil {
		return nil, nil, err
	}
	keep, influence, rate := make([]func(float64) float64, len(sides)), make([]func(float64) float64, len(sides)), 0.0
	for k := range sides {
		psi := e.Risk.Estimate(losses[k][:]).Influence
		var all, kept estimate.Moments
		for _, x := range losses[k] {
			all.Add(psi(x))
		}
		unit := max(all.Deviation(), math.SmallestNonzeroFloat32)
		influence[k] = func(loss float64) float64 { return (psi(loss) - all.Mean) / unit }
		keep[k] = func(psi float64) float64 { return max(keptShare, min(1, psi*psi/2)) }
		for _, x := range losses[k] {
			kept.Add(keep[k](influence[k](x)))
		}
		units, rate = append(units, unit), max(rate, kept.Mean)
	}

	rows := len(newCriticBatch(e.Case, 1).Data)
	batches := int(min(float64(max(e.paths/criticShare, criticLeastPaths/4)), criticFloats/float64(rows)/rate)) / TestBatch
	parts := make([]criticSample, batches*len(sides))
	err = each(opening, opening+batches, func(w *testWorker, batch, k int, errors []float64) {
		e.showCritic(w)
		part, rng := &parts[k*batches+batch-opening], rand.New(rand.NewPCG(e.settings.Seed, hedge.CriticStream+uint64(batch)))
		for p, loss := range errors {
			if psi := influence[k](loss); rng.Float64() < keep[k](psi) {
				path := make([]float32, rows)
				for r := range path {
					path[r] = w.critic.Data[r*TestBatch+p]
				}
				path[rows-1] = float32(psi)
				part.rows, part.weight = append(part.rows, path), append(part.weight, 1/keep[k](psi))
			}
		}
	})
	samples = make([]criticSample, len(sides))
	for i, part := range parts {
		s := &samples[i/batches]
		s.rows, s.weight = append(s.rows, part.rows...), append(s.weight, part.weight...)
	}
	return samples, units, err
}

// fitCritic trains on four fifths of a sample, and returns nil unless the variance falls on the rest.
func (e *judge) fitCritic(ctx context.Context, s criticSample, unit float64) (c *critic, err error) {
	held := len(s.rows) / 5 / criticBatch * criticBatch
	if held = max(held, criticBatch); len(s.rows) < 3*held {
		return nil, nil
	}
	r, err := newCriticRunner(e.Case, criticBatch, true)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	tensors := criticTensors(e.Case, e.settings.Seed)
	c = &critic{weights: hedge.Flatten(tensors), unit: unit}
	method, err := fit.NewSOAP(c.weights, hedge.LayerShapes(tensors), 0.99)
	b := newCriticBatch(e.Case, criticBatch)
	b.Weight = make([]float64, criticBatch)
	run := func(chosen []int) (*graph.Pass, error) {
		b.Gather(func(p int) []float32 { return s.rows[chosen[p]] })
		for p, path := range chosen {
			b.Weight[p] = s.weight[path]
		}
		return r.Run(c.weights, nil, b)
	}

	rng := rand.New(rand.NewPCG(e.settings.Seed, hedge.CriticStream))
	order := rng.Perm(len(s.rows))
	check, rest := order[:held], order[held:]
	steps := min(1000, max(150, e.paths/2500))
	var pass *graph.Pass
	for step := 0; step < steps && err == nil; step++ {
		for i := range criticBatch {
			j := i + rng.IntN(len(rest)-i)
			rest[i], rest[j] = rest[j], rest[i]
		}
		if pass, err = run(rest[:criticBatch]); err == nil {
			// Dividing by its norm keeps one extreme path from throwing the weights.
			floats.Scale(1/max(floats.Norm(pass.Gradient, 2), 1e-30), pass.Gradient)
			err = cmp.Or(method.Step(criticRate*fit.Schedule(step, 10, steps, true), pass.Gradient), ctx.Err())
		}
	}
	before, after := 0.0, 0.0
	for ; len(check) > 0 && err == nil; check = check[criticBatch:] {
		if pass, err = run(check[:criticBatch]); err == nil {
			for p, left := range pass.Errors {
				before, after = before+b.Weight[p]*float64(b.Payoff[p]*b.Payoff[p]), after+b.Weight[p]*left*left
			}
		}
	}
	if err != nil || !(after < 0.9*before) {
		return nil, err
	}
	return c, nil
}

// control writes the critic's gain on each path of the side that has just been run.
func (e *judge) control(w *testWorker, c *critic, out []float32) error {
	e.showCritic(w)
	pass, err := w.criticRunner.Run(c.weights, nil, w.critic) // which owes nothing
	if err != nil {
		return err
	}
	for p := range out {
		out[p] = float32(-c.unit * pass.Errors[p])
	}
	return nil
}
