package book

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path"
	"reflect"
	"slices"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// basis is what a plan was made for.
type basis struct {
	Claim    string     `json:"claim"`  // a digest of the spot and the open trades
	Config   string     `json:"config"` // a digest of those, and of all else that a run depends on
	Held     float64    `json:"held"`
	Side     train.Side `json:"side"`             // ours, in the run
	Units    float64    `json:"-"`                // of the run's claim, that make up the book; the plan stores it
	Legs     []string   `json:"legs"`             // their names, in the run's order
	Strike   float64    `json:"strike,omitempty"` // of the run's claim, if it has one
	Warnings []string   `json:"warnings"`
}

// net adds up the open legs that have the same terms, so that a trade that was closed by its opposite is gone.
func (d *day) net() (legs []leg) {
	gross := 0.0
	for _, t := range d.trades {
		for _, l := range t.legs {
			gross += math.Abs(l.quantity)
			if i := slices.IndexFunc(legs, func(m leg) bool { return m.days == l.days && reflect.DeepEqual(m.terms, l.terms) }); i >= 0 {
				legs[i].quantity += l.quantity
			} else {
				legs = append(legs, l)
			}
		}
	}
	return slices.DeleteFunc(legs, func(l leg) bool { return math.Abs(l.quantity) < 1e-14*gross })
}

// combine makes one claim of the open trades, of about one unit, so that networks carry over when the book
// changes size. We are its seller, unless it is one trade that we bought: an American option's sides differ.
func (d *day) combine(base *experiments.Resolved) (err error) {
	legs := d.net()
	if len(legs) == 0 {
		return nil
	}
	if i := slices.IndexFunc(legs, func(l leg) bool { return l.american }); i >= 0 && len(legs) > 1 {
		return input.Errorf(legs[i].place, "is an American option, which must be a book's only open trade, but %s is open too; keep it in a book of its own", legs[(i+1)%len(legs)].place)
	}
	p, b := plan.Problem(base.Problem), &d.basis
	if p.GivenCapital() != 0 {
		return input.Errorf("risk.capital", "fixes the price, which a book needs for its mark; leave it out")
	}
	for _, l := range legs {
		b.Units, b.Legs = b.Units+math.Abs(l.quantity), append(b.Legs, l.name)
	}
	// With u units, a quadratic cost k·(ux)² is u·(ku)x², and entropic risk ρ_λ(uX) is u·ρ_λu(X).
	changes, axioms := keys{}, p.Risk.Axioms()
	if entropic, ok := unwrap.As[risk.Entropic](p.Risk); ok {
		changes["risk.aversion"] = entropic.Aversion * b.Units
	} else if !axioms.Homogeneous && !axioms.Squared {
		b.Units = 1
	}
	if b.Side = train.Short; len(legs) == 1 && legs[0].quantity > 0 {
		b.Side = train.Long
	}
	owed := plan.Side(b.Side).Exposure() * b.Units
	if d.costly, b.Held = p.Costly(), d.held(); d.costly {
		changes["hedge.initial"] = b.Held / owed
	}
	if d.costly && p.Costs[0].Quadratic != 0 {
		key := "hedge.quadratic_cost"
		if sectionsOf(base).Hedge.Instruments != nil {
			key = "hedge.instruments[0].quadratic_cost"
		}
		changes[key] = p.Costs[0].Quadratic * b.Units
	}
	changes["claim"] = asOne(legs, -owed)
	if d.hedged, err = with(d.config, changes); err != nil {
		return err
	}
	r, err := d.hedged.Resolve()
	if err != nil {
		return input.Errorf("trades", "cannot be hedged as one claim: %v", err)
	}
	if struck, ok := r.Problem.World.Claim.(claim.Struck); ok {
		b.Strike = struck.StrikePrice()
	}
	b.Claim = digest(fmt.Appendln(nil, d.spot(), owed, map[string]any(sectionsOf(r).Claim)))
	b.Config = digest(fmt.Appendln(nil, owed, string(r.JSON)))
	return nil
}

// A day that starts from an earlier one's networks takes these shares of the steps, the test paths and the learning rate.
const laterSteps, laterPaths, laterRate = 0.2, 0.2, 0.3

// plan trains today's hedge, and reads off our side's first position and its figures.
func (k *keeper) plan(ctx context.Context, d *day, past bool) (Plan, basis, error) {
	b := d.basis
	if d.hedged == nil {
		return Plan{}, b, nil
	}
	if past {
		k.Notice(fmt.Sprintf("planning %s again, as its trades, fills or prices have changed", d.date()))
	}
	r, err := d.hedged.Resolve()
	if err != nil {
		return Plan{}, b, err
	}
	p := Plan{Units: b.Units}
	start, err := k.networks(ctx, d, r)
	if err != nil {
		return p, b, err
	}
	if s := r.Settings; start != nil {
		share := func(n int, share float64, least int) int { return min(n, max(int(float64(n)*share), least)) }
		p.StartedFrom = k.last.Date
		r, err = resolve(d.hedged, keys{
			"train.steps": share(s.Steps, laterSteps, 100), "test.paths": share(s.TestPaths, laterPaths, 20_000), "train.learning_rate": s.LearningRate * laterRate,
		})
		if err != nil {
			return p, b, err
		}
	}
	s := r.Settings
	s.WarmStart, s.Device, s.Threads, s.Progress = start, cmp.Or(k.Device, s.Device), k.Threads, k.Progress
	if k.dir != "" {
		p.Run = path.Join(runsDir, d.date()+"-"+digest([]byte(b.Config + k.last.runName()))[:8])
	}
	outcome, err := k.run(ctx, p.Run, r, s)
	if err != nil {
		return p, b, err
	}
	for _, w := range outcome.Result.Warnings {
		if b.Units != 1 || b.Side == train.Long {
			w += fmt.Sprintf(" Here we are the %s side, and the book is %g times these amounts.", b.Side, b.Units)
		}
		b.Warnings = append(b.Warnings, w)
	}
	return p, b, p.read(r, outcome, b.Side)
}

// run trains and stores a run, unless the folder has it from before an edit that was since undone.
func (k *keeper) run(ctx context.Context, name string, r *experiments.Resolved, s train.Settings) (*train.Outcome, error) {
	if name == "" {
		return train.Run(ctx, r.Problem, s)
	}
	if err := train.Validate(r.Problem, s); err != nil {
		return nil, err
	}
	folder, err := store.Acquire(k.path(name), store.Identity{Config: r.JSON}, r.YAML)
	if err != nil {
		return nil, err
	}
	defer folder.Release()
	if folder.Finished() {
		outcome, _, err := store.Read(k.path(name))
		return outcome, err
	}
	s.Save = folder.SaveCheckpoint
	if s.Resume, err = folder.LoadCheckpoint(k.Notice); err != nil {
		return nil, err
	}
	outcome, err := train.Run(ctx, r.Problem, s)
	if err != nil {
		return nil, err
	}
	return outcome, folder.Finish(outcome)
}

// read scales a side's figures to the book.
func (p *Plan) read(r *experiments.Resolved, o *train.Outcome, side train.Side) error {
	problem, result := r.Problem, &o.Result
	w := &problem.World
	w.Exercise = o.Exercise
	hedger, err := train.NewHedger(problem, o.Networks, side)
	if err != nil {
		return err
	}
	paths, err := simulate.NewSimulator(w).Block(r.Settings.Seed, simulate.Test, 0, 1)
	if err != nil {
		return err
	}
	ledger, err := hedger.Replay(paths)
	if err != nil {
		return err
	}
	u, exposure, growth := p.Units, plan.Side(side).Exposure(), w.Growth(w.Dates())
	p.Target, p.Notional = u*ledger.Position[0][0][0], u*result.Notional
	p.Mark, p.MarkSE = -exposure*u*result.Price, u*result.PriceSE
	if p.Risk, p.RiskSE = u*result.Epsilon, u*result.EpsilonSE; problem.Risk.Axioms().Squared {
		p.Risk, p.RiskSE = u*p.Risk, u*p.RiskSE
	}
	tail := result.Short.FarTail
	if side == train.Long {
		tail = result.Long.FarTail
	}
	// The run's losses are from its capital, and the book's from its mark.
	beyond := func(loss float64) float64 { return u * (loss - exposure*(result.Price-result.Capital)*growth) }
	se := func(x float64) float64 { return u * math.Hypot(x, result.PriceSE*growth) }
	p.FarTail = train.FarTail{CVaR99: beyond(tail.CVaR99), CVaR99SE: se(tail.CVaR99SE), CVaR999: beyond(tail.CVaR999), CVaR999SE: se(tail.CVaR999SE), Worst: beyond(tail.Worst)}
	return nil
}
