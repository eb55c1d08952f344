package experiments

import (
	"slices"

	"github.com/spf13/viper"
)

// kindredMarkets groups the models in which a parameter's name has one meaning.
// Elsewhere it does not: mu is daily in gjr_garch, and a list in regime_switching.
var kindredMarkets = [][]string{
	{"black_scholes", "merton", "kou", "heston", "bates", "rough_bergomi", "local_vol"},
	{"gjr_garch", "garch_bootstrap"},
}

// overlay returns base with a layer on top. Sections merge key by key; a list
// or a scalar replaces what was there, and null removes it. Neither argument is changed.
func (c catalog) overlay(base, layer tree) tree {
	base, layer = cloneTree(base), cloneTree(layer)
	c.dropStale(base, layer)
	c.dropRivals(base, layer)
	if params, ok := lookup(base, "market.params").(tree); ok && lookup(layer, "market.params.file") != nil {
		delete(params, "sha256") // of the file that the layer replaces
	}
	dropStaleQuotes(base, layer)
	if layer["calibration"] == nil && (lookup(layer, "market.model") != nil || lookup(layer, "market.params") != nil) {
		delete(base, "calibration") // of the parameters that the layer changes
	}
	makeWay(base, layer)
	v := viper.New()
	_, _ = v.MergeConfigMap(base), v.MergeConfigMap(layer) // which never fails
	return v.AllSettings()
}

// makeWay removes from base whatever the layer replaces, since Viper would keep
// a section rather than let a scalar take its place.
func makeWay(base, layer tree) {
	for name, value := range layer {
		below, wasSection := base[name].(tree)
		above, isSection := value.(tree)
		if !isSection || !wasSection {
			if wasSection && value == (blank{}) { // a heading with nothing under it
				delete(layer, name)
				continue
			}
			delete(base, name)
		}
		if isSection {
			makeWay(below, above)
		} else if value == (unset{}) {
			delete(layer, name)
		}
	}
}

// dropStale removes from base the keys of each model that the layer replaces.
func (c catalog) dropStale(base, layer tree) {
	for _, role := range roles {
		below, _ := base[role.section].(tree)
		above, _ := layer[role.section].(tree)
		c[role.kind].dropStale(below, above)
	}
}

// dropStale removes from a section the old model's keys that do not apply to the
// model that the layer names. Keys that the old model did not have are left, to be judged.
func (f *family) dropStale(section, layer tree) {
	oldName, old, oldErr := f.choose("", section)
	newName, chosen, newErr := f.choose("", layer)
	if oldErr != nil || newErr != nil || oldName == newName {
		return
	}
	keep := namesOf(fieldsOf(chosen))
	if f.nest != "" {
		section, _ = section[f.nest].(tree)
		if !slices.ContainsFunc(kindredMarkets, func(kin []string) bool { return slices.Contains(kin, oldName) && slices.Contains(kin, newName) }) {
			keep = nil
		}
	}
	for _, name := range namesOf(fieldsOf(old)) {
		if !slices.Contains(keep, name) {
			delete(section, name)
		}
	}
}
