package deephedge_test

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

// Each folder here holds one run as some version stored it: finished, interrupted,
// and what that version made of it. docs/architecture.md says when to add one.
const runFixtures = "testdata/stored"

var addFixture = flag.String("add-fixture", "", "store a run in a new folder of this name under "+runFixtures)

// answers are the figures that a stored run must give for good.
type answers struct{ Price, Long, Short float64 }

func answersOf(t *testing.T, r *deephedge.Result) answers {
	t.Helper()
	s := deephedge.Situation{Day: 2, Spot: []float64{99}, Value: 0.1, Previous: []float64{-0.3}, State: map[string]float64{}}
	for _, name := range r.StateNames() {
		s.State[name] = 0.3
	}
	long, err := r.Position(deephedge.Long, s)
	noError(t, err)
	short, err := r.Position(deephedge.Short, s)
	noError(t, err)
	return answers{r.Price, long[0], short[0]}
}

func addRunFixture(t *testing.T, dir string) {
	t.Helper()
	noError(t, os.MkdirAll(runFixtures, 0o777))
	noError(t, os.Mkdir(dir, 0o777))
	e := shrunk(t, "rs_put", "hedge.cost=0.001")
	cancelAtFirstStep(t, e, filepath.Join(dir, "interrupted"))
	text, err := json.Marshal(answersOf(t, runIn(t, e, filepath.Join(dir, "finished"))))
	noError(t, err)
	noError(t, store.WriteFile(filepath.Join(dir, "answers.json"), append(text, '\n')))
	for _, run := range []string{"interrupted", "finished"} {
		noError(t, os.Remove(filepath.Join(dir, run, store.LockFile)))
	}
}

func readFixture(t *testing.T, path string, v any) {
	t.Helper()
	text, err := os.ReadFile(path)
	noError(t, err)
	noError(t, json.Unmarshal(text, v))
}

func TestStoredRuns(t *testing.T) {
	if *addFixture != "" {
		addRunFixture(t, filepath.Join(runFixtures, *addFixture))
	}
	fixtures, _ := filepath.Glob(filepath.Join(runFixtures, "*"))
	if len(fixtures) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, dir := range fixtures {
		var want answers
		readFixture(t, filepath.Join(dir, "answers.json"), &want)
		r, err := deephedge.Open(filepath.Join(dir, "finished"))
		noError(t, err)
		if got := answersOf(t, r); got.Price != want.Price || math.Abs(got.Long-want.Long)+math.Abs(got.Short-want.Short) > 1e-5 || len(r.Curves) != 2 {
			t.Errorf("%s: got %+v, want %+v", dir, got, want)
		}
		// A later version may train a little otherwise, so the bits need not agree.
		if got := resumeFixture(t, filepath.Join(dir, "interrupted")); math.Abs(got.Price-r.Price) > 3*r.PriceSE {
			t.Errorf("%s: the resumed price is %v, want %v ± %v", dir, got.Price, r.Price, r.PriceSE)
		}
	}
}

// resumeFixture goes the user's way, so it fails if a stored configuration now
// resolves to another, as it would if a new key were written out at its default.
func resumeFixture(t *testing.T, fixture string) *deephedge.Result {
	t.Helper()
	dir := t.TempDir()
	noError(t, os.CopyFS(dir, os.DirFS(fixture)))
	e, err := deephedge.Load(filepath.Join(dir, store.ConfigFile))
	noError(t, err)
	var notices []string
	r, err := e.Run(t.Context(), deephedge.Options{Dir: dir, SkipReport: true, Notice: func(text string) { notices = append(notices, text) }})
	noError(t, err)
	if len(notices) != 1 || !strings.HasPrefix(notices[0], "resuming") {
		t.Errorf("%s did not resume from its checkpoint: %q", fixture, notices)
	}
	return r
}
