package experiments

import (
	"bytes"
	"flag"
	"os"
	"strings"
	"testing"
)

var updateSchema = flag.Bool("update-schema", false, "rewrite schema.json")

func TestSchemaFileIsCurrent(t *testing.T) {
	if *updateSchema {
		fileIn(t, ".", "schema.json", string(Schema()))
	}
	published, err := os.ReadFile("schema.json")
	if err != nil || !bytes.Equal(bytes.ReplaceAll(published, []byte("\r"), nil), Schema()) {
		t.Errorf("schema.json is out of date (%v); run: go test ./experiments -run Schema -update-schema", err)
	}
}

func TestSchemaHasTheModelsChoices(t *testing.T) {
	barrier := "claim={type: barrier_put, barrier: 90, direction: down, knock: in}"
	needs := map[string]string{
		"claim.direction": barrier, "claim.knock": barrier, "market.calendar": "market.date=2026-03-16",
		"market.params.layout": "market={model: paths, params: {file: ../testdata/released/inputs/paths.csv}}",
	}
	c, _ := newCatalog(Registry{})
	tried := map[string]bool{}
	for _, key := range c.keys(nil) {
		name := key[strings.LastIndex(key, ".")+1:]
		if words := choices[name]; words != nil {
			tried[name] = true
			set := []string{"seed=1", key + "=zzz"}
			if needs[key] != "" {
				set[0] = needs[key]
			}
			if _, err := tryResolve(Loader{}, "bsm_put", set...); err == nil || !strings.HasSuffix(err.Error(), "The choices are "+commas(words)) {
				t.Errorf("the schema gives %s the choices %q, but: %v", key, words, err)
			}
		}
	}
	wantEqual(t, "keys with choices", sortedKeys(tried), sortedKeys(choices))
}

func TestAFileMayNameItsSchema(t *testing.T) {
	file := fileIn(t, t.TempDir(), "bsm_put.json", `{"$schema": "./schema.json", "extends": "bsm_put"}`)
	wantEqual(t, "resolved", resolved(t, Loader{}, file), resolved(t, Loader{}, "bsm_put"))
}
