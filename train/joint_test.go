package train_test

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// surface is weekly puts, at every strike, maturity and level. The level changes fastest.
func surface(strikes []float64, days []int, levels ...float64) (problems []train.Problem, s train.Settings) {
	for _, d := range days {
		for _, strike := range strikes {
			for _, level := range levels {
				var p train.Problem
				p, s = weekly(market.BlackScholes{Mu: 0.09, Sigma: 0.2}, claim.European{Strike: strike}, 0.03, 1)
				p.World.Days, p.Risk = d, risk.CVaR{Alpha: level}
				problems = append(problems, p)
			}
		}
	}
	return problems, s
}

func jointly(t *testing.T, problems []train.Problem, s train.Settings) []*train.Outcome {
	t.Helper()
	var mu sync.Mutex
	all := make([]*train.Outcome, len(problems))
	err := train.Joint{Problems: problems, Done: func(i int, o *train.Outcome) error {
		mu.Lock()
		defer mu.Unlock()
		all[i] = o
		return nil
	}}.Run(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestJointNetworksMatchSeparateOnesAndObeyTheLaws(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	problems, s := surface([]float64{94, 98, 102, 106}, []int{4, 8}, 0.8, 0.95)
	between, _ := surface([]float64{99.5}, []int{6}, 0.9)
	for _, list := range [][]train.Problem{problems, between} {
		for i := range list { // the default network
			list[i].Long = policy.Network{Hidden: []int{48, 48}, Activation: policy.ReLU, OutputGain: 0.1}
			list[i].Short = list[i].Long
		}
	}
	s.Steps, s.Batch, s.TestPaths = 1200, 750, 100_000
	cells := jointly(t, problems, s)
	asGood := func(what string, got train.Result, p train.Problem) {
		want := outcomeOf(t, p, s).Result
		if got.Epsilon > 1.005*want.Epsilon+3*math.Hypot(got.EpsilonSE, want.EpsilonSE) || math.Abs(got.Price-want.Price) > 0.01*want.Price+3*math.Hypot(got.PriceSE, want.PriceSE) || warned(got, "served_badly") {
			t.Errorf("%s: the price is %.4f and ε* %.4f, against %.4f and %.4f alone; %q", what, got.Price, got.Epsilon, want.Price, want.Epsilon, got.Warnings)
		}
	}
	for _, i := range []int{0, 13} {
		asGood("a cell", cells[i].Result, problems[i])
	}
	for i, c := range cells {
		r, strike := c.Result, i/2%4
		if i%2 == 1 && r.Epsilon <= cells[i-1].Result.Epsilon || strike > 0 && r.Price <= cells[i-2].Result.Price {
			t.Errorf("cell %d breaks the order of levels or of strikes", i)
		}
		if strike > 1 && r.Price-2*cells[i-2].Result.Price+cells[i-4].Result.Price < -6*r.PriceSE {
			t.Errorf("the price is concave in the strike at cell %d", i)
		}
	}

	moved, err := train.Retarget(t.Context(), problems[0], between[0], cells[0].Networks, s)
	if err != nil {
		t.Fatal(err)
	}
	got, err := train.Evaluate(t.Context(), between[0], moved.Networks, s)
	if err != nil {
		t.Fatal(err)
	}
	asGood("between the cells", got, between[0])
	for key, outside := range map[string]func() ([]train.Problem, train.Settings){
		"claim.strike": func() ([]train.Problem, train.Settings) { return surface([]float64{107}, []int{6}, 0.9) },
		"claim.days":   func() ([]train.Problem, train.Settings) { return surface([]float64{100}, []int{9}, 0.9) },
		"risk.alpha":   func() ([]train.Problem, train.Settings) { return surface([]float64{100}, []int{6}, 0.99) },
	} {
		p, _ := outside()
		p[0].Long, p[0].Short = problems[0].Long, problems[0].Short
		if _, err := train.Retarget(t.Context(), problems[0], p[0], cells[0].Networks, s); !input.Is(err) || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s outside the range gives %v", key, err)
		}
	}
}

// At a high level few pilot paths are in the tail, and a critic that sees too few is poor or is dropped.
func TestSharedCriticServesAHighLevel(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	problems, s := surface([]float64{88, 92, 96, 100, 104, 108, 112}, []int{20}, 0.99)
	for i := range problems {
		problems[i].World.DaysPerYear, problems[i].World.Market = 260, market.RegimeSwitching{
			Mu: []float64{0.15, -0.6}, Sigma: []float64{0.12, 0.5}, Transition: [][]float64{{0.997, 0.003}, {0.04, 0.96}},
		}
	}
	s.Steps, s.Batch, s.TestPaths = 300, 750, 100_000
	const seeds = 3
	mean := 0.0
	for s.Seed = 1; s.Seed <= seeds; s.Seed++ {
		s.Critic = true
		cell := jointly(t, problems, s)[3]
		s.Critic = false
		plain, err := train.Evaluate(t.Context(), problems[3], cell.Networks, s)
		if err != nil {
			t.Fatal(err)
		}
		ratio := cell.Result.Short.SE / plain.Short.SE
		left := ratio * ratio
		if mean += left / seeds; left > 0.9 { // the share above which a critic is not worth keeping
			t.Errorf("on seed %d the critic leaves %.2f of the variance", s.Seed, left)
		}
	}
	if mean > 0.5 {
		t.Errorf("the critics leave %.2f of the variance on average", mean)
	}
}

// Each cell has about a hundred batches, as in a quick smile or a sweep of 630 cells.
// Its ν must come down from the VaR of an untrained hedge within them.
func TestManyCellsReachAHighLevelInFewSteps(t *testing.T) {
	t.Parallel()
	problems, s := surface([]float64{94, 96, 98, 100, 102, 104, 106}, []int{6, 7, 8}, 0.9, 0.99)
	s.Steps, s.Batch = 1000, 500
	cells := jointly(t, problems, s)
	for i := 1; i < len(cells); i += 8 {
		got, want := cells[i].Result, outcomeOf(t, problems[i], s).Result
		if got.Epsilon > 1.005*want.Epsilon+3*math.Hypot(got.EpsilonSE, want.EpsilonSE) {
			t.Errorf("cell %d has an ε* of %.4f ± %.4f, and %.4f alone", i, got.Epsilon, got.EpsilonSE, want.Epsilon)
		}
	}
}

// Two strikes are easily learned one by one. The one between them must be served as well as by
// its own run or, if they are too many of the price's deviations apart for that, must warn.
func TestCoarseGridServesTheStrikeBetweenOrWarns(t *testing.T) {
	t.Parallel()
	for gap, near := range map[float64]bool{5: true, 15: false} {
		problems, s := surface([]float64{100 - gap, 100 + gap, 100}, []int{8}, 0.9)
		for i := range problems { // the default network
			problems[i].Long = policy.Network{Hidden: []int{48, 48}, Activation: policy.ReLU, OutputGain: 0.1}
			problems[i].Short = problems[i].Long
		}
		s.Steps, s.Batch = 800, 750
		moved, err := train.Retarget(t.Context(), problems[0], problems[2], jointly(t, problems[:2], s)[0].Networks, s)
		if err != nil {
			t.Fatal(err)
		}
		got, err := train.Evaluate(t.Context(), problems[2], moved.Networks, s)
		if err != nil {
			t.Fatal(err)
		}
		want := outcomeOf(t, problems[2], s).Result
		good := got.Epsilon <= 1.005*want.Epsilon+3*math.Hypot(got.EpsilonSE, want.EpsilonSE)
		t.Logf("100 ± %g: ε* is %.4f ± %.4f, and %.4f alone", gap, got.Epsilon, got.EpsilonSE, want.Epsilon)
		if near && !good || good == warned(got, "served_badly") {
			t.Errorf("100 ± %g: the warnings are %q", gap, got.Warnings)
		}
	}
}

func TestCellThatIsServedBadlySaysToTrainItAlone(t *testing.T) {
	problems, s := surface([]float64{90, 100, 110}, []int{8}, 0.9)
	s.Steps, s.Warmup = 25, 5
	for i, c := range jointly(t, problems, s) {
		if !warned(c.Result, "served_badly") || !strings.Contains(strings.Join(c.Result.Warnings, ""), "alone") {
			t.Errorf("cell %d warns %q", i, c.Result.Warnings)
		}
	}
}

// Every kind of problem must give the same bits on any threads and after resuming, and
// the figures that the float64 ledger and a single date's decision give.
func TestJointTrainingWithEveryFeature(t *testing.T) {
	costs := []policy.Cost{{Proportional: 0.005}}
	for name, change := range map[string]func(p *train.Problem, strike float64){
		"plain": func(*train.Problem, float64) {},
		"spots": func(p *train.Problem, strike float64) {
			p.World.Claim, p.World.Spot = claim.European{Call: true, Strike: 100}, []float64{strike}
		},
		"band": func(p *train.Problem, _ float64) {
			p.Costs, p.Long = costs, policy.Network{Hidden: []int{8}, Activation: policy.Tanh, Band: true}
		},
		"lstm": func(p *train.Problem, _ float64) { p.Short = policy.LSTM{Hidden: []int{4}} },
		"american": func(p *train.Problem, strike float64) {
			p.World.Claim, p.World.Every, p.World.Rate, p.Costs = claim.American{Strike: strike}, 3, 0.1, costs
		},
		"asian": func(p *train.Problem, strike float64) {
			p.World.Claim, p.Risk = claim.Asian{Strike: strike}, risk.Entropic{Aversion: 0.5}
		},
		"options": func(p *train.Problem, _ float64) {
			p.World.Instruments, p.World.ImpliedVol = []instrument.Instrument{instrument.Stock{}, instrument.Option{Tenor: 2}}, &instrument.ImpliedVol{LongRun: 0.2}
			p.Limits, p.AutoLimits, p.Risk = slices.Repeat(p.Limits, 2), []bool{true, true}, risk.MeanSquare{}
		},
		"solved": func(p *train.Problem, _ float64) { p.Risk = risk.SemiQuadratic{} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			problems, s := surface([]float64{98, 104}, []int{4, 7}, 0.9)
			for i := range problems {
				change(&problems[i], []float64{98, 104}[i%2])
			}
			var saved []byte
			s.Steps, s.TestPaths, s.SaveEvery = 20, simulate.BlockSize, 0
			s.Save = func(c *train.Checkpoint) (err error) {
				if saved == nil {
					saved, err = json.Marshal(c)
				}
				return err
			}
			cells := jointly(t, problems, s)
			s.Resume, s.Threads = &train.Checkpoint{}, 3
			if err := json.Unmarshal(saved, s.Resume); err != nil || !reflect.DeepEqual(jointly(t, problems, s), cells) {
				t.Errorf("resumed on other threads, the outcomes differ (%v)", err)
			}
			p, out := problems[3], cells[3]
			p.World.Exercise = out.Exercise
			paths, err := simulate.NewSimulator(&p.World).Block(s.Seed, simulate.Test, 0, s.TestPaths)
			if err != nil {
				t.Fatal(err)
			}
			for side, want := range map[train.Side]float64{train.Long: out.Result.Long.Risk, train.Short: out.Result.Short.Risk} {
				h, err := train.NewHedger(p, out.Networks, side)
				if err != nil {
					t.Fatal(err)
				}
				ledger, err := h.Replay(paths)
				if err != nil {
					t.Fatal(err)
				}
				if got := p.Risk.Estimate(ledger.Error).Value; math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
					t.Errorf("the ledger gives the %s side the risk %g, and the test %g", side, got, want)
				}
				if name == "lstm" || name == "american" && side == train.Long {
					continue // one remembers the path, and the other may have exercised
				}
				var features, previous []float64
				for _, row := range paths.State[1] {
					features = append(features, row[5])
				}
				for _, row := range ledger.Position[0] {
					previous = append(previous, row[5])
				}
				if got, err := h.Position(features, ledger.Value[1][5], previous); err != nil || math.Abs(got[0]-ledger.Position[1][0][5]) > 1e-4 {
					t.Errorf("the %s side's position is %v (%v), and %g along the path", side, got, err, ledger.Position[1][0][5])
				}
			}
		})
	}
}

func TestEnginesTrainJointlyAlike(t *testing.T) {
	problems, s := surface([]float64{98, 104}, []int{2, 3}, 0.8, 0.9)
	s.Steps, s.TestPaths, s.Optimizer = 10, 500, "adam"
	fused := jointly(t, problems, s)
	s.Engine = "standard"
	for i, c := range jointly(t, problems, s) {
		if math.Abs(c.Result.Price-fused[i].Result.Price) > 1e-4 {
			t.Errorf("cell %d has the price %g on the standard engine, and %g on the fused", i, c.Result.Price, fused[i].Result.Price)
		}
	}
}

func TestPlainRunTakesRichInputs(t *testing.T) {
	p, s := weekly(market.BlackScholes{Mu: 0.09, Sigma: 0.2}, claim.European{Strike: 103}, 0.05, 1)
	s.Steps, s.TestPaths, s.RichInputs = 300, 5000, true
	rich := outcomeOf(t, p, s)
	if want := []string{"log_spot", "years_left", "model_delta", "model_value", "root_years_left"}; !slices.Equal(rich.Networks.Scaling.Features, want) {
		t.Errorf("the inputs are %v", rich.Networks.Scaling.Features)
	}
	if r := rich.Result; r.Epsilon >= r.Baselines["delta"].Epsilon || math.Abs(rich.Networks.Scaling.Rich.Cushion["short"]*p.World.Growth(8)-r.Short.VaR) > 0.05 {
		t.Errorf("the result is %+v, with the cushions %v", r, rich.Networks.Scaling.Rich.Cushion)
	}
}
