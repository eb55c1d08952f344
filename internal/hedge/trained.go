// Package hedge joins a case with its networks. It encodes paths for the graph,
// runs a side's network along them, and answers "what do I hold here?".
package hedge

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
)

// Trained is a case and the hedges that were learned for it. It is safe for concurrent use.
type Trained struct {
	*plan.Case
	Networks Networks

	mu    sync.Mutex
	seed  uint64
	rules map[string]policy.Rule // the baselines of that seed, once one is asked for
}

// Open checks that the networks of these sides fit a case. Whether they see their
// previous positions is settled by the costs that they were trained under.
func Open(c *plan.Case, n Networks, sides ...plan.Side) (*Trained, error) {
	seen := *c
	seen.Scaling.Previous = n.Scaling.Previous
	if err := cmp.Or(checkHoldings(c, n), Fits(&seen, n, sides...)); err != nil {
		return nil, err
	}
	return &Trained{Case: withinLimits(c.WithScaling(n.Scaling)), Networks: n}, nil
}

// Learned returns a follower of a side's network.
func (t *Trained) Learned(side plan.Side) (*Hedger, error) {
	if err := cmp.Or(checkSide(side), Fits(t.Case, t.Networks, side)); err != nil {
		return nil, err
	}
	return &Hedger{
		Case: t.Case, side: side, capital: t.Networks.Capital, accounts: t.NewAccounts(), weights: Flatten(t.Networks.Weights[side]),
		held: t.Held(t.Scaling.Listed, side),
	}, nil
}

// Baseline returns a follower of the baseline that the run with this seed gave that name.
func (t *Trained) Baseline(ctx context.Context, side plan.Side, name string, seed uint64) (*Hedger, error) {
	if err := checkSide(side); err != nil {
		return nil, err
	}
	h := &Hedger{Case: t.Case, side: side, capital: t.Networks.Capital, accounts: t.NewAccounts(), rule: policy.NoHedge{}}
	if name == plan.NoHedge {
		return h, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.rules == nil || t.seed != seed {
		pilot, err := t.RunPilot(ctx, seed)
		if err != nil {
			return nil, err
		}
		rules, err := t.Rules(ctx, seed, pilot)
		if err != nil {
			return nil, err
		}
		t.rules, t.seed = rules, seed
	}
	if h.rule = t.rules[name]; h.rule == nil {
		return nil, input.Unknown("baseline", "baseline", name, slices.Collect(maps.Keys(t.rules)))
	}
	return h, nil
}

func checkSide(side plan.Side) error {
	if sides := []string{string(plan.Long), string(plan.Short), string(plan.NoClaim)}; !slices.Contains(sides, string(side)) {
		return input.Unknown("side", "side", string(side), sides)
	}
	return nil
}
