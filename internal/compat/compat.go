// Package compat is the table of what older configuration formats do otherwise than the newest.
//
// A format fixes the defaults, the presets, the built-in experiments and some
// behaviours, so that a stored run keeps its meaning when they change. To change
// one, add a row here that gives the old value to the formats that have been released.
package compat

import (
	"path"
	"strings"
)

// Newest is the format of a configuration that names none.
const Newest = 3

// Behaviour says what a format does otherwise than the newest, whose Behaviour is all false.
type Behaviour struct {
	CutShort         bool // a hedging option that would outlive the claim expires with it
	NoTie            bool // recorded prices get no allowance for rounding when they are compared with a level
	PlainMean        bool // a simulated risk-neutral price has no control variates
	FewFormulas      bool // the risk-neutral price of a portfolio, or in a market of several assets, is simulated
	LegacySplit      bool // recorded paths are split without a look at whether they overlap
	NoMemory         bool // a hedge on recorded paths observes no past returns unless it is asked to
	SectionsReplace  bool // a section given to -set replaces the keys that the same command had set in it
	LateClose        bool // the hedge of a claim that ends early stays open until the next trading date
	RegressionLimits bool // an option's automatic limit comes from the regression alone
	FixedSteps       bool // a market's steps in a day do not depend on the maturity
	ZeroIsNotGiven   bool // a key such as a leg's days may be 0, and is then read as not given
}

// Of returns a format's behaviour. Zero means the newest format.
func Of(format int) Behaviour {
	until := func(last int) bool { return format > 0 && format <= last }
	return Behaviour{
		CutShort:         until(1),
		NoTie:            until(1),
		PlainMean:        until(1),
		FewFormulas:      until(1),
		LegacySplit:      until(1),
		NoMemory:         until(1),
		SectionsReplace:  until(1),
		LateClose:        until(2),
		RegressionLimits: until(2),
		FixedSteps:       until(2),
		ZeroIsNotGiven:   until(2),
	}
}

// OfWorld is [Of] for the fields Format and Format1 of a simulate.World.
func OfWorld(format int, format1 bool) Behaviour {
	if format1 {
		return Of(1)
	}
	return Of(format)
}

// WorldFields returns those two fields. Format 1 is told by the flag alone, so that
// a program which clears the flag gets the next format.
func WorldFields(format int) (int, bool) { return max(format, 2), format == 1 }

// Default is a row of the table: up to the format Until, Of had these Values.
type Default struct {
	Until int
	// Of is a pattern, as for path.Match, of one of these:
	//   - a file in the folder experiments, without ".yaml". Values is YAML that goes on top of it, and null removes a key.
	//   - "settings", the defaults that train.DefaultSettings gives. Values is JSON.
	//   - a built-in model, as "claim/put", wherever and however it is chosen. Values is JSON for the struct that its constructor returns.
	Of     string
	Values string
}

// Defaults has the newest rows first. A format takes all that reach back to it, in this order.
var Defaults = []Default{
	{2, "claim/american_*", `{"exercise": "risk_neutral"}`},
	{2, "builtin/american_put", `{claim: {exercise: risk_neutral}}`},

	{1, "defaults", `{hedge: {limit: 2}, network: {hidden: [56, 56]}}`},
	{1, "settings", `{"train": {"steps": 3000, "batch": 1000, "optimizer": "", "detach_value": false, "revive": false, "critic": false}, "test": {"paths": 1000000}}`},
	{1, "presets/quick", `{train: {steps: 1000}, test: {paths: 100000}}`},
	{1, "presets/precise", `{train: {steps: 18000, batch: 3000}, test: {paths: 4000000}}`},
	{1, "presets/paper", `{network: {hidden: null}, train: {optimizer: null, detach_value: null, revive: null, critic: null}}`},
	{1, "builtin/heston_call", `{hedge: {instruments: [{type: stock}, {type: variance_swap, limit: 20}]}}`},
	{1, "builtin/option_hedged_put", `{hedge: {limit: 2}}`},
}

// Differences returns the Values that a format puts on top of today's defaults of something, in order.
func Differences(format int, of string) (values []string) {
	for _, row := range Defaults {
		if matches, _ := path.Match(row.Of, of); matches && format > 0 && format <= row.Until {
			values = append(values, row.Values)
		}
	}
	return values
}

// Reserved lists the names that no user's model may take: those built in under every format.
var Reserved = strings.Fields(`black_scholes correlated gjr_garch heston merton paths regime_switching
	portfolio put call asian_put asian_call geometric_asian_put geometric_asian_call lookback_put lookback_call
	floating_lookback_put floating_lookback_call digital_put digital_call barrier_put barrier_call basket_put basket_call
	spread_put spread_call worst_of_put worst_of_call stock variance_swap
	cvar entropic expectile mean_cvar mse semi_quadratic direct band`)
