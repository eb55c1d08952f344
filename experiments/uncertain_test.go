package experiments

import (
	"reflect"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/market"
)

func TestUncertainParameters(t *testing.T) {
	r, err := tryResolve(Loader{}, "rs_put", `market.uncertain={"sigma[1]": [0.5, 0.75]}`)
	if err != nil {
		t.Fatal(err)
	}
	w := &r.Problem.World
	if central, _ := w.Filter.(market.RegimeSwitching); central.Sigma[1] != 0.625 || len(w.Memory) != 3 {
		t.Errorf("the hedge sees the filter of %v and the memory %v", w.Filter, w.Memory)
	}
	if len(r.Notices) != 1 || !strings.Contains(r.Description, "sigma[1] in [0.5, 0.75]") {
		t.Errorf("the notices are %q, and the description %q", r.Notices, r.Description)
	}
	if r, err = tryResolve(Loader{}, "basket_put", `market.uncertain={"assets[1].params.sigma": [0.1, 0.3]}`); err != nil {
		t.Fatal(err)
	}
	again, err := tryResolve(Loader{}, fileIn(t, t.TempDir(), "again.yaml", string(r.YAML)))
	if err != nil || !reflect.DeepEqual(again.Problem.World, r.Problem.World) {
		t.Errorf("the resolved configuration reads back otherwise: %v", err)
	}
	for given, want := range map[string]string{
		"{beta: [0.9, 0.8]}": "in that order", "{bet: [0.8, 0.9]}": `"beta"`, "{beta: 0.8}": "two numbers", "{beta: [0.5, 0.99]}": "not valid at beta = 0.99",
	} {
		if _, err := tryResolve(Loader{}, "garch_put", "market.uncertain="+given); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", given, err)
		}
	}
}
