package sweep

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/report"
)

func TestOnlyASweepsOwnStaleFiguresGo(t *testing.T) {
	dir := t.TempDir()
	write := func(want string, figures ...report.Figure) {
		t.Helper()
		err := WriteFigures(dir, figures)
		entries, _ := os.ReadDir(filepath.Join(dir, "figures"))
		var names []string
		for _, e := range entries {
			names = append(names, e.Name())
		}
		if got := strings.Join(names, " "); err != nil || got != want {
			t.Fatalf("the folder has %q (%v), want %q", got, err, want)
		}
	}
	write("mine.svg smile.svg", report.Figure{Name: "smile"}, report.Figure{Name: "mine"})
	write("mine.svg price_by_x.svg smile.svg", report.Figure{Name: "price_by_x"})
	if err := os.WriteFile(filepath.Join(dir, manifestFile), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	write("epsilon_by_x.svg mine.svg", report.Figure{Name: "epsilon_by_x"})
}
