package experiments

import (
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/compat"
)

// Vary returns r as a configuration that may change again. If other is not nil, all that
// surrounds the hedge is taken from it: the market, the risk measure, the costs, any
// limit or instruments that it sets, the seed and the test.
func (r *Resolved) Vary(other *Config) (*Config, error) {
	c, err := Loader{Registry: r.registry}.Parse("config.json", r.JSON)
	if err == nil && !compat.Of(r.Format).NoMemory && r.Problem.World.Memory == nil && slices.Contains(observedIn(r.Problem.Long), "memory") {
		err = c.Set("network.memory", []float64{}) // recorded paths must not add features that the hedge never saw
	}
	if err != nil || other == nil {
		return c, err
	}
	return c, c.take(func(c *Config) error {
		c.values = cloneTree(c.values)
		from := cloneTree(other.values)
		for _, name := range []string{"market", "calibration", "risk", "seed", "test"} {
			if c.values[name] = from[name]; from[name] == nil {
				delete(c.values, name)
			}
		}
		hedge, _ := from["hedge"].(tree)
		if delete(hedge, "every"); strings.EqualFold(valueText(hedge["limit"]), "auto") {
			delete(hedge, "limit")
		}
		c.values = c.catalog.overlay(c.values, tree{"hedge": hedge})
		return nil
	})
}
