// Package notebooks holds the notebooks, and tests what gophernotes asks of the library.
package notebooks

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

type cell struct {
	Type           string `json:"cell_type"`
	ID             string
	Metadata       *struct{ Tags []string }
	Source         []string
	Outputs        []json.RawMessage
	ExecutionCount *int `json:"execution_count"`
}

// In nbformat 4.5's schema, each of these keys is required and no other is allowed.
var requiredKeys = map[string][]string{
	"notebook": {"cells", "metadata", "nbformat", "nbformat_minor"},
	"markdown": {"cell_type", "id", "metadata", "source"},
	"code":     {"cell_type", "execution_count", "id", "metadata", "outputs", "source"},
}

var idForm = regexp.MustCompile(`^[a-zA-Z0-9_-]{1,64}$`)

func checkKeys(text []byte, kind string) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(text, &object); err != nil {
		return err
	}
	if keys := slices.Sorted(maps.Keys(object)); !slices.Equal(keys, requiredKeys[kind]) {
		return fmt.Errorf("a %s has the keys %v, want %v", kind, keys, requiredKeys[kind])
	}
	return nil
}

// parseNotebook applies nbformat's rules, and ours: a Go kernel, and no stored outputs.
func parseNotebook(text []byte) ([]cell, error) {
	var notebook struct {
		Cells    []json.RawMessage
		Major    int `json:"nbformat"`
		Minor    int `json:"nbformat_minor"`
		Metadata struct {
			Kernelspec   map[string]string
			LanguageInfo map[string]string `json:"language_info"`
		}
	}
	if err := errors.Join(checkKeys(text, "notebook"), json.Unmarshal(text, &notebook)); err != nil {
		return nil, err
	}
	if notebook.Major != 4 || notebook.Minor != 5 {
		return nil, fmt.Errorf("the format is %d.%d, want 4.5", notebook.Major, notebook.Minor)
	}
	if m := notebook.Metadata; m.Kernelspec["name"] != "gophernotes" || m.Kernelspec["display_name"] == "" || m.LanguageInfo["name"] != "go" {
		return nil, fmt.Errorf("the metadata %v do not name gophernotes", m)
	}
	cells, seen := make([]cell, len(notebook.Cells)), map[string]bool{}
	for i, text := range notebook.Cells {
		c := &cells[i]
		if err := errors.Join(json.Unmarshal(text, c), checkKeys(text, c.Type)); err != nil {
			return nil, fmt.Errorf("cell %d: %w", i, err)
		}
		switch {
		case !idForm.MatchString(c.ID) || seen[c.ID]:
			return nil, fmt.Errorf("cell %d: the id %q is malformed or taken", i, c.ID)
		case c.Metadata == nil || c.Source == nil || c.Type == "code" && c.Outputs == nil:
			return nil, fmt.Errorf("cell %s: only execution_count may be null", c.ID)
		case len(c.Outputs) > 0 || c.ExecutionCount != nil:
			return nil, fmt.Errorf("cell %s: clear its output before committing", c.ID)
		}
		seen[c.ID] = true
	}
	return cells, nil
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTourIsAValidNotebook(t *testing.T) {
	tour := readFile(t, "tour.ipynb")
	if _, err := parseNotebook([]byte(tour)); err != nil {
		t.Fatal(err)
	}
	for _, damage := range [][2]string{
		{`"nbformat": 4`, `"nbformat": 3`},
		{`"cell_type": "code"`, `"cell_type": "go"`},
		{`"execution_count": null,`, ``},
		{`"id": "imports"`, `"id": "title"`},
		{`"id": "imports"`, `"id": "two words"`},
		{`"metadata": {}`, `"metadata": null`},
		{`"outputs": []`, `"outputs": [{}]`},
		{`"name": "gophernotes"`, `"name": "python3"`},
	} {
		if _, err := parseNotebook([]byte(strings.Replace(tour, damage[0], damage[1], 1))); err == nil {
			t.Errorf("%s passes for %s", damage[1], damage[0])
		}
	}
}
