package experiments

import (
	"fmt"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

const uncertainKey = "market.uncertain"

// ranges holds [low, high] by a parameter's key under market.params, such as "sigma" or "assets[0].params.sigma".
type ranges map[string][2]float64

func (r *ranges) decode(key string, given any) (any, error) {
	*r = ranges{}
	if err := r.add(key, "", given); err != nil || len(*r) == 0 {
		return nil, err
	}
	var resolved object
	for _, name := range sortedKeys(*r) {
		resolved = append(resolved, entry{name, []any{(*r)[name][0], (*r)[name][1]}})
	}
	return resolved, nil
}

// add reads a section of ranges. A dot in a parameter's key has made sections within it.
func (r ranges) add(key, prefix string, given any) error {
	t, err := asSection(key, given)
	for _, name := range sortedKeys(t) {
		if _, nested := t[name].(tree); nested {
			err = r.add(join(key, name), join(prefix, name), t[name])
		} else if ends, _ := t[name].([]any); len(ends) != 2 {
			return input.Errorf(join(key, name), "needs a range of two numbers, as in [0.1, 0.3]")
		} else {
			var span [2]float64
			for i := 0; i < 2 && err == nil; i++ {
				span[i], err = parseNumber(element(join(key, name), i), ends[i])
			}
			r[join(prefix, name)] = span
		}
		if err != nil {
			break
		}
	}
	return err
}

// hasWidth reports whether a section of ranges that is not yet decoded draws anything.
func hasWidth(given any) bool {
	r := ranges{}
	_ = r.add("", "", given) // decoding reports any fault
	return slices.ContainsFunc(sortedKeys(r), func(name string) bool { return r[name][0] < r[name][1] })
}

// apply draws the world's parameters from the ranges. The hedge then sees the central
// market's filter or, if there is none, the state as it is. It returns the keys that lose their effect.
func (r ranges) apply(w *simulate.World) (notices []string, err error) {
	if len(r) == 0 {
		return nil, nil
	}
	for _, p := range market.Parameters(w.Market) {
		if span, ok := r[p.Key]; ok && (p.At < span[0] || p.At > span[1]) {
			notices = append(notices, fmt.Sprintf("market.params.%s is %g, but has no effect, as %s draws it from %g to %g", p.Key, p.At, uncertainKey, span[0], span[1]))
		}
	}
	if w.Market, err = market.WithRanges(w.Market, r); err != nil {
		return nil, input.Under(uncertainKey, err)
	}
	if _, ok := w.Uncertain(); ok && len(w.MarketState()) > 0 && simulate.HasFilter(w.Central()) {
		w.Filter = w.Central()
	}
	return notices, nil
}

// uncertainText is for the description of a problem.
func uncertainText(section object) string {
	drawn, _ := section.get("uncertain").(object)
	var parts []string
	for _, e := range drawn {
		parts = append(parts, e.name+" in "+termText(e.value))
	}
	if parts == nil {
		return ""
	}
	return " with " + commas(parts)
}
