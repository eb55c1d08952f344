package experiments_test

import (
	"fmt"
	"log"

	"github.com/deephedge-go/deephedge/experiments"
)

// A configuration becomes the problem and the settings that package train takes.
func Example() {
	config, err := experiments.Loader{Preset: "paper"}.Parse("mine.yaml", []byte("extends: bsm_put\nrisk: {alpha: 0.99}\n"))
	if err != nil {
		log.Fatal(err)
	}
	if err := config.Set("market.params.sigma", 0.3); err != nil {
		log.Fatal(err)
	}
	r, err := config.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %+v, %+v, %d steps\n", r.Name, r.Problem.World.Market, r.Problem.Risk, r.Settings.Steps)
	// Output: mine: {Mu:0.0892 Sigma:0.3}, {Alpha:0.99}, 40000 steps
}
