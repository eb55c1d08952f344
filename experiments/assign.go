package experiments

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/compat"
)

// assignment gives a value to a key such as market.params.sigma[1].
type assignment struct {
	key   string
	value any
}

// parseOverrides reads texts of the form key=value.
func parseOverrides(texts []string) ([]assignment, error) {
	parsed, keys := make([]assignment, len(texts)), 0
	for i, text := range texts {
		key, value, ok := strings.Cut(text, "=")
		if !ok {
			return nil, input.Errorf("", "%.60q sets nothing; give key=value, as in risk.alpha=0.99", text)
		}
		var err error
		if parsed[i], err = parseAssignment(key, value); err != nil {
			return nil, err
		}
		within, err := countKeys(parsed[i].value)
		if keys += 1 + within; err != nil || keys > maxKeys {
			return nil, errTooManyKeys
		}
	}
	return parsed, nil
}

// parseAssignment reads the text of a value: YAML if it starts as a list, a
// section or a quotation does, and otherwise the text itself.
func parseAssignment(key, text string) (assignment, error) {
	key, text = strings.TrimSpace(key), strings.TrimSpace(text)
	if err := checkKeyLength(key); err != nil {
		return assignment{}, err
	}
	if text == "null" {
		return assignment{key, unset{}}, nil
	}
	if text == "" || !strings.ContainsAny(text[:1], `[{"'`) {
		return assignment{key, text}, nil
	}
	value, err := parseYAML(key, []byte(text))
	if err != nil && !input.Is(err) {
		err = within(key, err)
	}
	return assignment{key, value}, err
}

// path splits the key at its dots and indices.
func (a assignment) path() []string {
	return strings.Split(indicesAsDots.Replace(strings.ToLower(a.key)), ".")
}

var indicesAsDots = strings.NewReplacer("[", ".", "]", "")

// oneLayer returns how many of the assignments fit in one layer. A layer cannot
// both empty a section with null and set a key in it.
func (c *Config) oneLayer(assignments []assignment) int {
	for i, a := range assignments {
		empties := func(b assignment) bool { return b.value == unset{} && overlap(a.key, b.key) }
		if !compat.Of(c.assumed).SectionsReplace && slices.ContainsFunc(assignments[:i], empties) {
			return i
		}
	}
	return len(assignments)
}

// layerOf gathers assignments into a layer. A later one wins, key by key.
func (c *Config) layerOf(assignments []assignment) (tree, error) {
	layer := tree{}
	for _, a := range assignments {
		path := a.path()
		if _, err := strconv.Atoi(path[0]); err == nil || slices.Contains(path, "") {
			return nil, input.Errorf("", "%q is not a key; give one such as risk.alpha or market.params.sigma[1]", a.key)
		}
		if !compat.Of(c.assumed).SectionsReplace {
			alone := tree{}
			_, _ = c.place("", nil, alone, path, a.value) // an index fails here, but changes no section's model
			c.catalog.dropStale(layer, alone)
		}
		if _, err := c.place("", c.values, layer, path, a.value); err != nil {
			return nil, err
		}
	}
	return layer, nil
}

// place puts a value at the end of a path that starts from key, and returns the
// layer's new content at key. Held is the layer's content there so far, and
// inherited is that of the layers below. A layer holds a list whole, so a list
// that is indexed is first copied from below.
func (c *Config) place(key string, inherited, held any, path []string, value any) (any, error) {
	if len(path) == 0 {
		if compat.Of(c.assumed).SectionsReplace {
			return visible(clone(value)), nil
		}
		return merge(held, clone(value)), nil
	}
	index, err := strconv.Atoi(path[0])
	if err != nil {
		if _, isList := cmp.Or(held, inherited).([]any); isList {
			return nil, input.Errorf(key, "is a list; give an index, as in %s.%s", element(key, 0), path[0])
		}
		section, ok := held.(tree)
		if !ok {
			section = tree{}
		}
		below, _ := inherited.(tree)
		section[path[0]], err = c.place(join(key, path[0]), below[path[0]], section[path[0]], path[1:], value)
		return section, err
	}
	list, ok := clone(cmp.Or(held, inherited)).([]any)
	if !ok {
		return nil, input.Errorf(key, "is not a list here, so it takes no index; set it whole, as in %s=[a, b]", key)
	}
	if index < 0 || index > len(list) {
		return nil, input.Errorf(element(key, index), "is outside a list of %d; indices start at 0", len(list))
	}
	if index == len(list) {
		list = append(list, nil)
	}
	if len(path) == 1 && otherModel(list[index], value) {
		list[index] = nil // another instrument, leg or asset inherits nothing
	}
	list[index], err = c.place(element(key, index), nil, list[index], path[1:], value)
	return list, err
}

// merge puts a section's keys into the section that is held. Any other value replaces what is held.
func merge(held, value any) any {
	section, wasSection := held.(tree)
	more, isSection := value.(tree)
	switch {
	case wasSection && value == blank{}:
	case !wasSection || !isSection:
		return visible(value)
	}
	for name, value := range more {
		section[name] = merge(section[name], value)
	}
	return section
}

// otherModel reports whether value names another model than a list's element does.
func otherModel(element, value any) bool {
	old, _ := element.(tree)
	given, _ := value.(tree)
	return slices.ContainsFunc([]string{"type", "model"}, func(selector string) bool {
		return given[selector] != nil && !strings.EqualFold(valueText(given[selector]), valueText(old[selector]))
	})
}
