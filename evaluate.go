package deephedge

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// EvaluateOptions says what to judge a run's hedges on. The zero value repeats its own test.
type EvaluateOptions struct {
	// Experiment, if set, supplies the market, the risk measure, the costs, any limit
	// that it sets, the seed and the test paths. The claim stays the run's.
	Experiment *Experiment
	// Set then changes keys as the command line's -set does, as in "seed=2" or "hedge.cost=0.01".
	Set []string

	Threads  int            // zero means all; the result does not depend on it
	Progress func(Progress) // if set, is called from one goroutine at a time
}

// Evaluate judges the trained hedges, as they are, on other paths, under another measure
// or costs, or in another market. There they observe the state that their own market's
// filter makes of its returns, and an American option's rule is fitted afresh.
// A cell of a joint sweep also takes any strike, maturity, spot and level within its group's range.
// It writes nothing and does not change r.
func (r Result) Evaluate(ctx context.Context, o EvaluateOptions) (*Result, error) {
	config, err := r.evaluationConfig(o)
	if err != nil {
		return nil, err
	}
	resolved, err := config.Resolve()
	if err != nil {
		return nil, err
	}
	cell := r.Name
	if r, err = r.retargeted(ctx, resolved, o.Threads); err != nil {
		return nil, err
	}
	if r.Name != cell && resolved.Name == cell {
		if err = config.Set("name", r.Name); err == nil {
			resolved, err = config.Resolve()
		}
		if err != nil {
			return nil, err
		}
	}
	if err := r.checkSameHedge(resolved); err != nil {
		return nil, err
	}
	trained := r.trainedFor
	if trained == nil {
		trained = new(r.Problem)
		trained.Limits = r.resolved.Problem.Limits // as configured, not as sized
	}
	own, w := &trained.World, &resolved.Problem.World
	w.Claim, w.Memory, w.PricesOnly, w.Exercise = own.Claim, own.Memory, own.PricesOnly, own.Exercise
	// A state that no filter gives, such as Heston's variance, is read from a market that has it too.
	believed := cmp.Or(own.Filter, own.Market)
	if !reflect.DeepEqual(believed, w.Market) && (simulate.HasFilter(believed) || !slices.Equal(believed.State(), w.Market.State())) {
		w.Filter = believed
	}
	s := resolved.Settings
	s.Threads, s.Progress = o.Threads, o.Progress
	s.Indifference = r.Indifference != nil && resolved.Problem.Risk.Axioms().CashInvariant
	e, err := train.EvaluateFrom(ctx, trained, resolved.Problem, r.Networks, s)
	if err != nil {
		return nil, err
	}
	judged := newResult(resolved, &train.Outcome{Result: e.Result, Networks: r.Networks, Curves: r.Curves, Exercise: e.Problem.World.Exercise}, "")
	judged.Problem.Baselines, judged.trainedFor, judged.note = e.Problem.Baselines, trained, e.Note
	return judged, nil
}

// evaluationConfig is the run's configuration with the options' changes.
func (r Result) evaluationConfig(o EvaluateOptions) (*experiments.Config, error) {
	if r.resolved.JSON == nil {
		return nil, input.Errorf("", "this result has no configuration; take it from Run or Open, or call train.Evaluate")
	}
	config, err := r.resolved.Vary(cmp.Or(o.Experiment, &Experiment{}).config)
	if err != nil {
		return nil, err
	}
	for _, assignment := range o.Set {
		key, _, _ := strings.Cut(strings.ToLower(assignment), "=")
		key = strings.TrimSpace(key)
		if section, _, _ := strings.Cut(key, "."); section == "network" || section == "train" && key != "train.critic" {
			return nil, input.Errorf(key, "has no effect, since nothing is trained here; to change it, train a new run")
		}
		if err := r.checkNotDrawn(key, o); err != nil {
			return nil, err
		}
	}
	if err := config.Override(o.Set...); err != nil {
		return nil, err
	}
	// These two would refuse a measure or a file of paths that only training cannot use.
	return config, config.Override("train.indifference=false", "train.paths=0")
}

// checkNotDrawn refuses a change to a parameter that the run's ranges would override.
func (r Result) checkNotDrawn(key string, o EvaluateOptions) error {
	u, _ := r.Problem.World.Uncertain()
	kept := o.Experiment == nil && !slices.ContainsFunc(o.Set, func(s string) bool { return strings.Contains(strings.ToLower(s), "uncertain") })
	if kept && slices.ContainsFunc(u.Ranges, func(drawn market.Range) bool {
		return strings.HasPrefix("market.params."+drawn.Key, key) && key != "market"
	}) {
		return input.Errorf(key, "has no effect while market.uncertain draws it; set market.uncertain=null too")
	}
	return nil
}

// checkSameHedge refuses a change under which the networks' inputs or outputs would mean something else.
func (r Result) checkSameHedge(to *experiments.Resolved) error {
	was, now := &r.resolved.Problem.World, &to.Problem.World
	for _, term := range []struct {
		key      string
		was, now any
	}{
		{"claim.days", was.Days, now.Days}, {"claim", was.Claim, now.Claim}, {"market.spot", was.Spot, now.Spot},
		{"market.days_per_year", was.DaysPerYear, now.DaysPerYear}, {"hedge.every", was.Every, now.Every},
		{"hedge.instruments", was.Instruments, now.Instruments},
	} {
		if !reflect.DeepEqual(term.was, term.now) {
			return input.Errorf(term.key, "is not what the hedges were trained for; -set it back to its value in the run's %s, or train a new run", store.ConfigFile)
		}
	}
	if own := was.Layout(); !slices.Equal(own.Names[own.Dividends.First:], now.Features()[now.Layout().Dividends.First:]) {
		return input.Errorf("market.dividends", "must be paid by the assets that paid them in training, and no others, as the hedges observe them; change their amounts or dates, or train a new run")
	}
	trained, recorded := unwrap.As[market.Paths](was.Market)
	tested, _ := unwrap.As[market.Paths](now.Market)
	if recorded && trained.SHA256 == tested.SHA256 &&
		(trained.TestFraction < tested.TestFraction || trained.Ordered != tested.Ordered || trained.LegacySplit != tested.LegacySplit) {
		return input.Errorf("market.params", "would put paths that the hedges were trained on into the test set; keep test_fraction and ordered as they were, or give another file")
	}
	return nil
}
