package deephedge

import (
	"cmp"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/fitfile"
)

// FitChoice says how a [Calibration] becomes an experiment.
type FitChoice struct {
	// Model is one of the fitted models; "" means the best by BIC.
	Model string
	// Today starts the market from the regime or variance filtered through the
	// last price, instead of the stationary one.
	Today bool
	// Rate is the yearly interest rate, which prices alone do not give. A chain gives its own.
	Rate float64
}

// Experiment returns a 60-day put, at the money at the last price, in a fitted market.
func (c Calibration) Experiment(choice FitChoice) (*Experiment, error) {
	e, _, err := c.experiment(choice)
	return e, err
}

// YAML returns that experiment as a file for "deephedge train -exp".
func (c Calibration) YAML(choice FitChoice) (string, error) {
	_, text, err := c.experiment(choice)
	return text, err
}

func (c Calibration) experiment(choice FitChoice) (*Experiment, string, error) {
	if len(c.Ranking) == 0 {
		return nil, "", input.Errorf("", "nothing has been fitted; call Calibrate")
	}
	fit := c.Fits[cmp.Or(choice.Model, c.Ranking[0])]
	if fit == nil {
		return nil, "", input.Unknown("model", "fitted model", choice.Model, c.Ranking)
	}
	if !finite(choice.Rate) {
		return nil, "", input.Errorf("rate", "is %g; give a yearly rate, such as 0.02", choice.Rate)
	}
	return fittedExperiment(fit.Model, fitfile.YAML(&c.Result, fit, choice.Today, choice.Rate))
}

// fittedExperiment checks a fitted market's file, and returns it both ways.
func fittedExperiment(model, text string) (*Experiment, string, error) {
	config, err := experiments.Loader{}.Parse(model+".yaml", []byte(text))
	if err != nil {
		return nil, "", err
	}
	// The experiment names no format, so that it can finish a run that it began under an earlier one.
	e := &Experiment{config: config}
	if err := cmp.Or(e.Set("format", nil), e.Validate()); err != nil {
		return nil, "", err
	}
	return e, text, nil
}
