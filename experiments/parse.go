package experiments

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// parseFile reads text in the syntax that the name's extension gives, YAML by default.
// Viper decodes TOML only. Its YAML and JSON decoders let a repeated key or a change of case
// overwrite a value, round large integers, read 010 as eight, and drop a key that has no value.
func parseFile(name string, text []byte) (tree, error) {
	if bytes.Count(text, []byte("{")) > maxSections {
		return nil, within(name, errTooManySections)
	}
	parse := parseYAML
	switch strings.ToLower(filepath.Ext(name)) {
	case ".json":
		parse = parseJSON
	case ".toml":
		parse = parseTOML
	}
	value, err := parse("", text)
	if err == nil {
		_, err = countKeys(value)
	}
	t, _ := value.(tree)
	if err == nil && len(t) == 0 {
		err = input.Errorf("", "holds no configuration; it needs keys such as extends, market and claim")
	} else if err != nil && !input.Is(err) {
		err = fmt.Errorf("%w%s", err, likelyCause(text))
	}
	maps.DeleteFunc(t, func(key string, section any) bool { return key == schemaKey || reflect.DeepEqual(section, tree{}) })
	return t, within(name, err)
}

// within says in which file or variable a fault lies.
func within(place string, err error) error {
	if err == nil {
		return nil
	}
	return input.Errorf(place, "%v", err)
}

func parseTOML(key string, text []byte) (any, error) {
	if err := checkTOMLSize(text); err != nil {
		return nil, err
	}
	decoder, _ := viper.NewCodecRegistry().Decoder("toml") // which is built in
	values := map[string]any{}
	if err := decoder.Decode(text, values); err != nil {
		var placed interface{ Position() (row, column int) }
		if errors.As(err, &placed) {
			line, _ := placed.Position()
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		return nil, err
	}
	return fromGo(key, values, 0)
}

func parseYAML(key string, text []byte) (any, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var value any = blank{}
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return value, nil
		}
		if err != nil {
			return nil, fmt.Errorf("is not valid YAML: %s", strings.TrimPrefix(err.Error(), "yaml: "))
		}
		next, err := newWalk(text).value(key, document.Content[0], 0)
		switch {
		case err != nil:
			return nil, err
		case next == blank{}:
		case value != blank{}:
			return nil, fmt.Errorf("line %d: a second YAML document begins; keep one to a file", document.Line)
		default:
			value = next
		}
	}
}

// yamlWalk turns YAML nodes into a tree. Its budget stops a few aliases from expanding without end:
// each node costs its text and valueCost, and each section, written or implied by a dot, sectionCost more.
type yamlWalk struct{ budget int }

const valueCost, sectionCost = 4, 32

func newWalk(text []byte) *yamlWalk { return &yamlWalk{4 * max(len(text), maxFileBytes)} }

func (w *yamlWalk) value(key string, n *yaml.Node, depth int) (any, error) {
	if w.budget -= valueCost + len(n.Value); w.budget < 0 || depth > maxNesting {
		return nil, fmt.Errorf("line %d: the nesting is too deep, or the sections and aliases expand too far", n.Line)
	}
	if err := checkKeyLength(key); err != nil {
		return nil, err
	}
	switch {
	case n.Kind == yaml.AliasNode:
		return w.value(key, n.Alias, depth+1)
	case n.Kind == yaml.MappingNode:
		return w.mapping(key, n, depth)
	case n.Kind == yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			var err error
			if list[i], err = w.value(element(key, i), item, depth+1); err != nil {
				return nil, err
			}
		}
		return list, nil
	case n.ShortTag() != "!!null":
		return n.Value, nil
	case n.Value == "":
		return blank{}, nil
	}
	return unset{}, nil
}

func (w *yamlWalk) mapping(key string, n *yaml.Node, depth int) (any, error) {
	if w.budget -= sectionCost; len(n.Content) > 2*maxKeys {
		return nil, errTooManyKeys
	}
	t, seen := tree{}, map[string]int{}
	var merged []any
	for i := 0; i < len(n.Content); i += 2 {
		name := n.Content[i]
		if first, ok := seen[name.Value]; ok {
			return nil, input.Errorf(join(key, name.Value), "is given twice, on lines %d and %d; keep one", first, name.Line)
		}
		seen[name.Value] = name.Line
		w.budget -= len(name.Value) + sectionCost*strings.Count(name.Value, ".")
		value, err := w.value(join(key, name.Value), n.Content[i+1], depth+1)
		if err != nil {
			return nil, err
		}
		if name.ShortTag() == "!!merge" {
			if merged, _ = value.([]any); merged == nil {
				merged = []any{value}
			}
		} else if err := insert(t, key, name.Value, value); err != nil {
			return nil, err
		}
	}
	for _, value := range merged { // "<<" supplies the keys that are not given
		more, ok := value.(tree)
		if !ok {
			return nil, fmt.Errorf("line %d: << needs a section to merge", n.Line)
		}
		for name, value := range more {
			t[name] = cmp.Or(t[name], value)
		}
	}
	return t, nil
}

// parseJSON turns the text into YAML nodes, so that the same checks apply to both.
func parseJSON(key string, text []byte) (any, error) {
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		if e, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("is not valid JSON: line %d: %w", 1+bytes.Count(text[:max(e.Offset-1, 0)], []byte("\n")), err)
		}
		return nil, err
	}
	d, line, read := json.NewDecoder(bytes.NewReader(text)), 1, int64(0)
	d.UseNumber()
	var next func() *yaml.Node
	next = func() *yaml.Node {
		token, _ := d.Token() // the text is valid
		line, read = line+bytes.Count(text[read:d.InputOffset()], []byte("\n")), d.InputOffset()
		n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: fmt.Sprint(token), Line: line}
		if kind, opens := map[any]yaml.Kind{json.Delim('['): yaml.SequenceNode, json.Delim('{'): yaml.MappingNode}[token]; opens {
			for n.Kind = kind; d.More(); {
				n.Content = append(n.Content, next())
			}
			next() // the closing bracket
		} else if token == nil {
			n.Tag = "!!null"
		}
		return n
	}
	return newWalk(text).value(key, next(), 0)
}
