package graph_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
)

// A put pays 1 if the stock falls by 1, and nothing if it rises by 1. A network
// that holds −0.5 shares leaves the same error either way.
func Example() {
	spec := graph.Spec{
		Paths: 2, Dates: 1, Features: 1, Instruments: 1, ValueScale: []float32{1}, Carry: [][]bool{{false}, {true}},
		Unit: []float32{1}, Lower: []float32{-2}, Upper: []float32{2}, Linear: []float32{0}, Quadratic: []float32{0},
	}
	network := policy.Network{Hidden: []int{1}, Activation: policy.ReLU}
	layout := network.Init(2, 1, rand.New(rand.NewPCG(1, 1)))
	hedge, err := graph.New(spec, graph.Options{Policy: network, Layout: layout, Growth: 1, Risk: risk.MeanSquare{}})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = hedge.Close() }()

	weights := []float64{0, 0, 0, 0, -0.5} // only the output's bias is set
	batch := graph.Batch{State: []float32{0, 0}, Gain: []float32{-1, 1}, Capital: []float32{0, 0}}
	pass, err := hedge.Run(weights, 0, batch, []float64{1, 0})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(pass.Errors, pass.Risk)
	// Output: [0.5 0.5] 0
}
