package cli

import (
	"math"
	"os"
	"testing"
)

func TestFromAChainToAPrice(t *testing.T) {
	data, err := os.ReadFile("../../../examples/chain.csv")
	if err != nil {
		t.Fatal(err)
	}
	call := inPricesFolder(t)
	writeText(t, "chain.csv", string(data))
	var fit struct {
		Chain struct {
			Expiries []struct {
				Expiry            string
				Forward, Discount float64
			}
		}
		Fits map[string]struct {
			Params struct{ Rho float64 }
			RMSE   float64
		}
	}
	decodeInto(t, call(exitOK, "calibrate -chain chain.csv -model heston -out fits/today.yaml -report smiles.html -json", "Used 47 of 120", "60 in the money", "a drift of 0.03"), &fit)
	// The example was made with ρ = −0.7, a rate of 3% and a yield of 1%.
	if e, heston := fit.Chain.Expiries[3], fit.Fits["heston"]; e.Expiry != "2026-09-18" || math.Abs(e.Forward-100*math.Exp(0.02*186/365)) > 0.01 ||
		math.Abs(e.Discount-math.Exp(-0.03*186/365)) > 5e-4 || math.Abs(heston.Params.Rho+0.7) > 0.01 || !(heston.RMSE > 0 && heston.RMSE < 0.05) {
		t.Errorf("got %+v", fit)
	}
	call(exitOK, "calibrate -chain chain.csv -model local_vol -report smiles.html", "risk-neutral dynamics", "wrote smiles.html")
	call(exitOK, "train -exp fits/today.yaml -out today -no-report -set hedge.every=32 -set train.steps=20 -set test.paths=1000", "Market bid / ask")
	call(exitOK, "calibrate -chain chain.csv -prices prices.csv -model black_scholes -out both.yaml", "chain_date: the prices end on 2024-12-31")
	call(exitOK, "train -exp both.yaml -print-config", "model: black_scholes", "date: ", "curve:", "quotes:")

	for line, want := range map[string]string{
		"-chain chain.csv -model merton":            "give -prices too",
		"-prices prices.csv -model heston":          "give -chain",
		"-prices prices.csv -spot 100":              "-spot: is for option quotes",
		"-chain chain.csv -to 2026-01-02":           "-to: is for a history",
		"-chain chain.csv -report prices.csv":       "is not an earlier page",
		"-chain prices.csv":                         "no header of an option chain",
		"-chain chain.csv -first-expiry 2030-01-01": "No quote is left",
	} {
		call(exitBadInput, "calibrate "+line, want)
	}
}
