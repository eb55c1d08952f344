// A user's program, in a module of its own: it prices a put in its own market.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"log"
	"math"
	"os"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/models/market"
)

// coin moves the price up or down by a fraction each day, with even odds.
type coin struct {
	Move float64 `json:"move"`
}

func (c coin) Validate() error {
	if !(c.Move > 0 && c.Move < 1) {
		return errors.New("move must be between 0 and 1")
	}
	return nil
}

func (coin) Assets() int                           { return 1 }
func (coin) State() []string                       { return nil }
func (c coin) Start(market.Setting) market.Process { return tosses(c) }

type tosses coin

func (tosses) State([][]float64) {}

func (t tosses) Step(shock, logReturn [][]float64) {
	for p, z := range shock[0] {
		logReturn[0][p] = math.Log1p(math.Copysign(t.Move, z))
	}
}

func main() {
	markets := map[string]func() market.Market{"coin": func() market.Market { return &coin{} }}
	experiment, err := deephedge.Loader{Registry: deephedge.Registry{Markets: markets}}.Load("bsm_put")
	if err != nil {
		log.Fatal(err)
	}
	err = experiment.Override("market.model=coin", "market.params.move=0.1", "market.rate=0", "claim.days=3", "train.steps=1500", "test.paths=5000")
	if err != nil {
		log.Fatal(err)
	}
	result, err := experiment.Run(context.Background(), deephedge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := json.NewEncoder(os.Stdout).Encode(result); err != nil {
		log.Fatal(err)
	}
}
