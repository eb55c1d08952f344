package experiments

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/train"
)

// schemaKey is where a JSON file tells an editor its schema.
const schemaKey = "$schema"

// jsonSchema is the part of JSON Schema, draft 7, that the configuration needs.
// The zero value accepts anything.
type jsonSchema struct {
	Schema      string                 `json:"$schema,omitempty"`
	Ref         string                 `json:"$ref,omitempty"`
	Title       string                 `json:"title,omitempty"`
	Type        []string               `json:"type,omitempty"`
	Enum        []string               `json:"enum,omitempty"`
	Pattern     string                 `json:"pattern,omitempty"`
	Default     any                    `json:"default,omitempty"`
	Examples    []string               `json:"examples,omitempty"`
	Items       *jsonSchema            `json:"items,omitempty"`
	MinItems    int                    `json:"minItems,omitempty"`
	MaxItems    int                    `json:"maxItems,omitempty"`
	Required    []string               `json:"required,omitempty"`
	Properties  map[string]*jsonSchema `json:"properties,omitempty"`
	Names       *jsonSchema            `json:"propertyNames,omitempty"`
	AnyOf       []*jsonSchema          `json:"anyOf,omitempty"`
	AllOf       []*jsonSchema          `json:"allOf,omitempty"`
	If          *jsonSchema            `json:"if,omitempty"`
	Then        *jsonSchema            `json:"then,omitempty"`
	Definitions map[string]*jsonSchema `json:"definitions,omitempty"`
}

// choices has the words that each key of this name takes. A test compares them with the models' own checks.
var choices = map[string][]string{
	"activation": {"relu", "tanh"}, "direction": {"down", "up"}, "knock": {"in", "out"}, "layout": {"columns", "rows"},
	"schedule": {"constant", "cosine"}, "optimizer": {"adam", "soap"}, "estimator": {"sorted", "threshold"},
	"calendar": {"every_day", "nyse", "weekdays"}, "engine": {"fused", "standard"}, "precision": {"float32", "float64"},
}

// Schema returns a JSON Schema for experiment and sweep files that use the built-in
// models. It checks names and types, in lower case; [Config.Resolve] checks the values.
func Schema() []byte {
	c, _ := Loader{}.load(func(*Config) error { return nil })                            // only a registry, a preset or a variable can be at fault
	number := &jsonSchema{Type: []string{"number", "string"}, Pattern: decimal.String()} // some YAML parsers take 1e6 for text
	bound := anyOf(ref("number"), &jsonSchema{Enum: []string{noLimit}})
	w := schemaWriter{config: c, definitions: map[string]*jsonSchema{
		"number":    number,
		"integer":   {Type: []string{"integer", "string"}, Pattern: number.Pattern},
		"per_asset": anyOf(ref("number"), &jsonSchema{Type: []string{"array"}, Items: ref("number")}),
		"limit":     anyOf(bound, &jsonSchema{Enum: []string{autoLimit}}, &jsonSchema{Type: []string{"array"}, Items: bound, MinItems: 2, MaxItems: 2}),
		"date":      {Type: []string{"string"}, Pattern: datePattern.String()},
		"ranges":    {Type: []string{"object"}},
		"dotted":    {Pattern: `^[^.]+\.`},
	}}
	top := w.section("", fieldsOf(reflect.ValueOf(c.document()).Elem()), false, map[string]*jsonSchema{
		schemaKey:  {Type: []string{"string"}},
		extendsKey: {Type: []string{"string"}, Examples: embeddedNames(builtinDir)},
		"joint":    {Type: []string{"boolean"}},
		"grid":     {Type: []string{"object"}},
		"cells":    {Type: []string{"array"}, Items: &jsonSchema{Type: []string{"object", "null"}}},
	})
	top.Schema, top.Title, top.Definitions = "http://json-schema.org/draft-07/schema#", "A deephedge experiment or sweep", w.definitions
	top.Type = []string{"object"}
	text, _ := json.MarshalIndent(top, "", " ") // it holds finite numbers and text
	return append(text, '\n')
}

// schemaWriter describes the Go types that decoder fills.
type schemaWriter struct {
	config      *Config
	definitions map[string]*jsonSchema
}

func ref(name string) *jsonSchema { return &jsonSchema{Ref: "#/definitions/" + name} }

// anyOf leaves out nil and repeated options.
func anyOf(options ...*jsonSchema) *jsonSchema {
	var distinct []*jsonSchema
	for _, option := range options {
		if option != nil && !slices.ContainsFunc(distinct, func(s *jsonSchema) bool { return reflect.DeepEqual(s, option) }) {
			distinct = append(distinct, option)
		}
	}
	if len(distinct) == 1 {
		return distinct[0]
	}
	return &jsonSchema{AnyOf: distinct}
}

// section describes a struct's fields, and more keys beside them. A file may inherit
// any key, so only a whole section, such as an element of a list, requires some.
func (w schemaWriter) section(key string, fields []field, whole bool, more map[string]*jsonSchema) *jsonSchema {
	s := &jsonSchema{Type: []string{"object", "null"}, Properties: map[string]*jsonSchema{}}
	maps.Copy(s.Properties, more)
	var chosen *family
	for _, f := range fields {
		if f.inline {
			chosen = w.config.catalog[f.value.Type()]
			continue
		}
		if s.Properties[f.name] = w.field(join(key, f.name), f, whole); whole && f.required {
			s.Required = append(s.Required, f.name)
		}
	}
	if chosen != nil {
		w.addModels(s, key, chosen, whole)
	}
	s.Names = names(sortedKeys(s.Properties))
	return s
}

// names allows these keys, and any dotted one.
func names(keys []string) *jsonSchema {
	if len(keys) == 0 {
		return ref("dotted")
	}
	return anyOf(&jsonSchema{Enum: slices.Sorted(slices.Values(keys))}, ref("dotted"))
}

// addModels allows the keys of every model, or of one if the section names it.
func (w schemaWriter) addModels(s *jsonSchema, key string, f *family, whole bool) {
	s.Properties[f.selector] = &jsonSchema{Enum: sortedKeys(f.models)}
	if whole {
		s.Required = append(s.Required, f.selector)
	}
	own, options := sortedKeys(s.Properties), map[string][]*jsonSchema{}
	for _, name := range sortedKeys(f.models) {
		model := w.section(key, f.fieldsOf(f.models[name]()), whole, nil)
		model.Names = names(append(sortedKeys(model.Properties), own...))
		for name, property := range model.Properties {
			options[name] = append(options[name], property)
		}
		if i := slices.IndexFunc(s.AllOf, func(rule *jsonSchema) bool { return reflect.DeepEqual(rule.Then, model) }); i >= 0 {
			same := s.AllOf[i].If.Properties[f.selector]
			same.Enum = append(same.Enum, name)
			continue
		}
		named := &jsonSchema{Required: []string{f.selector}, Properties: map[string]*jsonSchema{f.selector: {Enum: []string{name}}}}
		s.AllOf = append(s.AllOf, &jsonSchema{If: named, Then: model})
	}
	for name, list := range options {
		s.Properties[name] = anyOf(list...)
	}
}

// field adds a key's default, and allows null where that removes the key.
func (w schemaWriter) field(key string, f field, whole bool) *jsonSchema {
	s := w.value(key, f.value, whole)
	switch {
	case f.days && f.instead != "":
		s = ref("date")
	case f.days && s.Items != nil:
		s.Items = anyOf(s.Items, ref("date"))
	case f.days:
		s = anyOf(s, ref("date"))
	}
	if words := choices[f.name]; f.choice && words != nil {
		s = &jsonSchema{Enum: words}
	}
	if key == chainKey {
		s = anyOf(s, &jsonSchema{Type: []string{"string"}})
	}
	if f.list.IsValid() {
		s = anyOf(s, w.value(key, f.list, whole))
	}
	if s.Properties != nil {
		return s
	}
	standard := lookup(w.config.values, key)
	if standard == nil && !f.value.IsZero() {
		standard, _ = fromGo(key, f.value.Interface(), 0)
	}
	s = &jsonSchema{AnyOf: []*jsonSchema{s}} // as a default cannot stand beside a reference
	if standard != nil {
		s.Default, _ = decoder{}.decode(key, standard, reflect.New(f.value.Type()).Elem())
	}
	if !alwaysSet(w.config.values, key) {
		s.AnyOf = append(s.AnyOf, &jsonSchema{Type: []string{"null"}})
	}
	return s
}

func (w schemaWriter) value(key string, v reflect.Value, whole bool) *jsonSchema {
	if _, ok := v.Addr().Interface().(decodable); ok {
		return ref(snakeCase(v.Type().Name()))
	}
	switch kind := v.Kind(); {
	case kind == reflect.Pointer:
		return w.value(key, reflect.New(v.Type().Elem()).Elem(), whole)
	case key == "network":
		side := w.section(key, fieldsOf(v)[:1], false, nil) // the policy alone
		w.definitions["side"] = side
		return w.section(key, fieldsOf(v), false, map[string]*jsonSchema{string(train.Long): ref("side"), string(train.Short): ref("side")})
	case kind == reflect.Struct:
		return w.section(key, fieldsOf(v), whole, nil)
	case kind == reflect.Interface:
		return w.section(key, []field{{value: v, inline: true}}, whole, nil)
	case kind == reflect.Slice, kind == reflect.Array:
		return &jsonSchema{Type: []string{"array"}, Items: w.element(v.Type().Elem())}
	case v.CanFloat():
		return ref("number")
	case v.CanInt(), v.CanUint():
		return ref("integer")
	case v.Type() == reflect.TypeFor[timeline.Date]():
		return ref("date")
	case kind == reflect.Bool:
		return &jsonSchema{Type: []string{"boolean"}}
	}
	return &jsonSchema{Type: []string{"string", "number"}} // a name may be all digits
}

// element defines a list's sections once, since a market or a claim may contain others.
func (w schemaWriter) element(t reflect.Type) *jsonSchema {
	describe := func() *jsonSchema { return w.value("[]", reflect.New(t).Elem(), true) }
	if t.Kind() != reflect.Struct && t.Kind() != reflect.Interface {
		return describe()
	}
	name := snakeCase(t.Name())
	if _, begun := w.definitions[name]; !begun {
		w.definitions[name] = nil
		w.definitions[name] = describe()
	}
	return ref(name)
}
