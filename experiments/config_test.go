package experiments

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

func tryResolve(l Loader, name string, set ...string) (*Resolved, error) {
	c, err := l.Load(name)
	if err != nil {
		return nil, err
	}
	if err := c.Override(set...); err != nil {
		return nil, err
	}
	return c.Resolve()
}

func resolved(t *testing.T, l Loader, name string, set ...string) *Resolved {
	t.Helper()
	r, err := tryResolve(l, name, set...)
	if err != nil {
		t.Fatalf("%s %q: %v", name, set, err)
	}
	return r
}

// fileIn writes a file and returns its path.
func fileIn(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantRefusal(t *testing.T, what string, err error, words ...string) {
	t.Helper()
	if !input.Is(err) {
		t.Errorf("%s: got %v, want bad input", what, err)
		return
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%s: %q lacks %q", what, err, word)
		}
	}
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// checkReloads holds a resolved configuration to its promise.
func checkReloads(t *testing.T, l Loader, r *Resolved) {
	t.Helper()
	for name, text := range map[string][]byte{"again.yaml": r.YAML, "again.json": r.JSON} {
		again := resolved(t, l, fileIn(t, t.TempDir(), name, string(text)))
		wantEqual(t, name, string(again.JSON), string(r.JSON))
		wantEqual(t, name, again, r)
	}
}

func TestBuiltinsResolveAndReload(t *testing.T) {
	if len(Builtin()) < 10 || len(Presets()) != 3 {
		t.Fatalf("got %v and %v", Builtin(), Presets())
	}
	for _, e := range Builtin() {
		for _, p := range append(Presets(), Info{}) {
			r := resolved(t, Loader{Preset: p.Name}, e.Name)
			if r.Name != e.Name || len(e.Description) < 20 {
				t.Errorf("%+v is named %q", e, r.Name)
			}
			checkReloads(t, Loader{}, r)
		}
	}
}

// The values are those of the paper's appendix and its section on training.
func TestPaperCases(t *testing.T) {
	for name, want := range map[string]market.Market{
		"bsm_put":   market.BlackScholes{Mu: 0.0892, Sigma: 0.1952},
		"mjd_put":   market.Merton{Mu: 0.0875, Sigma: 0.1036, Lambda: 92.3862, JumpMean: -0.0015, JumpStd: 0.016},
		"garch_put": market.GJRGARCH{Mu: 2.871e-4, Omega: 1.795e-6, Alpha: 0.054, Gamma: 0.6028, Beta: 0.9105},
	} {
		r := resolved(t, Loader{}, name)
		w := r.Problem.World
		wantEqual(t, name, w.Market, want)
		wantEqual(t, name, []float64{w.Spot[0], w.Rate, float64(w.Days), float64(w.DaysPerYear)}, []float64{100, 0.02, 60, 260})
		wantEqual[risk.Measure](t, name, r.Problem.Risk, risk.CVaR{Alpha: 0.95})
		wantEqual(t, name, r.Problem.Limits, []policy.Limit{{Lower: -2, Upper: 2}})
		wantEqual(t, name, r.Settings, train.DefaultSettings())
	}
	r := resolved(t, Loader{Preset: "paper"}, "rs_put")
	s := r.Settings
	wantEqual(t, "epochs", s.Steps*s.Batch/s.Paths, 100)
	wantEqual(t, "protocol", []any{s.Paths, s.TestPaths, s.LearningRate, s.Schedule, s.Estimator, s.Warmup, s.Clip, s.ScaleInputs},
		[]any{400_000, 100_000, 5e-4, "constant", "sorted", 0, 0.0, false})
	wantEqual(t, "limit", r.Problem.Limits, []policy.Limit{{Lower: math.Inf(-1), Upper: math.Inf(1)}})
	wantEqual[policy.Trainable](t, "network", r.Problem.Short, policy.Network{Hidden: []int{56, 56}, Activation: "relu", OutputGain: 1})
}

func TestPrecedence(t *testing.T) {
	dir := t.TempDir()
	fileIn(t, dir, "shared/base.toml", "extends = 'bsm_put'\nseed = 7\n[train]\nsteps = 11\nbatch = 64\n")
	file := fileIn(t, dir, "mine/put.yaml", "extends: ../shared/base.toml\ntrain: {steps: 12}\n")
	env := []string{"DEEPHEDGE_TRAIN_STEPS=14", "DEEPHEDGE_TEST_PATHS=5000", "DEEPHEDGE_SEED=", "DEEPHEDGE_TEST_SP500=x", "DEEPHEDGE_NVRTC=x", "HOME=/"}
	t.Setenv("DEEPHEDGE_TRAIN_STEPS", "99") // the process's own is never read

	r := resolved(t, Loader{}, file)
	wantEqual(t, "file", []any{r.Name, r.Settings.Seed, r.Settings.Steps, r.Settings.Batch}, []any{"put", uint64(7), 12, 64})
	wantEqual(t, "preset", resolved(t, Loader{Preset: "paper"}, file).Settings.Steps, 40_000)
	s := resolved(t, Loader{Preset: "paper", Environ: env}, file).Settings
	wantEqual(t, "environment", []int{s.Steps, s.TestPaths, int(s.Seed)}, []int{14, 5000, 7})
	wantEqual(t, "-set", resolved(t, Loader{Preset: "paper", Environ: env}, file, "train.steps=1", "train.steps=15").Settings.Steps, 15)
	wantEqual(t, "null", resolved(t, Loader{}, file, "train.steps=null").Settings.Steps, train.DefaultSettings().Steps)
}

func TestChangingAModel(t *testing.T) {
	none := Loader{}
	wantEqual[market.Market](t, "shared parameters stay", resolved(t, none, "mjd_put", "market.model=black_scholes").Problem.World.Market,
		market.BlackScholes{Mu: 0.0875, Sigma: 0.1036})
	wantEqual[market.Market](t, "in any order", resolved(t, none, "rs_put", "market.params.mu=0.1", "market.model=black_scholes", "market.params.sigma=0.3").Problem.World.Market,
		market.BlackScholes{Mu: 0.1, Sigma: 0.3})
	wantEqual[risk.Measure](t, "alpha goes", resolved(t, none, "rs_put", "risk.measure=entropic", "risk.aversion=2").Problem.Risk, risk.Entropic{Aversion: 2})

	_, err := tryResolve(none, "garch_put", "market.model=black_scholes", "market.params.sigma=0.2")
	wantRefusal(t, "a daily mu is not a yearly one", err, "market.params.mu", "required")
	_, err = tryResolve(none, "rs_put", "risk.measure=entropic", "risk.aversion=2", "risk.alpha=0.9")
	wantRefusal(t, "the user's own alpha", err, "risk.alpha", "entropic")
	_, err = tryResolve(none, "bsm_put", "market.params.lambda=1")
	wantRefusal(t, "another model's parameter", err, "market.params.lambda", "mu, sigma")
}

func TestListsAndIndices(t *testing.T) {
	r := resolved(t, Loader{}, "rs_put", "market.params.sigma[1]=0.25", "market.params.sigma.0=0.1", "market.params.initial=null",
		"market.params.transition[2]=[0.5, 0, 0.5]", "network.hidden[2]=8", "hedge.limit=[0, none]", "test.paths=1e4", "train.steps=1_000", "seed=010")
	m := r.Problem.World.Market.(market.RegimeSwitching)
	wantEqual(t, "market", [][]float64{m.Sigma, m.Transition[2], m.Initial}, [][]float64{{0.1, 0.25, 0.507}, {0.5, 0, 0.5}, nil})
	wantEqual(t, "hidden", r.Problem.Long.(policy.Network).Hidden, []int{48, 48, 8})
	wantEqual(t, "limit", r.Problem.Limits, []policy.Limit{{Upper: math.Inf(1)}})
	wantEqual(t, "integers", []int{r.Settings.TestPaths, r.Settings.Steps, int(r.Settings.Seed)}, []int{10_000, 1000, 10})
	checkReloads(t, Loader{}, r)

	r = resolved(t, Loader{}, "heston_call", "hedge.instruments[1].limit=20", "hedge.cost=0.01", "hedge.instruments[1].cost=0", "hedge.instruments[0].quadratic_cost=0.5", "seed=18446744073709551615")
	wantEqual(t, "limits", r.Problem.Limits, []policy.Limit{{Lower: -2, Upper: 2}, {Lower: -20, Upper: 20}})
	wantEqual(t, "costs", r.Problem.Costs, []policy.Cost{{Proportional: 0.01, Quadratic: 0.5}, {}})
	checkReloads(t, Loader{}, r)
}

func TestSidesMayDiffer(t *testing.T) {
	r := resolved(t, Loader{}, "bsm_put_costs", "network.activation=tanh", "network.long.hidden=[4]", "network.short.policy=band")
	wantEqual(t, "sides", []policy.Trainable{r.Problem.Long, r.Problem.Short}, []policy.Trainable{
		policy.Network{Hidden: []int{4}, Activation: "tanh", OutputGain: 0.1},
		policy.Network{Hidden: []int{48, 48}, Activation: "tanh", OutputGain: 0.1, Band: true}})
	checkReloads(t, Loader{}, r)
}

func TestSetTakesGoValues(t *testing.T) {
	c, err := Loader{}.Load("bsm_put")
	if err != nil {
		t.Fatal(err)
	}
	original := c.Clone()
	for key, value := range map[string]any{
		"market.params": market.BlackScholes{Mu: 0.1, Sigma: 1.0 / 3}, "network.hidden": [2]uint8{3, 4}, "hedge.limit": math.Inf(1),
		"risk": map[string]float32{"alpha": 0.9}, "train.scale_inputs": false, "test.paths": 1e6, "name": "a: #b",
	} {
		if err := c.Set(key, value); err != nil {
			t.Fatal(err)
		}
	}
	wantRefusal(t, "misspelt", c.Set("risk.alfa", 0.5), `"alpha"`)
	wantRefusal(t, "a function", c.Set("seed", t.Log), "seed")
	got, err := c.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, "values", got, resolved(t, Loader{}, "bsm_put", "market.params={mu: 0.1, sigma: 0.3333333333333333}", "network.hidden=[3,4]",
		"hedge.limit=none", "risk.alpha=.9", "train.scale_inputs=FALSE", "test.paths=1000000", "name=a: #b"))
	checkReloads(t, Loader{}, got)
	wantEqual(t, "the clone", original.Name(), "bsm_put")
}

func TestBadValues(t *testing.T) {
	for set, words := range map[string][]string{
		"risk.alpha=95":                 {"risk.alpha", "95"},
		"risk.alpha=95%":                {"risk.alpha", "fraction"},
		"risk.alpha=0,95":               {"risk.alpha", "decimal point"},
		"risk.alpha=":                   {"risk.alpha", "number"},
		"risk.alpha={}":                 {"risk.alpha", "empty"},
		"risk=0.9":                      {"risk", "section"},
		"risk.alpha.x=1":                {"risk.alpha", "section"},
		"alpha=0.9":                     {"did you mean", "risk.alpha"},
		"risk.alpha":                    {"key=value"},
		"risk..alpha=1":                 {"not a key"},
		"=1":                            {"not a key"},
		"market.rate=NaN":               {"market.rate", "finite"},
		"market.rate=1e999":             {"market.rate", "finite"},
		"market.spot=[100, .inf]":       {"market.spot[1]", "finite"},
		"market.model=heson":            {"market.model", `mean "heston"`},
		"market.params.sigam=1":         {"market.params.sigam", `mean "sigma"`},
		"market.params.sigma=0.2":       {"market.params.sigma", "list"},
		"market.params.sigma[4]=0.2":    {"market.params.sigma[4]", "list of 3"},
		"market.params.sigma[-1]=0.2":   {"market.params.sigma[-1]"},
		"market.params.sigma.x=0.2":     {"market.params.sigma", "index"},
		"market.rate[0]=0.2":            {"market.rate", "not a list"},
		"market=null":                   {"market.model", "required"},
		"claim.days=null":               {"claim.days", "required"},
		"claim.days=1.5":                {"claim.days", "whole"},
		"claim.days=1e30":               {"claim.days", "too large"},
		"seed=-1":                       {"seed", "0 or more"},
		"seed=0x10":                     {"seed", "whole"},
		"name=":                         {"name"},
		"format=99":                     {"format", "newer"},
		"extends=bsm_put":               {"extends", "file"},
		"hedge.limit=-1":                {"hedge.limit", "none"},
		"hedge.limit=[1]":               {"hedge.limit", "[lower, upper]"},
		"hedge.limit=[inf, 1]":          {"hedge.limit[0]"},
		"hedge.instruments=[]":          {"hedge.instruments", "empty"},
		"hedge.instruments=[{type: x}]": {"hedge.instruments[0].type", "stock"},
		"network.hidden=[8,":            {"network.hidden", "YAML"},
		"network.hidden=8,8":            {"network.hidden", "list"},
		"network.hidden=[0]":            {"network.hidden"},
		"network.long.hidden=[0]":       {"network.long.hidden"},
		"network.long=3":                {"network.long", "section"},
		"network.short.hiden=[1]":       {"network.short.hiden", `mean "hidden"`},
		"network.output_gain=0":         {"network.output_gain"},
		"train.scale_inputs=maybe":      {"train.scale_inputs", "true or false"},
		"train.threads=2":               {"train.threads", "unknown"},
	} {
		_, err := tryResolve(Loader{}, "rs_put", set)
		wantRefusal(t, set, err, words...)
	}
}

func TestUnknownNames(t *testing.T) {
	_, err := Loader{}.Load("rs_putt")
	wantRefusal(t, "experiment", err, `mean "rs_put"`)
	_, err = Loader{}.Load("absent.yaml")
	wantRefusal(t, "file", err, "absent.yaml", "cannot be read")
	_, err = Loader{}.Load(t.TempDir())
	wantRefusal(t, "folder", err, "folder")
	_, err = Loader{Preset: "papr"}.Load("rs_put")
	wantRefusal(t, "preset", err, `mean "paper"`)
	_, err = Loader{Environ: []string{"DEEPHEDGE_RISK_ALFA=0.9"}}.Load("rs_put")
	wantRefusal(t, "variable", err, "DEEPHEDGE_RISK_ALFA", "mean DEEPHEDGE_RISK_ALPHA")
}

func TestEachKeyHasAVariableOfItsOwn(t *testing.T) {
	c, _ := newCatalog(Registry{})
	var names []string
	for _, key := range c.keys(nil) {
		if slices.Contains(names, envName(key)) {
			t.Errorf("%s names two keys", envName(key))
		}
		names = append(names, envName(key))
	}
}

func TestNestedModels(t *testing.T) {
	r := resolved(t, Loader{}, "basket_put", "market.spot=[90, 100, 110]", "market.params.assets[1].params.sigma=0.25", "claim.type=portfolio",
		"claim.legs=[{type: put, strike: 95, quantity: -2}, {type: digital_call, strike: 100, asset: 2, quantity: 1, days: 30}]")
	w := r.Problem.World
	wantEqual[market.Market](t, "asset", w.Market.(market.Correlated).Markets[1], market.BlackScholes{Mu: 0.09, Sigma: 0.25})
	wantEqual(t, "each asset", [][]float64{w.Spot, w.Dividend}, [][]float64{{90, 100, 110}, {0, 0, 0}})
	wantEqual(t, "legs", w.Claim.(claim.Portfolio).Legs, []claim.Leg{
		{Claim: claim.European{Strike: 95}, Quantity: -2},
		{Claim: claim.Digital{Call: true, Strike: 100, Payout: 1, Asset: 2}, Quantity: 1, Days: 30}})
	checkReloads(t, Loader{}, r)
	_, err := tryResolve(Loader{}, "basket_put", "market.params.assets[2].params.sigam=1")
	wantRefusal(t, "nested", err, "market.params.assets[2].params.sigam", `mean "sigma"`)
}

// scaledCVaR has untagged fields, a default and methods that need a pointer.
type scaledCVaR struct {
	risk.CVaR
	LossScale float64
}

func (m *scaledCVaR) Validate() error { return m.CVaR.Validate() }

func TestRegistry(t *testing.T) {
	shared := &scaledCVaR{LossScale: 2}
	l := Loader{Registry: Registry{Risks: map[string]func() risk.Measure{"scaled": func() risk.Measure { return shared }}}}
	r := resolved(t, l, "bsm_put", "risk.measure=scaled")
	wantEqual[risk.Measure](t, "default", r.Problem.Risk, &scaledCVaR{CVaR: risk.CVaR{Alpha: 0.95}, LossScale: 2})
	checkReloads(t, l, r)
	wantEqual(t, "given", resolved(t, l, "bsm_put", "risk.measure=scaled", "risk.loss_scale=3").Problem.Risk.(*scaledCVaR).LossScale, 3)
	wantEqual(t, "the constructor's own", *shared, scaledCVaR{LossScale: 2})

	_, err := tryResolve(Loader{}, "bsm_put", "risk.measure=scaled")
	wantRefusal(t, "another loader", err, "risk.measure", "scaled")
	for name, construct := range map[string]func() risk.Measure{"cvar": l.Registry.Risks["scaled"], "absent": nil, "empty": func() risk.Measure { return nil }} {
		_, err = Loader{Registry: Registry{Risks: map[string]func() risk.Measure{name: construct}}}.Load("bsm_put")
		wantRefusal(t, name, err, "registry", name)
	}
}
