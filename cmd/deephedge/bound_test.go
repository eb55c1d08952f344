package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBoundLeavesTheRunAsItWas(t *testing.T) {
	dir := t.TempDir()
	run, stored := filepath.Join(dir, "run"), filepath.Join(dir, "run", "bound.json")
	expect(t, program(t, dir, tiny+" -set claim.days=2 -no-report -out run"), 0)
	before := files(t, run)
	printed := expect(t, program(t, dir, "bound -run run -effort 0.01 -json"), 0, "100%").stdout
	before["bound.json"] = printed
	sameFiles(t, files(t, run), before)

	words := expect(t, program(t, dir, "bound -run run"), 0, "holds this run's bound").stdout
	if !strings.Contains(strings.Join(strings.Fields(words), " "), "No hedge within the position limits has ε* below") {
		t.Errorf("the summary is %s", words)
	}
	must(t, os.WriteFile(stored, []byte(printed[:40]), 0o666))
	expect(t, program(t, dir, "bound -run run -effort 0.01"), 0, "replacing")
	sameFiles(t, files(t, run), before)
	must(t, os.WriteFile(stored, []byte(`{"format": 2, "short": []}`), 0o666))
	expect(t, program(t, dir, "bound -run run"), 2, "newer deephedge")

	expect(t, program(t, dir, "bound"), 2, "-run")
	for _, effort := range []string{"0", "-1", "NaN", "1000"} {
		expect(t, program(t, dir, "bound -run run -effort "+effort), 2, "-effort")
	}
}
