package calibrate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/deephedge-go/deephedge/calibrate"
)

func Example() {
	prices, err := calibrate.ReadPrices("../examples/prices.csv", calibrate.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := calibrate.Run(context.Background(), prices, calibrate.Settings{Regimes: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Data.Returns, "returns; best by BIC:", result.Best().Model)
	// Output: 1557 returns; best by BIC: gjr_garch
}
