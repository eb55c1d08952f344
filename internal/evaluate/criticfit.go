package evaluate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/fit"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// criticSample is the paths kept for one side's critic: all whose influence is
// large, and a few of the rest, which are weighted to stand for the others.
type criticSample struct {
	rows   [][]float32 // [path][row of a critic's batch], with ψ last
	weight []float64
}

// Critics is each side's critic. A side has none if that would not help.
type Critics map[plan.Side]*critic

// FitCritics trains critics on pilot paths, for cases of one maturity and level to share. It returns nil if s asks for none.
func FitCritics(ctx context.Context, cases []*hedge.Trained, pilots []*plan.Pilot, s Settings) (c Critics, err error) {
	judges := make([]*judge, len(cases))
	for i, t := range cases {
		judges[i] = newJudge(t, s, pilots[i])
	}
	return fitCritics(ctx, judges, true)
}

func fitCritics(ctx context.Context, judges []*judge, shared bool) (Critics, error) {
	lead := judges[0]
	if _, recorded := lead.World.Market.(market.Recorded); recorded || !lead.settings.Critic || lead.paths < criticLeastPaths {
		return nil, nil
	}
	budget := criticBudget{opening: 10, paths: max(lead.paths/criticShare, criticLeastPaths/4), floats: criticFloats, steps: min(1000, max(150, lead.paths/2500))}
	if n := len(judges); shared {
		paths := max(lead.paths/3, int(min(criticTailPaths/(1-lead.Level()), 4*float64(lead.paths))))
		budget = criticBudget{opening: 4, paths: paths / n, floats: 2 * criticFloats / float64(n), steps: 400}
	}
	sides := lead.settings.Sides
	samples, units := make([]criticSample, len(sides)), make([]float64, len(sides))
	for i, e := range judges {
		e.critics, budget.first = Critics{}, i*(budget.opening+budget.paths/TestBatch)
		own, ownUnits, err := e.drawCriticSamples(ctx, e.capital(), budget)
		if shared {
			err, e.workers = errors.Join(err, e.close()), nil
		}
		if err != nil {
			return nil, err
		}
		for k := range sides {
			units[k] = samples[k].merge(units[k], own[k], ownUnits[k])
		}
	}
	fitted := make([]*critic, len(sides))
	err := parallel.Do(ctx, lead.settings.Threads, len(sides), func(_, k int) (err error) {
		fitted[k], err = lead.fitCritic(ctx, samples[k], units[k], budget.steps)
		return err
	})
	critics := Critics{}
	for k, side := range sides {
		if critics[side] = fitted[k]; fitted[k] != nil {
			fitted[k].shared = shared
		}
	}
	return critics, err
}

// criticBudget is what fitting may take from each case.
type criticBudget struct {
	first, opening int // the first batch of pilot paths, and how many fix ψ
	paths, steps   int
	floats         float64 // of the paths that are kept, for each side
}

// merge adds another sample, and returns the unit of ψ that both then have: the larger of theirs.
func (s *criticSample) merge(unit float64, other criticSample, otherUnit float64) float64 {
	common := max(unit, otherUnit)
	for _, row := range s.rows {
		row[len(row)-1] *= float32(unit / common)
	}
	for _, row := range other.rows {
		row[len(row)-1] *= float32(otherUnit / common)
	}
	s.rows, s.weight = append(s.rows, other.rows...), append(s.weight, other.weight...)
	return common
}

func (e *judge) drawCriticSamples(ctx context.Context, capital float64, budget criticBudget) (samples []criticSample, units []float64, err error) {
	sides, opening := e.settings.Sides, budget.opening
	// each hedges pilot batches in parallel, and gives visit each side's errors.
	each := func(from, to int, visit func(w *testWorker, batch, side int, errors []float64)) error {
		return parallel.Do(ctx, len(e.workers), to-from, func(worker, i int) error {
			w, err := e.worker(worker)
			if err == nil {
				err = e.draw(w, simulate.Pilot, plan.PilotPaths+(budget.first+from+i)*TestBatch, TestBatch, nil)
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
	losses := scratch.Matrix(len(sides), opening*TestBatch)
	if err := each(0, opening, func(_ *testWorker, batch, side int, errors []float64) { copy(losses[side][batch*TestBatch:], errors) }); err != nil {
		return nil, nil, err
	}
	keep, influence, rate := make([]func(float64) float64, len(sides)), make([]func(float64) float64, len(sides)), 0.0
	for k := range sides {
		psi := e.Risk.Estimate(losses[k]).Influence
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
	batches := int(min(float64(budget.paths), budget.floats/float64(rows)/rate)) / TestBatch
	parts := make([]criticSample, batches*len(sides))
	err = each(opening, opening+batches, func(w *testWorker, batch, k int, errors []float64) {
		e.showCritic(w, sides[k])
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
func (e *judge) fitCritic(ctx context.Context, s criticSample, unit float64, steps int) (c *critic, err error) {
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
