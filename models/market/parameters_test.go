package market

import (
	"math"
	"reflect"
	"testing"
)

// Inner is exported, as a market that a user embeds is.
type Inner = GJRGARCH

type wrapped struct {
	Inner
	Crash float64
	Grid  []float64 `parameter:"-"`
}

func TestAUsersMarketKeepsItsTypeWhenItIsMoved(t *testing.T) {
	m := &wrapped{paperGARCH, 0.5, []float64{1}}
	all := Parameters(m)
	if len(all) != 6 || all[0].Key != "mu" || all[5].Key != "crash" {
		t.Fatalf("the parameters are %+v", all)
	}
	want := *m
	want.Mu += 0.25
	if got := all[0].Moved(0.25); !reflect.DeepEqual(got, &want) || m.Inner != paperGARCH {
		t.Errorf("%+v is moved to %+v", m, got)
	}
	if got := StartingFrom(m, []float64{0.3}, day); got != Market(m) {
		t.Errorf("an inherited method turns the market into %+v", got)
	}
}

func TestAMarketStartsFromTheGivenState(t *testing.T) {
	for name, state := range map[string][]float64{"gjr_garch": {0.3}, "garch_bootstrap": {0.3}, "regime_switching": {0.1, 0.2, 0.7}} {
		first := func(m Market) []float64 { return m.(Filter).Filter(nil, day)[0] }
		started := StartingFrom(Examples[name], state, day)
		for i, x := range first(started) {
			if math.Abs(x-state[i]) > 1e-12 {
				t.Errorf("%s starts from %v, want %v", name, first(started), state)
			}
		}
		if a, b := first(StartingFrom(started, nil, day)), first(Examples[name]); math.Abs(a[0]-b[0]) > 0.05 {
			t.Errorf("%s has the stationary state %v, want about %v", name, a, b)
		}
	}
}
