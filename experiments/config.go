// Package experiments reads configurations and builds the problems that they describe.
//
// A [Loader] stacks layers, each overriding the one before: the defaults, an
// experiment with all that it extends, a preset and the environment. The
// [Config] that it returns takes further changes, and [Config.Resolve] checks
// the whole and builds it. Every fault is reported by its key.
// docs/configuration.md lists the keys.
package experiments

import (
	"path/filepath"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Config is a configuration that may still change. It may be resolved and cloned
// from many goroutines, as long as none changes it.
type Config struct {
	registry Registry
	catalog  catalog
	keys     keyList // of every model
	// steps are kept so that they can be taken again, from another format's defaults.
	steps   []step
	values  tree  // never changed in place, so clones share it
	format  int   // whose defaults lie under the values
	assumed int   // the steps are read as they were when this format was the newest; zero for today
	fault   error // why they cannot be read so; Resolve reports it
}

// step applies one layer. It reads no file and no working directory, so it can be repeated.
type step func(*Config) error

// take adds a step, or changes nothing if that fails.
func (c *Config) take(s step) error {
	next := *c
	next.steps = append(slices.Clip(c.steps), s)
	err := s(&next)
	if err == nil && next.format != next.wantedFormat() {
		err = next.replay()
	}
	if err == nil {
		*c = next
	}
	return err
}

// replay takes every step again, from the defaults of the format that is wanted.
func (c *Config) replay() error {
	c.format = c.wantedFormat()
	c.values = c.defaults()
	for _, s := range c.steps {
		if err := s(c); err != nil {
			return err
		}
	}
	return nil
}

// Clone returns a copy that changes independently.
func (c *Config) Clone() *Config {
	clone := *c
	return &clone
}

// Name returns the experiment's name.
func (c *Config) Name() string {
	name, _ := c.values["name"].(string)
	return name
}

// Set changes one key, such as "claim.strike" or "market.params.sigma[1]". The
// value is a number, a string, a bool, or a slice, map or struct of those; nil
// restores the default. An unknown key is an error at once, and changes nothing.
// Values are checked by [Config.Resolve], when all are known.
func (c *Config) Set(key string, value any) error {
	converted, err := fromGo(key, value, 0)
	if err != nil {
		return err
	}
	return c.assign([]assignment{{key, converted}})
}

// Override is [Config.Set] for the text that -set takes, such as
// "network.hidden=[32, 32]". The assignments form one layer.
func (c *Config) Override(assignments ...string) error {
	parsed, err := parseOverrides(assignments)
	if err != nil {
		return err
	}
	return c.assign(parsed)
}

// assign applies assignments as one layer, whose relative paths start from the working directory.
func (c *Config) assign(assignments []assignment) error {
	if len(assignments) == 0 {
		return nil
	}
	dir, _ := filepath.Abs("") // if it is gone, only a relative path is at fault
	return c.take(func(c *Config) error {
		for rest := assignments; len(rest) > 0; {
			n := c.oneLayer(rest)
			layer, err := c.layerOf(rest[:n])
			if err == nil {
				err = c.apply(layer, dir)
			}
			if err != nil {
				return err
			}
			rest = rest[n:]
		}
		return nil
	})
}

// apply puts a layer on top. Its relative paths start from dir. It is for steps,
// as it leaves the configuration changed even if it fails.
func (c *Config) apply(layer tree, dir string) error {
	if _, err := formatOf(layer); err != nil {
		return err
	}
	if _, err := countKeys(layer); err != nil {
		return err
	}
	layer = cloneTree(layer)
	spellOutChain(layer)
	if err := anchorPaths(layer, dir); err != nil {
		return err
	}
	c.values = c.catalog.overlay(c.values, layer)
	return c.checkKeys("", layer)
}

// anchorPaths makes a layer's paths absolute, so that a run opens from anywhere.
func anchorPaths(layer tree, dir string) error {
	for section, name := range map[string]string{"market.params": "file", chainKey: "file", "train": "warm_start"} {
		t, _ := lookup(layer, section).(tree)
		if path, _ := t[name].(string); path != "" {
			absolute, err := filepath.Abs(relativeTo(dir, path))
			if err != nil {
				return input.Under(join(section, name), err)
			}
			t[name] = absolute
		}
	}
	return nil
}

func relativeTo(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}
