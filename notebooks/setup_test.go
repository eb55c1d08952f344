package notebooks

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/mod/modfile"

	"github.com/deephedge-go/deephedge/internal/testenv"
)

func TestSetUpTakesItsVersionsFromGoMod(t *testing.T) {
	page := readFile(t, "../docs/library.md")
	module, err := modfile.Parse("go.mod", []byte(readFile(t, "../go.mod")), nil)
	if err != nil {
		t.Fatal(err)
	}
	if release := regexp.MustCompile(`^\d+\.\d+`).FindString(module.Go.Version); !strings.Contains(page, "**Go "+release+"**") {
		t.Errorf("the page does not ask for Go %s, as go.mod does", release)
	}
	// v0.0.0 is no version: it stands in for a module that is replaced by a folder.
	if pinned := regexp.MustCompile(`\S+@v\d\S*`).FindString(strings.ReplaceAll(page, "@v0.0.0 ", " ")); pinned != "" {
		t.Errorf("the page names %s, which can drift from go.mod", pinned)
	}

	if _, err := exec.LookPath("sh"); err != nil {
		testenv.Missing(t, "a POSIX shell")
	}
	shell := exec.CommandContext(t.Context(), "sh", "-ec", regexp.MustCompile(`(?m)^shared=.*$`).FindString(page)+"\necho $shared")
	shell.Dir = ".."
	out, err := shell.Output()
	var want []string
	for _, r := range module.Require {
		if r.Mod.Path == "golang.org/x/sync" || r.Mod.Path == "golang.org/x/text" {
			want = append(want, r.Mod.String())
		}
	}
	if got := strings.Fields(string(out)); err != nil || len(want) != 2 || !slices.Equal(got, want) {
		t.Errorf("the set-up gives %q and error %v, want %q", got, err, want)
	}
}
