package report

import (
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

func TestSummaryShowsEachFigureUnderItsName(t *testing.T) {
	exposure := func(x float64) train.Exposure {
		return train.Exposure{Risk: x, SE: 0.1, VaR: x + 1, VaRSE: 0.2, Mean: x + 2, MeanSE: 0.3}
	}
	result := train.Result{
		Price: 4, PriceSE: 0.5, Epsilon: 9, EpsilonSE: 0.6, EpsilonPerDollar: new(2.25), EpsilonPerDollarSE: new(0.11),
		RiskNeutralPrice: new(3.0), RiskNeutralSE: new(0.01), RiskNeutralMethod: "monte_carlo",
		Short: exposure(10), Long: exposure(-20), VaRLevel: 0.99, TestPaths: 50000,
		Baselines:    map[string]train.Baseline{"delta": {Short: exposure(30), Long: exposure(40), Epsilon: 35, EpsilonSE: 0.7, Excess: 26, ExcessSE: 0.8}},
		Indifference: &train.Indifference{Buyer: 1, BuyerSE: 0.12, Seller: 7, SellerSE: 0.13, NoClaim: exposure(50)},
		Warnings:     []string{"tail: few paths"},
	}
	solved := result
	solved.Capital, solved.RiskNeutralPrice, solved.EpsilonPerDollar = 4.25, nil, nil
	for _, c := range []struct {
		measure risk.Measure
		result  train.Result
		want    []string
	}{
		{&risk.CVaR{Alpha: 0.99}, result, []string{
			"a [2J: b WARNING tail: few paths Equal risk price 4.00 ± 0.50 from the trained hedges", "ε* 9.00 ± 0.60",
			"per dollar 2.25 ± 0.11", "Risk-neutral price 3.000 ± 0.010 by Monte Carlo", "no initial capital Side CVaR 0.99 VaR 0.99 Mean",
			"Short 10.00 ± 0.10 11.00 ± 0.20 12.00 ± 0.30 Long -20.00 ± 0.10", "No claim 50.00",
			"Black-Scholes delta 30.00 ± 0.10 40.00 ± 0.10 35.00 ± 0.70 26.00 ± 0.80", "Buyer 1.00 ± 0.12 Seller 7.00 ± 0.13",
			"50,000 test paths", "leaves out the training gap", "train again with more train.steps",
		}},
		// d√ε = dε / 2√ε.
		{risk.MeanSquare{}, result, []string{"Variance-optimal price 4.00", "Mean squared error ε 9.00", "Root mean squared error 3.00 ± 0.10"}},
		{risk.SemiQuadratic{}, solved, []string{"pays the short 4.2500", "per dollar n/a", "Risk-neutral price n/a"}},
	} {
		r := Run{Name: "a\x1b[2J", Description: "b", Problem: train.Problem{Risk: c.measure}, Outcome: train.Outcome{Result: c.result}}
		got := strings.Join(strings.Fields(r.Summary()), " ")
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("no %q in\n%s", want, r.Summary())
			}
		}
	}
}
