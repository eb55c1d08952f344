package deephedge_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/stat"
	"gorgonia.org/gorgonia"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/claim/claimtest"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/market/markettest"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/policy/policytest"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/models/risk/risktest"
)

// Crash is a market: Black-Scholes, but on any day the price may fall by a tenth.
type Crash struct {
	Sigma  float64 `json:"sigma" required:"true"`
	Chance float64 `json:"chance"` // daily
}

func (Crash) Assets() int     { return 1 }
func (Crash) State() []string { return nil }

func (m Crash) Validate() error {
	if m.Sigma > 0 && m.Chance >= 0 && m.Chance < 1 {
		return nil
	}
	return errors.New("sigma must be positive, and chance a probability")
}

func (m Crash) Start(s market.Setting) market.Process {
	growth := s.Rate
	if s.Measure == market.RiskNeutral {
		growth -= s.Dividend[0]
	}
	drift := (growth-m.Sigma*m.Sigma/2)*s.Dt - math.Log(1-m.Chance/10)
	return crashProcess{m.Chance, drift, m.Sigma * math.Sqrt(s.Dt), s.Random, make([]float64, s.Paths)}
}

type crashProcess struct {
	chance, drift, deviation float64
	random                   *market.Random
	uniform                  []float64
}

func (crashProcess) State([][]float64) {}

func (p crashProcess) Step(shock, logReturn [][]float64) {
	p.random.Uniform(p.uniform)
	for path, z := range shock[0] {
		logReturn[0][path] = p.drift + p.deviation*z
		if p.uniform[path] < p.chance {
			logReturn[0][path] += math.Log(0.9)
		}
	}
}

// Straddle is a claim that pays |S − K|.
type Straddle struct {
	Strike float64 `json:"strike" required:"true"`
}

func (Straddle) State() []string { return nil }

func (c Straddle) Validate(claim.Setting) error {
	if c.Strike > 0 {
		return nil
	}
	return errors.New("strike must be positive")
}

func (c Straddle) Start(_ claim.Setting, paths int) claim.Tracker {
	return straddleTracker{c.Strike, make([]float64, paths)}
}

type straddleTracker struct {
	strike float64
	last   []float64
}

func (t straddleTracker) Observe(_ int, spot [][]float64) { copy(t.last, spot[0]) }
func (straddleTracker) State([][]float64)                 {}

func (t straddleTracker) Payoff(out []float64) {
	for path, spot := range t.last {
		out[path] = math.Abs(spot - t.strike)
	}
}

// MeanDeviation is a risk measure: the mean loss plus Weight standard deviations.
type MeanDeviation struct {
	Weight float64 `json:"weight"`
}

func (MeanDeviation) Axioms() risk.Axioms {
	return risk.Axioms{Convex: true, CashInvariant: true, Homogeneous: true}
}

func (m MeanDeviation) Validate() error {
	if m.Weight > 0 {
		return nil
	}
	return errors.New("weight must be positive")
}

func (m MeanDeviation) Estimate(losses []float64) risk.Estimate {
	mean, deviation := stat.PopMeanStdDev(losses, nil)
	scale := 0.0 // for equal losses
	if deviation > 0 {
		scale = m.Weight / deviation
	}
	return risk.Estimate{
		Value:     mean + m.Weight*deviation,
		Slope:     func(x float64) float64 { return 1 + scale*(x-mean) },
		Influence: func(x float64) float64 { return x + scale*(x-mean)*(x-mean)/2 },
	}
}

// Linear is a policy whose positions are linear in its inputs.
type Linear struct{}

func (Linear) Validate() error { return nil }

func (Linear) Init(inputs, instruments int, _ *rand.Rand) []policy.Tensor {
	return []policy.Tensor{
		{Name: "slope", Rows: inputs, Cols: instruments, Data: make([]float32, inputs*instruments)},
		{Name: "level", Rows: 1, Cols: instruments, Data: make([]float32, instruments)},
	}
}

func (Linear) Graph(weights []*gorgonia.Node, inputs, _ *gorgonia.Node) (*gorgonia.Node, error) {
	product, err := gorgonia.Mul(inputs, weights[0])
	if err != nil {
		return nil, err
	}
	return gorgonia.BroadcastAdd(product, weights[1], nil, []byte{0})
}

// A market, a claim, a risk measure and a policy of your own: checked, named in
// a configuration, trained, and read back from their run folder.
func ExampleRegistry() {
	check(markettest.Check(Crash{Sigma: 0.2, Chance: 0.01}))
	check(claimtest.Check(Straddle{Strike: 100}, claim.Setting{Spot: []float64{100}, Dividend: []float64{0}, Dt: 1.0 / 260, Days: 5}))
	check(risktest.Check(MeanDeviation{Weight: 2}))
	check(policytest.Check(Linear{}))

	loader := deephedge.Loader{Registry: deephedge.Registry{
		Markets:  map[string]func() market.Market{"crash": func() market.Market { return Crash{Chance: 0.01} }},
		Claims:   map[string]func() claim.Claim{"straddle": func() claim.Claim { return Straddle{} }},
		Risks:    map[string]func() risk.Measure{"mean_deviation": func() risk.Measure { return MeanDeviation{Weight: 2} }},
		Policies: map[string]func() policy.Trainable{"linear": func() policy.Trainable { return Linear{} }},
	}}
	experiment, err := loader.Load("bsm_put") // or a file that names them
	check(err)
	check(experiment.Override(
		"market.model=crash", "market.params.sigma=0.2", "claim.type=straddle", "claim.days=5", "risk.measure=mean_deviation",
		"network.policy=linear", "train.engine=standard", "train.steps=150", "train.batch=250", "test.paths=5000"))

	dir, err := os.MkdirTemp("", "run")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	_, err = experiment.Run(context.Background(), deephedge.Options{Dir: dir})
	check(err)

	result, err := loader.Open(dir)
	check(err)
	fmt.Printf("%+v %+v\n", result.Problem.World.Market, result.Problem.World.Claim)
	fmt.Println("hedging lowers the risk:", result.Epsilon < result.Baselines["no_hedge"].Epsilon)
	// Output:
	// {Sigma:0.2 Chance:0.01} {Strike:100}
	// hedging lowers the risk: true
}
