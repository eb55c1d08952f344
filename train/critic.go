package train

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
	optimiser "github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train/internal/estimate"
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
func (m *plan) criticShape() (features, surprises int) {
	return len(m.layout.Names) + 1 + m.instruments, 2 * len(m.World.Spot)
}

func (m *plan) newCriticBatch(size int) *batch {
	features, surprises := m.criticShape()
	b := &batch{size: size, data: make([]float32, (m.dates*(features+surprises)+1)*size)}
	state, gain := m.dates*features*size, m.dates*surprises*size
	b.graph, b.payoff = graph.Batch{State: b.data[:state], Gain: b.data[state:][:gain]}, b.data[state+gain:]
	return b
}

func (m *plan) criticTensors(seed uint64) []policy.Tensor {
	features, surprises := m.criticShape()
	return criticNetwork.Init(features+1, surprises, rand.New(rand.NewPCG(seed, criticStream)))
}

// newCriticRunner returns the critic's graph. It minimises the variance of what is left of ψ.
func (m *plan) newCriticRunner(paths int, training bool) (*runner, error) {
	const reach = 60 // bounds a position on inputs that the critic has not met
	features, surprises := m.criticShape()
	each := func(x float32) []float32 { return slices.Repeat([]float32{x}, surprises) }
	spec := graph.Spec{
		Paths: paths, Dates: m.dates, Features: features, Instruments: surprises, DetachValue: true,
		ValueScale: slices.Repeat([]float32{0.05}, m.dates), Carry: slices.Repeat([][]bool{make([]bool, surprises)}, m.dates+1),
		Unit: each(4), Lower: each(-reach), Upper: each(reach), Linear: each(0), Quadratic: each(0),
	}
	o := graph.Options{Policy: criticNetwork, Layout: m.criticTensors(0), Growth: 1, Threads: 1}
	if training {
		o.Risk = risk.MeanSquare{}
	}
	return newRunner(Short, spec, o)
}

// encodeSurprises scales a block's surprises so that holding one of each throughout has a variance near 1.
func (e *judge) encodeSurprises(b *batch, first int, paths *simulate.Paths) {
	assets := len(e.World.Spot)
	for t, rows := range paths.Surprise {
		for i, x := range rows {
			deviation := math.Sqrt(2 * float64(e.World.Days))
			if i < assets {
				deviation = e.World.Spot[i] * e.pilot.vol[i] * math.Sqrt(float64(e.World.Days)/float64(e.World.DaysPerYear))
			}
			vec.Mul32(b.graph.Gain[(t*2*assets+i)*b.size+first:][:paths.Count], x, 1/deviation)
		}
	}
}

// showCritic fills in the critic's features for the side that has just been run.
// The value that it sees leaves out the costs.
func (e *judge) showCritic(w *testWorker) {
	own, held := len(e.layout.Names)*testBatch, e.instruments*testBatch
	var value [testBatch]float32
	for t := range e.dates {
		to := w.critic.graph.State[t*(own+testBatch+held):]
		copy(to, w.batch.graph.State[t*own:][:own])
		copy(to[own:], value[:])
		for d, size := range e.sizes {
			at := t*held + d*testBatch
			position, gain, scaled := (*[testBatch]float32)(w.positions[at:]), (*[testBatch]float32)(w.batch.graph.Gain[at:]), (*[testBatch]float32)(to[own+(1+d)*testBatch:])
			perUnit, perMoney := float32(1/size), float32(1/e.pilot.money)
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
	e.critics = map[Side]*critic{}
	samples, units, err := e.drawCriticSamples(ctx, capital)
	if err != nil {
		return err
	}
	sides := e.settings.sides()
	fitted := make([]*critic, len(sides))
	err = parallel.Do(ctx, e.settings.threads(), len(sides), func(_, i int) (err error) {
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
	sides := e.settings.sides()
	// each hedges pilot batches in parallel, and gives visit each side's errors.
	each := func(from, to int, visit func(w *testWorker, batch, side int, errors []float64)) error {
		return parallel.Do(ctx, len(e.workers), to-from, func(worker, i int) error {
			w, err := e.worker(worker)
			if err == nil {
				err = e.draw(w, simulate.Pilot, pilotPaths+(from+i)*testBatch, testBatch, nil)
			}
			for k := 0; k < len(sides) && err == nil; k++ {
				var errors []float64
				if errors, err = e.hedge(w, sides[k], capital, testBatch); err == nil {
					visit(w, from+i, k, errors)
				}
			}
			return err
		})
	}
	losses := make([][opening * testBatch]float64, len(sides))
	if err := each(0, opening, func(_ *testWorker, batch, side int, errors []float64) { copy(losses[side][batch*testBatch:], errors) }); err != nil {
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

	rows := len(e.newCriticBatch(1).data)
	batches := int(min(float64(max(e.paths/criticShare, criticLeastPaths/4)), criticFloats/float64(rows)/rate)) / testBatch
	parts := make([]criticSample, batches*len(sides))
	err = each(opening, opening+batches, func(w *testWorker, batch, k int, errors []float64) {
		e.showCritic(w)
		part, rng := &parts[k*batches+batch-opening], rand.New(rand.NewPCG(e.settings.Seed, criticStream+uint64(batch)))
		for p, loss := range errors {
			if psi := influence[k](loss); rng.Float64() < keep[k](psi) {
				path := make([]float32, rows)
				for r := range path {
					path[r] = w.critic.data[r*testBatch+p]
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
	r, err := e.newCriticRunner(criticBatch, true)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	tensors := e.criticTensors(e.settings.Seed)
	c = &critic{weights: flatten(tensors), unit: unit}
	method, err := optimiser.NewSOAP(c.weights, layerShapes(tensors), 0.99)
	b := e.newCriticBatch(criticBatch)
	b.weight = make([]float64, criticBatch)
	run := func(chosen []int) (*graph.Pass, error) {
		b.gather(func(p int) []float32 { return s.rows[chosen[p]] })
		for p, path := range chosen {
			b.weight[p] = s.weight[path]
		}
		return r.run(c.weights, nil, b)
	}

	rng := rand.New(rand.NewPCG(e.settings.Seed, criticStream))
	order := rng.Perm(len(s.rows))
	check, fit := order[:held], order[held:]
	plan := Settings{Steps: min(1000, max(150, e.paths/2500)), Warmup: 10, Schedule: "cosine"}
	var pass *graph.Pass
	for step := 0; step < plan.Steps && err == nil; step++ {
		for i := range criticBatch {
			j := i + rng.IntN(len(fit)-i)
			fit[i], fit[j] = fit[j], fit[i]
		}
		if pass, err = run(fit[:criticBatch]); err == nil {
			// Dividing by its norm keeps one extreme path from throwing the weights.
			floats.Scale(1/max(floats.Norm(pass.Gradient, 2), 1e-30), pass.Gradient)
			err = cmp.Or(method.Step(criticRate*plan.schedule(step), pass.Gradient), ctx.Err())
		}
	}
	before, after := 0.0, 0.0
	for ; len(check) > 0 && err == nil; check = check[criticBatch:] {
		if pass, err = run(check[:criticBatch]); err == nil {
			for p, left := range pass.Errors {
				before, after = before+b.weight[p]*float64(b.payoff[p]*b.payoff[p]), after+b.weight[p]*left*left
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
	pass, err := w.criticRunner.run(c.weights, nil, w.critic) // which owes nothing
	if err != nil {
		return err
	}
	for p := range out {
		out[p] = float32(-c.unit * pass.Errors[p])
	}
	return nil
}
