package cli

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

// Each archive in this folder holds what one release printed and stored for the
// commands of inputs/commands.txt, which says what is compared.
const (
	releases     = "../../../testdata/released"
	commandsFile = "commands.txt"
	folderMark   = "$FOLDER/" // stands for the folder that the archive is unpacked in
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// releasedCommand is a line of commands.txt.
type releasedCommand struct {
	kind          string
	environ, args []string
	stdoutFile    string // what the release printed
}

func readCommands(t *testing.T) (list []releasedCommand) {
	word, tiny := regexp.MustCompile(`'[^']*'|\S+`), ""
	for line := range strings.Lines(textOf(t, commandsFile)) {
		kind, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		if kind == "TINY" {
			tiny = rest
		}
		if kind == "TINY" || kind == "#" || kind == "" {
			continue
		}
		c := releasedCommand{kind: kind, stdoutFile: fmt.Sprintf("stdout/%d", len(list))}
		for _, w := range word.FindAllString(strings.Replace(rest, "TINY", tiny, 1), -1) {
			if strings.HasPrefix(w, "DEEPHEDGE_") {
				c.environ = append(c.environ, w)
			} else {
				c.args = append(c.args, strings.Trim(w, "'"))
			}
		}
		if kind == "config" {
			c.args = append(c.args, "-print-config")
		}
		list = append(list, c)
	}
	return list
}

// out returns the command's folder, which is its last argument.
func (c releasedCommand) out() string { return c.args[len(c.args)-1] }

// in moves the command's folder into another.
func (c releasedCommand) in(parent string) releasedCommand {
	c.args = append(slices.Clone(c.args[:len(c.args)-1]), filepath.Join(parent, c.out()))
	return c
}

func (c releasedCommand) with(args ...string) releasedCommand {
	c.args = slices.Concat(c.args, args)
	return c
}

func (c releasedCommand) exits(t *testing.T, code int) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	if got := run(t.Context(), &console{stdout: &out, stderr: &log, environ: c.environ}, c.args); got != code {
		t.Fatalf("%q exited %d, want %d:\n%s", c.args, got, code, &log)
	}
	return out.String(), log.String()
}

// runFolders returns a sweep's cells, or else the folder itself.
func runFolders(t *testing.T, dir string) []string {
	cells, err := filepath.Glob(filepath.Join(dir, "cells", "[^.]*"))
	if succeed(t, err); cells == nil {
		return []string{dir}
	}
	return cells
}

func unpack(t *testing.T, path string) {
	files, err := zip.OpenReader(path)
	succeed(t, err)
	defer func() { _ = files.Close() }()
	t.Chdir(t.TempDir())
	here, err := os.Getwd()
	succeed(t, err)
	for _, f := range files.File {
		data, err := fs.ReadFile(files, f.Name)
		succeed(t, err)
		succeed(t, os.MkdirAll(filepath.Dir(f.Name), 0o777))
		folder := here + string(filepath.Separator)
		if filepath.Ext(f.Name) == ".json" {
			folder = strings.ReplaceAll(folder, `\`, `\\`)
		}
		writeText(t, f.Name, strings.ReplaceAll(string(data), folderMark, folder))
	}
}

func TestReleases(t *testing.T) {
	archives, _ := filepath.Glob(filepath.Join(releases, "format*.zip"))
	if len(archives) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, path := range archives {
		name := strings.TrimSuffix(filepath.Base(path), ".zip")
		t.Run(name, func(t *testing.T) {
			unpack(t, path)
			for i, c := range readCommands(t) {
				t.Run(fmt.Sprint(c.kind, i), func(t *testing.T) { c.check(t, strings.TrimPrefix(name, "format")) })
			}
		})
	}
}

func (c releasedCommand) check(t *testing.T, format string) {
	recorded := textOf(t, c.stdoutFile)
	switch c.kind {
	case "input":
	case "works":
		c.exits(t, exitOK)
	case "fields":
		got, _ := c.exits(t, exitOK)
		hasFields(t, got, recorded)
		if c.args[0] == "evaluate" {
			var result struct{ Config json.RawMessage }
			if decodeInto(t, got, &result); fmt.Sprint(store.ConfigFormat(result.Config)) != format {
				t.Errorf("%q leaves format %s: %s", c.args, format, result.Config)
			}
		}
	case "config":
		c.exits(t, exitOK)
		c.environ = append(c.environ, "DEEPHEDGE_FORMAT="+format)
		if got, _ := c.exits(t, exitOK); got != recorded {
			t.Errorf("%q resolves to\n%s\nand did to\n%s", c.args, got, recorded)
		}
	case "plan":
		before := textOf(t, c.out(), "sweep.json")
		if c.exits(t, exitOK); textOf(t, c.out(), "sweep.json") != before {
			t.Errorf("%q plans other cells", c.args)
		}
	case "flags":
		help, _ := c.exits(t, exitOK)
		have := flagsIn(t, help)
		for _, was := range flagsIn(t, recorded) {
			if !slices.Contains(have, was) {
				t.Errorf("%s has lost the flag %+v", c.args[1], was)
			}
		}
	case "finish":
		c.finishes(t, format)
	default:
		t.Fatalf("unknown kind %q", c.kind)
	}
}

type helpFlag struct {
	name, standard string
	takesValue     bool
}

// flagsIn reads the flags of a command's help, with those defaults that are one word.
func flagsIn(t *testing.T, help string) (flags []helpFlag) {
	for _, m := range regexp.MustCompile(`(?m)^  -(\S+)( \S+)?\n.*?(?:\(default "?([^ ")]+)"?\))?$`).FindAllStringSubmatch(help, -1) {
		flags = append(flags, helpFlag{name: m[1], standard: m[3], takesValue: m[2] != ""})
	}
	if len(flags) != strings.Count(help, "\n  -") {
		t.Errorf("only %d flags were read from\n%s", len(flags), help)
	}
	return flags
}

func hasFields(t *testing.T, got, recorded string) {
	t.Helper()
	have := fieldTypes(t, got)
	for field := range fieldTypes(t, recorded) {
		if !have[field] {
			t.Errorf("the JSON has lost %s", field)
		}
	}
}

// fieldTypes returns a set of texts such as ".long.risk float64".
func fieldTypes(t *testing.T, text string) map[string]bool {
	fields := map[string]bool{}
	var walk func(path string, v any)
	walk = func(path string, v any) {
		switch v := v.(type) {
		case nil:
			return
		case map[string]any:
			for name, item := range v {
				walk(path+"."+name, item)
			}
		case []any:
			for _, item := range v {
				walk(path+"[]", item)
			}
		}
		// Which warnings arise is no part of the layout, and a limit is a number or a word.
		if !strings.HasSuffix(path, "warnings[]") && !strings.HasSuffix(path, ".config.hedge.limit") {
			fields[fmt.Sprintf("%s %T", path, v)] = true
		}
	}
	var v any
	decodeInto(t, text, &v)
	walk("", v)
	return fields
}

// finishes runs the command in a copy of its folder at each of three stages.
func (c releasedCommand) finishes(t *testing.T, format string) {
	for _, stage := range []struct{ name, from, says string }{
		{"again", "finished", "finished"}, {"resumed", "interrupted", "resuming"}, {"begun", "interrupted", ""},
	} {
		if stage.name != "resumed" && format == "1" && os.Getenv("DEEPHEDGE_TEST_REQUIRE_ALL") == "" {
			continue // to save time: the latest release goes through every stage
		}
		now := c.in(stage.name)
		succeed(t, os.CopyFS(now.out(), os.DirFS(c.in(stage.from).out())))
		for _, run := range runFolders(t, now.out()) {
			if stage.name == "begun" {
				_ = os.Remove(filepath.Join(run, "checkpoint.json"))
				_ = os.Remove(filepath.Join(run, "checkpoint.previous.json"))
			} else if strings.Contains(textOf(t, run, "run.json"), `"file"`) || strings.HasPrefix(c.out(), "warm") {
				stage.says = "" // the archive has no checkpoint of a run that names a file
			}
		}
		if c.args[0] == "train" {
			_, log := now.with("-set", "train.learning_rate=0.0123").exits(t, exitBadInput)
			if !strings.Contains(log, "train.learning_rate: ") || strings.Count(log, " there, ") != 1 {
				t.Errorf("a changed command is told: %s", log)
			}
		}
		_, log := now.exits(t, exitOK)
		mentions(t, log, stage.says)
		if format != fmt.Sprint(experiments.Format) && c.out() != "fitted" { // whose file names its format
			mentions(t, log, "begun under configuration format "+format)
		}
		got, want := runFolders(t, now.out()), runFolders(t, c.in("finished").out())
		if len(got) != len(want) {
			t.Fatalf("%s has the runs %q, want %q", now.out(), got, want)
		}
		for i := range want {
			sameTraining(t, got[i], want[i])
		}
	}
}

// sameTraining compares all that follows from the trained weights. It leaves out what is
// judged beside them, which a later version may correct: errors, baselines and warnings.
func sameTraining(t *testing.T, dir, recorded string) {
	t.Helper()
	got, err := deephedge.Open(dir)
	succeed(t, err)
	want, err := deephedge.Open(recorded)
	succeed(t, err)
	text, err := json.Marshal(got)
	succeed(t, err)
	hasFields(t, string(text), textOf(t, recorded, "result.json"))
	if string(got.Config) != string(want.Config) {
		t.Errorf("%s has the configuration\n%s\nwant\n%s", dir, got.Config, want.Config)
	}
	// Greeks, reports and bounds read the world of the opened run.
	if w := want.Problem.World; compat.OfWorld(w.Format, w.Format1) != compat.Of(store.ConfigFormat(want.Config)) {
		t.Errorf("%s opens with another format's behaviour", recorded)
	}
	// Other kernels round otherwise, and training then drifts apart as with another seed.
	if runtime.GOARCH != "amd64" || !strings.HasPrefix(kernel.Best().Name, "avx") {
		if !(math.Abs(got.Price-want.Price) <= 4*want.PriceSE+0.02*math.Abs(want.Price)) {
			t.Errorf("%s has the price %v, want %v ± %v", dir, got.Price, want.Price, want.PriceSE)
		}
		return
	}
	figures := func(r *deephedge.Result) [5]float64 {
		return [...]float64{r.Price, r.Epsilon, r.Long.Risk, r.Short.Risk, r.Capital}
	}
	weights, curves := reflect.DeepEqual(got.Networks.Weights, want.Networks.Weights), reflect.DeepEqual(got.Curves, want.Curves)
	if figures(got) != figures(want) || !weights || !curves {
		t.Errorf("%s has %v, want %v; same weights: %v; same curves: %v", dir, figures(got), figures(want), weights, curves)
	}
}
