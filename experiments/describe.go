package experiments

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/simulate"
)

// summary says in a line what a configuration prices. It names users' own models as well as ours.
func summary(claim, market object, w *simulate.World) string {
	keys := []string{"spot", "rate"}
	if slices.ContainsFunc(w.Dividend, func(yield float64) bool { return yield != 0 }) {
		keys = append(keys, "dividend")
	}
	text := fmt.Sprintf("%s under %v%s", termText(claim), market.get("model"), market.terms(keys))
	if market.get("curve") != nil {
		text += " on a rate curve"
	}
	if w.PaysCash() {
		text += " with cash dividends"
	}
	return text + uncertainText(market)
}

// terms gives, in brackets, the values of those keys that the section has.
func (o object) terms(keys []string) string {
	var parts []string
	for _, key := range keys {
		if value := o.get(key); value != nil {
			parts = append(parts, key+" "+termText(value))
		}
	}
	if parts == nil {
		return ""
	}
	return " (" + commas(parts) + ")"
}

// termText writes a resolved value briefly. A claim or a leg reads "2 × 60-day put (strike 100)".
func termText(value any) string {
	const mostItems = 4
	var parts []string
	switch v := value.(type) {
	case float64:
		return strconv.FormatFloat(v, 'g', 10, 64)
	case []any:
		for _, item := range v[:min(len(v), mostItems)] {
			parts = append(parts, termText(item))
		}
		if len(v) > mostItems {
			parts = append(parts, fmt.Sprintf("and %d more", len(v)-mostItems))
		}
		return "[" + commas(parts) + "]"
	case object:
		keys, text := []string{"strike"}, ""
		for _, e := range v {
			switch _, isDate := asDate(e.value); {
			case e.name == "type":
				text += termText(e.value)
			case isDate && (e.name == "days" || e.name == "expiry"):
				text = termText(e.value) + " " + text
			case e.name == "days":
				text = termText(e.value) + "-day " + text
			case e.name == "quantity", e.name == "strike":
			default:
				keys = append(keys, e.name)
			}
		}
		if quantity := v.get("quantity"); quantity != nil {
			text = termText(quantity) + " × " + text
		}
		slices.Sort(keys[1:])
		return strings.TrimSpace(text + v.terms(keys))
	}
	return fmt.Sprint(value)
}
