package experiments

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

const (
	paperSweep = "paper"

	nameKey    = "name"
	extendsKey = "extends"
	seedKey    = "seed"
	jointKey   = "joint"
)

// Sweep is a family of configurations over one base: every entry of a list, at
// every point of a grid. docs/batch.md describes its file.
type Sweep struct {
	name   string
	paper  bool   // it is the built-in sweep of that name
	joint  bool   // its cells may share networks
	dir    string // where the cells' relative paths start
	parent string // the experiment that a cell extends unless it names another
	// base returns what a cell starts from, given the experiment that it extends, if any.
	base      func(extends string) (*Config, error)
	entries   [][]assignment
	axes      []axis
	overrides []assignment
}

// axis is a key of the grid, and the values that it takes.
type axis struct {
	key    string
	values []any
}

// Sweep starts a sweep over the configuration as it is now. It has no cells
// until [Sweep.Vary] or [Sweep.Add] gives it some.
func (c *Config) Sweep() *Sweep {
	base := c.Clone()
	return &Sweep{name: c.Name(), base: func(extends string) (*Config, error) {
		if extends != "" {
			return nil, input.Errorf(extendsKey, "only the cells of a sweep file can switch experiments")
		}
		return base.Clone(), nil
	}}
}

// LoadSweep reads the built-in sweep of this name, or else the YAML, TOML or JSON
// file at this path. The preset and the environment apply to every cell, below
// the cell's own values.
func (l Loader) LoadSweep(name string) (*Sweep, error) {
	if builtin, ok := builtinName(sweepDir, name, name); ok {
		name = builtin
	}
	text, err := readSweep(name)
	if err != nil {
		return nil, err
	}
	layer, err := parseFile(name, text)
	if err != nil {
		return nil, err
	}
	s := &Sweep{paper: name == paperSweep, dir: filepath.Dir(name)}
	s.name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	if err := s.read(l, layer); err != nil {
		return nil, within(name, err)
	}
	return s, nil
}

func readSweep(name string) ([]byte, error) {
	if text, ok := embedded(sweepDir, name); ok {
		return text, nil
	}
	if _, ok := embedded(builtinDir, name); ok {
		return nil, input.Errorf(name, "is one experiment; a sweep over it is a file with \"extends: %s\" and a grid, "+
			"such as \"grid: {claim.strike: [90, 100, 110]}\"", name)
	}
	if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`) {
		return nil, input.Unknown("", "sweep", name, embeddedNames(sweepDir))
	}
	return readText(name)
}

// read takes the sweep's own keys out of a file. What is left applies to every cell.
func (s *Sweep) read(l Loader, common tree) error {
	if _, err := formatOf(common); err != nil {
		return err
	}
	own := []string{"grid", "cells", jointKey, nameKey, extendsKey}
	for _, key := range sortedKeys(common) {
		if near := input.Nearest(key, own[:3]); near != "" && near != key && !slices.Contains(catalog{}.keys(nil), key) {
			return input.Unknown(key, "key", key, own)
		}
	}
	if common["grid"] == nil && common["cells"] == nil {
		return input.Errorf("", "has neither grid nor cells, so it is no sweep; add, say, \"grid: {claim.strike: [90, 100, 110]}\"")
	}
	if err := errors.Join(s.readGrid(common["grid"]), s.readCells(common["cells"])); err != nil {
		return err
	}
	for key, into := range map[string]*string{nameKey: &s.name, extendsKey: &s.parent} {
		if value, given := common[key]; given {
			var err error
			if *into, err = nameOf(key, value); err != nil {
				return err
			}
		}
	}
	if value, given := common[jointKey]; given {
		text := strings.ToLower(valueText(value))
		if s.joint = text == "true"; !s.joint && text != "false" {
			return input.Errorf(jointKey, "is %s; give true or false", describe(value))
		}
	}
	for _, key := range own {
		delete(common, key)
	}
	s.base = func(extends string) (*Config, error) {
		return l.load(func(c *Config) error {
			if err := c.checkNulls(common); err != nil {
				return err
			}
			if extends := cmp.Or(extends, s.parent); extends != "" {
				if err := c.extend(s.dir, extends, nil); err != nil {
					return within(extendsKey, err)
				}
			}
			return c.takeLayer(common, s.dir)
		})
	}
	return nil
}

func nameOf(key string, value any) (string, error) {
	if name, _ := value.(string); strings.TrimSpace(name) != "" {
		return name, nil
	}
	return "", input.Errorf(key, "is %s; give a name", describe(value))
}

func (s *Sweep) readGrid(given any) error {
	grid, err := asSection("grid", given)
	if err != nil {
		return err
	}
	for _, a := range leaves("", grid) {
		values, ok := a.value.([]any)
		if !ok {
			return input.Errorf(join("grid", a.key), "is %s; give the list of its values, as in [a, b], or move it out of the grid", describe(a.value))
		}
		if err := s.addAxis(a.key, values); err != nil {
			return input.Under("grid", err)
		}
	}
	return nil
}

func (s *Sweep) readCells(given any) error {
	list, ok := given.([]any)
	if given != nil && (!ok || len(list) == 0) {
		return input.Errorf("cells", "give a list with a section for each cell, as in [{hedge.cost: 0}, {hedge.cost: 0.01}]")
	}
	for i, item := range list {
		entry, err := asSection(element("cells", i), item)
		if err != nil {
			return err
		}
		s.entries = append(s.entries, leaves("", entry))
	}
	return nil
}

func (s *Sweep) addAxis(key string, values []any) error {
	switch {
	case len(values) == 0:
		return input.Errorf(key, "has no values; give at least one")
	case key == nameKey:
		return input.Errorf(key, "cannot be varied; name the entries of cells instead")
	}
	for _, a := range s.axes {
		if overlap(a.key, key) {
			return input.Errorf(key, "is already varied, as %s", a.key)
		}
	}
	s.axes = append(s.axes, axis{key, values})
	return nil
}

// AsFormat1 is [Sweep.AsFormat] for format 1.
func (s *Sweep) AsFormat1() *Sweep { return s.AsFormat(1) }

// AsFormat is [Config.AsFormat] for every cell.
func (s *Sweep) AsFormat(format int) *Sweep {
	old := *s
	old.base = func(extends string) (*Config, error) {
		c, err := s.base(extends)
		if err != nil {
			return nil, err
		}
		return c.AsFormat(format), nil
	}
	return &old
}

// Jointly returns the sweep with or without each cell's [Cell.Joint].
func (s *Sweep) Jointly(joint bool) *Sweep {
	changed := *s
	changed.joint = joint
	return &changed
}

// Name returns the sweep's name.
func (s *Sweep) Name() string { return s.name }

// Vary adds an axis to the grid. Keys and values are as for [Config.Set], and
// are checked by [Sweep.Plan].
func (s *Sweep) Vary(key string, values ...any) error {
	list, err := fromGo(key, values, 0)
	if err != nil {
		return err
	}
	return s.addAxis(strings.ToLower(strings.TrimSpace(key)), list.([]any))
}

// Add adds an entry to the list of cells. The key "name" labels it.
func (s *Sweep) Add(values map[string]any) error {
	entry, err := fromGo("", values, 0)
	if err != nil {
		return err
	}
	s.entries = append(s.entries, leaves("", entry.(tree)))
	return nil
}

// Set changes a key in every cell. [Sweep.Plan] refuses a key that a cell sets itself.
func (s *Sweep) Set(key string, value any) error {
	converted, err := fromGo(key, value, 0)
	if err == nil {
		s.override(assignment{key, converted})
	}
	return err
}

// Override is [Sweep.Set] for the text that -set takes.
func (s *Sweep) Override(assignments ...string) error {
	parsed, err := parseOverrides(assignments)
	for _, a := range parsed {
		s.override(a)
	}
	return err
}

func (s *Sweep) override(a assignment) {
	s.overrides = append(s.overrides, leaves(strings.ToLower(a.key), a.value)...)
}

// leaves flattens a value to assignments that hold no section, in the order of their keys.
func leaves(key string, value any) []assignment {
	section, ok := value.(tree)
	if !ok {
		return []assignment{{key, value}}
	}
	var list []assignment
	for _, name := range sortedKeys(section) {
		list = append(list, leaves(join(key, name), section[name])...)
	}
	return list
}

// overlap reports whether two keys are the same, or one lies within the other.
func overlap(a, b string) bool {
	x, y := assignment{key: a}.path(), assignment{key: b}.path()
	return slices.Equal(x[:min(len(x), len(y))], y[:min(len(x), len(y))])
}
