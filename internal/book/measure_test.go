package book_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

var measure = flag.Bool("measure", false, "measure planning afresh, in about five CPU minutes")

// TestPlanningAfresh gives the manual's table. With no costs and no market state, the command's target
// is a function of the day and the spot. So it is run at default settings along a few lines of prices, each
// with its own folder, and simulated paths interpolate its departure from delta between those lines.
func TestPlanningAfresh(t *testing.T) {
	if !*measure {
		t.Skip("needs -measure")
	}
	const days, paths, sigma, rate = 15, 1_000_000, 0.1952, 0.02 // as in bsm_put
	lines := []float64{-2.4, -1.4, -0.65, 0, 0.65, 1.4, 2.4}     // in deviations of the shorter of the time gone and the time left
	deviation := func(days int) float64 { return sigma * math.Sqrt(float64(days)/260) }
	delta := func(day int, spot float64) float64 {
		v := deviation(days - day)
		return distuv.UnitNormal.CDF((math.Log(spot/100)+rate*float64(days-day)/260)/v+v/2) - 1
	}
	e, err := deephedge.Load("bsm_put")
	must(t, err)
	must(t, e.Set("test.paths", 2000)) // which no target depends on
	b := deephedge.Book{Experiment: e, Trades: []deephedge.Trade{
		{ID: "p", Quantity: -1, Traded: "2024-03-04", Claim: terms{"type": "put", "strike": 100, "days": days}},
	}}
	first := t.TempDir()
	start := position(t, &b, closes(100, 100), deephedge.BookOptions{Dir: first, AsOf: session(0)})

	spots, gaps := make([][]float64, days), make([][]float64, days)
	for _, z := range lines {
		dir, line := t.TempDir(), []float64{100}
		must(t, os.CopyFS(dir, os.DirFS(first)))
		for day := 1; day < days; day++ {
			line = append(line, 100*math.Exp(z*deviation(min(day, days-day))))
			s := position(t, &b, closes(line...), deephedge.BookOptions{Dir: dir})
			spots[day], gaps[day] = append(spots[day], s.Spot), append(gaps[day], s.Target-delta(day, s.Spot))
		}
	}
	curves := make([]interp.PiecewiseLinear, days)
	for day := 1; day < days; day++ {
		must(t, curves[day].Fit(spots[day], gaps[day]))
		t.Logf("day %2d: target − delta is %+.3f", day, gaps[day])
	}

	run, err := deephedge.Open(filepath.Join(first, start.Run))
	must(t, err)
	w := &run.Problem.World
	trained, err := train.NewHedger(run.Problem, run.Networks, train.Short)
	must(t, err)
	names, growth := []string{"trained", "afresh", "delta"}, w.Growth(days)
	losses := make([][]float64, len(names)) // beyond the first day's mark
	must(t, w.EachBlock(t.Context(), 2, simulate.Test, paths, 1, func(_, _ int, block *simulate.Paths) error {
		ledger, err := trained.Replay(block)
		for p := 0; err == nil && p < block.Count; p++ {
			gains := []float64{0, 0, 0}
			for day := range days {
				spot, afresh := block.Spot[day][0][p], start.Target
				if day > 0 {
					afresh = delta(day, spot) + curves[day].Predict(spot)
				}
				for i, held := range []float64{ledger.Position[day][0][p], afresh, delta(day, spot)} {
					gains[i] += held * block.Gain[day][0][p]
				}
			}
			for i, gain := range gains {
				losses[i] = append(losses[i], block.Payoff[p]-growth*(gain+run.Price))
			}
		}
		return err
	}))
	t.Logf("price %.4f ± %.4f", run.Price, run.PriceSE)
	for i, name := range names {
		slices.Sort(losses[i])
		row := fmt.Sprintf("%-8s", name)
		for _, level := range []float64{0.95, 0.99, 0.999} {
			threshold, terms := losses[i][int(level*paths)], make([]float64, paths)
			for p, loss := range losses[i] {
				terms[p] = threshold + max(loss-threshold, 0)/(1-level)
			}
			mean, deviation := stat.MeanStdDev(terms, nil)
			row += fmt.Sprintf("  CVaR %g: %.4f ± %.4f", level, mean, deviation/math.Sqrt(paths))
			if name == "trained" && level == 0.95 { // these accounts are the run's own
				near(t, "the trained hedge's risk", mean, run.Short.Risk-growth*run.Price, 4*run.Short.SE)
			}
		}
		t.Log(row)
	}
}
