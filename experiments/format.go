package experiments

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path"
	"reflect"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/compat"
)

// Format is the newest configuration format. A format fixes the defaults, the
// presets and the built-in experiments, so that a stored configuration keeps its
// meaning when they change. A configuration that names no format has this one.
const Format = compat.Newest

const formatKey = "format"

// file returns an embedded file as the configuration's format has it.
func (c *Config) file(dir, name string) tree {
	text, _ := embedded(dir, name)
	layer, _ := parseFile(name, text) // the tests read every embedded file, and every row of the table
	for _, values := range compat.Differences(c.format, path.Join(dir, name)) {
		older, _ := parseFile(name, []byte(values))
		layer = c.catalog.overlay(layer, older)
	}
	return layer
}

// defaults returns the lowest layer.
func (c *Config) defaults() tree { return c.file("", "defaults") }

// backdate turns today's defaults, in the struct that into points to, into a format's.
func backdate(format int, of string, into any) error {
	for _, values := range compat.Differences(format, of) {
		d := json.NewDecoder(strings.NewReader(values))
		d.DisallowUnknownFields()
		if err := d.Decode(into); err != nil {
			return fmt.Errorf("experiments: the defaults of %s in format %d: %w", of, format, err)
		}
	}
	return nil
}

// AsFormat returns what the same files, preset and changes gave when an earlier format
// was the newest, so that a run begun under it can be finished. A configuration that
// names its format keeps it.
func (c *Config) AsFormat(format int) *Config {
	old := *c
	if _, old.fault = formatOf(tree{formatKey: fmt.Sprint(format)}); old.fault == nil {
		old.assumed = format
		old.fault = old.replay()
	}
	return &old
}

// AsFormat1 is [Config.AsFormat] for format 1.
func (c *Config) AsFormat1() *Config { return c.AsFormat(1) }

// wantedFormat returns the format that the layers name, or else the default one.
func (c *Config) wantedFormat() int {
	named, _ := formatOf(c.values) // each layer's has been checked
	return cmp.Or(named, c.assumed, Format)
}

// formatOf returns the format that a layer names, or 0.
func formatOf(layer tree) (version int, err error) {
	given := layer[formatKey]
	if given == nil || given == (unset{}) {
		return 0, nil
	}
	if _, err := decodeInteger(formatKey, given, reflect.ValueOf(&version).Elem()); err != nil {
		return 0, err
	}
	if version > Format {
		return 0, input.Errorf(formatKey, "is %d, from a newer deephedge; this one reads up to format %d, so upgrade it", version, Format)
	}
	if version < 1 {
		return 0, input.Errorf(formatKey, "is %d; give %d, or leave it out", version, Format)
	}
	return version, nil
}
