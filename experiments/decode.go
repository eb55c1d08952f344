package experiments

import (
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Decoding fills a Go value from a tree and, in the same walk, returns the
// value's resolved form: complete, typed and in the order of the struct's fields.

// decoder decodes one configuration.
type decoder struct {
	catalog
	format   int
	defaults tree // what a key that the resolved form leaves out would be read as
	notices  *[]string
	schedule func() (*timeline.Schedule, error) // once the market is decoded
}

// decodable is a value with more than one spelling.
type decodable interface {
	decode(key string, given any) (resolved any, err error)
}

func (c decoder) decode(key string, given any, v reflect.Value) (any, error) {
	if d, ok := v.Addr().Interface().(decodable); ok {
		return d.decode(key, given)
	}
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return c.decode(key, given, v.Elem())
	case reflect.Struct:
		resolved, err := c.decodeSection(key, given, fieldsOf(v))
		if paths, ok := v.Addr().Interface().(*market.Paths); ok && err == nil {
			paths.LegacySplit = compat.Of(c.format).LegacySplit
			return loadPaths(key, paths, resolved)
		}
		return resolved, err
	case reflect.Interface:
		return c.decodeSection(key, given, []field{{value: v, inline: true}})
	case reflect.Slice, reflect.Array:
		return c.decodeList(key, given, v)
	}
	return decodeScalar(key, given, v)
}

// loadPaths reads a market's file. Its digest joins the resolved configuration,
// so that other paths under the same name are another run.
func loadPaths(key string, paths *market.Paths, resolved object) (object, error) {
	if err := paths.Load(""); err != nil {
		return nil, input.Under(key, err)
	}
	resolved = slices.DeleteFunc(resolved, func(e entry) bool { return e.name == "sha256" })
	return append(resolved, entry{"sha256", paths.SHA256}), nil
}

func (c decoder) decodeList(key string, given any, v reflect.Value) (any, error) {
	list, ok := given.([]any)
	if !ok {
		return nil, input.Errorf(key, "is %s; give a list, as in [a, b]", describe(given))
	}
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(v.Type(), len(list), len(list)))
	} else if len(list) != v.Len() {
		return nil, input.Errorf(key, "has %d values; give %d", len(list), v.Len())
	}
	resolved := make([]any, len(list))
	for i, item := range list {
		var err error
		if resolved[i], err = c.decode(element(key, i), item, v.Index(i)); err != nil {
			return nil, err
		}
	}
	return resolved, nil
}

func asSection(key string, given any) (tree, error) {
	t, ok := given.(tree)
	if !ok && given != nil && given != (blank{}) {
		return nil, input.Errorf(key, "is %s; give a section, as in {key: value}", describe(given))
	}
	return t, nil
}

func (c decoder) decodeSection(key string, given any, declared []field) (object, error) {
	t, err := asSection(key, given)
	if err != nil {
		return nil, err
	}
	var (
		resolved object
		fields   []field
		known    []string
		owner    string // the chosen model, for errors
	)
	for _, f := range declared {
		if !f.inline {
			// A key of a user's model wins over the network section's key of that name, and over expiry.
			if key != "network" && f.instead == "" || !slices.Contains(namesOf(fields), f.name) {
				fields = append(fields, f)
			}
			continue
		}
		family := c.catalog[f.value.Type()]
		if family == nil {
			return nil, input.Errorf(key, "is a %v, which a configuration cannot hold", f.value.Type())
		}
		name, model, err := family.choose(key, t)
		if err == nil && !slices.Contains(family.own, name) {
			err = backdate(c.format, family.noun+"/"+name, model.Addr().Interface())
		}
		if err != nil {
			return nil, err
		}
		defer install(model, f.value) // once its fields are filled
		resolved, known, owner = append(resolved, entry{family.selector, name}), append(known, family.selector), name
		fields = append(fields, family.fieldsOf(model)...)
	}
	known = append(known, namesOf(fields)...)
	for _, name := range sortedKeys(t) {
		if !slices.Contains(known, name) {
			return nil, unknownKey(key, name, owner, known)
		}
	}
	if fields, err = oneOfEach(key, t, fields); err != nil {
		return nil, err
	}
	for _, f := range fields {
		value, err := c.decodeField(join(key, f.name), t[f.name], f)
		if err != nil {
			return nil, err
		}
		if value != nil {
			resolved = append(resolved, entry{f.name, value})
		}
	}
	return resolved, nil
}

// decodeField returns nil for a field that the resolved configuration leaves out.
func (c decoder) decodeField(key string, given any, f field) (any, error) {
	v, absent := f.value, given == nil || given == unset{}
	switch kind := v.Kind(); {
	case !absent && f.days:
		return c.decodeDays(key, given, f)
	case !absent:
		return c.decodeGiven(key, given, f)
	case f.required:
		return nil, input.Errorf(key, "is required")
	case kind == reflect.Struct:
		return c.decode(key, nil, v)
	case v.IsZero() && (f.optional || kind == reflect.Pointer || kind == reflect.Slice),
		kind == reflect.Interface, kind == reflect.Func, kind == reflect.Map, kind == reflect.Chan:
		return nil, nil
	}
	// The default takes the same road as a given value, and so resolves to the same form.
	given, err := fromGo(key, v.Interface(), 0)
	if err != nil {
		return nil, err
	}
	return c.decode(key, given, v)
}

// decodeGiven is decodeField for a key that has a value.
func (c decoder) decodeGiven(key string, given any, f field) (any, error) {
	if _, isList := given.([]any); isList && f.list.IsValid() {
		return c.decode(key, given, f.list)
	}
	text, fromStruct := given.(goZero)
	if fromStruct {
		given = string(text)
	}
	if text, ok := given.(string); ok && f.choice {
		given = strings.ToLower(text)
	}
	v, standard := f.value, reflect.ValueOf(f.value.Interface())
	zeroByDefault := v.IsZero() && lookup(c.defaults, key) == nil
	resolved, err := c.decode(key, given, v)
	if err != nil || !v.IsZero() {
		return resolved, err
	}
	// The resolved form writes out a zero default that is not optional, and must read back.
	if isNotGivenAtZero(f) && (f.optional || !zeroByDefault) {
		if !f.optional {
			v.Set(standard) // the format's default, which need not be what the model makes of zero
		}
		if !fromStruct {
			err = c.explicitZero(key, given)
		} else if !compat.Of(c.format).ZeroIsNotGiven {
			v.Set(standard)
			return c.decodeField(key, lookup(c.defaults, key), f)
		}
	}
	if f.optional && zeroByDefault {
		return nil, err
	}
	return resolved, err
}

// install stores a model in an interface: by value, unless its methods need a pointer.
func install(model, into reflect.Value) {
	if !model.Type().Implements(into.Type()) {
		model = model.Addr()
	}
	into.Set(model)
}

func unknownKey(section, name, owner string, known []string) error {
	if len(known) == 0 {
		return input.Errorf(join(section, name), "unknown key; this section takes none")
	}
	if owner != "" {
		owner += " "
	}
	return input.Unknown(join(section, name), owner+"key", name, known)
}
