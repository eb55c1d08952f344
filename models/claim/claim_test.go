package claim_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/claim/claimtest"
)

var pair = claim.Setting{Spot: []float64{100, 95}, Dividend: []float64{0.01, 0.04}, Rate: 0.05, Dt: 1.0 / 52, Days: 3}

func rows(n, length int) [][]float64 {
	m := make([][]float64, n)
	for i := range m {
		m[i] = make([]float64, length)
	}
	return m
}

func TestPayoffAndStateOfOnePath(t *testing.T) {
	path := [][][]float64{{{100}, {95}}, {{120}, {90}}, {{80}, {99}}, {{108}, {70}}}
	geometric := math.Pow(100*120*80*108, 0.25)
	for _, c := range []struct {
		claim  claim.Claim
		payoff float64
		state  []float64
	}{
		{claim.European{Call: true, Strike: 100}, 8, nil},
		{claim.European{Strike: 100}, 0, nil},
		{claim.European{Strike: 100, Asset: 1}, 30, nil},
		{claim.Asian{Call: true, Strike: 100}, 2, []float64{math.Log(1.02)}},
		{claim.Asian{Strike: 90, Asset: 1}, 1.5, []float64{math.Log(88.5 / 95)}},
		{claim.GeometricAsian{Strike: 110}, 110 - geometric, []float64{math.Log(geometric / 100)}},
		{claim.GeometricAsian{Call: true, Strike: 100, ExcludeStart: true}, math.Cbrt(120*80*108) - 100, []float64{math.Log(1.2*0.8*1.08) / 3}},
		{claim.Lookback{Call: true, Strike: 105}, 15, []float64{math.Log(1.2)}},
		{claim.Lookback{Strike: 105}, 25, []float64{math.Log(0.8)}},
		{claim.FloatingLookback{Call: true}, 28, []float64{math.Log(0.8)}},
		{claim.FloatingLookback{Asset: 1}, 29, []float64{math.Log(99.0 / 95)}},
		{claim.Digital{Call: true, Strike: 100, Payout: 7}, 7, nil},
		{claim.Digital{Call: true, Strike: 108, Payout: 7}, 0, nil},
		{claim.Digital{Strike: 108, Payout: 7}, 7, nil},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 120, Direction: claim.Up, Knock: claim.In}, 8, []float64{1}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 80, Direction: claim.Down, Knock: claim.Out}, 0, []float64{1}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 79, Direction: claim.Down, Knock: claim.Out}, 8, []float64{0}},
		{claim.Barrier{Strike: 100, Barrier: 75, Direction: claim.Down, Knock: claim.In, Asset: 1}, 30, []float64{1}},
		{claim.Basket{Strike: 100}, 11, nil},
		{claim.Basket{Call: true, Strike: 100, Weights: []float64{2, -1}}, 46, nil},
		{claim.Spread{Call: true, Strike: 5}, 33, nil},
		{claim.Spread{Strike: -5, Assets: []int{1, 0}}, 33, nil},
		{claim.WorstOf{Strike: 100}, 30, nil},
		{claim.WorstOf{Call: true, Strike: 100, Weights: []float64{1, 2}}, 8, nil},
		{claim.BestOf{Call: true, Strike: 100, Weights: []float64{1, 2}}, 40, nil},
		{claim.Forward{Strike: 75, Asset: 1}, -5, nil},
		// Every second day, counted back from maturity, is days 1 and 3.
		{claim.Asian{Call: true, Strike: 100, FixingEvery: 2}, 328.0/3 - 100, []float64{math.Log(3.28 / 3), 0}},
		{claim.Asian{Call: true, Strike: 100, FixingEvery: 2, PastFixings: 3, PastAverage: 94}, 2, []float64{math.Log(1.02), 0}},
		{claim.Asian{Call: true, Strike: 100, FixingEvery: 3, PastFixings: 2, PastAverage: 110}, 7, []float64{math.Log(1.07), 0}},
		{claim.GeometricAsian{Strike: 200, FixingEvery: 2, PastFixings: 1, PastAverage: 50}, 200 - math.Cbrt(50*120*108), []float64{math.Log(0.5*1.2*1.08) / 3, 0}},
		{claim.Lookback{Strike: 105, FixingEvery: 2}, 5, []float64{0, 0}},
		{claim.Lookback{Strike: 105, FixingEvery: 2, Extreme: 110}, 0, []float64{math.Log(1.08), 0}},
		{claim.FloatingLookback{Extreme: 130}, 22, []float64{math.Log(1.3)}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 80, Direction: claim.Down, Knock: claim.Out, FixingEvery: 2}, 8, []float64{0, 0}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 80, Direction: claim.Down, Knock: claim.Out, Rebate: 3}, 3 * math.Exp(0.05/52), []float64{1}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 70, Direction: claim.Down, Knock: claim.In, Rebate: 3}, 3, []float64{0}},
		{claim.Barrier{Call: true, Strike: 100, Barrier: 170, Direction: claim.Down, Knock: claim.In, Rebate: 3, Hit: true}, 8, nil},
		{claim.DoubleBarrier{Call: true, Strike: 100, Lower: 80, Upper: 120, Knock: claim.Out, Rebate: 3}, 3 * math.Exp(0.1/52), []float64{1}},
		{claim.DoubleBarrier{Call: true, Strike: 100, Lower: 80, Upper: 121, Knock: claim.In}, 8, []float64{1}},
		{claim.DoubleBarrier{Call: true, Strike: 100, Lower: 79, Upper: 121, Knock: claim.Out}, 8, []float64{0}},
		{claim.Portfolio{Legs: []claim.Leg{
			{Claim: claim.Lookback{Strike: 105}, Quantity: -2, Days: 1},
			{Claim: claim.Asian{Call: true, Strike: 100}, Quantity: 3},
		}}, 6 - 10*math.Exp(0.05*2/52), []float64{0, 0.05, math.Log(1.02)}},
	} {
		if err := c.claim.Validate(pair); err != nil {
			t.Fatal(err)
		}
		tracker, out := c.claim.Start(pair, 1), rows(1+len(c.claim.State()), 1)
		for day, spot := range path {
			tracker.Observe(day, spot)
		}
		tracker.Payoff(out[0])
		tracker.State(out[1:])
		got, want := slices.Concat(out...), append([]float64{c.payoff}, c.state...)
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-11 }) {
			t.Errorf("%T%+[1]v: payoff and state are %v, want %v", c.claim, got, want)
		}
	}
}

func TestEveryBuiltinConforms(t *testing.T) {
	s := pair
	s.Days = 8
	for name, create := range claim.Builtin() {
		if name == "recorded" { // whose payoff is the market's, so package simulate tests it
			continue
		}
		c := create()
		terms := map[string]any{
			"Strike": 98.0, "Barrier": 110.0, "Direction": claim.Up, "Knock": claim.Out, "Lower": 85.0, "Upper": 115.0,
			"ObserveEvery": 4, "Coupon": 0.02, "CouponLevel": 0.9, "KnockInLevel": 0.85,
			"Legs": []claim.Leg{
				{Claim: claim.Asian{Strike: 100}, Quantity: -2, Days: 4},
				{Claim: claim.Lookback{Strike: 95, Asset: 1}, Quantity: 1},
			},
		}
		if strings.HasPrefix(name, "spread") {
			terms["Strike"] = 4.0
		}
		v := reflect.ValueOf(c).Elem()
		for field, value := range terms {
			if f := v.FieldByName(field); f.IsValid() {
				f.Set(reflect.ValueOf(value))
			}
		}
		if err := claimtest.Check(c, s); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if !claim.HasGreeks(c, s) {
			t.Errorf("%s has no Greeks", name)
		}
		if call := v.FieldByName("Call"); call.IsValid() && call.Bool() != strings.HasSuffix(name, "call") {
			t.Errorf("%s has Call = %v", name, call)
		}
		if struck, ok := c.(claim.Struck); ok != v.FieldByName("Strike").IsValid() || ok && struck.StrikePrice() != terms["Strike"] {
			t.Errorf("%s does not report its strike", name)
		}
	}
}

func TestNotional(t *testing.T) {
	digital := claim.Digital{Strike: 50, Payout: 20}
	for want, c := range map[float64]claim.Claim{
		1:   claim.Spread{},
		4:   digital,
		3.5: claim.Basket{Weights: []float64{2, -1.5}},
		2:   claim.WorstOf{Weights: []float64{0.5, 2}},
		11:  claim.Portfolio{Legs: []claim.Leg{{Claim: digital, Quantity: -2}, {Claim: claim.European{}, Quantity: 3}}},
	} {
		if got := claim.Notional(c, pair); got != want {
			t.Errorf("%T has notional %g, want %g", c, got, want)
		}
	}
}

func TestBadTermsNameTheirKey(t *testing.T) {
	put := claim.European{Strike: 100}
	legs := func(second claim.Leg) claim.Claim {
		return claim.Portfolio{Legs: []claim.Leg{{Claim: put, Quantity: 1}, second}}
	}
	check := func(key string, c claim.Claim, s claim.Setting) {
		t.Helper()
		var bad *input.Error
		if err := c.Validate(s); !errors.As(err, &bad) || bad.Key != key {
			t.Errorf("%T%+[1]v gives %v, want an error of %s", c, err, key)
		}
	}
	for key, claims := range map[string][]claim.Claim{
		"strike": {
			claim.European{}, claim.Asian{Strike: -1}, claim.Lookback{Strike: math.NaN()}, claim.GeometricAsian{Strike: math.Inf(1)},
			claim.Basket{}, claim.Spread{Strike: math.NaN()}, claim.WorstOf{},
		},
		"asset":  {claim.European{Strike: 1, Asset: 2}, claim.FloatingLookback{Asset: -1}, claim.Barrier{Strike: 1, Barrier: 1, Asset: 2}},
		"payout": {claim.Digital{Strike: 1}},
		"barrier": {
			claim.Barrier{Strike: 1, Barrier: 100, Direction: claim.Up, Knock: claim.In},
			claim.Barrier{Strike: 1, Barrier: 96, Direction: claim.Down, Knock: claim.Out, Asset: 1},
		},
		"direction":        {claim.Barrier{Strike: 1, Barrier: 1, Direction: "dwon", Knock: claim.In}},
		"knock":            {claim.Barrier{Strike: 1, Barrier: 1, Direction: claim.Down}},
		"weights":          {claim.Basket{Strike: 1, Weights: []float64{1}}, claim.Basket{Strike: 1, Weights: []float64{0, 0}}},
		"weights[1]":       {claim.Basket{Strike: 1, Weights: []float64{1, math.NaN()}}, claim.WorstOf{Strike: 1, Weights: []float64{1, 0}}},
		"assets":           {claim.Spread{Assets: []int{1, 1}}, claim.Spread{Assets: []int{1}}},
		"assets[1]":        {claim.Spread{Assets: []int{1, 2}}},
		"fixing_every":     {claim.Asian{Strike: 1, FixingEvery: -1}, claim.FloatingLookback{FixingEvery: 1e6}},
		"past_fixings":     {claim.Asian{Strike: 1, PastAverage: 1}, claim.GeometricAsian{Strike: 1, PastFixings: -1}},
		"past_average":     {claim.Asian{Strike: 1, PastFixings: 1}, claim.Asian{Strike: 1, PastFixings: 1, PastAverage: math.NaN()}},
		"exclude_start":    {claim.GeometricAsian{Strike: 1, ExcludeStart: true, PastFixings: 1, PastAverage: 1}},
		"extreme":          {claim.Lookback{Strike: 1, Extreme: 101}, claim.FloatingLookback{Extreme: 99}, claim.FloatingLookback{Extreme: -1}},
		"hit":              {claim.Barrier{Strike: 1, Barrier: 1, Direction: claim.Down, Knock: claim.Out, Hit: true}},
		"rebate":           {claim.DoubleBarrier{Strike: 1, Lower: 1, Upper: 200, Knock: claim.Out, Rebate: -1}},
		"lower":            {claim.DoubleBarrier{Strike: 1, Lower: 100, Upper: 200, Knock: claim.In}},
		"upper":            {claim.DoubleBarrier{Strike: 1, Lower: 90, Upper: 80}, claim.DoubleBarrier{Strike: 1, Lower: 90, Upper: 99, Knock: claim.In}},
		"exercise":         {claim.American{Strike: 1, Exercise: "never"}},
		"exercise_every":   {claim.American{Strike: 1, ExerciseEvery: -1}},
		"exercise_days":    {claim.American{Strike: 1, ExerciseOn: []int{1, 2}}, claim.American{Strike: 1, ExerciseEvery: 2, ExerciseOn: []int{3}}},
		"exercise_days[1]": {claim.American{Strike: 1, ExerciseOn: []int{2, 2, 3}}},
		"legs":             {claim.Portfolio{}},
		"legs[1].type":     {legs(claim.Leg{Quantity: 1}), legs(claim.Leg{Claim: claim.American{Strike: 1}, Quantity: 1})},
		"legs[1].quantity": {legs(claim.Leg{Claim: put}), legs(claim.Leg{Claim: put, Quantity: math.NaN()})},
		"legs[1].days":     {legs(claim.Leg{Claim: put, Quantity: 1, Days: 4})},
		"legs[1].strike":   {legs(claim.Leg{Claim: claim.Asian{}, Quantity: 1})},
	} {
		for _, c := range claims {
			check(key, c, pair)
		}
	}
	for _, c := range []claim.Claim{claim.Basket{Strike: 1}, claim.Spread{}, claim.WorstOf{Strike: 1}} {
		check("type", c, claim.Setting{Spot: []float64{100}})
	}
}

func Example() {
	s := claim.Setting{Spot: []float64{100}, Dt: 1.0 / 260, Days: 3}
	tracker := claim.Asian{Strike: 100}.Start(s, 1)
	for day, price := range []float64{100, 96, 92, 100} {
		tracker.Observe(day, [][]float64{{price}})
	}
	payoff := make([]float64, 1)
	tracker.Payoff(payoff)
	fmt.Println(payoff)
	// Output: [3]
}
