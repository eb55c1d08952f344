package experiments

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

func planOf(t *testing.T, l Loader, name, text string, set ...string) (*Plan, error) {
	t.Helper()
	if text != "" {
		name = filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := l.LoadSweep(name)
	if err == nil {
		err = s.Override(set...)
	}
	if err != nil {
		return nil, err
	}
	return s.Plan()
}

// cellsHave checks the value that each cell gives a key.
func cellsHave(t *testing.T, p *Plan, key string, want ...string) {
	t.Helper()
	var got []string
	for _, c := range p.Cells {
		got = append(got, valueText(lookup(c.Config.values, key)))
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s is %q, want %q", key, got, want)
	}
}

func TestSweepSyntaxesAgree(t *testing.T) {
	for name, text := range map[string]string{
		"s.yaml": "extends: bsm_put\nclaim.days: 7\ngrid: {seed: [1, 2], claim.strike: [90]}\ncells: [{}, {extends: rs_put, risk: {alpha: 0.90}}]",
		"s.json": `{"extends": "bsm_put", "claim": {"days": 7}, "grid": {"claim": {"strike": [9e1]}, "seed": [1, 2]},
			"cells": [{}, {"extends": "rs_put", "risk.alpha": 0.9}]}`,
		"s.toml": "extends = 'bsm_put'\nclaim.days = 7\n[grid]\nclaim.strike = [90.0]\nseed = [1, 2]\n[[cells]]\n[[cells]]\nextends = 'rs_put'\nrisk.alpha = 0.9",
	} {
		p, err := planOf(t, Loader{}, name, text)
		if err != nil {
			t.Fatal(err)
		}
		cellsHave(t, p, "name", "claim.strike=90 seed=1", "claim.strike=90 seed=2",
			"rs_put claim.strike=90 risk.alpha=0.9 seed=1", "rs_put claim.strike=90 risk.alpha=0.9 seed=2")
		cellsHave(t, p, "market.model", "black_scholes", "black_scholes", "regime_switching", "regime_switching")
		cellsHave(t, p, "claim.days", "7", "7", "7", "7")
		if got := strings.Join(p.Keys, " ") + ": " + strings.Join(p.Cells[1].Values, " "); got != "extends claim.strike risk.alpha seed: bsm_put 90 0.95 2" {
			t.Errorf("%s: the columns are %q", name, got)
		}
	}
}

func TestSweepLayers(t *testing.T) {
	l := Loader{Preset: "paper", Environ: []string{"DEEPHEDGE_HEDGE_LIMIT=9", "DEEPHEDGE_CLAIM_DAYS=3", "DEEPHEDGE_SEED=5"}}
	p, err := planOf(t, l, "s.yaml", "extends: rs_put\ntrain.steps: 7\ngrid: {hedge.limit: [1, 2]}", "seed=6")
	if err != nil {
		t.Fatal(err)
	}
	cellsHave(t, p, "train.steps", "40000", "40000")
	cellsHave(t, p, "claim.days", "3", "3")
	cellsHave(t, p, "hedge.limit", "1", "2")
	cellsHave(t, p, "seed", "6", "6")
}

func TestSweepVariesListsSectionsAndElements(t *testing.T) {
	p, err := planOf(t, Loader{}, "s.yaml", `
extends: rs_put
market.params.sigma: [0.1, 0.2, 0.3]
grid:
  market.params.sigma[1]: [0.25]
  network.hidden: [[4, 4]]
  risk: [{alpha: 0.9}, {measure: entropic, aversion: 2}]`, "market.params.sigma[2]=0.5")
	if err != nil {
		t.Fatal(err)
	}
	cellsHave(t, p, "market.params.sigma", "[0.1, 0.25, 0.5]", "[0.1, 0.25, 0.5]")
	cellsHave(t, p, "network.hidden", "[4, 4]", "[4, 4]")
	cellsHave(t, p, "risk", "{alpha: 0.9, measure: cvar}", "{aversion: 2, measure: entropic}")
}

func TestSweepPathsStartAtItsFile(t *testing.T) {
	p, err := planOf(t, Loader{}, "s.yaml", "extends: bsm_put\ngrid: {train.warm_start: [earlier]}")
	if err != nil {
		t.Fatal(err)
	}
	path := valueText(lookup(p.Cells[0].Config.values, "train.warm_start"))
	if _, err := os.Stat(filepath.Join(filepath.Dir(path), "s.yaml")); err != nil || p.Cells[0].Label != "train.warm_start=earlier" {
		t.Errorf("%q starts from %s", p.Cells[0].Label, path)
	}
}

func TestBadSweeps(t *testing.T) {
	ten := "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]"
	for _, c := range []struct{ text, set, want string }{
		{"seed: 2", "", "neither grid nor cells"},
		{"gird: {seed: [1]}", "", `did you mean "grid"`},
		{"grid: {}", "", "neither grid nor cells"},
		{"grid: [1]", "", "give a section"},
		{"grid: {seed: 1}", "", "grid.seed"},
		{"grid: {seed: []}", "", "no values"},
		{"grid: {name: [a, b]}", "", "cannot be varied"},
		{"grid: {seed: [1, 1.0]}", "", "twice"},
		{"grid: {hedge.limit: [none, .inf]}", "", "same configuration"},
		{"grid: {claim.strik: [90]}", "", "strike"},
		{"grid: {risk.alpha: [0.9, 1.5]}", "", `cell "risk.alpha=1.5"`},
		{"grid: {extends: [rs_putt]}", "", `did you mean "rs_put"`},
		{"grid: {seed: [1, 2]}", "seed=3", "cannot also be set for all"},
		{"grid: {claim.strike: [90]}", "claim={strike: 80}", "cannot also be set for all"},
		{"grid: {seed: [1, 2]}", "seed", "key=value"},
		{"cells: {seed: 1}", "", "give a list"},
		{"cells: [seed]", "", "cells[0]"},
		{"cells: [{name: a, seed: 1}, {name: a, seed: 2}]", "", "twice"},
		{"cells: [{name: [a]}]", "", "give a name"},
		{"cells: [{seed: 1}]\ngrid: {seed: [2]}", "", "both"},
		{"format: 99\ngrid: {seed: [2]}", "", "newer"},
		{"grid: {a: " + ten + ", b: " + ten + ", c: " + ten + ", d: " + ten + ", e: [1, 2]}", "", "20000 cells"},
	} {
		var set []string
		if c.set != "" {
			set = []string{c.set}
		}
		if _, err := planOf(t, Loader{}, "s.yaml", "extends: bsm_put\n"+c.text, set...); !input.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.text, err, c.want)
		}
	}
	for name, want := range map[string]string{"papre": `did you mean "paper"`, "rs_put": "one experiment", "gone.yaml": "cannot be read"} {
		if _, err := (Loader{}).LoadSweep(name); !input.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestPaperSweep(t *testing.T) {
	p, err := planOf(t, Loader{Preset: "paper"}, "paper", "", "seed=2", "claim.days=60.0")
	if err != nil {
		t.Fatal(err)
	}
	if !p.Paper || len(p.Cells) != 24 || len(p.Warnings) > 0 || !slices.ContainsFunc(Sweeps(), func(s Info) bool { return s.Name == "paper" }) {
		t.Errorf("%d cells, warnings %q", len(p.Cells), p.Warnings)
	}
	// The tables find a case by its name, so each name must mean what the paper does.
	cases := map[string]string{
		"rs_put_cvar90": "regime_switching put 0.9", "rs_put": "regime_switching put 0.95", "rs_put_cvar99": "regime_switching put 0.99",
		"rs_asian": "regime_switching asian_put 0.95", "rs_lookback": "regime_switching lookback_put 0.95",
		"garch_put": "gjr_garch put 0.95", "mjd_put": "merton put 0.95", "bsm_put": "black_scholes put 0.95",
	}
	for _, c := range p.Cells {
		var got []string
		for _, key := range []string{"market.model", "claim.type", "risk.alpha", "claim.strike"} {
			got = append(got, valueText(lookup(c.Config.values, key)))
		}
		if want := cases[c.Values[0]] + " " + c.Values[1]; strings.Join(got, " ") != want {
			t.Errorf("%s is %q, want %q", c.Label, got, want)
		}
	}
	p, err = planOf(t, Loader{}, "paper", "", "hedge.cost=0.01")
	if err != nil || len(p.Warnings) != 1 || !strings.HasSuffix(p.Warnings[0], "in hedge.cost") {
		t.Errorf("with costs: %+v, %v", p, err)
	}
}

func TestSweepRefusesNullForANumber(t *testing.T) {
	s, err := Loader{}.LoadSweep(fileIn(t, t.TempDir(), "s.json", `{"extends": "bsm_put", "market": {"rate": null}, "grid": {"seed": [1, 2]}}`))
	if err == nil {
		_, err = s.Plan()
	}
	wantRefusal(t, "null", err, "market.rate: is null")
}
