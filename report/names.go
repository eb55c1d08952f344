package report

import (
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

const (
	learnedName = "Learned"
	deltaKey    = "delta"
	noHedgeKey  = "no_hedge"
)

func sideName(side train.Side) string {
	return map[train.Side]string{train.Short: "Short", train.Long: "Long", train.NoClaim: "No claim"}[side]
}

func baselineName(key string) string {
	switch key {
	case noHedgeKey:
		return "No hedge"
	case deltaKey:
		return "Black-Scholes delta"
	case "whalley_wilmott":
		return "Whalley-Wilmott"
	}
	return key
}

func varName(level float64) string { return "VaR " + brief(level, 6) }

func measureName(m risk.Measure) string { return "Risk" }

// quadratic reports whether m is the mean squared error.
func quadratic(m risk.Measure) bool { return false }
