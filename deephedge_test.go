package deephedge_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// shrink makes a run take a few milliseconds.
var shrink = []string{"train.steps=24", "train.warmup=2", "train.batch=200", "test.paths=1000", "claim.days=6", "network.hidden=[8]"}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func shrunk(t *testing.T, name string, set ...string) *deephedge.Experiment {
	t.Helper()
	e, err := deephedge.Load(name)
	noError(t, err)
	noError(t, e.Override(shrink...))
	noError(t, e.Override(set...))
	return e
}

func runIn(t *testing.T, e *deephedge.Experiment, dir string) *deephedge.Result {
	t.Helper()
	r, err := e.Run(t.Context(), deephedge.Options{Dir: dir, SkipReport: true})
	noError(t, err)
	return r
}

func sameRun(t *testing.T, what string, got, want *deephedge.Result) {
	t.Helper()
	a, err := json.Marshal(got)
	noError(t, err)
	b, err := json.Marshal(want)
	noError(t, err)
	if string(a) != string(b) || !reflect.DeepEqual(got.Networks, want.Networks) || !reflect.DeepEqual(got.Curves, want.Curves) {
		t.Errorf("%s: the runs differ:\n%s\n%s", what, a, b)
	}
}

func refused(t *testing.T, err error, word string) {
	t.Helper()
	if !deephedge.IsBadInput(err) || !strings.Contains(err.Error(), word) {
		t.Errorf("got %v, want bad input with %q", err, word)
	}
}

// cancelAtFirstStep runs e until it first reports progress.
func cancelAtFirstStep(t *testing.T, e *deephedge.Experiment, dir string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := e.Run(ctx, deephedge.Options{Dir: dir, Progress: func(deephedge.Progress) { cancel() }})
	if !errors.Is(err, context.Canceled) || deephedge.IsBadInput(err) {
		t.Fatalf("got %v, want a cancelled run", err)
	}
}

var variedRuns = map[string][]string{
	"rs_asian":          {"train.indifference=true"},
	"garch_put":         {"risk.measure=semi_quadratic", "hedge.every=4"},
	"bsm_put_costs":     {"network.short.policy=band", "train.paths=600"},
	"heston_call":       {"risk.measure=entropic", "risk.aversion=1", "hedge.cost=0.001"},
	"basket_put":        {"market.spot=[90, 100, 110]", "train.engine=standard", "train.precision=float64"},
	"option_hedged_put": {"claim.days=126"},
}

func TestResumedAndReopenedRunsEqualOneInMemory(t *testing.T) {
	for name, set := range variedRuns {
		e, dir := shrunk(t, name, set...), t.TempDir()
		want := runIn(t, e, "")
		cancelAtFirstStep(t, e, dir)
		_, err := deephedge.Open(dir)
		refused(t, err, "not finished")
		sameRun(t, name+" resumed", runIn(t, e, dir), want)
		opened, err := deephedge.Open(dir)
		noError(t, err)
		sameRun(t, name+" opened", opened, want)

		other := e.Clone()
		noError(t, other.Set("seed", 2))
		_, err = other.Run(t.Context(), deephedge.Options{Dir: dir})
		refused(t, err, "seed: 1 there, 2 here")
	}
}

// Position must retrace, from plain prices, the hedge that was judged on the test paths.
func TestPositionAgreesWithTheTestedHedge(t *testing.T) {
	for name, set := range variedRuns {
		r := runIn(t, shrunk(t, name, set...), "")
		world := &r.Problem.World
		paths, err := simulate.NewSimulator(world).Block(r.Settings.Seed, simulate.Test, 0, 1)
		noError(t, err)
		for _, side := range []deephedge.Side{deephedge.Long, deephedge.Short} {
			hedger, err := train.NewHedger(r.Problem, r.Networks, side)
			noError(t, err)
			ledger, err := hedger.Replay(paths)
			noError(t, err)
			previous := make([]float64, len(world.InstrumentNames()))
			for date, day := range world.TradingDays()[:world.Dates()] {
				s := deephedge.Situation{Day: day, Value: ledger.Value[date][0], State: map[string]float64{}, Previous: previous}
				for _, spot := range paths.Spot[date] {
					s.Spot = append(s.Spot, spot[0])
				}
				for i, name := range r.StateNames() {
					s.State[name] = paths.State[date][len(s.Spot)+i][0]
				}
				got, err := r.Position(side, s)
				noError(t, err)
				for i, want := range ledger.Position[date] {
					if math.Abs(got[i]-want[0]) > 1e-4*(1+math.Abs(want[0])) {
						t.Errorf("%s, %s, day %d: got %v, want %v", name, side, day, got[i], want[0])
					}
					previous[i] = want[0]
				}
			}
		}
	}
}

func TestPositionRefuses(t *testing.T) {
	r := runIn(t, shrunk(t, "garch_put", "hedge.every=2"), "")
	name := r.StateNames()[0]
	for word, change := range map[string]func(*deephedge.Situation){
		"maturity":     func(s *deephedge.Situation) { s.Day = 6 },
		"every 2":      func(s *deephedge.Situation) { s.Day = 3 },
		"each asset":   func(s *deephedge.Situation) { s.Spot = nil },
		"positive":     func(s *deephedge.Situation) { s.Spot[0] = 0 },
		"finite":       func(s *deephedge.Situation) { s.Value = math.NaN() },
		name:           func(s *deephedge.Situation) { s.State = nil },
		"did you mean": func(s *deephedge.Situation) { s.State[name+"x"] = 1 },
		"one for each": func(s *deephedge.Situation) { s.Previous = []float64{0, 0} },
	} {
		s := deephedge.Situation{Spot: []float64{100}, State: map[string]float64{name: 0.2}}
		change(&s)
		_, err := r.Position(deephedge.Short, s)
		refused(t, err, word)
	}
	_, err := r.Position("seller", deephedge.Situation{})
	refused(t, err, `"short"`)
}

// Run it under -race.
func TestConcurrentRuns(t *testing.T) {
	base := shrunk(t, "rs_put")
	experiments := []*deephedge.Experiment{base, base, shrunk(t, "mjd_put"), shrunk(t, "bsm_put", "train.engine=standard")}
	results, shared := make([]*deephedge.Result, len(experiments)), runIn(t, shrunk(t, "bsm_put"), "")
	var wg sync.WaitGroup
	for i, e := range experiments {
		dir := t.TempDir()
		wg.Go(func() {
			var last deephedge.Progress
			var err error
			results[i], err = e.Run(t.Context(), deephedge.Options{Dir: dir, SkipReport: i > 1, Progress: func(p deephedge.Progress) { last = p }})
			_, asked := shared.Position(deephedge.Long, deephedge.Situation{Spot: []float64{100}})
			if err := errors.Join(err, asked, e.Clone().Set("seed", i)); err != nil || last.Fraction != 1 {
				t.Errorf("run %d ended at %+v: %v", i, last, err)
			}
		})
	}
	if wg.Wait(); t.Failed() {
		return
	}
	for i, e := range experiments {
		sameRun(t, e.Name(), results[i], runIn(t, e, ""))
	}
}

func TestWarmStart(t *testing.T) {
	source, dir := t.TempDir(), t.TempDir()
	trained := runIn(t, shrunk(t, "bsm_put", "train.steps=200"), source)
	idle := []string{"train.steps=1", "train.learning_rate=1e-9"}
	warm := shrunk(t, "bsm_put", append(idle, "train.warm_start="+source)...)
	if got, cold := runIn(t, warm, dir), runIn(t, shrunk(t, "bsm_put", idle...), ""); math.Abs(got.Epsilon-trained.Epsilon) > 1e-4 || cold.Epsilon < 1.5*trained.Epsilon {
		t.Errorf("ε* is %v trained, %v warm and %v cold", trained.Epsilon, got.Epsilon, cold.Epsilon)
	}
	refused(t, shrunk(t, "rs_put", "train.warm_start="+source).Check(deephedge.Options{}), "train.warm_start")

	noError(t, os.RemoveAll(source))
	_, err := deephedge.Open(dir)
	noError(t, err)
	runIn(t, shrunk(t, "bsm_put"), source)
	_, err = warm.Run(t.Context(), deephedge.Options{Dir: dir})
	refused(t, err, "train.warm_start (content)")
}

// The default network's shape differs between the formats.
func TestWarmStartFromFormat1(t *testing.T) {
	source, dir := t.TempDir(), t.TempDir()
	runIn(t, shrunk(t, "bsm_put", "format=1", "network.hidden=null"), source)
	warm := []string{"train.warm_start=" + source, "network.hidden=null"}
	want := runIn(t, shrunk(t, "bsm_put", append(warm, "format=1")...), "")
	for _, folder := range []string{"", dir, dir} {
		notices := ""
		got, err := shrunk(t, "bsm_put", warm...).Run(t.Context(), deephedge.Options{Dir: folder, SkipReport: true, Notice: func(s string) { notices += s }})
		noError(t, err)
		if got.Price != want.Price || !strings.Contains(notices, "format 1") {
			t.Errorf("in %q the price is %v, want %v, with the notices %q", folder, got.Price, want.Price, notices)
		}
	}

	s, folder := shrunk(t, "bsm_put", warm...).Sweep(), t.TempDir()
	noError(t, s.Vary("claim.strike", 100, 105))
	for range 2 {
		swept, err := s.Run(t.Context(), deephedge.SweepOptions{Dir: folder, SkipReport: true})
		noError(t, err)
		if got := swept.Cells[0].Result.Price; got != want.Price {
			t.Errorf("a sweep's price is %v, want %v", got, want.Price)
		}
	}

	if got := runIn(t, shrunk(t, "bsm_put", warm[0], "network.hidden=[56, 56]"), ""); got.Settings.Optimizer != "soap" {
		t.Errorf("given the source's shape, the optimiser is %q", got.Settings.Optimizer)
	}
	refused(t, shrunk(t, "bsm_put", append(warm, "format=2")...).Check(deephedge.Options{}), "train.warm_start")
	refused(t, shrunk(t, "bsm_put", warm[0]).Check(deephedge.Options{}), "train.warm_start")
}

func TestFailedReportKeepsTheResult(t *testing.T) {
	dir := t.TempDir()
	var notices []string
	want, err := shrunk(t, "bsm_put").Run(t.Context(), deephedge.Options{
		Dir:      dir,
		Progress: func(deephedge.Progress) { _ = os.WriteFile(filepath.Join(dir, "figures"), nil, 0o666) },
		Notice:   func(s string) { notices = append(notices, s) },
	})
	noError(t, err)
	if len(notices) != 1 || !strings.Contains(notices[0], "report") {
		t.Errorf("the notices are %q", notices)
	}
	got, err := deephedge.Open(dir)
	noError(t, err)
	sameRun(t, "opened", got, want)
}

func TestResultDisplaysItself(t *testing.T) {
	r := runIn(t, shrunk(t, "bsm_put", "name=<script>"), "")
	figures, err := r.Figures()
	noError(t, err)
	if len(figures) == 0 || !strings.Contains(figures[0].SVG(), "<svg") || !strings.Contains(r.HTML(), "&lt;script&gt;") || !strings.HasPrefix(r.String(), "<script>") {
		t.Errorf("%d figures, and\n%s\n%s", len(figures), r.HTML(), r)
	}
}
