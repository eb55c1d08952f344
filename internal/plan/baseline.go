package plan

import (
	"context"
	"maps"
	"math"

	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// The names of the built-in baselines.
const (
	NoHedge        = "no_hedge"
	Delta          = "delta"
	WhalleyWilmott = "whalley_wilmott"
	TrainingDelta  = "delta_training_vol"
)

// Rules returns the rules to compare with, by name.
func (m *Case) Rules(ctx context.Context, seed uint64, pilot *Pilot) (map[string]policy.Rule, error) {
	rules := map[string]policy.Rule{NoHedge: policy.NoHedge{}}
	maps.Copy(rules, m.Baselines)
	hedge, ok := m.DeltaHedge(pilot)
	if !ok {
		return rules, nil
	}
	rules[Delta] = hedge
	band, charged := policy.WhalleyWilmott{Delta: hedge}, false
	for _, d := range hedge.Stock {
		band.Cost, charged = append(band.Cost, m.Charges[d].Proportional), charged || m.Charges[d].Proportional > 0
	}
	if !charged {
		return rules, nil
	}
	var err error
	rules[WhalleyWilmott], err = m.bestBand(ctx, seed, pilot, band)
	return rules, err
}

// bestBand gives Whalley and Wilmott's band the risk aversion that serves our
// measure best on the pilot paths, so that it is a fair rival.
func (m *Case) bestBand(ctx context.Context, seed uint64, pilot *Pilot, band policy.WhalleyWilmott) (policy.Rule, error) {
	type candidate struct {
		rule        policy.WhalleyWilmott
		long, short []float64
	}
	var candidates []*candidate
	for power := -2.0; power <= 3; power += 0.5 {
		band.Aversion = math.Pow(10, power) / pilot.Money
		candidates = append(candidates, &candidate{rule: band})
	}
	accounts, capital := m.NewAccounts(), pilot.Payoff.Mean/m.Growth[m.Dates]
	err := m.eachPilotBlock(ctx, seed, PilotPaths, func(paths *simulate.Paths) {
		for _, c := range candidates {
			c.long = append(c.long, accounts.Follow(c.rule, Long, capital, paths, nil)...)
			c.short = append(c.short, accounts.Follow(c.rule, Short, capital, paths, nil)...)
		}
	})
	if err != nil {
		return nil, err
	}
	least := math.Inf(1)
	for _, c := range candidates {
		if risk := m.Risk.Estimate(c.long).Value + m.Risk.Estimate(c.short).Value; risk < least {
			band, least = c.rule, risk
		}
	}
	return band, nil
}

// Mirrored reports whether a baseline's long position is the opposite of its
// short one, which halves the work.
func (m *Case) Mirrored(name string) bool {
	for _, limit := range m.Bounds {
		if limit.Lower != -limit.Upper {
			return false
		}
	}
	return m.Baselines[name] == nil && !m.AnyTime
}

// DeltaHedge uses the pilot's realised volatility. It reports whether the claim and the instruments allow one.
func (m *Case) DeltaHedge(pilot *Pilot) (policy.Delta, bool) {
	w := &m.World
	hedge := policy.Delta{Claim: w.Claim, Setting: w.Setting(), Vol: pilot.Vol, Correlation: pilot.Correlation, Stock: w.Stocks()}
	return hedge, hedge.Stock != nil && hedge.Supported()
}
