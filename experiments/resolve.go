package experiments

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

const maxNameBytes = 200

var networkSides = []string{string(train.Long), string(train.Short)}

// document declares every key but network.long and network.short.
type document struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	Seed   uint64 `json:"seed"`
	Market struct {
		Model       market.Market          `json:",inline"`
		Spot        perAsset               `json:"spot"`
		Dividend    perAsset               `json:"dividend"`
		Rate        float64                `json:"rate"`
		DaysPerYear int                    `json:"days_per_year"`
		ImpliedVol  *instrument.ImpliedVol `json:"implied_vol"`
		timeline.Terms
		Chain     *chain `json:"chain"`
		Uncertain ranges `json:"uncertain"`
	} `json:"market"`
	Claim struct {
		Claim claim.Claim `json:",inline"`
		Days  int         `json:"days" required:"true" date:"expiry"`
	} `json:"claim"`
	Hedge struct {
		Limit         limit     `json:"limit"`
		Cost          float64   `json:"cost"`
		QuadraticCost float64   `json:"quadratic_cost"`
		Every         int       `json:"every"`
		Instruments   []traded  `json:"instruments"`
		Initial       *perAsset `json:"initial"`
	} `json:"hedge"`
	Risk    risk.Measure `json:"risk"`
	Network struct {
		Policy policy.Trainable `json:",inline"`
		observed
	} `json:"network"`
	Train struct {
		train.Settings
		From string `json:"warm_start,omitempty"`
	} `json:"train"`
	Test struct {
		Paths int `json:"paths"`
	} `json:"test"`
	Calibration *calibration `json:"calibration"`
}

// observed holds the keys of the network section that decide what both sides observe.
type observed struct {
	Memory     []float64 `json:"memory"`
	PricesOnly bool      `json:"prices_only,omitempty"`
}

var observedKeys = namesOf(fieldsOf(reflect.ValueOf(observed{})))

// observedIn leaves out the keys that a user's policy has for its own.
func observedIn(p policy.Trainable) []string {
	own := namesOf(fieldsOf(reflect.Indirect(reflect.ValueOf(p))))
	return slices.DeleteFunc(slices.Clone(observedKeys), func(name string) bool { return slices.Contains(own, name) })
}

// traded is an instrument, and where it departs from the hedge section.
type traded struct {
	Instrument    instrument.Instrument `json:",inline"`
	Limit         *limit                `json:"limit"`
	Cost          *float64              `json:"cost"`
	QuadraticCost *float64              `json:"quadratic_cost"`
}

// Resolved is a configuration that has been checked and built.
type Resolved struct {
	Name     string
	Format   int // whose defaults it has
	Problem  train.Problem
	Settings train.Settings
	// WarmStart is the run folder whose networks training starts from, or "".
	WarmStart string
	// Description is a line such as "60-day put (strike 100) under black_scholes (spot 100, rate 0.02)".
	Description string
	ClaimType   string
	calibration // FirstDate and LastDate, which are "" if the period is unknown
	// JSON and YAML are the configuration with every default written out.
	// Either loads to the same thing again.
	JSON json.RawMessage
	YAML []byte
	// Notices tell of keys that are given and have no effect.
	Notices []string

	registry Registry
}

// document returns one that holds the defaults which no layer does.
func (c *Config) document() *document {
	d := new(document)
	d.Train.Settings = train.DefaultSettings()
	d.Format, d.Seed, d.Test.Paths = c.format, d.Train.Seed, d.Train.TestPaths
	_ = backdate(c.format, "settings", d) // the tests read every row of the table
	return d
}

// Resolve checks every value and builds the problem and its settings.
func (c *Config) Resolve() (*Resolved, error) {
	if c.fault != nil {
		return nil, c.fault
	}
	base := c.defaults()
	values := c.catalog.overlay(base, c.values) // restores what null removed
	network, _ := values["network"].(tree)
	sides := tree{}
	for _, side := range networkSides {
		sides[side] = network[side]
		delete(network, side)
	}
	// A hedge that cannot see the market's state infers it from the recent returns.
	is := func(key, word string) bool {
		return strings.EqualFold(strings.TrimSpace(valueText(lookup(values, key))), word)
	}
	if network != nil && network["memory"] == nil && (is("network.prices_only", "true") || hasWidth(lookup(values, uncertainKey)) || is("market.model", "paths") && !compat.Of(c.format).NoMemory) {
		network["memory"] = []any{"5", "20", "60"}
	}

	if section, _ := values["market"].(tree); section["date"] != nil && section["calendar"] == nil {
		section["calendar"] = timeline.Weekdays
	}

	d := c.document()
	schedule := sync.OnceValues(d.schedule)
	var notices []string
	resolved, err := decoder{c.catalog, c.format, base, &notices, schedule}.decodeSection("", values, fieldsOf(reflect.ValueOf(d).Elem()))
	if err != nil {
		return nil, err
	}
	r, err := d.build()
	if err != nil {
		return nil, err
	}
	if r.Problem.World.Schedule, err = schedule(); err != nil {
		return nil, err
	}
	notices = append(notices, r.Notices...)
	quoted, err := d.addQuotes(&r.Problem.World, resolved)
	if err != nil {
		return nil, err
	}
	for _, name := range observedIn(d.Network.Policy) {
		delete(network, name) // it is not for each side's policy
	}
	section := &resolved[slices.IndexFunc(resolved, func(e entry) bool { return e.name == "network" })]
	for i, into := range []*policy.Trainable{&r.Problem.Long, &r.Problem.Short} {
		side := networkSides[i]
		own, err := c.decodeSide(side, network, sides[side], into, &notices)
		if err != nil {
			return nil, err
		}
		if len(own) > 0 {
			section.value = append(section.value.(object), entry{side, own})
		}
	}
	if err := train.Validate(r.Problem, r.Settings); err != nil {
		return nil, err
	}
	if w := &r.Problem.World; w.ImpliedVol != nil && !slices.Contains(w.Features(), "implied_vol") {
		notices = append(notices, "market.implied_vol has no effect, as it prices only the options among hedge.instruments, and none is traded; "+
			"the claim's own volatility is in market.params")
	}
	if file, ok := unwrap.As[market.Paths](r.Problem.World.Market); ok && !r.Problem.World.RecordedPayoff() {
		if recorded, _ := file.Payoffs(); recorded {
			notices = append(notices, "the file's payoffs have no effect, as another claim is priced; to price them, set claim.type to recorded")
		}
	}
	r.Notices = slices.Concat(notices, scheduleNotices(&r.Problem.World), quoted, listedNotices(&r.Problem.World))
	terms := resolved.get("claim").(object)
	r.ClaimType, r.Description = terms.get("type").(string), summary(terms, resolved.get("market").(object), &r.Problem.World)
	if r.JSON, err = json.Marshal(resolved); err != nil {
		return nil, err
	}
	r.registry = c.registry
	r.YAML, err = resolved.yaml()
	if w := &r.Problem.World; w.Schedule != nil {
		for _, line := range append(scheduleNotices(w), w.Timeline().Conventions(w.Spot).String()) {
			r.YAML = fmt.Appendf(r.YAML, "# %s\n", line)
		}
	}
	return r, err
}

// decodeSide builds the policy of a side that departs from the shared network,
// and returns the keys in which it does.
func (c *Config) decodeSide(side string, shared tree, given any, into *policy.Trainable, notices *[]string) (object, error) {
	key := join("network", side)
	own, err := asSection(key, given)
	if err != nil || len(own) == 0 {
		return nil, err
	}
	values := c.catalog.overlay(c.catalog.overlay(c.defaults(), tree{"network": shared}), tree{"network": own})
	values = c.catalog.overlay(c.defaults(), values) // the side's policy may need a key that the shared one lacks
	d := decoder{c.catalog, c.format, tree{"network": tree{side: shared}}, notices, new(document).schedule}
	resolved, err := d.decodeSection(key, values["network"], []field{{value: reflect.ValueOf(into).Elem(), inline: true}})
	if err != nil {
		return nil, err
	}
	inherited := func(e entry) bool { return own[e.name] == nil && shared[e.name] != nil }
	return slices.DeleteFunc(resolved, inherited), input.Under(key, checkPolicy(*into))
}

func checkPolicy(p policy.Trainable) error {
	network, isNetwork := p.(policy.Network)
	lstm, isLSTM := p.(policy.LSTM)
	if isNetwork && network.OutputGain == 0 || isLSTM && lstm.OutputGain == 0 { // which either would take for 1
		return input.Errorf("output_gain", "is 0; give a number above 0 and up to 10")
	}
	return p.Validate()
}

func (d *document) build() (*Resolved, error) {
	if d.Name == "" || len(d.Name) > maxNameBytes || strings.ContainsFunc(d.Name, unicode.IsControl) {
		return nil, input.Errorf("name", "is %s; give one line of 1 to %d bytes", describe(d.Name), maxNameBytes)
	}
	if err := d.Calibration.validate(); err != nil {
		return nil, input.Under("calibration", err)
	}
	// Only a sound market can say how many assets it has.
	if err := d.Market.Model.Validate(); err != nil {
		return nil, input.Under("market.params", err)
	}
	if err := checkPolicy(d.Network.Policy); err != nil {
		return nil, input.Under("network", err)
	}
	assets := d.Market.Model.Assets()
	p := train.Problem{
		World: simulate.World{
			Market: d.Market.Model, Claim: d.Claim.Claim, ImpliedVol: d.Market.ImpliedVol,
			Spot: d.Market.Spot.each(assets), Dividend: d.Market.Dividend.each(assets),
			Rate: d.Market.Rate, DaysPerYear: d.Market.DaysPerYear, Days: d.Claim.Days, Every: d.Hedge.Every,
			Memory: d.Network.Memory, PricesOnly: d.Network.PricesOnly,
		},
		Risk: d.Risk, Long: d.Network.Policy, Short: d.Network.Policy,
	}
	p.World.Format, p.World.Format1 = compat.WorldFields(d.Format)
	notices, err := d.Market.Uncertain.apply(&p.World)
	if err != nil {
		return nil, err
	}
	h := &d.Hedge
	if h.Initial != nil {
		p.World.Initial = h.Initial.values
	}
	instruments := d.traded()
	if instruments == nil {
		instruments = make([]traded, max(assets, 0))
	} else if len(instruments) == 0 {
		return nil, input.Errorf("hedge.instruments", "is empty; give at least one, or null to trade each asset")
	}
	auto := make([]bool, len(instruments))
	for i, t := range instruments {
		if t.Instrument != nil {
			p.World.Instruments = append(p.World.Instruments, t.Instrument)
		}
		l := cmp.Or(t.Limit, &h.Limit)
		p.Limits, auto[i] = append(p.Limits, l.Limit), l.auto
		p.Costs = append(p.Costs, policy.Cost{Proportional: *cmp.Or(t.Cost, &h.Cost), Quadratic: *cmp.Or(t.QuadraticCost, &h.QuadraticCost)})
	}
	if slices.Contains(auto, true) {
		p.AutoLimits = auto
	}
	s := d.Train.Settings
	s.Seed, s.TestPaths = d.Seed, d.Test.Paths
	return &Resolved{Name: d.Name, Format: d.Format, Problem: p, Settings: s, Notices: notices, WarmStart: d.Train.From, calibration: *cmp.Or(d.Calibration, &calibration{})}, nil
}
