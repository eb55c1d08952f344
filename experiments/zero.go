package experiments

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/compat"
)

// In Go a model's zero field often stands for "not given": a leg whose Days is zero runs
// to maturity. Someone who writes "days: 0" means something else, so that is refused.

// notGivenAtZero names the numbers of the built-in models that are read so.
// An empty choice, such as exercise: "", is read so too.
var notGivenAtZero = strings.Fields(`capital days exercise_every extreme fixing_every initial initial_variance
	moneyness observe_every past_average substeps`)

func isNotGivenAtZero(f field) bool {
	return f.choice || f.builtin && (f.value.CanInt() || f.value.CanFloat()) && slices.Contains(notGivenAtZero, f.name)
}

// goZero is the text of such a field of a struct that was given to [Config.Set], where zero does mean "not given".
type goZero string

// markGoZeros marks those fields of a struct in the section that was made of it.
func markGoZeros(section tree, v reflect.Value) {
	for _, f := range fieldsOf(v) {
		if text, ok := section[f.name].(string); ok && isNotGivenAtZero(f) && f.value.IsZero() {
			section[f.name] = goZero(text)
		}
	}
}

// explicitZero refuses a zero that would be read as "not given". The formats that allow one get a notice.
func (c decoder) explicitZero(key string, given any) error {
	if !compat.Of(c.format).ZeroIsNotGiven {
		return input.Errorf(key, "is %s, which it cannot be; give another value, or for the default leave the key out or set it to null", describe(given))
	}
	*c.notices = append(*c.notices, fmt.Sprintf("%s is %s, which configuration format %d reads as not given", key, describe(given), c.format))
	return nil
}
