package train_test

import (
	"context"
	"fmt"
	"log"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func ExampleRun() {
	network := policy.Network{Hidden: []int{16, 16}, Activation: policy.ReLU, OutputGain: 0.1}
	problem := train.Problem{
		World: simulate.World{
			Market: market.BlackScholes{Mu: 0.09, Sigma: 0.2}, Claim: claim.European{Strike: 100},
			Spot: []float64{100}, Rate: 0.02, DaysPerYear: 260, Days: 5, Every: 1,
		},
		Risk:   risk.CVaR{Alpha: 0.95},
		Limits: []policy.Limit{{Lower: -2, Upper: 2}},
		Long:   network, Short: network,
	}
	settings := train.DefaultSettings()
	settings.Steps, settings.TestPaths = 500, 50_000
	outcome, err := train.Run(context.Background(), problem, settings)
	if err != nil {
		log.Fatal(err)
	}
	r := outcome.Result
	fmt.Printf("risk-neutral price %.2f; equal risk price above it: %t\n", *r.RiskNeutralPrice, r.Price > *r.RiskNeutralPrice)
	// Output: risk-neutral price 1.09; equal risk price above it: true
}
