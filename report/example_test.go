package report_test

import (
	"context"
	"fmt"
	"log"

	"github.com/deephedge-go/deephedge"
)

func Example() {
	experiment, err := deephedge.Load("rs_put")
	if err != nil {
		log.Fatal(err)
	}
	if err := experiment.Override("claim.days=5", "train.steps=20", "test.paths=1000"); err != nil {
		log.Fatal(err)
	}
	result, err := experiment.Run(context.Background(), deephedge.Options{})
	if err != nil {
		log.Fatal(err)
	}

	figures, err := result.Report().Figures()
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range figures {
		fmt.Printf("%s.svg: %s\n", f.Name, f.Title) // f.SVG() is the file's content
	}
	// Output:
	// errors.svg: Distribution of the hedging error
	// positions.svg: Position against spot
	// value.svg: Position by portfolio value
	// state.svg: Position by regime
	// paths.svg: Hedges along sample paths
	// training.svg: Training curves
}
