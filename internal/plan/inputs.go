package plan

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
)

// Rich describes the inputs of networks that see more than the world's features.
//
// Such a network differs from a plain one in three ways. On one asset, log_spot is measured
// from the strike. The Inputs follow the world's features. And the value input is the side's
// surplus, V + B·Cushion − (claims owed)·model_value, where B is the bank account.
type Rich struct {
	// Inputs names those that are derived, in this order:
	//   - model_delta, for each asset: the claim's Black-Scholes delta, if it has one
	//   - model_value: its Black-Scholes value, if it is a European option or claim.Valued
	//   - root_years_left
	//   - strike, start (the first asset's price on day 0) and years_total, each if the cases differ in it
	Inputs []string `json:"inputs"`
	// Vol and Correlation are the Black-Scholes model's.
	Vol         []float64   `json:"vol"`
	Correlation [][]float64 `json:"correlation"`
	// Cushion is each side's target for its loss, discounted to day 0. Under CVaR it is the trained VaR, and
	// is all that the network knows of the level: for a given ν, one hedge minimises E(L − ν)⁺ at every level.
	Cushion map[Side]float64 `json:"cushion"`
	// Span is set if the networks were trained on several cases.
	Span *Span `json:"span,omitempty"`
}

// The names of the derived inputs.
const (
	ModelDelta    = "model_delta"
	ModelValue    = "model_value"
	RootYearsLeft = "root_years_left"
	Strike        = "strike"
	Start         = "start"
	YearsTotal    = "years_total"
)

// Terms are what the cases that share networks may differ in.
type Terms struct {
	Strike float64 `json:"strike"`
	Days   int     `json:"days"`
	Level  float64 `json:"level"`
	Spot   float64 `json:"spot"`
}

// Span is the range of the terms that networks were trained on.
type Span struct {
	Cases int   `json:"cases"`
	Least Terms `json:"least"`
	Most  Terms `json:"most"`
}

// Terms returns the case's.
func (m *Case) Terms() Terms {
	t := Terms{Days: m.World.Days, Level: m.Level(), Spot: m.World.Spot[0]}
	if struck, ok := m.World.Claim.(claim.Struck); ok {
		t.Strike = struck.StrikePrice()
	}
	return t
}

// SpanOf returns the range of the cases' terms.
func SpanOf(cases []*Case) Span {
	s := Span{len(cases), cases[0].Terms(), cases[0].Terms()}
	for _, c := range cases {
		t, lo, hi := c.Terms(), s.Least, s.Most
		s.Least = Terms{min(lo.Strike, t.Strike), min(lo.Days, t.Days), min(lo.Level, t.Level), min(lo.Spot, t.Spot)}
		s.Most = Terms{max(hi.Strike, t.Strike), max(hi.Days, t.Days), max(hi.Level, t.Level), max(hi.Spot, t.Spot)}
	}
	return s
}

// Check refuses terms outside the span.
func (s Span) Check(t Terms) error {
	for _, term := range []struct {
		key            string
		x, least, most float64
	}{
		{"claim.strike", t.Strike, s.Least.Strike, s.Most.Strike}, {"claim.days", float64(t.Days), float64(s.Least.Days), float64(s.Most.Days)},
		{"risk.alpha", t.Level, s.Least.Level, s.Most.Level}, {"market.spot", t.Spot, s.Least.Spot, s.Most.Spot},
	} {
		if term.x < term.least || term.x > term.most {
			return input.Errorf(term.key, "is %g, outside the range from %g to %g that these networks were trained on; train a new run, or widen the sweep", term.x, term.least, term.most)
		}
	}
	return nil
}

// DerivedInputs names the inputs that networks need to serve this case, and others within a span.
func (m *Case) DerivedInputs(span Span) (names []string) {
	w := &m.World
	for asset := 0; asset < len(w.Spot) && claim.HasGreeks(w.Claim, w.Setting()); asset++ {
		if names = append(names, ModelDelta); len(w.Spot) > 1 {
			names[asset] = fmt.Sprintf("%s_%d", ModelDelta, asset+1)
		}
	}
	_, valued := w.Claim.(claim.Valued)
	if _, vanilla := m.Vanilla(); vanilla || valued && names != nil {
		names = append(names, ModelValue)
	}
	names = append(names, RootYearsLeft)
	for i, varies := range []bool{span.Least.Strike != span.Most.Strike, span.Least.Spot != span.Most.Spot, span.Least.Days != span.Most.Days} {
		if varies {
			names = append(names, []string{Strike, Start, YearsTotal}[i])
		}
	}
	return names
}

// Vanilla returns the claim if it is a European option on the market's one asset.
func (m *Case) Vanilla() (claim.European, bool) {
	option, ok := unwrap.As[claim.European](m.World.Claim)
	return option, ok && len(m.World.Spot) == 1
}

// LogStrike is what a rich network's log_spot is measured from: log(K/S₀), or 0 if there is no such strike.
func (m *Case) LogStrike() float64 {
	if t := m.Terms(); t.Strike > 0 && len(m.World.Spot) == 1 {
		return math.Log(t.Strike / t.Spot)
	}
	return 0
}

// Horizon returns the constants of a vanilla's model_value and model_delta on a date. With η = 1 for a
// call and −1 for a put, and d = (log(S/K) + log(share/cash))/deviation + deviation/2, they are
//
//	delta = η·share·N(ηd),   value = S·delta − η·K·cash·N(η(d − deviation)).
//
// Cash dividends to come count as an addition to the strike, which keeps the forward.
func (m *Case) Horizon(date int) (share, cash, deviation float64) {
	years := m.yearsLeft(date)
	setting := m.World.Setting()
	share, cash = math.Exp(-setting.Dividend[0]*years), m.Growth[date]/m.Growth[m.Dates]
	if ahead := setting.Timeline().DividendsAhead(0, m.Days[date], m.World.Days); ahead > 0 {
		cash += share * ahead / m.Terms().Strike
	}
	return share, cash, m.Scaling.Rich.Vol[0] * math.Sqrt(years)
}

func (m *Case) yearsLeft(date int) float64 {
	return float64(m.World.Days-m.Days[date]) / float64(m.World.DaysPerYear)
}

// Constant returns a derived input on a date, if it is the same on every path.
func (m *Case) Constant(name string, date int) (float64, bool) {
	switch name {
	case RootYearsLeft:
		return math.Sqrt(m.yearsLeft(date)), true
	case Strike:
		return m.Terms().Strike, true
	case Start:
		return m.World.Spot[0], true
	case YearsTotal:
		return m.yearsLeft(0), true
	}
	return 0, false
}

// Derive writes a row of out for each of Scaling.Rich.Inputs, unscaled, from a date's prices and features.
func (m *Case) Derive(date int, spot, state, out [][]float64) {
	rich := m.Scaling.Rich
	for i, name := range rich.Inputs {
		if x, ok := m.Constant(name, date); ok {
			vec.Fill(out[i], x)
		}
	}
	option, vanilla := m.Vanilla()
	if !vanilla {
		at, model := claim.Snapshot{Day: m.Days[date], Spot: spot, State: m.Layout.Claim.Of(state)}, claim.Lognormal{Vol: rich.Vol, Correlation: rich.Correlation}
		if slices.Contains(rich.Inputs, ModelValue) {
			m.World.Claim.(claim.Valued).Value(m.World.Setting(), model, at, out[:len(spot)], out[len(spot)])
		} else if rich.Inputs[0] != RootYearsLeft {
			m.World.Claim.(claim.Differentiable).Greeks(m.World.Setting(), model, at, out[:len(spot)], nil)
		}
		return
	}
	eta, delta, value := -1.0, out[0], out[1]
	if option.Call {
		eta = 1
	}
	share, cash, deviation := m.Horizon(date)
	vec.Linear(delta, state[m.Layout.Spot.First], eta/deviation, eta*((math.Log(share/cash)-m.LogStrike())/deviation+deviation/2))
	vec.Linear(value, delta, 1, -eta*deviation)
	vec.NormCDF(delta, delta)
	vec.NormCDF(value, value)
	vec.Linear(delta, delta, eta*share, 0)
	vec.Linear(value, value, -eta*option.Strike*cash, 0)
	vec.MulAdd(value, spot[0], delta, value)
}

// RichScaling returns the scaling that some cases share, but for the limits and the cushions. This one
// and its pilot give the model and the units of the positions. The inputs are centred over all.
func (m *Case) RichScaling(ctx context.Context, cases []*Case, pilot *Pilot, seed uint64) (Scaling, error) {
	span := SpanOf(cases)
	s := pilot.Scaling(m)
	s.Rich = &Rich{Inputs: m.DerivedInputs(span), Vol: pilot.Vol, Correlation: pilot.Correlation}
	if len(cases) > 1 {
		s.Rich.Span = &span
	}
	s.Features = slices.Concat(s.Features, s.Rich.Inputs)
	inputs, valued := make([]estimate.Moments, len(s.Features)), slices.Contains(s.Rich.Inputs, ModelValue)
	var surplus estimate.Moments // the variance of what the value input measures: a delta hedge's error or, with no model_value, the payoff
	const mostCases = 32
	for i := range min(len(cases), mostCases) {
		c := cases[i*len(cases)/min(len(cases), mostCases)].WithScaling(s)
		var loss estimate.Moments
		err := c.eachPilotBlock(ctx, seed, max(simulate.BlockSize, PilotPaths/len(cases)), func(paths *simulate.Paths) {
			work := scratch.Get(len(s.Rich.Inputs)+1, paths.Count)
			defer work.Release()
			derived, errors := work.Rows[1:], work.Rows[0]
			copy(errors, paths.Payoff)
			for t, state := range paths.State {
				c.Derive(t, paths.Spot[t], state, derived)
				for f, row := range slices.Concat(state, derived) {
					shift := 0.0
					if f == c.Layout.Spot.First {
						shift = c.LogStrike()
					}
					for p := t % 8; p < len(row); p += 8 {
						inputs[f].Add(row[p] - shift)
					}
				}
				for asset := 0; valued && asset < len(paths.Spot[t]); asset++ {
					for p, delta := range derived[asset] {
						errors[p] -= delta * (paths.Spot[t+1][asset][p] - paths.Spot[t][asset][p])
					}
				}
			}
			loss.AddAll(errors)
		})
		if err != nil {
			return s, err
		}
		surplus.Add(loss.Deviation() * loss.Deviation())
	}
	s.Centre, s.Spread, s.Value = make([]float64, len(inputs)), make([]float64, len(inputs)), max(math.Sqrt(surplus.Mean), pilot.Money/20)
	for f, input := range inputs {
		s.Centre[f], s.Spread[f] = input.Mean, spreadOf(input)
	}
	// On a coarse grid the network would learn each contract by itself, and hedge those in between badly. A vanilla's
	// other inputs say nearly all, so its terms are kept faint there. On a fine grid that would cost 0.2% of ε*.
	const fineGrid, faint = 16, 10
	if _, vanilla := m.Vanilla(); vanilla && countContracts(cases) < fineGrid {
		for f := len(s.Features) - len(s.Rich.Inputs); f < len(s.Features); f++ {
			if name := s.Features[f]; name == Strike || name == Start || name == YearsTotal {
				s.Spread[f] *= faint
			}
		}
	}
	return s, nil
}

// countContracts counts the cases that differ in more than the level.
func countContracts(cases []*Case) int {
	seen := map[Terms]bool{}
	for _, c := range cases {
		t := c.Terms()
		t.Level = 0
		seen[t] = true
	}
	return len(seen)
}

// FirstCushion is a side's cushion until a trained VaR replaces it: what the side expects to owe. A price
// that is solved for, or given, is in the portfolio's value already.
func (m *Case) FirstCushion(side Side, pilot *Pilot) float64 {
	if m.Scaling.Rich == nil || m.Solved() || m.GivenCapital() != 0 {
		return 0
	}
	return side.Exposure() * pilot.Payoff.Mean / m.Growth[m.Dates]
}

// CheckShares reports why the networks of another case cannot serve this one too. Levels need trained VaRs.
func (m *Case) CheckShares(other *Case, trainedVaRs bool) error {
	a, b := m.Problem, other.Problem
	if _, cvar := unwrap.As[risk.CVaR](a.Risk); cvar && trainedVaRs && reflect.TypeOf(a.Risk) == reflect.TypeOf(b.Risk) {
		a.Risk = b.Risk
	}
	switch {
	case !reflect.DeepEqual(a.Risk, b.Risk):
		return input.Errorf("risk", "levels share networks under cvar alone, with train.estimator: threshold")
	case reflect.TypeOf(a.World.Claim) != reflect.TypeOf(b.World.Claim) || !reflect.DeepEqual(a.World.Market, b.World.Market) ||
		!reflect.DeepEqual(a.Long, b.Long) || !reflect.DeepEqual(a.Short, b.Short) || !slices.Equal(a.Costs, b.Costs):
		return input.Errorf("", "problems that share networks may differ in the strike, the maturity, the spot and CVaR's level alone")
	case !slices.Equal(m.Layout.Names, other.Layout.Names) || !slices.Equal(m.InstrumentNames, other.InstrumentNames) ||
		!slices.Equal(m.DerivedInputs(Span{}), other.DerivedInputs(Span{})) || m.EndsEarly != other.EndsEarly:
		return input.Errorf("claim.days", "changes what the networks observe, from %v to %v", other.Layout.Names, m.Layout.Names)
	}
	for asset, spot := range a.World.Spot { // the networks are told the first asset's alone
		if math.Abs(spot/a.World.Spot[0]-b.World.Spot[asset]/b.World.Spot[0]) > 1e-9 {
			return input.Errorf("market.spot", "several assets' spots must move in proportion for networks to be shared")
		}
	}
	return nil
}
