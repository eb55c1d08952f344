package experiments

import (
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/risk"
)

// Registry names your own models, so that configurations and run folders can
// use them beside the built-in ones. The zero value adds none.
//
// Each constructor returns a new struct, or a pointer to one, that holds the
// defaults. Its exported fields are its configuration keys, named by their json
// tags or else in snake case. A field tagged required:"true" must be given.
//
// The names of the basic models, such as "put" and "heston", are refused. Under any other
// name your model wins over a built-in one, so new built-in models break no program.
type Registry struct {
	Markets     map[string]func() market.Market         // market.model, with keys under market.params
	Claims      map[string]func() claim.Claim           // claim.type
	Instruments map[string]func() instrument.Instrument // the type of one of hedge.instruments
	Risks       map[string]func() risk.Measure          // risk.measure
	Policies    map[string]func() policy.Trainable      // network.policy
}

// family is the models that can fill one role.
type family struct {
	noun     string // for errors
	selector string // the key that names the model
	nest     string // the section that holds the model's keys, or "" if they lie beside the selector
	models   map[string]func() reflect.Value
	own      []string // the names of the user's models
}

// catalog holds the families by their interface types.
type catalog map[reflect.Type]*family

func newCatalog(r Registry) (catalog, error) {
	c := catalog{}
	policies := map[string]func() policy.Trainable{
		"direct": func() policy.Trainable { return &policy.Network{} },
		"band":   func() policy.Trainable { return &policy.Network{Band: true} },
		"lstm":   func() policy.Trainable { return &policy.LSTM{} },
	}
	for _, err := range []error{
		enrol(c, family{noun: "model", selector: "model", nest: "params"}, market.Builtin(), r.Markets),
		enrol(c, family{noun: "claim", selector: "type"}, claim.Builtin(), r.Claims),
		enrol(c, family{noun: "instrument", selector: "type"}, instrument.Builtin(), r.Instruments),
		enrol(c, family{noun: "measure", selector: "measure"}, risk.Builtin(), r.Risks),
		enrol(c, family{noun: "policy", selector: "policy"}, policies, r.Policies),
	} {
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func enrol[T any](c catalog, f family, builtin, own map[string]func() T) error {
	f.own = sortedKeys(own)
	for _, name := range f.own {
		if _, taken := builtin[name]; taken && slices.Contains(compat.Reserved, name) {
			return input.Errorf("registry", "the %s %q is built in; give yours another name", f.noun, name)
		}
		if own[name] == nil || reflect.Indirect(reflect.ValueOf(own[name]())).Kind() != reflect.Struct {
			return input.Errorf("registry", "the constructor of the %s %q must return a struct, or a pointer to one", f.noun, name)
		}
		builtin[name] = own[name]
	}
	f.models = map[string]func() reflect.Value{}
	for name, construct := range builtin {
		f.models[name] = func() reflect.Value {
			// A copy, in case the constructor returns the same pointer every time.
			defaults := reflect.Indirect(reflect.ValueOf(construct()))
			model := reflect.New(defaults.Type()).Elem()
			model.Set(defaults)
			return model
		}
	}
	c[reflect.TypeFor[T]()] = &f
	return nil
}

// choose returns the model that a section names, as a struct that can be set.
func (f *family) choose(section string, t tree) (string, reflect.Value, error) {
	key := join(section, f.selector)
	name, ok := t[f.selector].(string)
	if !ok {
		return "", reflect.Value{}, input.Errorf(key, "is required; give one of %s", commas(sortedKeys(f.models)))
	}
	name = f.spelling(name)
	construct, ok := f.models[name]
	if !ok {
		return "", reflect.Value{}, input.Unknown(key, f.noun, name, sortedKeys(f.models))
	}
	return name, construct(), nil
}

// fieldsOf lists the keys that a model adds beside the selector.
func (f *family) fieldsOf(model reflect.Value) []field {
	if f.nest != "" {
		return []field{{name: f.nest, value: model}}
	}
	return fieldsOf(model)
}

// spelling returns the registered name that differs from this one at most in case, or else this one.
func (f *family) spelling(name string) string {
	if f.models[name] == nil {
		for _, known := range sortedKeys(f.models) {
			if strings.EqualFold(known, name) {
				return known
			}
		}
	}
	return name
}

// roles says in which section each family's model is chosen.
var roles = []struct {
	section string
	kind    reflect.Type
}{
	{"market", reflect.TypeFor[market.Market]()},
	{"claim", reflect.TypeFor[claim.Claim]()},
	{"hedge.instruments[]", reflect.TypeFor[instrument.Instrument]()},
	{"risk", reflect.TypeFor[risk.Measure]()},
	{"network", reflect.TypeFor[policy.Trainable]()},
}
