package main

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestManualHasEveryCommandFlagAndField(t *testing.T) {
	page, err := os.ReadFile("../../docs/commands.md")
	must(t, err)
	dir := t.TempDir()
	var result map[string]json.RawMessage
	must(t, json.Unmarshal([]byte(expect(t, program(t, dir, tiny+" -set train.indifference=true -set hedge.cost=0.01 -no-report -json"), 0).stdout), &result))
	result["config"] = nil // another page has its keys
	fields, err := json.Marshal(result)
	must(t, err)
	for pattern, text := range map[string]string{
		`(?m)^  ([a-z]+) +[A-Z]`: expect(t, program(t, dir, "help"), 0).stdout,
		`(?m)^  (-[-a-z]+)`:      expect(t, program(t, dir, "train -h"), 0).stdout,
		`"(\w+)":`:               string(fields),
	} {
		names := regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
		if len(names) == 0 {
			t.Errorf("%s finds nothing in %s", pattern, text)
		}
		for _, name := range names {
			if !strings.Contains(string(page), "`"+name[1]+"`") && !strings.Contains(string(page), "`"+name[1]+" ") {
				t.Errorf("commands.md lacks %s", name[1])
			}
		}
	}
}
