package input

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Unknown returns the error for a name that is not among known, suggesting the
// nearest one. Kind says what was expected, such as "model".
func Unknown(key, kind, name string, known []string) error {
	known = slices.Sorted(slices.Values(known))
	hint := ""
	if near := Nearest(name, known); near != "" {
		hint = fmt.Sprintf("did you mean %q? ", near)
	}
	return Errorf(key, "unknown %s %.200q; %sThe choices are %s", kind, name, hint, strings.Join(known, ", "))
}

// Nearest returns the known name that name most likely misspells or
// abbreviates, or "" if none is close.
func Nearest(name string, known []string) string {
	if len(name) > 200 { // it is near none, and the distances would take long
		return ""
	}
	name = strings.ToLower(name)
	best, least := "", len(name)/2+2
	for _, k := range known {
		d := levenshtein.ComputeDistance(name, strings.ToLower(k))
		if len(name) >= 3 && strings.Contains(k, name) {
			d = min(d, 2)
		}
		if d < least || d == least && strings.Contains(best, name) && strings.Contains(k, name) && len(k) < len(best) {
			best, least = k, d
		}
	}
	return best
}
