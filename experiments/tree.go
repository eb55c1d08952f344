package experiments

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// tree is a section of a configuration that has not been decoded yet. Its keys
// are in lower case and have no dots. A value is a tree, a []any, unset, blank,
// goZero or a string: every scalar stays text until the type that it must have is known.
type tree = map[string]any

type (
	unset struct{} // null: forget the inherited value
	blank struct{} // a key with nothing after it
)

func join(section, name string) string {
	if section == "" {
		return name
	}
	return section + "." + name
}

func element(list string, i int) string { return list + "[" + strconv.Itoa(i) + "]" }

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// insert adds a value to the section of this key. Name may be dotted.
func insert(t tree, section, name string, value any) error {
	name, rest, dotted := strings.Cut(strings.ToLower(strings.TrimSpace(name)), ".")
	key := join(section, name)
	if name == "" {
		return input.Errorf(section, "has a key with no name")
	}
	if dotted {
		sub := tree{}
		if err := insert(sub, key, rest, value); err != nil {
			return err
		}
		value = sub
	}
	sub, wasSection := t[name].(tree)
	more, isSection := value.(tree)
	switch {
	case t[name] == nil && section == "": // an empty top-level section is as good as absent
		t[name] = value
	case t[name] == nil:
		t[name] = visible(value)
	case !wasSection || !isSection:
		return input.Errorf(key, "is given twice; keep one")
	default:
		for _, name := range sortedKeys(more) {
			if err := insert(sub, key, name, more[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// visible makes an empty section blank, since Viper would drop it without a word.
func visible(value any) any {
	if t, ok := value.(tree); ok && len(t) == 0 {
		return blank{}
	}
	return value
}

// lookup returns the value of a dotted key, or nil.
func lookup(t tree, key string) any {
	var value any = t
	for name := range strings.SplitSeq(key, ".") {
		section, _ := value.(tree)
		value = section[name]
	}
	return value
}

func clone(value any) any {
	switch v := value.(type) {
	case tree:
		return cloneTree(v)
	case []any:
		list := make([]any, len(v))
		for i := range v {
			list[i] = clone(v[i])
		}
		return list
	}
	return value
}

func cloneTree(t tree) tree {
	c := make(tree, len(t))
	for name, value := range t {
		c[name] = clone(value)
	}
	return c
}

// describe names a value in an error.
func describe(value any) string {
	switch v := value.(type) {
	case string:
		return fmt.Sprintf("%.60q", v)
	case tree:
		return "a section"
	case []any:
		return "a list"
	}
	return "empty"
}

// fromGo turns a Go value into a tree's.
func fromGo(key string, value any, depth int) (any, error) {
	if depth > maxNesting {
		return nil, input.Errorf("", "the value is nested more than %d deep", maxNesting)
	}
	if err := checkKeyLength(key); err != nil {
		return nil, err
	}
	v := reflect.ValueOf(value)
	switch {
	case !v.IsValid():
		return unset{}, nil
	case v.CanFloat():
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()), nil
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), nil
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10), nil
	case v.Kind() == reflect.String, v.Kind() == reflect.Bool:
		return fmt.Sprint(value), nil
	case v.Kind() == reflect.Slice, v.Kind() == reflect.Array:
		list := make([]any, v.Len())
		for i := range list {
			var err error
			if list[i], err = fromGo(element(key, i), v.Index(i).Interface(), depth+1); err != nil {
				return nil, err
			}
		}
		return list, nil
	case v.Kind() == reflect.Map:
		t := tree{}
		for k, item := range v.Seq2() {
			name := fmt.Sprint(k.Interface())
			converted, err := fromGo(join(key, name), item.Interface(), depth+1)
			if err == nil {
				err = insert(t, key, name, converted)
			}
			if err != nil {
				return nil, err
			}
		}
		return t, nil
	}
	text, err := json.Marshal(value) // a struct, such as a market's parameters
	if err != nil {
		return nil, input.Errorf(key, "cannot take a %T: %v", value, err)
	}
	parsed, err := parseJSON(key, text)
	if section, ok := parsed.(tree); ok && reflect.Indirect(v).Kind() == reflect.Struct {
		markGoZeros(section, reflect.Indirect(v))
	}
	return parsed, err
}
