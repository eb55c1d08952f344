package deephedge_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
)

func ExampleSweep() {
	experiment, err := deephedge.Load("bsm_put")
	check(err)
	check(experiment.Override("claim.days=5", "train.steps=20", "test.paths=2000")) // to keep the example quick

	sweep := experiment.Sweep()
	check(sweep.Vary("claim.strike", 100, 110))
	result, err := sweep.Run(context.Background(), deephedge.SweepOptions{})
	check(err)
	for _, cell := range result.Cells {
		fmt.Printf("%s: risk-neutral price %.2f\n", cell.Name, *cell.Result.RiskNeutralPrice)
	}
	// Output:
	// claim.strike=100: risk-neutral price 1.06
	// claim.strike=110: risk-neutral price 9.96
}

func strikes(t *testing.T, values ...any) *deephedge.Sweep {
	t.Helper()
	s := shrunk(t, "bsm_put").Sweep()
	noError(t, s.Vary("claim.strike", values...))
	return s
}

// sweepIn runs a sweep, and says how many cells it trained.
func sweepIn(t *testing.T, s *deephedge.Sweep, dir string) (r *deephedge.SweepResult, trained int) {
	t.Helper()
	var last deephedge.SweepProgress
	r, err := s.Run(t.Context(), deephedge.SweepOptions{
		Dir: dir, SkipReport: true,
		Progress: func(p deephedge.SweepProgress) { last = p },
		Notice:   func(text string) { trained += strings.Count(text, "finished: price") },
	})
	noError(t, err)
	if n := len(r.Cells); last != (deephedge.SweepProgress{Finished: n, Total: n, Fraction: 1}) {
		t.Errorf("the progress ended at %+v", last)
	}
	return r, trained
}

func cellStates(r *deephedge.SweepResult) string {
	var states []string
	for _, c := range r.Cells {
		states = append(states, string(c.State))
	}
	return strings.Join(states, " ")
}

func TestSweepCellsAreOrdinaryRuns(t *testing.T) {
	r, _ := sweepIn(t, strikes(t, 90, 100, 110), t.TempDir())
	inMemory, _ := sweepIn(t, strikes(t, 90, 100, 110), "")
	for i, c := range r.Cells {
		alone := runIn(t, shrunk(t, "bsm_put", c.Name, "name="+c.Name), "")
		opened, err := deephedge.Open(c.Dir)
		noError(t, err)
		sameRun(t, "opened", opened, alone)
		sameRun(t, "in memory", inMemory.Cells[i].Result, alone)
	}
	var decoded []struct {
		Name   string
		Price  float64
		Config struct{ Claim struct{ Strike float64 } }
	}
	text, err := json.Marshal(r)
	noError(t, errors.Join(err, json.Unmarshal(text, &decoded)))
	if c := decoded[2]; c.Name != "claim.strike=110" || c.Price != r.Cells[2].Result.Price || c.Config.Claim.Strike != 110 {
		t.Errorf("JSON gives %+v", c)
	}
}

func TestSweepRedoesOnlyWhatChanged(t *testing.T) {
	dir := t.TempDir()
	first, _ := sweepIn(t, strikes(t, 100, 110), dir)
	if _, trained := sweepIn(t, strikes(t, 90, "100.0", 110), dir); trained != 1 {
		t.Errorf("a new strike trained %d cells", trained)
	}
	changed := strikes(t, 100, 110)
	noError(t, changed.Set("seed", 2))
	preview, err := changed.Check(deephedge.SweepOptions{Dir: dir})
	noError(t, err)
	second, trained := sweepIn(t, changed, dir)
	if cellStates(preview) != "changed changed" || trained != 2 || second.Cells[0].Result.Price == first.Cells[0].Result.Price {
		t.Errorf("a new seed left the cells %s, and trained %d", cellStates(preview), trained)
	}
	kept, err := deephedge.Open(filepath.Join(dir, "superseded", first.Cells[0].ID, "run"))
	noError(t, err)
	sameRun(t, "moved aside", kept, first.Cells[0].Result)
	back, trained := sweepIn(t, strikes(t, 100, 110), dir)
	if sameRun(t, "changed back", back.Cells[1].Result, first.Cells[1].Result); trained != 0 {
		t.Errorf("changing back trained %d cells", trained)
	}
}

func TestSweepResumes(t *testing.T) {
	s, dir := strikes(t, 90, 100), t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := deephedge.SweepOptions{Dir: dir, Threads: 1, SkipReport: true, Progress: func(p deephedge.SweepProgress) {
		if p.Fraction > 0 {
			_, err := s.Prepare(deephedge.SweepOptions{Dir: dir})
			if !deephedge.IsBadInput(err) || !strings.Contains(err.Error(), "another process") {
				t.Errorf("a second sweep in the folder: %v", err)
			}
			cancel()
		}
	}}
	r, err := s.Run(ctx, o)
	if !errors.Is(err, context.Canceled) || cellStates(r) != "started pending" {
		t.Fatalf("got %v, with cells %s", err, cellStates(r))
	}
	var notices string
	o.Progress, o.Notice = nil, func(text string) { notices += text }
	r, err = s.Run(t.Context(), o)
	noError(t, err)
	unbroken, _ := sweepIn(t, s, "")
	if sameRun(t, "resumed", r.Cells[0].Result, unbroken.Cells[0].Result); !strings.Contains(notices, "resuming") {
		t.Errorf("it started again: %s", notices)
	}
}

func TestSweepOutlivesAFailedCell(t *testing.T) {
	s, o := strikes(t, 90, 100, 110), deephedge.SweepOptions{Dir: t.TempDir(), SkipReport: true}
	prepared, err := s.Prepare(o)
	noError(t, err)
	obstacle := filepath.Join(prepared.Cells[0].Dir, "config.yaml")
	noError(t, errors.Join(os.Mkdir(filepath.Dir(obstacle), 0o700), os.WriteFile(obstacle, nil, 0o600)))
	r, err := s.Run(t.Context(), o)
	if err == nil || deephedge.IsBadInput(err) || !strings.Contains(err.Error(), "claim.strike=90") || cellStates(r) != "failed finished finished" {
		t.Fatalf("got %v", err)
	}
	opened, err := deephedge.OpenSweep(o.Dir)
	noError(t, err)
	if opened.String() != r.String() || !strings.Contains(opened.HTML(), "config.yaml") {
		t.Errorf("the folder says:\n%s\nbut the run said:\n%s", opened, r)
	}
	noError(t, os.Remove(obstacle))
	if _, trained := sweepIn(t, s, o.Dir); trained != 1 {
		t.Errorf("the retry trained %d cells", trained)
	}
}

func TestSweepRefusesBeforeWriting(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out")
	_, err := strikes(t, 100, -1).Run(t.Context(), deephedge.SweepOptions{Dir: dir})
	refused(t, err, "claim.strike=-1")
	if _, err := os.Stat(dir); err == nil {
		t.Error("bad input left a folder behind")
	}
	for file, c := range map[string]struct{ content, want string }{
		"results.csv": {"mine", "not a sweep's folder"}, "sweep.json": {`{"format": 3, "cells": 1}`, "newer"},
	} {
		dir := t.TempDir()
		noError(t, os.WriteFile(filepath.Join(dir, file), []byte(c.content), 0o600))
		_, err = strikes(t, 100).Run(t.Context(), deephedge.SweepOptions{Dir: dir})
		refused(t, err, c.want)
	}
}

func TestSweepFolderNamesAreSafeAndDistinct(t *testing.T) {
	s, dir := shrunk(t, "bsm_put").Sweep(), t.TempDir()
	long := strings.Repeat("é", 300)
	for i, name := range []string{"../up", "a", "A", "-a", "CON", "$(x)\n", long + "1", long + "2"} {
		noError(t, s.Add(map[string]any{"name": name, "seed": i}))
	}
	r, err := s.Prepare(deephedge.SweepOptions{Dir: dir})
	noError(t, err)
	seen := map[string]bool{}
	for _, c := range r.Cells {
		if seen[strings.ToLower(c.ID)] || filepath.Dir(c.Dir) != filepath.Join(dir, "cells") || len(c.ID) > 255 || strings.ContainsAny(c.ID, " $\n") {
			t.Errorf("%q is in %s", c.Name, c.Dir)
		}
		seen[strings.ToLower(c.ID)] = true
	}
}

// The fixture was prepared by commit 9f7f650. Its cells must still run, by
// index and by ID, and the same sweep must still name them alike.
func TestSweepFormat1(t *testing.T) {
	dir := t.TempDir()
	noError(t, os.CopyFS(dir, os.DirFS("testdata/sweep/format1")))
	o := deephedge.Options{Dir: dir, SkipReport: true}
	for _, cell := range []string{"0", "claim.strike-100-b52243780d16"} {
		_, err := deephedge.RunSweepCell(t.Context(), cell, o)
		noError(t, err)
	}
	_, err := deephedge.RunSweepCell(t.Context(), "2", o)
	refused(t, err, "from 0 to 1")
	s, err := deephedge.LoadSweep("testdata/sweep/strikes.yaml")
	noError(t, err)
	today, err := s.Check(deephedge.SweepOptions{})
	noError(t, err)
	stored, err := deephedge.OpenSweep(dir)
	noError(t, err)
	noError(t, stored.Err())
	if c := stored.Cells[1]; c.ID != today.Cells[1].ID || c.Values["claim.strike"] != "100" || c.Result.Settings.Steps != 12 {
		t.Errorf("the folder has %s, and the sweep wants %s", c.ID, today.Cells[1].ID)
	}
}

func TestTablesRemoveNothingOutsideASweepsFolder(t *testing.T) {
	s := shrunk(t, "bsm_put").Sweep()
	noError(t, s.Vary("claim.strike", 90))
	r, err := s.Check(deephedge.SweepOptions{})
	noError(t, err)
	own := filepath.Join(t.TempDir(), "paper.csv")
	noError(t, os.WriteFile(own, []byte("mine"), 0o600))
	noError(t, r.WriteTables(filepath.Dir(own)))
	_, err = os.Stat(own)
	noError(t, err)
}
