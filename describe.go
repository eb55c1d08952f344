package deephedge

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// terms is a section of a resolved configuration. It names users' own models as well as ours.
type terms map[string]any

// priced returns the run's claim and market, which are nil without a configuration.
func (r Result) priced() (claim, market terms) {
	var config struct{ Claim, Market terms }
	_ = json.Unmarshal(r.Config, &config)
	return config.Claim, config.Market
}

// describe says in a line what was priced, such as
// "60-day put (strike 100) under black_scholes (spot 100, rate 0.02)".
func (r Result) describe() string {
	claim, market := r.priced()
	if claim == nil {
		return ""
	}
	keys := []string{"spot", "rate"}
	if slices.ContainsFunc(r.Problem.World.Dividend, func(yield float64) bool { return yield != 0 }) {
		keys = append(keys, "dividend")
	}
	return fmt.Sprintf("%s under %v%s", claim.asClaim(), market["model"], market.list(keys))
}

// asClaim describes a claim, or a portfolio's leg, with its strike first.
func (t terms) asClaim() string {
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(t)), func(key string) bool {
		return slices.Contains([]string{"type", "days", "quantity", "strike"}, key)
	})
	text := termText(t["type"]) + t.list(append([]string{"strike"}, keys...))
	if days, ok := t["days"]; ok {
		text = termText(days) + "-day " + text
	}
	if quantity, ok := t["quantity"]; ok {
		text = termText(quantity) + " × " + text
	}
	return text
}

// list gives, in brackets, the values of those keys that the section has.
func (t terms) list(keys []string) string {
	var parts []string
	for _, key := range keys {
		if value, ok := t[key]; ok {
			parts = append(parts, key+" "+termText(value))
		}
	}
	if parts == nil {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}

func termText(value any) string {
	const mostItems = 4
	switch v := value.(type) {
	case float64:
		return strconv.FormatFloat(v, 'g', 10, 64)
	case []any:
		var parts []string
		for _, item := range v[:min(len(v), mostItems)] {
			parts = append(parts, termText(item))
		}
		if len(v) > mostItems {
			parts = append(parts, fmt.Sprintf("and %d more", len(v)-mostItems))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case map[string]any:
		if v["type"] != nil {
			return terms(v).asClaim()
		}
		return strings.TrimSpace(terms(v).list(slices.Sorted(maps.Keys(v))))
	}
	return fmt.Sprint(value)
}
