package experiments_test

import (
	"slices"
	"testing"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/models/claim"
)

func TestCallLevelTakesAList(t *testing.T) {
	c, err := experiments.Loader{}.Parse("note.yaml", []byte("extends: bsm_put\n"+
		"claim: {type: autocallable, observe_every: 20, call_level: [1, 0.95, 0.9], coupon: 0.02, coupon_level: 0.8, knock_in_level: 0.75}"))
	if err != nil {
		t.Fatal(err)
	}
	e, err := c.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	if got := e.Problem.World.Claim.(claim.Autocallable).CallLevels; !slices.Equal(got, []float64{1, 0.95, 0.9}) {
		t.Errorf("the levels are %v", got)
	}
}
