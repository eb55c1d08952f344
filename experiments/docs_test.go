package experiments

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func manualPage(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

type documented struct{ standard, limits string }

// documentedKeys reads the tables of keys in the manual.
func documentedKeys(t *testing.T) map[string]documented {
	t.Helper()
	_, tables, _ := strings.Cut(manualPage(t, "configuration.md"), "## Keys")
	keys := map[string]documented{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(.+?)` \\|(.*?)\\|(.*?)\\|").FindAllStringSubmatch(tables, -1) {
		keys[row[1]] = documented{strings.TrimSpace(row[2]), strings.TrimSpace(row[3])}
	}
	return keys
}

func TestManualHasEveryKey(t *testing.T) {
	c, _ := newCatalog(Registry{})
	s, keys := c.keys(nil), documentedKeys(t)
	mentions := func(page, word string) {
		word = strings.Replace(word, "_call", "_(call|put)", 1) // the manual gives each pair once
		if !regexp.MustCompile(`\b` + word + `\b`).MatchString(manualPage(t, page)) {
			t.Errorf("%s does not mention %s", page, word)
		}
	}
	for _, key := range s {
		_, listed := keys[key]
		section, name := key[:max(strings.LastIndex(key, "."), 0)], key[strings.LastIndex(key, ".")+1:]
		switch {
		case listed, section == "" && s.in(key) != nil, strings.HasPrefix(section, "network."):
		case section == "market.params":
			mentions("markets.md", name)
		case section == "market.chain":
			mentions("data.md", name)
		case section == "claim", section == "market.implied_vol":
			mentions("claims.md", name)
		default:
			t.Errorf("configuration.md lacks %s", key)
		}
	}
	for key := range keys {
		if key != "extends" && !slices.Contains(s, key) {
			t.Errorf("configuration.md has %s, which is no key", key)
		}
	}
	pages := map[string]string{"market.model": "markets.md", "risk.measure": "configuration.md", "network.policy": "configuration.md"}
	for _, m := range Models() {
		page := pages[m.Selector]
		if page == "" {
			page = "claims.md"
		}
		for _, word := range append(m.Keys, m.Name) {
			mentions(page, word)
		}
	}
}

func TestManualHasTheDefaultsAndLimits(t *testing.T) {
	bare := fileIn(t, t.TempDir(), "bare.yaml", "market: {model: black_scholes, params: {mu: 0, sigma: 0.2}}\nclaim: {type: put, strike: 100, days: 1}\n")
	// needs holds what must be set for a key, or a value, to apply.
	needs := map[string]string{"market.calendar": "market.date=2026-03-16", "risk.weight": "risk.measure=mean_cvar", "risk.levels": "risk.measure=spectral", "risk.weights": "risk.measure=spectral", "risk.aversion": "risk.measure=entropic", "entropic": "risk.aversion=1", "float64": "train.engine=standard"}
	try := func(key, value string) (*Resolved, error) {
		set := slices.DeleteFunc([]string{needs[key], needs[value]}, func(s string) bool { return s == "" })
		if key == "network.hidden" && value != "null" && !strings.HasPrefix(value, "[") {
			value = "[" + value + "]"
		}
		return tryResolve(Loader{}, bare, append(set, key+"="+value)...)
	}
	quoted, interval := regexp.MustCompile("`(.+?)`"), regexp.MustCompile(`(above )?(-?\d[-\d,e.]*) to (below )?(\d[\d,e.]*)`)

	for key, d := range documentedKeys(t) {
		if key == "extends" || key == "name" {
			continue
		}
		implied, err := try(key, "null")
		if d.standard == "required" {
			wantRefusal(t, key, err, key, "required")
		} else if m := quoted.FindStringSubmatch(d.standard); m != nil {
			if given, refusal := try(key, m[1]); err != nil || refusal != nil || string(given.JSON) != string(implied.JSON) {
				t.Errorf("the default of %s is not %s (%v, %v)", key, m[1], err, refusal)
			}
		}
		for _, choice := range quoted.FindAllStringSubmatch(d.limits, -1) {
			if _, err := try(key, choice[1]); err != nil {
				t.Errorf("%s does not take %s: %v", key, choice[1], err)
			}
		}
		if m := interval.FindStringSubmatch(d.limits); m != nil {
			at := func(x float64) error {
				_, err := try(key, strconv.FormatFloat(x, 'g', -1, 64))
				return err
			}
			checkEnd(t, key, at, m[2], m[1] != "", -1)
			checkEnd(t, key, at, m[4], m[3] != "", +1)
		}
	}
}

// checkEnd tries a key just inside and just outside one end of its range.
func checkEnd(t *testing.T, key string, at func(float64) error, text string, open bool, outward float64) {
	t.Helper()
	end, err := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
	if err != nil {
		t.Fatal(err)
	}
	step := 1e-3
	if err := at(0.5); err != nil && strings.Contains(err.Error(), "whole") {
		step = 1
	} else if end > 0 {
		step *= end
	}
	inside, outside := end, end+outward*step
	if open {
		inside, outside = end-outward*step, end
	}
	if err := at(inside); err != nil {
		t.Errorf("%s does not take %g: %v", key, inside, err)
	}
	wantRefusal(t, key+" past "+text, at(outside), key)
}
