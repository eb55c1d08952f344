package deephedge_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// layers is the table of docs/architecture.md, from the top. A package is in the
// first layer that names it or a folder above it.
var layers = []string{
	"cmd/internal/cli", ".", "internal/batch/sweep", "internal/batch/job", "internal/fitfile", "report", "internal/book", "bound", "backtest", "greeks", "experiments", "calibrate", "internal/batch/slurm", "internal/batch/store",
	"train", "internal/evaluate", "internal/hedge", "internal/plan", "graph", "simulate", "internal/estimate", "models", "internal",
}

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(layer string) bool { return dir == layer || strings.HasPrefix(dir, layer+"/") })
}

func TestImportsPointDown(t *testing.T) {
	const module = "github.com/deephedge-go/deephedge"
	seen := map[int]bool{}
	noError(t, filepath.WalkDir(".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name()[0] == '.' || entry.Name() == "testdata"):
			return filepath.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil || file.Name.Name == "main" { // nothing can import a program, so it is above all
			return err
		}
		own := layerOf(filepath.ToSlash(filepath.Dir(name)))
		seen[own] = true
		for _, spec := range file.Imports {
			if rest, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours && (own < 0 || layerOf(path.Join(".", rest)) < own) {
				t.Errorf("%s imports %s, which is not below it", name, spec.Path.Value)
			}
		}
		return nil
	}))
	for i, layer := range layers {
		if !seen[i] {
			t.Errorf("the layer %s has no package", layer)
		}
	}
}
