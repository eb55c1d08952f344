package backtest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/deephedge-go/deephedge/backtest"
	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

func Example() {
	network := policy.Network{Hidden: []int{8}, Activation: policy.ReLU}
	run := backtest.Run{Problem: train.Problem{
		World: simulate.World{
			Market: market.BlackScholes{Mu: 0.05, Sigma: 0.2}, Claim: claim.European{Strike: 100},
			Spot: []float64{100}, DaysPerYear: 260, Days: 10, Every: 1,
		},
		Risk: risk.CVaR{Alpha: 0.95}, Long: network, Short: network,
	}, Seed: 1}
	settings := train.DefaultSettings()
	settings.Steps, settings.TestPaths = 100, 2000
	ctx := context.Background()
	outcome, err := train.Run(ctx, run.Problem, settings)
	check(err)
	run.Networks, run.Result = outcome.Networks, outcome.Result

	prices, err := calibrate.ReadPrices("../examples/prices.csv", calibrate.ReadOptions{})
	check(err)
	trade, err := backtest.Follow(ctx, run, prices, time.Date(2024, 12, 23, 0, 0, 0, 0, time.UTC))
	check(err)
	fmt.Println("days left after", trade.Next.After, "-", trade.Next.DaysLeft)

	record, err := backtest.Windows(ctx, run, prices, backtest.Settings{})
	check(err)
	fmt.Println("hedging lowered the seller's risk:", record.Short.Risk < record.Baselines["no_hedge"].Short.Risk)
	// Output:
	// days left after 2024-12-31 - 5
	// hedging lowered the seller's risk: true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
