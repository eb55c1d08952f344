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
	read := func(pattern string) (all string) {
		names, _ := filepath.Glob("../../" + pattern)
		for _, name := range names {
			text, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			all += strings.ReplaceAll(string(text), "\r", "")
		}
		return all
	}
	rows := regexp.MustCompile(`(?m)^\| Code \|.*\n(\|.*\n)+`).FindString(read("docs/method.md"))
	firstColumn := strings.Join(regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(rows, -1), "")
	for code := range table {
		if n := strings.Count(firstColumn, "`"+string(code)+"`"); n != 1 {
			t.Errorf("method.md lists %s %d times, want once", code, n)
		}
	}
	for _, listed := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(firstColumn, -1) {
		if _, ok := table[Code(listed[1])]; !ok {
			t.Errorf("method.md lists %s, which is no warning", listed[1])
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
