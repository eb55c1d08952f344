package deephedge_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/deephedge-go/deephedge"
)

// From a name to a price. The overrides only make the example quick.
func Example() {
	experiment, err := deephedge.Load("bsm_put")
	if err != nil {
		log.Fatal(err)
	}
	if err := experiment.Set("claim.days", 5); err != nil {
		log.Fatal(err)
	}
	if err := experiment.Override("train.steps=300", "test.paths=20000"); err != nil {
		log.Fatal(err)
	}
	result, err := experiment.Run(context.Background(), deephedge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("equal risk price %.0f, Black-Scholes price %.2f\n", result.Price, *result.RiskNeutralPrice)
	// Output: equal risk price 1, Black-Scholes price 1.06
}

// A stored run says what to hold: the seller of a put sells more shares as the spot falls.
func ExampleResult_Position() {
	dir, err := os.MkdirTemp("", "run")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	experiment, err := deephedge.Load("bsm_put")
	check(err)
	check(experiment.Override("claim.days=5", "train.steps=300", "test.paths=5000"))
	_, err = experiment.Run(context.Background(), deephedge.Options{Dir: dir, SkipReport: true})
	check(err)

	result, err := deephedge.Open(dir)
	check(err)
	before, err := result.Position(deephedge.Short, deephedge.Situation{Day: 0, Spot: []float64{100}})
	check(err)
	after, err := result.Position(deephedge.Short, deephedge.Situation{Day: 1, Spot: []float64{99}, Value: before[0] * (99 - 100)})
	check(err)
	fmt.Println(after[0] < before[0] && before[0] < 0)
	// Output: true
}

func ExampleIsBadInput() {
	experiment, err := deephedge.Load("bsm_put")
	check(err)
	err = experiment.Set("risk.alfa", 0.99)
	fmt.Println(deephedge.IsBadInput(err))
	fmt.Println(err)
	// Output:
	// true
	// risk.alfa: unknown key "alfa"; did you mean "alpha"? The choices are alpha, measure
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
