package report

import (
	"reflect"
	"strings"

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
	case "delta_training_vol":
		return "Delta at training vol"
	case "whalley_wilmott":
		return "Whalley-Wilmott"
	}
	return key
}

func varName(level float64) string { return "VaR " + brief(level, 6) }

// measureName heads a column of risks. Configurations hold measures by pointer,
// and programs often by value.
func measureName(m risk.Measure) string {
	if m == nil {
		return "Risk"
	}
	switch m := reflect.Indirect(reflect.ValueOf(m)).Interface().(type) {
	case risk.CVaR:
		return "CVaR " + brief(m.Alpha, 6)
	case risk.Spectral:
		return "Spectral risk"
	case risk.MeanCVaR:
		return "Mean-CVaR " + brief(m.Alpha, 6)
	case risk.Expectile:
		return "Expectile " + brief(m.Alpha, 6)
	case risk.Entropic:
		return "Entropic risk"
	case risk.MeanSquare:
		return "Mean squared error"
	case risk.SemiQuadratic:
		return "Semi-quadratic risk"
	}
	return "Risk"
}

// quadratic reports whether m is a mean squared error, about the mean or from a given capital.
func quadratic(m risk.Measure) bool {
	return m != nil && m.Axioms().Centred && m.Axioms().Squared || funded(m)
}

// funded reports whether m fixes the capital, so that no price is found.
func funded(m risk.Measure) bool {
	f, ok := m.(risk.Funded)
	return ok && f.GivenCapital() != 0
}

// featureName turns "running_minimum" into "running minimum".
func featureName(key string) string { return strings.ReplaceAll(key, "_", " ") }
