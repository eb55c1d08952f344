package experiments

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
)

func TestAZeroIsNeverTakenForNoValue(t *testing.T) {
	for _, c := range []struct{ name, set, key string }{
		{"bsm_put", "claim={type: portfolio, legs: [{type: put, strike: 100, quantity: 1, days: 0}]}", "claim.legs[0].days"},
		{"bsm_put", "claim={type: portfolio, legs: [{type: asian_put, strike: 100, quantity: 1, fixing_every: 0}]}", "claim.legs[0].fixing_every"},
		{"rs_asian", "claim.past_average=0", "claim.past_average"},
		{"rs_lookback", "claim.extreme=-0.0", "claim.extreme"},
		{"american_put", "claim.exercise_every=0", "claim.exercise_every"},
		{"autocallable", "claim={observe_every: 0, observation_days: [60]}", "claim.observe_every"},
		{"option_hedged_put", "hedge.instruments[1].moneyness=0", "hedge.instruments[1].moneyness"},
		{"option_hedged_put", "market.implied_vol.initial=0", "market.implied_vol.initial"},
		{"garch_put", "market.params.initial_variance=0", "market.params.initial_variance"},
		{"bsm_put", "market={model: rough_bergomi, params: {xi0: 0.05, eta: 1, hurst: 0.1, rho: 0, substeps: 0}}", "market.params.substeps"},
		{"bsm_put", "risk={measure: mse, capital: 0}", "risk.capital"},
		{"bsm_put", "train.optimizer=", "train.optimizer"},
	} {
		_, err := tryResolve(Loader{}, c.name, c.set)
		wantRefusal(t, c.set, err, c.key+": ", "null")
		checkReloads(t, Loader{}, resolved(t, Loader{}, c.name, c.set, c.key+"=null"))

		old := resolved(t, Loader{}, c.name, c.set, "format=2")
		if len(old.Notices) != 1 || !strings.HasPrefix(old.Notices[0], c.key) {
			t.Errorf("%s in format 2 has the notices %q", c.set, old.Notices)
		}
	}
	old := resolved(t, Loader{}, "american_put", "claim.exercise=", "format=2")
	wantEqual(t, "an empty choice in format 2", old.Problem.World.Claim.(claim.American).Exercise, claim.RiskNeutral)
}

// A number that may be left out either has a meaning at zero, or refuses it.
func TestEveryOptionalNumberSaysWhatZeroMeans(t *testing.T) {
	meaningful := []string{"asset", "first_call", "missed_coupons", "past_fixings", "rebate"}
	structs := []reflect.Value{reflect.ValueOf(claim.Leg{}), reflect.ValueOf(instrument.ImpliedVol{}), reflect.ValueOf(document{}.Train)}
	models, _ := newCatalog(Registry{})
	for _, f := range models {
		for _, construct := range f.models {
			structs = append(structs, construct())
		}
	}
	for _, v := range structs {
		for _, f := range fieldsOf(v) {
			if f.optional && f.instead == "" && (f.value.CanInt() || f.value.CanFloat()) && isNotGivenAtZero(f) == slices.Contains(meaningful, f.name) {
				t.Errorf("%v: put %s either in notGivenAtZero or in this test's list", v.Type(), f.name)
			}
		}
	}
}

func TestAStructsZeroFieldIsNotGiven(t *testing.T) {
	for format, moneyness := range map[int]string{2: "0", Format: "1"} {
		c := loaded(t, "option_hedged_put")
		for key, value := range map[string]any{"format": format, "hedge.instruments[1]": instrument.Option{Tenor: 126}} {
			if err := c.Set(key, value); err != nil {
				t.Fatal(err)
			}
		}
		r, err := c.Resolve()
		if want := `"tenor":126,"moneyness":` + moneyness; err != nil || !strings.Contains(string(r.JSON), want) {
			t.Fatalf("format %d lacks %s: %+v, %v", format, want, r, err)
		}
		resolved(t, Loader{}, fileIn(t, t.TempDir(), "config.yaml", string(r.YAML)))
	}
}

func TestUnusedImpliedVolatilityHasANotice(t *testing.T) {
	for name, want := range map[string]bool{"bsm_put": true, "heston_call": true, "option_hedged_put": false} {
		r := resolved(t, Loader{}, name, "market.implied_vol.long_run=0.3")
		wantEqual(t, name, strings.Contains(fmt.Sprint(r.Notices), "market.implied_vol has no effect"), want)
	}
	for _, e := range Builtin() {
		wantEqual(t, e.Name, resolved(t, Loader{}, e.Name).Notices, nil)
	}
}
