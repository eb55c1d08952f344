package deephedge_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/report"
)

func TestExerciseRuleStaysWithItsRun(t *testing.T) {
	e, dir := shrunk(t, "american_put", "market.rate=0.2"), t.TempDir()
	whole, err := e.Run(t.Context(), deephedge.Options{})
	noError(t, err)
	cancelAtFirstStep(t, e, dir)
	runIn(t, e, dir)
	r, err := deephedge.Open(dir)
	noError(t, err)
	rule := whole.Problem.World.Exercise
	if rule == nil || !reflect.DeepEqual(r.Problem.World.Exercise, rule) || r.Price != whole.Price {
		t.Fatalf("the resumed run has another rule, or the price %v for %v", r.Price, whole.Price)
	}
	for set, kept := range map[string]bool{"seed=2": true, "hedge.cost=0.01": true, "market.rate=0.1": false} {
		if got := evaluated(t, r, nil, set).Problem.World.Exercise; got == nil || reflect.DeepEqual(got, rule) != kept {
			t.Errorf("under %s the holder's rule should be kept: %t", set, kept)
		}
	}
	figures, err := r.Figures()
	noError(t, err)
	if !slices.ContainsFunc(figures, func(f report.Figure) bool { return f.Name == "exercise" && strings.Contains(f.SVG(), "Boundary") }) {
		t.Error("the exercise boundary is not drawn")
	}
	greeks, err := r.Greeks(t.Context(), deephedge.GreeksOptions{Only: []string{"delta"}})
	noError(t, err)
	text, err := json.Marshal(greeks)
	if err != nil || !strings.Contains(string(text), `"greeks":[{"parameter":"market.spot"`) || !strings.Contains(greeks.String(), "spot (delta)") {
		t.Errorf("the Greeks are %s (%v)", text, err)
	}

	noError(t, os.Remove(filepath.Join(dir, "exercise.json")))
	r, err = deephedge.Open(dir)
	noError(t, err)
	if _, err := r.Figures(); !input.Is(err) || !strings.Contains(err.Error(), "exercise.json") {
		t.Errorf("a run without its rule gives %v", err)
	}
}
