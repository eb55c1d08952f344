package deephedge

import (
	"context"

	"github.com/deephedge-go/deephedge/backtest"
	"github.com/deephedge-go/deephedge/report"
)

// BacktestOptions chooses the windows. The zero value takes every one.
type BacktestOptions = backtest.Settings

// Backtest is a run's record over a history. It prints as a summary, displays
// itself in a notebook and encodes to JSON as "deephedge backtest -json" does.
type Backtest struct {
	backtest.Result

	run    report.Run
	prices *Prices
}

// Backtest hedges the run's claim over every window of real prices, and sets
// the realised risk beside the model's own and that of the baselines.
func (r Result) Backtest(ctx context.Context, p *Prices, o BacktestOptions) (*Backtest, error) {
	result, err := backtest.Windows(ctx, r.trained(), p, o)
	if err != nil {
		return nil, err
	}
	return &Backtest{Result: *result, run: r.Report(), prices: p}, nil
}

func (b Backtest) report() report.Backtest {
	return report.Backtest{Run: b.run, Prices: b.prices, Result: &b.Result}
}

// String returns the summary that the command line prints.
func (b Backtest) String() string { return b.report().Summary() }

// HTML returns the summary for a notebook.
func (b Backtest) HTML() string { return b.report().HTML() }

// Figures draws the errors through time and their distribution.
func (b Backtest) Figures() []report.Figure { return b.report().Figures() }

// Page returns a self-contained HTML page with the summary and the figures.
func (b Backtest) Page() string { return b.report().Page() }
