package deephedge

import (
	"cmp"
	"context"

	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/fitfile"
	"github.com/deephedge-go/deephedge/report"
)

// Chain is one day's option quotes, with the forwards, rates and dividends that they imply.
type Chain = calibrate.Chain

// ChainOptions supply what a file of option quotes lacks.
type ChainOptions = calibrate.ChainOptions

// ReadChain reads Cboe's or yfinance's export of an option chain, or a table of expiry, strike, type, bid and ask.
func ReadChain(path string, o ChainOptions) (*Chain, error) { return calibrate.ReadChain(path, o) }

// ChainCalibration is markets fitted to one chain. It prints, displays and encodes as a [Calibration] does.
type ChainCalibration struct {
	calibrate.ChainResult
}

// CalibrateChain fits heston, bates, local_vol or all three to a chain's implied volatilities.
// To take the dynamics from a history instead, give the chain to [Calibrate] in its options.
func CalibrateChain(ctx context.Context, c *Chain, o CalibrateOptions) (*ChainCalibration, error) {
	r, err := calibrate.RunChain(ctx, c, o)
	if err != nil {
		return nil, err
	}
	return &ChainCalibration{*r}, nil
}

func (c ChainCalibration) report() report.Smiles { return report.Smiles{Result: &c.ChainResult} }

// String returns the summary that the command line prints.
func (c ChainCalibration) String() string { return c.report().Summary() }

// HTML returns the summary for a notebook.
func (c ChainCalibration) HTML() string { return c.report().HTML() }

// Page returns the summary and the figures as a standalone HTML page.
func (c ChainCalibration) Page() string { return c.report().Page() }

// Figures draws the fitted smiles over the bids and asks.
func (c ChainCalibration) Figures() []report.Figure { return c.report().Figures() }

// Experiment returns a listed put, at the money, in a fitted market. The model "" is the one with the least error.
func (c ChainCalibration) Experiment(model string) (*Experiment, error) {
	e, _, err := c.experiment(model)
	return e, err
}

// YAML returns that experiment as a file for "deephedge train -exp".
func (c ChainCalibration) YAML(model string) (string, error) {
	_, text, err := c.experiment(model)
	return text, err
}

func (c ChainCalibration) experiment(model string) (*Experiment, string, error) {
	if len(c.Ranking) == 0 {
		return nil, "", input.Errorf("", "nothing has been fitted; call CalibrateChain")
	}
	if model = cmp.Or(model, c.Ranking[0]); c.Fits[model] == nil {
		return nil, "", input.Unknown("model", "fitted model", model, c.Ranking)
	}
	return fittedExperiment(model, fitfile.ChainYAML(&c.ChainResult, model))
}
