// Package greeks gives the sensitivities of a trained run's equal risk price to
// the spot, the rate and the market's parameters, beside the risk-neutral ones.
//
// Each side's risk is a minimum over hedges, so to first order a change in the
// market moves it as if the hedge stayed the same (the envelope theorem). The
// stored hedges are therefore run, untrained further, on bumped markets with
// common random numbers. They keep their input scaling and their market's filter,
// and the claim keeps its strikes and its past fixings.
//
// An American option's exercise rule is no such minimum, so only a parameter that
// leaves the rule as it is has a sensitivity.
package greeks

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

// Run is a finished training run.
type Run struct {
	Problem  train.Problem // with World.Exercise set, if the claim is an American option
	Networks train.Networks
	Result   train.Result
	Seed     uint64
}

// Settings says how much to compute. The zero value gives every sensitivity.
type Settings struct {
	// Paths is the number of test paths for each bump. Zero means the run's own number, up to 100,000.
	Paths int
	// Only, unless it is empty, chooses parameters by key, such as "market.params.sigma[0]",
	// by its last name, such as "sigma", or by the Greek's name, such as "delta". A parameter
	// that is named like a Greek, such as Heston's rho, needs its key.
	Only    []string
	Threads int // zero means all; it never changes a result
	// Progress, if set, is told how many parameters are done.
	Progress func(done, total int)
}

// Result is a run's sensitivities.
type Result struct {
	Price    float64  `json:"price"` // the run's own
	PriceSE  float64  `json:"price_se"`
	Paths    int      `json:"paths"`
	Greeks   []Greek  `json:"greeks"`
	Warnings []string `json:"warnings"` // each starts with a stable code and a colon
}

// Greek is the derivatives in one parameter. The standard errors are those of
// sampling, given the trained hedges.
type Greek struct {
	Parameter string  `json:"parameter"`      // its key in the configuration
	Name      string  `json:"name,omitempty"` // "delta", "vega" or "rho", where one applies
	Unit      string  `json:"unit"`           // the change in the parameter that the derivatives are for
	At        float64 `json:"at"`             // the parameter's value; for a whole list or table, its mean
	Bump      float64 `json:"bump"`           // the step of the finite difference

	Price     float64 `json:"price"` // of the equal risk price
	PriceSE   float64 `json:"price_se"`
	Epsilon   float64 `json:"epsilon"` // of the residual risk
	EpsilonSE float64 `json:"epsilon_se"`
	// RiskNeutral is nil in a market that has no risk-neutral measure.
	RiskNeutral   *float64 `json:"risk_neutral"`
	RiskNeutralSE *float64 `json:"risk_neutral_se"`
}

const (
	usualPaths            = 100_000
	leastPaths, mostPaths = 100, 20_000_000
)

// Compute returns the sensitivities of a run.
func Compute(ctx context.Context, r Run, s Settings) (result *Result, err error) {
	defer parallel.Contain(&err)
	if err := cmp.Or(r.Problem.World.Validate(), s.complete(r)); err != nil {
		return nil, err
	}
	if funded, ok := r.Problem.Risk.(risk.Funded); ok && funded.GivenCapital() != 0 {
		return nil, input.Errorf("risk.capital", "is set, so this run found no price to take sensitivities of; train it without")
	}
	if r.Problem.World.RecordedPayoff() {
		return nil, input.Errorf("claim.type", "a recorded payoff cannot follow a bumped market; bump your simulator, and evaluate the run on its new paths and payoffs")
	}
	if len(r.Problem.World.Listed) > 0 {
		return nil, input.Errorf("hedge.instruments", "has listed options, and nothing says how their quotes would move with the market; take the Greeks of a run without them")
	}
	chosen, err := choose(parameters(r.Problem.World), s.Only)
	if err != nil {
		return nil, err
	}
	chosen, refused := r.keepingRule(chosen)
	if refused != "" && len(s.Only) > 0 {
		return nil, input.Errorf("only", "%s %s", refused, warning.RuleMoves.Remedy())
	}
	c := &calculator{Run: r, Settings: s}
	result = &Result{Price: r.Result.Price, PriceSE: r.Result.PriceSE, Paths: s.Paths, Greeks: []Greek{}, Warnings: r.warnings()}
	if refused != "" {
		result.Warnings = append(result.Warnings, warning.RuleMoves.Say("%s", refused))
	}
	for i, p := range chosen {
		greek, doubt, err := c.greek(ctx, p)
		if err != nil {
			return nil, err
		}
		if greek != nil {
			result.Greeks = append(result.Greeks, *greek)
		}
		if doubt != "" {
			result.Warnings = append(result.Warnings, doubt)
		}
		if s.Progress != nil {
			s.Progress(i+1, len(chosen))
		}
	}
	return result, nil
}

// complete checks the settings and fills in their defaults.
func (s *Settings) complete(r Run) error {
	most := mostPaths
	if recorded, ok := r.Problem.World.Market.(market.Recorded); ok {
		_, most, _ = recorded.Size()
	}
	s.Paths, s.Threads = cmp.Or(s.Paths, min(usualPaths, r.Result.TestPaths)), cmp.Or(s.Threads, runtime.GOMAXPROCS(0))
	switch {
	case s.Paths < leastPaths || s.Paths > most:
		return input.Errorf("paths", "is %d; give %d to %d", s.Paths, leastPaths, most)
	case s.Threads < 0:
		return input.Errorf("threads", "is %d; give a positive number, or 0 for all", s.Threads)
	}
	return nil
}

func choose(all []parameter, only []string) ([]parameter, error) {
	known := map[string]bool{}
	chosen := slices.DeleteFunc(slices.Clone(all), func(p parameter) bool {
		wanted := len(only) == 0
		for _, name := range p.names() {
			known[name], wanted = true, wanted || slices.Contains(only, name)
		}
		return !wanted
	})
	for _, name := range only {
		if !known[name] && slices.Contains(greekNames, name) {
			return nil, notComputed(name, all)
		}
		if !known[name] {
			return nil, input.Unknown("only", "parameter", name, slices.Sorted(maps.Keys(known)))
		}
	}
	return chosen, nil
}

// keepingRule returns the parameters that leave an American option's exercise rule as it is, and why the rest are refused.
func (r Run) keepingRule(all []parameter) (kept []parameter, refused string) {
	rule := r.Problem.World.Exercise
	if _, american := r.Problem.World.American(); !american || rule == nil || len(rule.Steps) == 0 || rule.Holds() {
		return all, ""
	}
	var keys []string
	for _, p := range all {
		if p.kind == spot { // the rule reads the price, and does not depend on where it starts
			kept = append(kept, p)
		} else {
			keys = append(keys, p.key)
		}
	}
	if len(keys) > 3 {
		keys = append(keys[:3], fmt.Sprintf("and %d more", len(keys)-3))
	} else if keys == nil {
		return kept, ""
	}
	return kept, "there is no sensitivity to " + strings.Join(keys, ", ") + ". Retraining would change the holder's exercise rule, which is not optimal " +
		"for the equal risk price, so the stored hedges would give a wrong number."
}

// warnings returns those that hold for every sensitivity of this run.
func (r Run) warnings() []string {
	all := []string{}
	for _, stored := range r.Result.Warnings {
		all = append(all, warning.Run.Say("%s", stored))
	}
	return all
}

// greek returns nil, with a warning, for a parameter that cannot be moved.
func (c *calculator) greek(ctx context.Context, p parameter) (g *Greek, doubt string, err error) {
	step, err := c.step(ctx, p)
	if err != nil {
		return nil, "", err
	}
	points := p.stencil(step)
	if points == nil {
		return nil, warning.NotBumped.Say("%s is left out, as the market is not valid on either side of %g", p.key, p.at), nil
	}
	g = &Greek{Parameter: p.key, Name: p.name, Unit: p.unit, At: p.at, Bump: step}
	if g.RiskNeutral, g.RiskNeutralSE, err = c.riskNeutral(ctx, p, step); err != nil {
		return nil, "", err
	}
	s, err := c.equalRisk(ctx, points, *cmp.Or(g.RiskNeutral, new(0.0)))
	if err != nil {
		return nil, "", err
	}
	g.Price, g.PriceSE, g.Epsilon, g.EpsilonSE = s.price.value, s.price.se(), s.epsilon.value, s.epsilon.se()
	if carriers := s.price.carriers(); carriers < fewCarriers {
		doubt = warning.FewPaths.SayWith("raise -paths", "the error of the sensitivity to %s rests on about %.0f path(s), so it is itself unreliable;", p.key, carriers)
	}
	return g, doubt, nil
}
