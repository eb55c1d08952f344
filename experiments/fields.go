package experiments

import (
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
)

// field is a struct field that a configuration can set.
type field struct {
	name     string
	value    reflect.Value
	list     reflect.Value // if valid, the field that takes the key's value when that is a list
	required bool
	optional bool   // left out of the resolved configuration while it is zero
	builtin  bool   // of one of our own models or settings
	choice   bool   // one of a few words, whose case is ignored
	days     bool   // a day or a list of them, for which dates may stand
	instead  string // the key that this one replaces, as an expiry does days
	inline   bool   // a model whose selector and keys lie among the struct's own
}

// fieldsOf lists the fields of a struct, with those of the structs that it embeds.
func fieldsOf(v reflect.Value) []field {
	var fields []field
	module, from := strings.TrimSuffix(reflect.TypeFor[field]().PkgPath(), "experiments"), v.Type().PkgPath()
	builtin := strings.HasPrefix(from, module+"models/") || from == module+"train"
	for i := range v.NumField() {
		f := v.Type().Field(i)
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		has := func(option string) bool { return slices.Contains(strings.Split(options, ","), option) }
		switch {
		case name == "-":
		case f.Anonymous && name == "" && f.Type.Kind() == reflect.Struct:
			fields = append(fields, fieldsOf(v.Field(i))...)
		case !f.IsExported():
		case v.Type() == reflect.TypeFor[policy.Network]() && f.Name == "Band": // network.policy says it
		default:
			inline := f.Type.Kind() == reflect.Interface && (has("inline") || v.Type() == reflect.TypeFor[claim.Leg]())
			if name == "" {
				name = snakeCase(f.Name)
			}
			// All the text of our own models is a choice, but for a file's name. That of users' models is left as it is.
			choice := builtin && f.Type.Kind() == reflect.String && f.Name != "File" && f.Name != "SHA256"
			var list reflect.Value
			if builtin {
				list = v.FieldByName(f.Tag.Get("list"))
			}
			// The tag date marks a key that takes days, and may name another for the same day as a date.
			asDate, days := f.Tag.Lookup("date")
			fields = append(fields, field{
				name: strings.ToLower(name), value: v.Field(i), list: list, inline: inline, builtin: builtin, choice: choice,
				required: f.Tag.Get("required") == "true", optional: has("omitempty") || has("omitzero"),
				days: days, instead: f.Tag.Get("instead"),
			})
			if asDate != "" {
				fields = append(fields, field{name: asDate, value: v.Field(i), days: true, instead: name, optional: true})
			}
		}
	}
	return fields
}

func namesOf(fields []field) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	return names
}

func snakeCase(name string) string {
	var b strings.Builder
	lower := false
	for _, r := range name {
		if lower && unicode.IsUpper(r) {
			b.WriteByte('_')
		}
		lower = !unicode.IsUpper(r)
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

func commas(names []string) string { return strings.Join(names, ", ") }
