package book_test

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge"
)

type terms = map[string]any

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g ± %.2g", what, got, want, tolerance)
	}
}

// session counts weekdays from Monday 4 March 2024.
func session(n int) time.Time { return time.Date(2024, 3, 4+n+n/5*2, 0, 0, 0, 0, time.UTC) }

func closes(prices ...float64) *deephedge.Prices {
	p := &deephedge.Prices{Close: prices}
	for n := range prices {
		p.Dates = append(p.Dates, session(n))
	}
	return p
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

// load reads a book of this text, with next to no training unless the settings ask for more.
func load(t *testing.T, text string, settings ...string) *deephedge.Book {
	t.Helper()
	if !strings.Contains(text, "extends:") {
		text = "extends: bsm_put\n" + text
	}
	b, err := deephedge.LoadBook(write(t, filepath.Join(t.TempDir(), "book.yaml"), text))
	must(t, err)
	must(t, b.Experiment.Override("train.steps=8", "train.batch=100", "test.paths=1000", "network.hidden=[8]", "train.critic=false"))
	must(t, b.Experiment.Override(settings...))
	return b
}

func position(t *testing.T, b *deephedge.Book, p *deephedge.Prices, o deephedge.BookOptions) *deephedge.Statement {
	t.Helper()
	s, err := b.Position(t.Context(), p, o)
	must(t, err)
	return s
}

// files returns the content of each file below a folder.
func files(t *testing.T, dir string) map[string]string {
	t.Helper()
	all := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		all[name] = string(data)
		return err
	}))
	return all
}

func warned(s *deephedge.Statement, parts ...string) bool {
	return slices.ContainsFunc(s.Warnings, func(w string) bool { return hasAll(w, parts) })
}

func hasAll(text string, parts []string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}
