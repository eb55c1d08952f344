package report

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

// runCase is a tiny run, and the figures that it should have.
type runCase struct {
	name, base string
	set        []string
	edit       func(*testing.T, *experiments.Resolved)
	figures    string
}

func (c runCase) train(t *testing.T) Run {
	t.Helper()
	config, err := experiments.Loader{}.Load(c.base)
	if err != nil {
		t.Fatal(err)
	}
	small := []string{"train.steps=20", "train.batch=100", "test.paths=620", "claim.days=8", "network.hidden=[8]", "seed=7"}
	if err := config.Override(append(small, c.set...)...); err != nil {
		t.Fatal(err)
	}
	resolved, err := config.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	if c.edit != nil {
		c.edit(t, resolved)
	}
	outcome, err := train.Run(t.Context(), resolved.Problem, resolved.Settings)
	if err != nil {
		t.Fatal(err)
	}
	return Run{Name: c.base, Config: string(resolved.YAML), Seed: resolved.Settings.Seed, Problem: resolved.Problem, Outcome: *outcome}
}

type (
	ownMeasure struct{ risk.Entropic }
	ownPolicy  struct{ policy.Network }
	ownRule    struct{}
)

func (ownRule) Position(o policy.Observation, out [][]float64) {
	for p := range out[0] {
		out[0][p] = -o.Exposure / 2
	}
}

func useOwnModels(_ *testing.T, r *experiments.Resolved) {
	own := ownPolicy{policy.Network{Hidden: []int{4}, Activation: policy.Tanh}}
	r.Problem.Risk, r.Problem.Long, r.Problem.Short = ownMeasure{risk.Entropic{Aversion: 1}}, own, own
	r.Problem.Baselines, r.Settings.Engine = map[string]policy.Rule{"<script>=half": ownRule{}}, "standard"
}

func useRecordedPaths(t *testing.T, r *experiments.Resolved) {
	t.Helper()
	rng, prices := rand.New(rand.NewPCG(3, 4)), make([][]float64, 550)
	for p := range prices {
		prices[p] = []float64{100}
		for day := range r.Problem.World.Days {
			prices[p] = append(prices[p], prices[p][day]*math.Exp(0.01*rng.NormFloat64()))
		}
	}
	recorded, err := market.NewPaths(0.2, prices)
	if err != nil {
		t.Fatal(err)
	}
	r.Problem.World.Market = recorded
}

func runCases() []runCase {
	const (
		plain    = "errors positions value paths training"
		stateful = "errors positions value state paths training"
		stock    = "{model: black_scholes, params: {mu: 0.05, sigma: 0.2}}"
	)
	return []runCase{
		{name: "regimes", base: "rs_put", figures: stateful},
		{name: "one day", base: "bsm_put", set: []string{"claim.days=1"}, figures: "errors positions paths training"},
		{name: "two dates", base: "garch_put", set: []string{"hedge.every=5"}, figures: stateful},
		{name: "300 days", base: "bsm_put", set: []string{"claim.days=300", "train.steps=2", "test.paths=260"}, figures: plain},
		{name: "spot 1", base: "bsm_put", set: []string{"market.spot=1", "claim.strike=1", "risk={measure: mse}"}, figures: plain},
		{name: "spot 5000", base: "rs_lookback", set: []string{"market.spot=5000", "claim.strike=5000", "train.indifference=true"},
			figures: "errors positions value state state_2 paths training"},
		{name: "worthless", base: "bsm_put", set: []string{"claim.strike=1"}, figures: plain},
		{name: "solved capital", base: "bsm_put", set: []string{"risk={measure: semi_quadratic}"}, figures: plain},
		{name: "doubling", base: "bsm_put", figures: plain,
			set: []string{"hedge.limit=none", "risk.alpha=0.1", "train.learning_rate=0.3", "train.warmup=0", "train.steps=150", "market.params.mu=1"}},
		{name: "band", base: "bsm_put_costs", set: []string{"network.policy=band", "hedge.quadratic_cost=0.001", "market.dividend=0.03"},
			figures: "errors positions value rebalancing paths training"},
		{name: "barrier", base: "bsm_put", figures: stateful,
			set: []string{"claim={type: barrier_put, strike: 100, barrier: 98, direction: down, knock: out, days: 8}"}},
		{name: "variance swap", base: "heston_call", figures: "errors positions positions_2 value state paths training"},
		{name: "options only", base: "mjd_put", figures: "errors positions positions_2 value state rebalancing paths training", set: []string{
			"hedge.instruments=[{type: call, tenor: 8, cost: 0.01}, {type: put, tenor: 2, cost: 0.01}]",
			"hedge.every=2", "market.implied_vol={long_run: 0.15, kappa: 0.15, sigma: 0.06, rho: -0.6}"}},
		{name: "two assets", base: "bsm_put", figures: "errors positions positions_2 value paths training", set: []string{
			"market={model: correlated, spot: [100, 50], params: {assets: [" + stock + ", " + stock + "], correlation: [[1, 0.5], [0.5, 1]]}}",
			"claim={type: basket_put, strike: 75, days: 8}"}},
		{name: "recorded", base: "bsm_put", edit: useRecordedPaths, figures: plain},
		{name: "own models", base: "bsm_put", edit: useOwnModels, figures: plain},
	}
}

func TestEveryKindOfProblem(t *testing.T) {
	for _, c := range runCases() {
		t.Run(c.name, func(t *testing.T) {
			r := c.train(t)
			figures := mustDraw(t, r)
			var names []string
			for _, f := range figures {
				names = append(names, f.Name)
			}
			if got := strings.Join(names, " "); got != c.figures {
				t.Errorf("the figures are %q, want %q", got, c.figures)
			}
			if page := r.Page(figures); len(page) > 600_000 || !strings.HasSuffix(page, "</html>\n") || strings.Contains(page, "<script") {
				t.Errorf("the page has %d bytes, is cut short or holds a script", len(page))
			}
			checkExport(t, r)
		})
	}
}

func mustDraw(t *testing.T, r Run) []Figure {
	t.Helper()
	figures, err := r.Figures()
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range figures {
		checkSVG(t, f)
	}
	return figures
}

func TestRebuildingGivesTheSameBytes(t *testing.T) {
	r := runCase{base: "rs_asian", set: []string{"hedge.cost=0.001"}}.train(t)
	if first, second := r.Page(mustDraw(t, r)), r.Page(mustDraw(t, r)); first != second {
		t.Error("two pages of one run differ")
	}
}

func TestRunPageInABrowser(t *testing.T) {
	r := runCase{base: "rs_put"}.train(t)
	r.Name, r.Description = `<script>document.title="run"</script>`, `=1+1 <img src="x.png">`
	r.Config, r.Outcome.Result.Warnings = "name: </pre><b>x</b>", []string{"tail: <i>few</i> paths"}
	figures := mustDraw(t, r)

	page := testenv.Browse(t, r.Page(figures))
	if len(page.Requests) > 0 || page.Scripts > 0 || page.Overflow || !strings.HasPrefix(page.Title, r.Name) {
		t.Errorf("requests %v, %d scripts, overflow %v, title %q", page.Requests, page.Scripts, page.Overflow, page.Title)
	}
	res := r.Outcome.Result
	for _, want := range []string{r.Name, r.Description, r.Config, res.Warnings[0], plusMinus(res.Price, res.PriceSE)} {
		if !strings.Contains(page.Text, want) {
			t.Errorf("the page does not show %q", want)
		}
	}
	small := func(b testenv.Box) bool { return b.Width < 600 || b.Height < 200 || b.Shapes < 10 }
	if len(page.Figures) != len(figures) || slices.ContainsFunc(page.Figures, small) {
		t.Errorf("%d figures were laid out as %v", len(figures), page.Figures)
	}
}

func TestTheBrowserCheckSeesFaults(t *testing.T) {
	page := testenv.Browse(t, `<!DOCTYPE html><style>p { background: url(b.png) }</style><img src="a.png"><script></script>
		<div style="width: 3000px">wide</div><svg width="0" height="0"></svg>`)
	if !slices.Contains(page.Requests, "a.png") || !slices.Contains(page.Requests, "url(b.png") ||
		page.Scripts != 1 || !page.Overflow || !slices.Equal(page.Figures, []testenv.Box{{}}) {
		t.Errorf("the browser found %+v", page)
	}
}

func TestAnEmptyRunIsAnErrorNotAPanic(t *testing.T) {
	if _, err := (Run{}).Figures(); err == nil {
		t.Error("an empty run was drawn")
	}
	if err := (Run{}).WriteCSV(t.Context(), new(strings.Builder), 0); err == nil {
		t.Error("an empty run was exported")
	}
	if text := (Run{Name: "empty"}).Summary(); !strings.HasPrefix(text, "empty\n") {
		t.Errorf("the summary is %q", text)
	}
}
