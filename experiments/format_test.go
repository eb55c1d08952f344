package experiments

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
)

func TestFormatSelectsTheDefaults(t *testing.T) {
	dir := t.TempDir()
	old := fileIn(t, dir, "old.yaml", "format: 1\nextends: bsm_put\nname: bsm_put\n")
	want := resolved(t, Loader{Preset: "quick"}, old)
	wantEqual(t, "format 1", []any{want.Format, want.Settings.Steps, want.Settings.Batch, want.Problem.AutoLimits}, []any{1, 1000, 500, []bool(nil)})
	checkReloads(t, Loader{}, want)
	wantEqual(t, "-set", resolved(t, Loader{Preset: "quick"}, "bsm_put", "format=1"), want)
	wantEqual(t, "variable", resolved(t, Loader{Preset: "QUICK", Environ: []string{"DEEPHEDGE_FORMAT=1"}}, "bsm_put"), want)
	wantEqual(t, "inherited", resolved(t, Loader{Preset: "quick"}, fileIn(t, dir, "bsm_put.yaml", "extends: old.yaml\n")), want)
	for _, set := range []string{fmt.Sprint("format=", Format), "format=null"} {
		wantEqual(t, set, resolved(t, Loader{}, old, set), resolved(t, Loader{}, "bsm_put"))
	}
}

func TestAutoLimits(t *testing.T) {
	r := resolved(t, Loader{}, "heston_call", "hedge.limit=Auto", "hedge.instruments[1].limit=5")
	wantEqual(t, "auto", r.Problem.AutoLimits, []bool{true, false})
	wantEqual(t, "limits", r.Problem.Limits, []policy.Limit{{Lower: -2, Upper: 2}, {Lower: -5, Upper: 5}})
	checkReloads(t, Loader{}, r)
	r = resolved(t, Loader{}, "heston_call", "hedge.limit=3", "hedge.instruments[1].limit=auto")
	wantEqual(t, "an instrument's", r.Problem.AutoLimits, []bool{false, true})
}

func TestSectionsMergeWithinALayer(t *testing.T) {
	const barrier = "claim={type: barrier_call, strike: 90, barrier: 102, direction: up, knock: out}"
	for _, c := range []struct{ name, set, same string }{
		{"bsm_put", "hedge.cost=0.01; hedge={every: 5}", "hedge={cost: 0.01, every: 5}"},
		{"bsm_put", "hedge.cost=0.01; hedge={}", "hedge.cost=0.01"},
		{"bsm_put", "market.params.mu=0; market={params: {sigma: 0.3}}", "market.params={mu: 0, sigma: 0.3}"},
		{"bsm_put", "claim.days=20; claim={type: call}", "claim={type: call, days: 20}"},
		{"bsm_put", barrier + "; claim={type: call}", "claim={type: call, strike: 90}"},
		{"bsm_put", "market={model: gjr_garch, params: {mu: 1e-4}}; market.model=black_scholes", "market.model=black_scholes"},
		{"bsm_put_costs", "hedge=null; hedge.every=2", "hedge={cost: 0, every: 2}"},
		{"option_hedged_put", "hedge.instruments[0]={cost: 0.01}", "hedge.instruments[0].cost=0.01"},
		{"option_hedged_put", "hedge.instruments[0]={type: stock}", "hedge.instruments=[{type: stock}, {type: put, tenor: 63}]"},
		{"bsm_put", strings.ToUpper(barrier) + "; risk.measure=Mean_CVaR; network={policy: BAND, activation: Tanh}; train.schedule=Constant",
			barrier + "; risk.measure=mean_cvar; network={policy: band, activation: tanh}; train.schedule=constant"},
	} {
		got, want := resolved(t, Loader{}, c.name, strings.Split(c.set, "; ")...), resolved(t, Loader{}, c.name, strings.Split(c.same, "; ")...)
		wantEqual(t, c.set, string(got.JSON), string(want.JSON))
	}
}

func TestFormat1MergedAsItDid(t *testing.T) {
	c, err := Loader{}.Load("bsm_put")
	if err == nil {
		err = c.Override("hedge.cost=0.01", "hedge={every: 5}")
	}
	if err != nil {
		t.Fatal(err)
	}
	got, err := c.AsFormat1().Resolve()
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, "the cost is dropped", got, resolved(t, Loader{}, "bsm_put", "format=1", "hedge.every=5"))
}

func TestAZeroThatIsNotTheDefaultIsWritten(t *testing.T) {
	var v struct {
		Plain, InLayer, InStruct bool `json:",omitempty"`
	}
	v.InStruct = true
	d := decoder{defaults: tree{"in_layer": "true"}}
	got, err := d.decode("", tree{"plain": "false", "in_layer": "false", "in_struct": "false"}, reflect.ValueOf(&v).Elem())
	wantEqual(t, "resolved", []any{got, err}, []any{object{{"in_layer", false}, {"in_struct", false}}, nil})
}

func TestWhatTheHedgeObservesAndHolds(t *testing.T) {
	recorded := []string{"market={model: paths, params: {file: ../testdata/released/inputs/paths.csv}}", "claim.days=4", "train.batch=100"}
	for _, c := range []struct {
		set    []string
		memory []float64
	}{
		{nil, nil},
		{[]string{"network.prices_only=TRUE", "network.long.hidden=[4]"}, []float64{5, 20, 60}},
		{[]string{"network={prices_only: true, memory: [2]}"}, []float64{2}},
		{recorded, []float64{5, 20, 60}},
		{append([]string{"network.memory=[]"}, recorded...), []float64{}},
		{append([]string{"format=1"}, recorded...), nil},
	} {
		r := resolved(t, Loader{}, "garch_put", c.set...)
		wantEqual(t, strings.Join(c.set, " "), r.Problem.World.Memory, c.memory)
		wantEqual(t, "format 1", r.Problem.World.Format1, r.Format == 1)
		checkReloads(t, Loader{}, r)
	}
	_, err := tryResolve(Loader{}, "bsm_put", "network.long.memory=[5]")
	wantRefusal(t, "one side's", err, "did you mean network.memory")

	r := resolved(t, Loader{}, "bsm_put", "hedge.initial=-0.4")
	wantEqual(t, "initial", r.Problem.World.Initial, []float64{-0.4})
	checkReloads(t, Loader{}, r)
	_, err = tryResolve(Loader{}, "heston_call", "hedge.initial=0.5")
	wantRefusal(t, "two instruments", err, "hedge.initial")
}

func TestFormat1KeepsItsSplitOfRecordedPaths(t *testing.T) {
	prices, rng := []float64{100}, rand.New(rand.NewPCG(1, 2))
	for i := range 2000 {
		prices = append(prices, prices[i]*math.Exp(0.01*rng.NormFloat64()))
	}
	var newestFirst strings.Builder
	for i := len(prices) - 9; i >= 0; i-- {
		newestFirst.WriteString(strings.ReplaceAll(strings.Trim(fmt.Sprint(prices[i:i+9]), "[]"), " ", ",") + "\n")
	}
	set := []string{"market.model=paths", "market.params.file=" + fileIn(t, t.TempDir(), "windows.csv", newestFirst.String()), "claim.days=8", "train.batch=100"}
	resolved(t, Loader{}, "bsm_put", append(set, "format=1")...)
	_, err := tryResolve(Loader{}, "bsm_put", set...)
	wantRefusal(t, "overlapping windows", err, "market.params.ordered")
}

func TestBuiltinNamesIgnoreCase(t *testing.T) {
	t.Chdir(t.TempDir())
	wantEqual(t, "experiment", resolved(t, Loader{}, "RS_Put"), resolved(t, Loader{}, "rs_put"))
	if s, err := (Loader{}).LoadSweep("Paper"); err != nil || !s.paper {
		t.Errorf("got %+v, %v", s, err)
	}
	fileIn(t, ".", "RS_Put", "extends: bsm_put\nseed: 5\n")
	wantEqual(t, "a file of that name", resolved(t, Loader{}, "RS_Put").Settings.Seed, 5)
}

// remembering is a user's policy with a key that the network section has too.
type remembering struct {
	policy.Network
	Memory int
}

func TestUsersNamesOutliveNewBuiltins(t *testing.T) {
	l := Loader{Registry: Registry{
		Markets:  map[string]func() market.Market{"kou": func() market.Market { return market.BlackScholes{} }},
		Policies: map[string]func() policy.Trainable{"mine": func() policy.Trainable { return remembering{} }},
	}}
	r := resolved(t, l, "bsm_put", "format=1", "market.model=kou", "network={policy: mine, memory: 3, long: {hidden: [4]}}", "train.engine=standard")
	wantEqual[market.Market](t, "market", r.Problem.World.Market, market.BlackScholes{Mu: 0.0892, Sigma: 0.1952})
	wantEqual(t, "memory", []int{r.Problem.Long.(remembering).Memory, r.Problem.Short.(remembering).Memory, len(r.Problem.World.Memory)}, []int{3, 3, 0})
	checkReloads(t, l, r)
}

func TestVaryKeepsWhatTheHedgeObserves(t *testing.T) {
	c, err := resolved(t, Loader{}, "bsm_put", "claim.days=4", "train.batch=100").Vary(nil)
	if err == nil {
		err = c.Override("market={model: paths, params: {file: ../testdata/released/inputs/paths.csv}}")
	}
	if err != nil {
		t.Fatal(err)
	}
	if r, err := c.Resolve(); err != nil || len(r.Problem.World.Memory) > 0 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestOneSideMayBeRecurrent(t *testing.T) {
	lstm, direct := policy.LSTM{Hidden: []int{4}, OutputGain: 0.1}, policy.Network{Hidden: []int{4}, Activation: "relu", OutputGain: 0.1}
	for _, set := range []string{"network={hidden: [4], long: {policy: lstm}}", "network={policy: lstm, hidden: [4], short: {policy: direct}}"} {
		r := resolved(t, Loader{}, "bsm_put", set)
		wantEqual(t, set, []policy.Trainable{r.Problem.Long, r.Problem.Short}, []policy.Trainable{lstm, direct})
		checkReloads(t, Loader{}, r)
	}
}

// Each row must name something, and hold values that it takes.
func TestEveryRowOfTheFormatsTableApplies(t *testing.T) {
	models, _ := newCatalog(Registry{})
	for _, row := range compat.Defaults {
		found := 0
		matches := func(name string) bool {
			ok, _ := path.Match(row.Of, name)
			if ok {
				found++
			}
			return ok
		}
		check := func(err error) {
			if err != nil {
				t.Errorf("%+v: %v", row, err)
			}
		}
		if matches("settings") {
			check(backdate(row.Until, "settings", new(document)))
		}
		for _, f := range models {
			for name, construct := range f.models {
				if matches(f.noun + "/" + name) {
					check(backdate(row.Until, f.noun+"/"+name, construct().Addr().Interface()))
				}
			}
		}
		if _, ok := embedded("", row.Of); ok && matches(row.Of) {
			_, err := parseFile(row.Of, []byte(row.Values))
			check(err)
		}
		if found == 0 || row.Until >= Format {
			t.Errorf("%+v applies to nothing", row)
		}
	}
}

func TestAModelHasItsFormatsDefaultsWhereverItIsChosen(t *testing.T) {
	defer func(rows []compat.Default) { compat.Defaults = rows }(compat.Defaults)
	compat.Defaults = append(slices.Clip(compat.Defaults),
		compat.Default{Until: 2, Of: "claim/digital_*", Values: `{"payout": 7}`},
		compat.Default{Until: 2, Of: "model/gjr_garch", Values: `{"initial_variance": 0.0007}`},
		compat.Default{Until: 2, Of: "instrument/put", Values: `{"moneyness": 0.7}`})
	const garch = "{model: gjr_garch, params: {mu: 0, omega: 1e-6, alpha: 0.05, gamma: 0.5, beta: 0.9}}"
	for _, c := range []struct{ name, set, old string }{
		{"bsm_put", "claim.type=digital_put", `"payout":7`},
		{"bsm_put", "claim={type: portfolio, legs: [{type: digital_call, strike: 90, quantity: 1}]}", `"payout":7`},
		{"garch_put", "seed=1", `"initial_variance":0.0007`},
		{"basket_put", "market.params.assets[1]=" + garch, `"initial_variance":0.0007`},
		{"option_hedged_put", "seed=1", `"moneyness":0.7`},
	} {
		for format := 1; format <= Format; format++ {
			r := resolved(t, Loader{}, c.name, c.set, fmt.Sprint("format=", format))
			wantEqual(t, fmt.Sprint(c.set, " in format ", format), strings.Contains(string(r.JSON), c.old), format <= 2)
			w := r.Problem.World
			wantEqual(t, "the world's behaviour", compat.OfWorld(w.Format, w.Format1), compat.Of(format))
			checkReloads(t, Loader{}, r)

			varied, err := r.Vary(loaded(t, "mjd_put"))
			if err != nil {
				t.Fatal(err)
			}
			wantEqual(t, "the format of an evaluation", varied.format, format)
		}
	}
}

func loaded(t *testing.T, name string) *Config {
	t.Helper()
	c, err := Loader{}.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return c
}
