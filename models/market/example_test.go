package market_test

import (
	"fmt"
	"log"

	"github.com/deephedge-go/deephedge/models/market"
)

func Example() {
	heston := market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 2, Rho: -0.7}
	if err := heston.Validate(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.5f\n", heston.Price(market.Vanilla{Call: true, Spot: 100, Strike: 100, Years: 30.0 / 365}))
	// Output: 1.69183
}

func ExampleRegimeSwitching_Filter() {
	m := market.RegimeSwitching{
		Mu:         []float64{0.1, -0.2},
		Sigma:      []float64{0.1, 0.4},
		Transition: [][]float64{{0.99, 0.01}, {0.04, 0.96}},
	}
	// A fall of 5% leaves no doubt that the day was in the second regime.
	fmt.Printf("%.2f\n", m.Filter([]float64{-0.05}, 1.0/260))
	// Output: [[0.80 0.20] [0.04 0.96]]
}

func ExampleNewPaths() {
	paths, err := market.NewPaths(0.4, [][]float64{
		{100, 101, 103},
		{100, 99, 100},
		{100, 102, 101},
		{100, 98, 97},
		{100, 100, 102},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(paths.Size())
	// Output: 3 2 2
}
