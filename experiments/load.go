package experiments

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Loader reads experiments. The zero value knows the built-in models, applies
// no preset and ignores the environment.
type Loader struct {
	Registry Registry
	Preset   string // one of [Presets], or ""
	// Environ holds variables as os.Environ returns them. DEEPHEDGE_RISK_ALPHA
	// sets risk.alpha, and so on.
	Environ []string
}

// Load reads the built-in experiment of this name, or else the YAML, TOML or
// JSON file at this path.
func (l Loader) Load(name string) (*Config, error) {
	return l.load(func(c *Config) error { return c.extend("", name, nil) })
}

// Parse is [Loader.Load] for a file that is already in memory, in UTF-8. The
// name's extension gives the syntax, and relative paths start from its folder.
func (l Loader) Parse(name string, text []byte) (*Config, error) {
	return l.load(func(c *Config) error { return c.read(name, text, nil) })
}

func (l Loader) load(experiment func(*Config) error) (*Config, error) {
	catalog, err := newCatalog(l.Registry)
	if err != nil {
		return nil, err
	}
	c := &Config{registry: l.Registry, catalog: catalog, keys: catalog.keys(nil), format: Format}
	c.values = c.defaults()
	for _, layer := range []func(*Config) error{experiment, l.takePreset, l.takeEnviron} {
		if err := layer(c); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (l Loader) takePreset(c *Config) error {
	name := strings.ToLower(l.Preset)
	if name == "" {
		return nil
	}
	if _, ok := embedded(presetDir, name); !ok {
		return input.Unknown("", "preset", l.Preset, embeddedNames(presetDir))
	}
	return c.take(func(c *Config) error { return c.applyEmbedded(presetDir, name) })
}

// extend applies an experiment. Chain holds the files that led to it.
func (c *Config) extend(dir, name string, chain []string) error {
	if name, ok := builtinName(builtinDir, name, relativeTo(dir, name)); ok {
		return c.take(func(c *Config) error { return c.applyEmbedded(builtinDir, name) })
	}
	path := relativeTo(dir, name)
	info, err := os.Stat(path)
	switch {
	case name == "", errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`):
		return input.Unknown("", "experiment", name, embeddedNames(builtinDir))
	case err == nil && info.IsDir():
		return input.Errorf(path, "is a folder; give a configuration file, such as a run's config.yaml")
	}
	if slices.ContainsFunc(chain, func(earlier string) bool {
		other, err := os.Stat(earlier)
		return err == nil && os.SameFile(info, other)
	}) {
		return input.Errorf("", "the files extend one another in a cycle: %s", strings.Join(append(chain, path), " → "))
	}
	text, err := readText(path)
	if err != nil {
		return err
	}
	return c.read(path, text, append(chain, path))
}

// read applies a file's text, after all that it extends.
func (c *Config) read(path string, text []byte, chain []string) error {
	layer, err := parseFile(path, text)
	if err != nil {
		return err
	}
	return c.readLayer(path, layer, chain)
}

// readLayer is read for a file that has been parsed.
func (c *Config) readLayer(path string, layer tree, chain []string) error {
	if _, err := formatOf(layer); err != nil {
		return within(path, err)
	}
	if err := c.checkNulls(layer); err != nil {
		return within(path, err)
	}
	if parent, ok := layer["extends"]; ok {
		name, ok := parent.(string)
		if !ok {
			return input.Errorf(path, "extends: is %s; give one experiment's name or file", describe(parent))
		}
		if err := c.extend(filepath.Dir(path), name, chain); err != nil {
			return within(path+": extends", err)
		}
		delete(layer, "extends")
	}
	if layer["name"] == nil {
		layer["name"] = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	}
	return within(path, c.takeLayer(layer, filepath.Dir(path)))
}

// takeLayer adds a layer from a file in dir.
func (c *Config) takeLayer(layer tree, dir string) error {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	return c.take(func(c *Config) error { return c.apply(layer, dir) })
}

// checkNulls refuses a file's null for a key that always has a value. Programs
// write a missing number that way, and the default must not pass for it.
func (c *Config) checkNulls(layer tree) error {
	base := c.defaults()
	for _, key := range c.keys {
		if lookup(layer, key) == (unset{}) && alwaysSet(base, key) {
			return input.Errorf(key, "is null; give a value, or leave the key out")
		}
	}
	return nil
}

// alwaysSet reports whether a key has a value even if no layer gives it one.
func alwaysSet(defaults tree, key string) bool {
	setting := key == seedKey || key == "test.paths" || strings.HasPrefix(key, "train.") && key != "train.warm_start"
	return setting || lookup(defaults, key) != nil
}
