package store

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/train"
)

func identity(config string) Identity { return Identity{Config: json.RawMessage(config)} }

const sampleConfig = `{"seed":18446744073709551615,"risk":{"alpha":0.95}}`

func acquire(t *testing.T, dir string) *Folder {
	t.Helper()
	f, err := Acquire(dir, identity(sampleConfig), []byte("seed: 1\n"))
	must(t, err)
	t.Cleanup(f.Release)
	return f
}

func sampleOutcome() *train.Outcome {
	weights := func(x float32) []policy.Tensor {
		return []policy.Tensor{ // not in the order of their names
			{Name: "weight", Rows: 2, Cols: 3, Data: []float32{x, 2, 3, 4, 5, math.SmallestNonzeroFloat32}},
			{Name: "bias", Rows: 1, Cols: 3, Data: []float32{-0.1, 0, 0.1}},
		}
	}
	return &train.Outcome{
		Result: train.Result{Price: 1.0 / 3, Capital: math.Pi, TestPaths: 10, Warnings: []string{}, Indifference: &train.Indifference{Buyer: 1}},
		Networks: train.Networks{
			Scaling: train.Scaling{Features: []string{"a"}, Centre: []float64{0.1}, Spread: []float64{1.0 / 7}, Value: 3, Position: []float64{1}},
			Weights: map[train.Side][]policy.Tensor{train.Long: weights(1), train.Short: weights(-1), train.NoClaim: weights(0)},
			Capital: math.Pi,
		},
		Curves: map[train.Side][]train.CurvePoint{
			train.Long:  {{Step: 1, Risk: -1.0 / 3, Threshold: 2, Tail: 0.05, LearningRate: 1e-300}, {Step: 2}},
			train.Short: {{Step: 1, Risk: 4}},
		},
	}
}

func finished(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	f := acquire(t, dir)
	must(t, f.SaveCheckpoint(&train.Checkpoint{Step: 1}))
	must(t, f.Finish(sampleOutcome()))
	f.Release()
	return dir
}

func TestFinishedRunReadsBackExactly(t *testing.T) {
	dir := finished(t)
	got, config, err := Read(dir)
	must(t, err)
	if want := sampleOutcome(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	status, err := Inspect(dir, Identity{Config: config})
	must(t, err)
	if !status.Finished || status.Differences != nil || Exists(filepath.Join(dir, checkpointFile)) {
		t.Errorf("status %+v, files %q", status, snapshot(t, dir))
	}
}

func TestAnotherRunIsRefused(t *testing.T) {
	dir := finished(t)
	before := snapshot(t, dir)
	other := identity(`{"seed":18446744073709551614,"risk":{"aversion":1}}`)
	other.Inputs = map[string]string{"train.warm_start": "abc"}
	_, err := Acquire(dir, other, nil)
	wantBadInput(t, err, "different configuration", "risk.alpha: 0.95 there, not set here", "risk.aversion: not set there, 1 here",
		"seed: 18446744073709551615 there", "train.warm_start (content)")
	if !maps.Equal(before, snapshot(t, dir)) {
		t.Error("the folder changed")
	}
}

func TestOtherWorkIsNeverReplaced(t *testing.T) {
	for _, name := range []string{ResultFile, ConfigFile, ReportFile, identityFile, curveFile, checkpointFile, "long.safetensors"} {
		dir := t.TempDir()
		must(t, WriteFile(filepath.Join(dir, name), []byte("mine")))
		_, err := Acquire(dir, identity(sampleConfig), nil)
		wantBadInput(t, err, name)
		if files := snapshot(t, dir); len(files) != 1 || files[name] != "mine" {
			t.Errorf("%s: the folder holds %q", name, files)
		}
	}
}

func TestRunThatSavedNothingIsForgotten(t *testing.T) {
	dir := t.TempDir()
	must(t, WriteFile(filepath.Join(dir, "notes.txt"), nil))
	acquire(t, dir).Release()
	if files := snapshot(t, dir); len(files) != 1 {
		t.Errorf("the folder holds %q", files)
	}
}

func TestReadRefuses(t *testing.T) {
	replace := func(old, with string) func([]byte) []byte {
		return func(b []byte) []byte { return bytes.Replace(b, []byte(old), []byte(with), 1) }
	}
	half := func(b []byte) []byte { return b[:len(b)/2] }
	for _, c := range []struct {
		file   string
		change func([]byte) []byte
		want   string
	}{
		{ResultFile, replace(`"format": 1`, `"format": 2`), "newer deephedge"},
		{ResultFile, half, "damaged"},
		{ResultFile, func([]byte) []byte { return []byte(`{"format":1}`) }, "lacks"},
		{"long.safetensors", replace(`"deephedge_format":"1"`, `"deephedge_format":"2"`), "newer deephedge"},
		{"long.safetensors", replace(`"side":"long"`, `"side":"gnol"`), "side"},
		{"long.safetensors", replace(`"shape":[2,3]`, `"shape":[2,4]`), "cut short"},
		{"short.safetensors", half, "cut short"},
		{"short.safetensors", replace(`3.14159`, `3.24159`), "checksum"},
		{"no_claim.safetensors", func(b []byte) []byte { b[len(b)-2]++; return b }, "checksum"},
		{curveFile, replace("long,2", "long,x"), "line 3"},
		{curveFile, replace("risk", "loss"), "first line"},
	} {
		dir := finished(t)
		path := filepath.Join(dir, c.file)
		must(t, WriteFile(path, c.change(read(t, path))))
		_, _, err := Read(dir)
		wantBadInput(t, err, c.file, c.want)
	}
	dir := t.TempDir()
	_, _, err := Read(filepath.Join(dir, "absent"))
	wantBadInput(t, err, "not a folder")
	_, _, err = Read(dir)
	wantBadInput(t, err, "not a run folder")
	acquire(t, dir)
	_, _, err = Read(dir)
	wantBadInput(t, err, "not finished")
}

// twoCheckpoints returns a folder whose last checkpoints are of steps 2 and 3.
func TestANetworkOfAnotherRunIsRefused(t *testing.T) {
	// write stores a side's network, with no mark of its run if it is to look like an older file.
	write := func(dir string, o *train.Outcome, side train.Side, marked bool) {
		data, err := encodeNetwork(o, side)
		must(t, err)
		if !marked {
			data = bytes.Replace(data, []byte(`"run":`), []byte(`"nur":`), 1)
		}
		must(t, WriteFile(filepath.Join(dir, networkFile(side)), data))
	}
	for _, c := range []struct {
		marked bool
		change func(*train.Outcome)
		sides  []train.Side
	}{
		{true, func(o *train.Outcome) { o.Result.Short.Risk++ }, sides[:1]},
		{true, func(o *train.Outcome) { o.Result.Long.Risk++ }, sides},
		{false, func(o *train.Outcome) { o.Networks.Scaling.Value++ }, sides[:1]},
		{false, func(o *train.Outcome) { o.Networks.Capital++ }, sides},
	} {
		dir, other := finished(t), sampleOutcome()
		for _, side := range sides {
			write(dir, other, side, c.marked)
		}
		_, _, err := Read(dir)
		must(t, err)
		c.change(other)
		for _, side := range c.sides {
			write(dir, other, side, c.marked)
		}
		_, _, err = Read(dir)
		wantBadInput(t, err, "another run", "long.safetensors")
	}
}

func TestTidyRemovesOnlyWhatAKilledRunLeft(t *testing.T) {
	dir := finished(t)
	want, figures := snapshot(t, dir), filepath.Join(dir, FiguresDir)
	must(t, os.Mkdir(figures, 0o777))
	for _, name := range []string{checkpointFile, previousFile, ".a" + tempSuffix, FiguresDir + "/.b" + tempSuffix} {
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o666))
	}
	Tidy(dir)
	must(t, os.Remove(figures)) // which fails unless it is empty
	if !maps.Equal(snapshot(t, dir), want) {
		t.Errorf("the folder holds %v", snapshot(t, dir))
	}
}

func twoCheckpoints(t *testing.T) *Folder {
	t.Helper()
	f := acquire(t, t.TempDir())
	for step := 1; step <= 3; step++ {
		must(t, f.SaveCheckpoint(&train.Checkpoint{Step: step, Scaling: train.Scaling{Value: 1.25}}))
	}
	return f
}

func TestCheckpointFallsBack(t *testing.T) {
	edit := func(path string) error {
		return WriteFile(path, bytes.Replace(read(t, path), []byte("1.25"), []byte("1.35"), 1))
	}
	empty := func(path string) error { return os.Truncate(path, 0) }
	cut := func(path string) error { return os.Truncate(path, 100) }
	keep := func(string) error { return nil }
	for name, c := range map[string]struct {
		last, previous func(string) error
		step, warnings int
	}{
		"sound":                  {keep, keep, 3, 0},
		"killed between renames": {os.Remove, keep, 2, 0},
		"a digit changed":        {edit, keep, 2, 1},
		"cut short":              {cut, keep, 2, 1},
		"both damaged":           {empty, edit, 0, 2},
		"none":                   {os.Remove, os.Remove, 0, 0},
	} {
		f := twoCheckpoints(t)
		must(t, c.last(f.path(checkpointFile)))
		must(t, c.previous(f.path(previousFile)))
		var warnings []string
		got, err := f.LoadCheckpoint(func(w string) { warnings = append(warnings, w) })
		must(t, err)
		if got == nil {
			got = &train.Checkpoint{}
		}
		if got.Step != c.step || len(warnings) != c.warnings || f.has(checkpointFile+damagedSuffix) != (c.warnings > 0) {
			t.Errorf("%s: step %d with warnings %q", name, got.Step, warnings)
		}
	}
}

func TestCheckpointRefused(t *testing.T) {
	f := twoCheckpoints(t)
	f.identity = identity(`{"seed":2}`)
	_, err := f.LoadCheckpoint(nil)
	wantBadInput(t, err, "different configuration")

	must(t, WriteFile(f.path(checkpointFile), []byte(`{"format":2,"run":[]}`)))
	before := snapshot(t, f.dir)
	_, err = f.LoadCheckpoint(nil)
	wantBadInput(t, err, "format 2", "newer")
	if !maps.Equal(before, snapshot(t, f.dir)) {
		t.Error("the folder changed")
	}
}

// The expected bytes are laid out by hand from the format's specification.
func TestSafetensorsLayout(t *testing.T) {
	got, err := encodeTensors([]policy.Tensor{{Name: "w", Rows: 1, Cols: 2, Data: []float32{1, -2}}}, map[string]string{"k": "v"})
	must(t, err)
	header := `{"__metadata__":{"k":"v"},"w":{"dtype":"F32","shape":[1,2],"data_offsets":[0,8]}}` + strings.Repeat(" ", 7)
	if want := "\x58\x00\x00\x00\x00\x00\x00\x00" + header + "\x00\x00\x80\x3f\x00\x00\x00\xc0"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := encodeTensors([]policy.Tensor{{Name: "w"}, {Name: "w"}}, nil); err == nil {
		t.Error("two tensors of one name were written")
	}
}

func FuzzSafetensors(f *testing.F) {
	seed, _ := encodeNetwork(sampleOutcome(), train.Long)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, entries, body, err := decodeHeader(data)
		if err != nil {
			return
		}
		tensors, _ := decodeTensors(entries, body)
		for _, tensor := range tensors {
			if len(tensor.Data) != tensor.Rows*tensor.Cols {
				t.Errorf("%+v", tensor)
			}
		}
	})
}
