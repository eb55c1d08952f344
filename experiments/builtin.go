package experiments

import (
	"embed"
	"os"
	"strings"
)

//go:embed defaults.yaml builtin presets sweeps
var files embed.FS

const (
	builtinDir = "builtin"
	presetDir  = "presets"
	sweepDir   = "sweeps"
)

// Info describes something that is built in.
type Info struct {
	Name        string `json:"name"`
	Description string `json:"description"` // one line
}

// Builtin lists the built-in experiments, by name.
func Builtin() []Info { return describeAll(builtinDir) }

// Presets lists the presets, by name.
func Presets() []Info { return describeAll(presetDir) }

// Sweeps lists the built-in sweeps, by name.
func Sweeps() []Info { return describeAll(sweepDir) }

// describeAll takes each description from the comment on its file's first line.
func describeAll(dir string) []Info {
	var list []Info
	for _, name := range embeddedNames(dir) {
		text, _ := embedded(dir, name)
		line, _, _ := strings.Cut(string(text), "\n")
		list = append(list, Info{Name: name, Description: strings.TrimSpace(strings.TrimPrefix(line, "#"))})
	}
	return list
}

func embeddedNames(dir string) []string {
	entries, _ := files.ReadDir(dir) // it is embedded
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = strings.TrimSuffix(e.Name(), ".yaml")
	}
	return names
}

func embedded(dir, name string) ([]byte, bool) {
	text, err := files.ReadFile(strings.TrimPrefix(dir+"/", "/") + name + ".yaml")
	return text, err == nil
}

// builtinName reports whether name is that of an embedded file, and returns it as the
// file spells it. In another case than that, the name yields to a user's file at path.
func builtinName(dir, name, path string) (string, bool) {
	if _, err := os.Stat(path); err != nil {
		name = strings.ToLower(name)
	}
	_, ok := embedded(dir, name)
	return name, ok
}

// applyEmbedded applies a preset or a built-in experiment, after all that it extends.
func (c *Config) applyEmbedded(dir, name string) error {
	layer := c.file(dir, name)
	if parent, ok := layer[extendsKey].(string); ok {
		if err := c.applyEmbedded(dir, parent); err != nil {
			return err
		}
		delete(layer, extendsKey)
	}
	if dir == builtinDir {
		layer[nameKey] = name
	}
	return c.apply(layer, "")
}

// Model describes a built-in model.
type Model struct {
	Selector string   `json:"selector"` // the key that chooses it, such as "claim.type"
	Name     string   `json:"name"`
	Keys     []string `json:"keys"` // its own
}

// Models lists the built-in markets, claims, instruments, risk measures and policies.
func Models() []Model {
	c, _ := newCatalog(Registry{}) // only a registry's own entries can be at fault
	var list []Model
	for _, role := range roles {
		f := c[role.kind]
		for _, name := range sortedKeys(f.models) {
			list = append(list, Model{Selector: join(role.section, f.selector), Name: name, Keys: namesOf(fieldsOf(f.models[name]()))})
		}
	}
	return list
}
