package main

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/mod/modfile"
	modzip "golang.org/x/mod/zip"

	"github.com/deephedge-go/deephedge/internal/testenv"
)

func executable(path string) string {
	if runtime.GOOS == "windows" {
		return path + ".exe"
	}
	return path
}

// checkMainJob runs a small rs_put in an empty folder.
func checkMainJob(t *testing.T, program string) {
	t.Helper()
	dir := t.TempDir()
	args := "train -exp rs_put -set train.steps=100 -set test.paths=5000 -set claim.days=10 -out run -json"
	output := testenv.Run(t, dir, nil, program, strings.Fields(args)...)
	var result struct {
		Price, Epsilon float64
		Baselines      map[string]struct{ Epsilon float64 }
	}
	if err := json.Unmarshal([]byte(output), &result); err != nil {
		t.Fatalf("%v in\n%s", err, output)
	}
	if unhedged := result.Baselines["no_hedge"].Epsilon; result.Price <= 0 || result.Epsilon <= 0 || result.Epsilon >= unhedged {
		t.Errorf("the price is %g and ε* is %g, against %g with no hedge", result.Price, result.Epsilon, unhedged)
	}
	for _, name := range []string{"result.json", "report.html"} {
		if len(read(t, filepath.Join(dir, "run", name))) == 0 {
			t.Errorf("%s is empty", name)
		}
	}
}

// This installs what is committed, so it also finds a file that the build needs and git ignores.
func TestMainJobRunsFromAGitURL(t *testing.T) {
	testenv.Slow(t) // a new folder compiles the project anew
	root, clone, bin := testenv.Root(t), t.TempDir(), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		testenv.Missing(t, "a git checkout")
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(root), "/")}
	testenv.Run(t, clone, nil, "git", "clone", "--quiet", "--depth=1", address.String(), ".")

	// What go install PATH@VERSION and go get ask of a module. Running them here
	// would leave an unpublished version in the user's module cache.
	if _, err := modzip.CheckDir(clone); err != nil {
		t.Errorf("the go command would refuse the module's files: %v", err)
	}
	mod, err := modfile.Parse("go.mod", read(t, filepath.Join(clone, "go.mod")), nil)
	if err != nil || len(mod.Replace)+len(mod.Exclude) > 0 {
		t.Errorf("go.mod must parse, and have no replace or exclude lines: %v", err)
	}

	testenv.NeedQuickBuild(t, clone, nil, "./cmd/deephedge")
	testenv.Run(t, clone, []string{"GOBIN=" + bin}, "go", "install", "./cmd/deephedge")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	checkMainJob(t, executable(filepath.Join(bin, "deephedge")))
}

// In the other module's market the price moves up or down by one factor. Such a
// market is complete, so the equal risk price is that of the binomial tree.
func TestAnotherModuleRunsItsOwnMarket(t *testing.T) {
	dir := testenv.Module(t, map[string]string{"main.go": string(read(t, "testdata/desk/main.go"))})
	testenv.NeedQuickBuild(t, dir, nil, ".")
	var result struct{ Price, Epsilon float64 }
	if err := json.Unmarshal([]byte(testenv.Run(t, dir, nil, "go", "run", ".")), &result); err != nil {
		t.Fatal(err)
	}
	// Three moves of ±10% with no interest end at 72.9, 89.1, 108.9 or 133.1.
	const tree = (27.1 + 3*10.9) / 8
	if gap := result.Price - tree; gap < -0.05 || gap > 0.05 || result.Epsilon > 0.05 {
		t.Errorf("the price is %g with ε* %g; the tree gives %g with no risk", result.Price, result.Epsilon, tree)
	}
}
