package experiments

import (
	"fmt"
	"strings"
	"testing"
)

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestOversizedInputIsRefused(t *testing.T) {
	const long, many, deep, aliases = "too long", "more than 500 keys", "too deep", "aliases"
	dotted := strings.Repeat("a.", 2000) + "a"
	values := map[string]string{
		"{? " + dotted + ": 1}":                                                      long,
		"{" + numbered("k%d: 1,", 1000) + "}":                                        many,
		"{" + numbered("k%d: {a: 1},", 300) + "}":                                    many,
		"[{" + numbered("k%d.a: 1,", 300) + "}]":                                     many,
		strings.Repeat("[", 99) + strings.Repeat("]", 99):                            deep,
		"[&a " + strings.Repeat("1", 9000) + "," + strings.Repeat("*a,", 1000) + "]": aliases,
	}
	for value, want := range values {
		_, err := tryResolve(Loader{}, "bsm_put", "seed="+value)
		wantRefusal(t, "-set", err, want)
		_, err = tryResolve(Loader{Environ: []string{"DEEPHEDGE_SEED=" + value}}, "bsm_put")
		wantRefusal(t, "variable", err, want)
		_, err = Loader{}.LoadSweep(fileIn(t, t.TempDir(), "a.yaml", "cells: [{seed: "+value+"}]"))
		wantRefusal(t, "sweep", err, want)
	}
	_, err := tryResolve(Loader{}, "bsm_put", dotted+"=1")
	wantRefusal(t, "-set", err, long)
	_, err = tryResolve(Loader{}, "bsm_put", strings.Fields(numbered("k%d=null ", 1000))...)
	wantRefusal(t, "many -set", err, many)
	wantRefusal(t, "Set", loaded(t, "bsm_put").Set(dotted, 1), long)

	for _, c := range []struct{ name, text, want string }{
		{"a.json", `{"` + dotted + `": 1}`, long},
		{"a.json", "{" + numbered(`"k%d": 1,`, 1000) + `"a": 1}`, many},
		{"a.yaml", "a: [" + strings.Repeat("{},", maxSections+1) + "]", "sections"},
		{"a.toml", "a = [" + strings.Repeat("{"+dotted[:101]+" = 1},", 2000) + "]", "sections"},
		{"a.toml", dotted + " = 1", long},
		{"a.toml", "[" + dotted + "]", long},
		{"a.toml", numbered("k%d = 1\n", 1000), many},
		{"a.toml", numbered("[['k%d']]\n", 1000), many},
		{"a.toml", "a = " + strings.Repeat("[']', # ]\n", 99), "line 65: the nesting is too deep"},
		{"a.toml", `a = ["""x"""", ` + strings.Repeat("{a = ", 99), deep},
	} {
		_, err := Loader{}.Parse(c.name, []byte(c.text))
		wantRefusal(t, fmt.Sprintf("%.30q", c.text), err, c.want)
	}
}

func TestLargeSoundFilesAreRead(t *testing.T) {
	brackets := strings.Repeat("[{=", 100)
	for name, text := range map[string]string{
		"tables.toml": "# " + brackets + "\nname = '''" + brackets + "'''\n" + numbered("[[cells]]\nname = \"\\\"[\"\nclaim.strike = 1%d\n", 2000),
		"inline.toml": "cells = [\n" + numbered("{claim = {strike = 1%d}, network.hidden = [4]},\n", 2000) + "]",
		"merged.yaml": "cells:\n- &a {market.params: {mu: 0, sigma: 0.2}}\n" + numbered("- {<<: *a, seed: %d}\n", 1999),
	} {
		if s, err := (Loader{}).LoadSweep(fileIn(t, t.TempDir(), name, text)); err != nil || len(s.entries) != 2000 {
			t.Errorf("%s: %v", name, err)
		}
	}
}
