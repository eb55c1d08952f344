// Package deephedge prices derivatives by equal risk pricing with deep hedging:
// it trains a hedge for the buyer and one for the seller, and finds the price at
// which both are left with the same risk.
//
//	experiment, err := deephedge.Load("rs_put")
//	err = experiment.Set("claim.strike", 95)
//	result, err := experiment.Run(ctx, deephedge.Options{})
//	fmt.Println(result.Price, "±", result.PriceSE)
//
// [Load] names a built-in experiment or a configuration file. [Experiment.Run]
// trains it, in memory or in a run folder, which [Open] reads back.
// [Result.Position] asks the trained hedge what to hold. A [Loader] adds presets,
// the environment, and your own markets, claims, risk measures and policies.
//
// The package prints nothing, and runs may go on side by side as far as memory
// allows. [IsBadInput] tells a fault in what was given from a run that failed.
package deephedge

import (
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/train"
)

// Registry names your own markets, claims, instruments, risk measures and policies.
type Registry = experiments.Registry

// Progress reports how far a run has come.
type Progress = train.Progress

// Side is a position in the claim.
type Side = train.Side

// The buyer's and the seller's side.
const (
	Long  = train.Long
	Short = train.Short
)

// IsBadInput reports whether err is a fault in a configuration, an option or a
// file, which its message names. Any other error is a run that failed or was cancelled.
func IsBadInput(err error) bool { return input.Is(err) }

// Loader is [Load] and [Open] with more say. The zero value behaves as they do.
type Loader struct {
	Registry Registry
	// Preset is "paper", "quick", "precise" or "". Open ignores it.
	Preset string
	// Environ holds DEEPHEDGE_* variables, as os.Environ returns them. The
	// process's own are never read. Open ignores it.
	Environ []string
}

// Load reads a built-in experiment, such as "rs_put", or a YAML, TOML or JSON file.
func Load(name string) (*Experiment, error) { return Loader{}.Load(name) }

// Load is like the function [Load].
func (l Loader) Load(name string) (*Experiment, error) {
	config, err := experiments.Loader(l).Load(name)
	if err != nil {
		return nil, err
	}
	return &Experiment{config: config}, nil
}
