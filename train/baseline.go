package train

import (
	"context"
	"maps"
	"math"

	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

const (
	noHedge        = "no_hedge"
	delta          = "delta"
	whalleyWilmott = "whalley_wilmott"
	trainingDelta  = "delta_training_vol"
)

// baselines returns the rules to compare with, by name.
func (m *plan) baselines(ctx context.Context, seed uint64, pilot *pilot) (map[string]policy.Rule, error) {
	rules := map[string]policy.Rule{noHedge: policy.NoHedge{}}
	maps.Copy(rules, m.Baselines)
	hedge, ok := m.deltaHedge(pilot)
	if !ok {
		return rules, nil
	}
	rules[delta] = hedge
	band, charged := policy.WhalleyWilmott{Delta: hedge}, false
	for _, d := range hedge.Stock {
		band.Cost, charged = append(band.Cost, m.costs[d].Proportional), charged || m.costs[d].Proportional > 0
	}
	if !charged {
		return rules, nil
	}
	var err error
	rules[whalleyWilmott], err = m.bestBand(ctx, seed, pilot, band)
	return rules, err
}

// bestBand gives Whalley and Wilmott's band the risk aversion that serves our
// measure best on the pilot paths, so that it is a fair rival.
func (m *plan) bestBand(ctx context.Context, seed uint64, pilot *pilot, band policy.WhalleyWilmott) (policy.Rule, error) {
	type candidate struct {
		rule        policy.WhalleyWilmott
		long, short []float64
	}
	var candidates []*candidate
	for power := -2.0; power <= 3; power += 0.5 {
		band.Aversion = math.Pow(10, power) / pilot.money
		candidates = append(candidates, &candidate{rule: band})
	}
	accounts, capital := m.newAccounts(), pilot.payoff.Mean/m.growth[m.dates]
	err := m.eachPilotBlock(ctx, seed, pilotPaths, func(paths *simulate.Paths) {
		for _, c := range candidates {
			c.long = append(c.long, accounts.follow(c.rule, Long, capital, paths, nil)...)
			c.short = append(c.short, accounts.follow(c.rule, Short, capital, paths, nil)...)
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

// mirrored reports whether a baseline's long position is the opposite of its
// short one, which halves the work.
func (m *plan) mirrored(name string) bool {
	for _, limit := range m.limits {
		if limit.Lower != -limit.Upper {
			return false
		}
	}
	return m.Baselines[name] == nil && !m.anyTime
}

// deltaHedge uses the pilot's realised volatility. It reports whether the claim and the instruments allow one.
func (m *plan) deltaHedge(pilot *pilot) (policy.Delta, bool) {
	w := &m.World
	hedge := policy.Delta{Claim: w.Claim, Setting: w.Setting(), Vol: pilot.vol, Correlation: pilot.correlation, Stock: w.Stocks()}
	return hedge, hedge.Stock != nil && hedge.Supported()
}
