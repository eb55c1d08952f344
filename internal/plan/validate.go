package plan

import (
	"cmp"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
)

func (p *Problem) checkAnyTime() error {
	if option, _ := p.World.American(); option.Exercise == claim.AnyTime && !p.Risk.Axioms().Monotone {
		return input.Errorf("claim.exercise", "any_time bounds the seller's risk only if a larger loss is never less risky; "+
			"use a monotone risk measure, such as cvar, or claim.exercise: risk_neutral")
	}
	return nil
}

func (p *Problem) validate() error {
	if err := p.World.Validate(); err != nil {
		return err
	}
	if p.Risk == nil {
		return input.Errorf("risk.measure", "is missing; give one, such as cvar")
	}
	if err := p.Risk.Validate(); err != nil {
		return input.Under("risk", err)
	}
	for _, side := range []Side{Long, Short} {
		if p.Policy(side) == nil {
			return input.Errorf("network", "the %s side has no policy", side)
		}
		if err := p.Policy(side).Validate(); err != nil {
			return input.Under("network", err)
		}
	}
	for name, rule := range p.Baselines {
		if rule == nil || slices.Contains([]string{"", NoHedge, Delta, WhalleyWilmott}, name) {
			return input.Errorf("baselines", "%q needs a rule, and a name that no built-in baseline has", name)
		}
	}
	return cmp.Or(p.checkAnyTime(), p.checkFrictions())
}

func (p *Problem) checkFrictions() error {
	names := p.World.InstrumentNames()
	if p.Limits != nil && len(p.Limits) != len(names) || p.Costs != nil && len(p.Costs) != len(names) {
		return input.Errorf("hedge", "has %d limits and %d costs; give one of each for the %d instruments", len(p.Limits), len(p.Costs), len(names))
	}
	if p.AutoLimits != nil && len(p.AutoLimits) != len(p.Limits) {
		return input.Errorf("hedge.limit", "has %d automatic marks; give one for each of the %d limits", len(p.AutoLimits), len(p.Limits))
	}
	for d, l := range p.Limits {
		if !(l.Lower <= l.Upper && l.Lower < 1e9 && l.Upper > -1e9) {
			return input.Errorf("hedge.limit", "is [%g, %g] for %s; give a positive number, [lower, upper] in that order, or none", l.Lower, l.Upper, names[d])
		}
	}
	for d, c := range p.Costs {
		if !(c.Proportional >= 0 && c.Proportional < 1) {
			return input.Errorf("hedge.cost", "is %g for %s; give a fraction of the value traded from 0 to below 1, such as 0.001 for 0.1%%", c.Proportional, names[d])
		}
		if !(c.Quadratic >= 0 && c.Quadratic <= 1e6) {
			return input.Errorf("hedge.quadratic_cost", "is %g for %s; give a number from 0 to 1e6", c.Quadratic, names[d])
		}
	}
	return nil
}
