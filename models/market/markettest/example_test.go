package markettest_test

import (
	"errors"
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/market/markettest"
)

// Binomial moves up or down by the same amount each day, with equal chances.
type Binomial struct{ Sigma float64 }

func (Binomial) Assets() int     { return 1 }
func (Binomial) State() []string { return nil }

func (m Binomial) Validate() error {
	if m.Sigma > 0 {
		return nil
	}
	return errors.New("sigma must be positive")
}

func (m Binomial) Start(s market.Setting) market.Process {
	p := binomialProcess{move: m.Sigma * math.Sqrt(s.Dt)}
	if s.Measure == market.RiskNeutral {
		p.drift = (s.Rate-s.Dividend[0])*s.Dt - math.Log(math.Cosh(p.move))
	}
	return p
}

type binomialProcess struct{ drift, move float64 }

func (binomialProcess) State([][]float64) {}

func (p binomialProcess) Step(shock, logReturn [][]float64) {
	for path, z := range shock[0] {
		logReturn[0][path] = p.drift + math.Copysign(p.move, z)
	}
}

func ExampleCheck() {
	fmt.Println(markettest.Check(Binomial{Sigma: 0.2}))
	// Output: <nil>
}
