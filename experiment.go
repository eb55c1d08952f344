package deephedge

import "github.com/deephedge-go/deephedge/experiments"

// Experiment is a configuration to run. Any number of goroutines may run or
// clone it at once, as long as none changes it.
type Experiment struct {
	config *experiments.Config
}

// Name returns the experiment's name.
func (e *Experiment) Name() string { return e.config.Name() }

// Clone returns a copy that changes independently.
func (e *Experiment) Clone() *Experiment { return &Experiment{config: e.config.Clone()} }

// Set changes one key, such as "claim.strike" or "market.params.sigma[1]". The
// value is a number, a string, a bool, or a slice, map or struct of those; nil
// restores the default. An unknown key is an error at once, and changes nothing.
// Values are checked by Validate and Run, when all are known.
func (e *Experiment) Set(key string, value any) error { return e.config.Set(key, value) }

// Override changes keys as the command line's -set does, as in
// Override("risk.alpha=0.99", "network.hidden=[32, 32]").
func (e *Experiment) Override(assignments ...string) error { return e.config.Override(assignments...) }

// Validate reports the first fault in the configuration, by its key.
func (e *Experiment) Validate() error {
	_, err := e.config.Resolve()
	return err
}

// YAML returns the configuration with every default written out.
func (e *Experiment) YAML() (string, error) {
	resolved, err := e.config.Resolve()
	if err != nil {
		return "", err
	}
	return string(resolved.YAML), nil
}
