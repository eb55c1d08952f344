package deephedge_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
)

// smallSurface has two groups of four cells: one for each cost. The axes are in the order of their names.
func smallSurface(t *testing.T, strikes ...any) *deephedge.Sweep {
	t.Helper()
	s := shrunk(t, "bsm_put").Sweep()
	s.SetJoint(true)
	noError(t, errors.Join(s.Vary("claim.strike", strikes...), s.Vary("hedge.cost", 0, 0.01), s.Vary("risk.alpha", 0.8, 0.9)))
	return s
}

func TestJointSweepIsTheSameHoweverItIsRun(t *testing.T) {
	want, _ := sweepIn(t, smallSurface(t, 98, 102), "")
	if a, b, c := want.Cells[0], want.Cells[5], want.Cells[2]; a.Group == "" || a.Group != b.Group || a.Group == c.Group {
		t.Fatalf("the groups are %q, %q and %q", a.Group, b.Group, c.Group)
	}

	s, dir := smallSurface(t, 98, 102), t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	notices := ""
	o := deephedge.SweepOptions{Dir: dir, Threads: 1, SkipReport: true, Notice: func(text string) { notices += text }}
	o.Progress = func(p deephedge.SweepProgress) {
		if p.Fraction > 1e-3 {
			cancel()
		}
	}
	if _, err := s.Run(ctx, o); !errors.Is(err, context.Canceled) || strings.Count(notices, "4 cells share one pair of networks") != 2 {
		t.Fatalf("got %v, after %q", err, notices)
	}
	_, err := deephedge.RunSweepCell(t.Context(), "1", deephedge.Options{Dir: dir, SkipReport: true, Notice: o.Notice})
	noError(t, err)
	stored, err := deephedge.OpenSweep(dir)
	noError(t, err)
	if got := cellStates(stored); !strings.Contains(notices, "resuming") || !strings.HasPrefix(got, "finished finished pending pending finished finished pending") {
		t.Errorf("one cell's task leaves the cells %s, after %q", got, notices)
	}
	noError(t, os.RemoveAll(stored.Cells[4].Dir))
	got, trained := sweepIn(t, s, dir)
	reordered, again := sweepIn(t, smallSurface(t, 102, 98), dir)
	for i, c := range got.Cells {
		sameRun(t, "resumed", c.Result, want.Cells[i].Result)
		sameRun(t, "reordered", reordered.Cells[i^4].Result, want.Cells[i].Result)
	}
	if _, widened := sweepIn(t, smallSurface(t, 98, 102, 104), dir); trained != 5 || again != 0 || widened != 12 {
		t.Errorf("it finished %d cells, then %d when reordered, and %d when widened", trained, again, widened)
	}
}

func TestJointCellServesTheContractsInItsRange(t *testing.T) {
	s := smallSurface(t, 98, 102)
	noError(t, s.Override("train.steps=600")) // a cushion is a VaR that is trained, or else solved for; they agree at convergence
	r, _ := sweepIn(t, s, t.TempDir())
	cell, err := deephedge.Open(r.Cells[0].Dir)
	noError(t, err)
	if got := evaluated(t, cell, nil); math.Abs(got.Price-cell.Price) > 1e-6 {
		t.Errorf("the cell's price is %v, and %v when it is evaluated", cell.Price, got.Price)
	}
	other, moved := r.Cells[5].Result, evaluated(t, cell, nil, "claim.strike=102", "risk.alpha=0.9")
	if moved.Baselines["no_hedge"].Short != other.Baselines["no_hedge"].Short || math.Abs(moved.Price-other.Price) > other.PriceSE {
		t.Errorf("as another cell's contract it has the price %v, want %v ± %v", moved.Price, other.Price, other.PriceSE)
	}
	if between := evaluated(t, cell, nil, "claim.strike=100"); between.Price <= cell.Price || between.Price >= r.Cells[4].Result.Price ||
		strings.HasPrefix(between.Name, cell.Name) {
		t.Errorf("%q has the price %v, between %v and %v", between.Name, between.Price, cell.Price, r.Cells[4].Result.Price)
	}
	for _, set := range []string{"claim.strike=103", "claim.days=5", "risk.alpha=0.95", "market.spot=99"} {
		_, err := cell.Evaluate(t.Context(), deephedge.EvaluateOptions{Set: []string{set}})
		refused(t, err, "outside the range")
	}
}

// The fixture is a sweep of format 2, with exercise rules of format 2. One cell is finished, and the other is still to be tested.
func TestJointSweepFormat2(t *testing.T) {
	dir := t.TempDir()
	noError(t, os.CopyFS(dir, os.DirFS("testdata/sweep/format2")))
	s, err := deephedge.LoadSweep("testdata/sweep/joint.yaml")
	noError(t, err)
	notices := ""
	r, err := s.Run(t.Context(), deephedge.SweepOptions{Dir: dir, SkipReport: true, Notice: func(text string) { notices += text }})
	noError(t, err)
	if strings.Count(notices, "finished: price") != 1 || !strings.Contains(notices, "from step 12 of 12") {
		t.Errorf("the stored work was not used: %q", notices)
	}
	stored := r.Cells[1].Result
	rule, err := os.ReadFile(filepath.Join(r.Cells[1].Dir, "exercise.json"))
	noError(t, err)
	if got := evaluated(t, stored, nil); math.Abs(got.Price-stored.Price) > 1e-5 || !strings.Contains(string(rule), "risk_neutral_steps") {
		t.Errorf("the stored hedges give the price %v, and gave %v", got.Price, stored.Price)
	}
}
