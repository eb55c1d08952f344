package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
)

func TestTrainAndBound(t *testing.T) {
	dir := t.TempDir()
	expect(t, program(t, dir, tiny+" -bound -set hedge.limit=none -out run"), 2, "hedge.limit")
	if left := files(t, dir); len(left) > 0 {
		t.Errorf("a refusal left %d files", len(left))
	}
	var both struct {
		Epsilon float64
		Bound   struct{ Epsilon struct{ Lower float64 } }
	}
	line := tiny + " -set claim.days=1 -bound-effort 0.01 -out run"
	must(t, json.Unmarshal([]byte(expect(t, program(t, dir, line+" -json"), 0).stdout), &both))
	if lower := both.Bound.Epsilon.Lower; !(lower > 0 && lower < both.Epsilon) {
		t.Errorf("got %+v", both)
	}
	for _, text := range []string{files(t, filepath.Join(dir, "run"))["report.html"], expect(t, program(t, dir, line+" -no-report"), 0).stdout} {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), "No hedge within the position limits") {
			t.Errorf("the ranges are not in %.500s", text)
		}
	}
}
