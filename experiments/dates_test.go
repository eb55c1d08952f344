package experiments

import (
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/models/claim"
)

const datedFile = `extends: bsm_put
market:
  date: 2026-03-16
  calendar: nyse
  days_per_year: 252
  curve: [{date: 2026-06-16, rate: 0.03}, {date: 2026-09-16, rate: 0.035}, {date: 2027-03-16, rate: 0.04}]
  dividends: [{date: 2026-06-15, amount: 2}, {date: 2026-11-16, amount: 2.5}]
claim: {type: put, strike: 100, expiry: 2026-12-18}
`

func TestDatedConfigurations(t *testing.T) {
	file := fileIn(t, t.TempDir(), "dated.yaml", datedFile)
	with := func(set ...string) *Resolved {
		r := resolved(t, Loader{}, file, set...)
		checkReloads(t, Loader{}, r)
		return r
	}
	r := with()
	if w := r.Problem.World; w.Days != 193 || w.Rate != 0 || r.Notices != nil || !strings.Contains(string(r.YAML), "193 sessions (nyse, 0.7659 years), discount factor 0.97128950, forward 98.40224") {
		t.Errorf("got %q and\n%s", r.Notices, r.YAML)
	}
	if w := with("claim.days=20", "market.rate=0.01").Problem.World; w.Days != 20 || w.Rate != 0.01 || w.Schedule.HasCurve() {
		t.Errorf("days and a rate give %+v", w)
	}
	wantEqual(t, "notices in July", len(with("market.date=2026-07-01").Notices), 2)
	wantEqual(t, "notices of a wrong year", len(with("market.calendar=every_day").Notices), 1)
	wantEqual(t, "days as a date", with("claim.days=2026-04-06").Problem.World.Days, 14)
	wantEqual(t, "exercise", with("claim={type: american_put, exercise_days: [5, 2026-04-06, 2026-12-18]}").Problem.World.Claim.(claim.American).ExerciseOn, []int{5, 14, 193})
	wantEqual(t, "fixings", *with("claim={type: asian_put, fixing_days: [2026-04-06, 2026-12-18]}").Problem.World.Claim.(claim.Asian).FixingDays, []int{14, 193})
	note := with("claim={type: autocallable, observation_days: [2026-04-06, 2026-12-18], first_call: 2026-03-23, coupon: 0, coupon_level: 0, knock_in_level: 0.7}").Problem.World.Claim.(claim.Autocallable)
	wantEqual(t, "a note's days", append(note.ObservationDays, note.FirstCall), []int{14, 193, 5})
	legs := with("claim={type: portfolio, legs: [{type: put, strike: 90, quantity: 1, expiry: 2026-04-06}, {type: put, strike: 90, quantity: 1, days: 2026-03-23}]}").Problem.World.Claim.(claim.Portfolio).Legs
	wantEqual(t, "the legs' days", []int{legs[0].Days, legs[1].Days}, []int{14, 5})

	c, _ := Loader{}.Load(file)
	_ = c.Set("market.date", time.Date(2026, 3, 16, 0, 0, 0, 0, time.UTC))
	_ = c.Set("claim.expiry", time.Date(2026, 12, 18, 16, 0, 0, 0, time.FixedZone("", -5*3600)))
	if again, err := c.Resolve(); err != nil || string(again.JSON) != string(r.JSON) {
		t.Errorf("times from Go give another configuration (%v)", err)
	}
}

func TestDatedRefusals(t *testing.T) {
	file := fileIn(t, t.TempDir(), "dated.yaml", datedFile)
	for set, words := range map[string][]string{
		"claim.expiry=2026-04-03":                      {"claim.expiry", "2026-04-02 and 2026-04-06"},
		"claim.expiry=2026-03-13":                      {"claim.expiry", "past", "2026-03-17"},
		"claim.expiry=2026-03-16":                      {"claim.expiry", "today", "2026-03-17"},
		"claim.expiry=60":                              {"claim.expiry", "year-month-day"},
		"claim.expiry=[2026-04-06]":                    {"claim.expiry"},
		"claim.expiry=2026-02-30":                      {"claim.expiry", "year-month-day"},
		"claim={days: 5, expiry: 2026-04-06}":          {"claim.expiry", "claim.days", "both"},
		"market.date=2026-03-15":                       {"market.date", "Sunday", "2026-03-13 and 2026-03-16"},
		"market.date=null":                             {"market.date"},
		"market.holidays=[2026-06-15]":                 {"market.dividends[0].date", "2026-06-12 and 2026-06-16"},
		"market.dividends[0].amount=-1":                {"market.dividends[0].amount"},
		"market.dividends[0].asset=1":                  {"market.dividends", "asset 1"},
		"market.curve[1].date=2026-06-16":              {"market.curve[1].date", "order"},
		"market.curve[1].rate=3.5":                     {"market.curve[1].rate", "0.02"},
		"market.curve=[{date: 2026-01-05, rate: 0.1}]": {"market.curve", "no point after"},
	} {
		_, err := tryResolve(Loader{}, file, set)
		wantRefusal(t, set, err, words...)
	}
	_, err := tryResolve(Loader{}, "bsm_put", "claim.expiry=2026-12-18")
	wantRefusal(t, "an expiry with no date", err, "claim.expiry", "market.date")
}

func TestSweepOverExpiries(t *testing.T) {
	p, err := planOf(t, Loader{}, "s.yaml", "extends: bsm_put\nmarket.date: 2026-03-16\ngrid: {claim.expiry: [2026-03-23, 2026-04-06]}")
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []int{5, 15} {
		if r, err := p.Cells[i].Config.Resolve(); err != nil || r.Problem.World.Days != want {
			t.Errorf("cell %d does not have %d days (%v)", i, want, err)
		}
	}
}
