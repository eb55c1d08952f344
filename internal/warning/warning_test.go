package warning

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheManualListsEveryCode(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	// The first column of each table that is headed "Code" or "Warning".
	tables, firstColumn := regexp.MustCompile(`(?m)^\| (Code|Warning) \|.*\n(\|.*\n)+`), regexp.MustCompile(`(?m)^\|[^|]*`)
	var listed []string
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, rows := range tables.FindAllString(strings.ReplaceAll(string(text), "\r", ""), -1) {
			listed = append(listed, firstColumn.FindAllString(rows, -1)...)
		}
	}
	for code := range table {
		if !strings.Contains(strings.Join(listed, ""), "`"+string(code)+"`") {
			t.Errorf("no table of warnings in docs lists %s", code)
		}
	}
}

func TestEveryCodeIsReadBack(t *testing.T) {
	for code, e := range table {
		stored := code.Say("%d: found.", 3)
		if w := Parse(stored); w.Code != code || w.Text != strings.TrimSpace("3: found. "+e.remedy) || w.String() != stored || code.Meaning() == "" {
			t.Errorf("%q is read as %#v, which means %q", stored, w, code.Meaning())
		}
	}
	for stored, want := range map[string]Code{"": "", "no code": "", `"cell 1" failed: why`: "", "two words: text": "", "from_later: text": "from_later"} {
		if w := Parse(stored); w.Code != want || w.String() != stored {
			t.Errorf("%q is read as %#v", stored, w)
		}
	}
}

func TestOnlyFactsAboutTheHedgeAreNoDoubts(t *testing.T) {
	doubts, facts := Split([]string{"few_paths: a", "far_tail: b", "from_later: c", "d", "run: far_tail: e", "run: few_paths: f"})
	if !slices.Equal(doubts, []string{"few_paths: a", "from_later: c", "d", "run: few_paths: f"}) || !slices.Equal(facts, []Warning{{FarTail, "b"}, {FarTail, "e"}}) {
		t.Errorf("doubts %q, facts %q", doubts, facts)
	}
}
