package book

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

// Status is a trade at one close. Its amounts are for the whole quantity, from our side.
type Status struct {
	ID       string  `json:"id"`
	Quantity float64 `json:"quantity"`
	// Status is "open", "expired", "knocked_out", "called" or "exercised".
	Status string `json:"status"`
	Ends   string `json:"ends"` // the date of expiry, or that on which it ended
	// State is the claim that is left, as a configuration gives it, or nil.
	State experiments.Terms `json:"state"`
	Paid  float64           `json:"paid"` // so far, without the premium
	// RiskNeutralValue is nil in a market that has no risk-neutral measure.
	RiskNeutralValue *float64 `json:"risk_neutral_value"`
	RiskNeutralSE    *float64 `json:"risk_neutral_se"`
	Delta            float64  `json:"delta"` // Black and Scholes's, in shares
}

// followed is a trade that has been followed to today.
type followed struct {
	trade
	status, ends string
	paid         []payment
	legs         []leg // that are still open
}

type payment struct {
	date   string
	amount float64
}

// leg is a holding of an open claim that is no portfolio.
type leg struct {
	name     string // the same from day to day
	place    string
	quantity float64
	days     int
	terms    experiments.Terms // as of today, without the days
	american bool
}

// asOne returns the claim section for some legs, with their quantities divided by units.
func asOne(legs []leg, units float64) experiments.Terms {
	days := slices.MaxFunc(legs, func(a, b leg) int { return a.days - b.days }).days
	if len(legs) == 1 && legs[0].quantity == units {
		terms := maps.Clone(legs[0].terms)
		terms["days"] = days
		return terms
	}
	var list []experiments.Terms
	for _, l := range legs {
		terms := maps.Clone(l.terms)
		if terms["quantity"] = l.quantity / units; l.days < days {
			terms["days"] = l.days
		}
		list = append(list, terms)
	}
	return experiments.Terms{"type": "portfolio", "legs": list, "days": days}
}

// blame places a fault of a claim at its trade.
func blame(place string, err error) error {
	if e, ok := errors.AsType[*input.Error](err); ok && e.Key == "market.date" {
		return input.Errorf(place+".traded", "%s", e.Problem)
	} else if ok && strings.HasPrefix(e.Key, "claim") {
		return input.Under(place, err)
	}
	return input.Errorf(place, "cannot be hedged: %v", err)
}

// follow reads a trade's terms as they stood on its trade date, and takes it along the closes since.
func (d *day) follow(t trade) (followed, error) {
	out := followed{trade: t}
	row, _ := d.row(string(t.Traded))
	r, err := resolve(d.config, keys{"market.date": string(t.Traded), "market.spot": d.prices.Close[row], "claim": t.Claim})
	if err != nil {
		return out, blame(t.place, err)
	}
	w := &r.Problem.World
	var closes []float64
	for day := 0; day <= w.Days && string(w.Schedule.Date(day)) <= d.date(); day++ {
		row, _ := d.row(string(w.Schedule.Date(day)))
		closes = append(closes, d.prices.Close[row])
	}
	whole := claim.Leg{Claim: w.Claim, Quantity: t.Quantity, Days: w.Days}
	if t.Exercised != "" {
		if whole, err = exercised(whole, w, t.Exercised); err != nil {
			return out, input.Under(t.place+".exercised", err)
		}
	}
	if err := d.followLeg(&out, t.ID, whole, sectionsOf(r).Claim, w.Schedule, closes); err != nil {
		return out, input.Under(t.place+".claim", err)
	}
	if t.Exercised != "" {
		out.status = "exercised"
	} else if out.legs != nil {
		out.status = "open"
	}
	return out, nil
}

// exercised returns an American option as the European one that expired on the day of its exercise.
func exercised(l claim.Leg, w *simulate.World, date timeline.Date) (claim.Leg, error) {
	option, ok := w.American()
	if !ok {
		return l, errors.New("is for an American option; to close any other trade, book the opposite one")
	}
	day, err := w.Schedule.Day(date)
	if err == nil && !slices.Contains(option.ExerciseDays(w.Setting()), day) {
		err = fmt.Errorf("%s is not among this option's exercise dates", date)
	}
	return claim.Leg{Claim: claim.European{Call: option.Call, Strike: option.Strike}, Quantity: l.Quantity, Days: day}, err
}

// followLeg adds to a trade what one of its parts has paid, and what is left of that part.
func (d *day) followLeg(t *followed, name string, l claim.Leg, given experiments.Terms, s *timeline.Schedule, closes []float64) error {
	if portfolio, ok := l.Claim.(claim.Portfolio); ok {
		for i, part := range portfolio.Legs {
			part.Quantity, part.Days = part.Quantity*l.Quantity, cmp.Or(part.Days, l.Days)
			if err := d.followLeg(t, fmt.Sprintf("%s[%d]", name, i), part, given["legs"].([]any)[i].(map[string]any), s, closes); err != nil {
				return input.Under(fmt.Sprintf("legs[%d]", i), err)
			}
		}
		return nil
	}
	u, err := claim.After(l.Claim, l.Days, closes)
	if err != nil {
		return err
	}
	for _, p := range u.Paid {
		date := string(s.Date(p.Day))
		if _, priced := d.row(date); !priced {
			return fmt.Errorf("pays on %s, but the prices have no row of that date; add it, or if the exchange was closed, list the date in market.holidays and mend the terms", date)
		}
		t.paid = append(t.paid, payment{date, l.Quantity * p.Amount})
	}
	if ends := string(s.Date(u.EndDay)); ends > t.ends {
		_, note := l.Claim.(claim.Autocallable)
		switch t.ends = ends; {
		case u.EndDay == l.Days:
			t.status = "expired"
		case note:
			t.status = "called"
		default:
			t.status = "knocked_out"
		}
	}
	if u.Rest == nil {
		return nil
	}
	terms := experiments.Terms{"type": given["type"]}
	text, _ := json.Marshal(u.Rest) // a valid claim's terms are finite
	if err := json.Unmarshal(text, &terms); err != nil {
		return err
	}
	if note, ok := u.Rest.(claim.Autocallable); ok && note.CallLevels != nil {
		terms["call_level"] = note.CallLevels
	}
	_, american := u.Rest.(claim.American)
	t.legs = append(t.legs, leg{name, t.place, l.Quantity, l.Days - (len(closes) - 1), terms, american})
	return nil
}

// value gives each trade's state, risk-neutral value and delta.
func (d *day) value(ctx context.Context, threads int) ([]Status, error) {
	all := []Status{}
	for _, t := range d.trades {
		s := Status{ID: t.ID, Quantity: t.Quantity, Status: t.status, Ends: t.ends, RiskNeutralValue: new(0.0), RiskNeutralSE: new(0.0)}
		for _, p := range t.paid {
			s.Paid += p.amount
		}
		if t.legs != nil {
			s.State = asOne(t.legs, t.Quantity)
			if err := d.valueOpen(ctx, &s, threads); err != nil {
				return nil, fmt.Errorf("%s: %w", t.place, err)
			}
		}
		all = append(all, s)
	}
	return all, nil
}

func (d *day) valueOpen(ctx context.Context, s *Status, threads int) error {
	const mostPaths = 50_000 // as every trade is simulated on its own
	r, err := resolve(d.config, keys{"claim": s.State})
	if err != nil {
		return err
	}
	m, err := plan.New(plan.Problem(r.Problem))
	if err == nil {
		err = m.FitRule(ctx, nil, threads)
	}
	if err != nil {
		return err
	}
	w, seed := &m.World, r.Settings.Seed
	price, err := w.RiskNeutralPrice(ctx, seed, min(r.Settings.TestPaths, mostPaths), threads)
	if err != nil {
		return err
	}
	if *s.RiskNeutralValue, *s.RiskNeutralSE = s.Quantity*price.Value, max(s.Quantity, -s.Quantity)*price.SE; price.Method == "none" {
		s.RiskNeutralValue, s.RiskNeutralSE = nil, nil
	}
	pilot, err := m.RunPilot(ctx, seed)
	if err != nil {
		return err
	}
	paths, err := simulate.NewSimulator(w).Block(seed, simulate.Test, 0, 1)
	if err != nil {
		return err
	}
	rule, ok := m.DeltaHedge(pilot)
	if !ok {
		return input.Errorf("claim", "has no delta")
	}
	delta := [][]float64{{0}}
	rule.Position(policy.Observation{Exposure: s.Quantity, Spot: paths.Spot[0], ClaimState: m.Layout.Claim.Of(paths.State[0])}, delta)
	s.Delta = delta[0][0]
	return nil
}
