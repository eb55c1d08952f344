package experiments

import (
	"math"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// decimal is a number with an optional fraction and exponent. Underscores may group its digits.
var decimal = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?(\d+(_\d+)*)?|\.\d+)([eE][-+]?\d{1,3})?$`)

// maxDigits is enough to write any float64 in full.
const maxDigits = 1100

func decodeScalar(key string, given any, v reflect.Value) (any, error) {
	text, isText := given.(string)
	switch {
	case v.CanFloat():
		x, err := parseNumber(key, given)
		if err == nil && v.OverflowFloat(x) {
			err = input.Errorf(key, "is %s, which is too large", text)
		}
		v.SetFloat(x)
		return x, err
	case v.CanInt(), v.CanUint():
		return decodeInteger(key, given, v)
	case v.Kind() == reflect.Bool:
		if text = strings.ToLower(strings.TrimSpace(text)); text != "true" && text != "false" {
			return nil, input.Errorf(key, "is %s; give true or false", describe(given))
		}
		v.SetBool(text == "true")
		return v.Bool(), nil
	case v.Kind() != reflect.String:
		return nil, input.Errorf(key, "is a %v, which a configuration cannot hold", v.Type())
	case !isText:
		return nil, input.Errorf(key, "is %s; give text", describe(given))
	case strings.ContainsRune(text, utf8.RuneError):
		return nil, input.Errorf(key, "has a character in an unknown encoding; save the file as UTF-8")
	}
	if date, ok := asDate(text); ok && v.Type() == reflect.TypeFor[timeline.Date]() {
		text = date
	}
	v.SetString(strings.TrimSpace(text))
	return v.String(), nil
}

// digits returns a value's text without underscores, if it is a decimal number.
func digits(given any) (string, bool) {
	text, _ := given.(string)
	text = strings.TrimSpace(text)
	return strings.ReplaceAll(text, "_", ""), len(text) <= maxDigits && decimal.MatchString(text)
}

func parseNumber(key string, given any) (float64, error) {
	text, ok := digits(given)
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case ok && err == nil && x == 0:
		return 0, nil // never −0, which is the same setting spelt otherwise
	case ok && err == nil:
		return x, nil
	case strings.HasSuffix(text, "%"):
		return 0, input.Errorf(key, "is %s; give a fraction, such as 0.05 for 5%%", describe(given))
	case strings.Contains(text, ","):
		return 0, input.Errorf(key, "is %s; give a number with a decimal point and no commas, or a list in [brackets]", describe(given))
	}
	return 0, input.Errorf(key, "is %s; give a finite number", describe(given))
}

// decodeInteger takes any exact spelling of a whole number, such as 1e6.
func decodeInteger(key string, given any, v reflect.Value) (any, error) {
	text, ok := digits(given)
	exact := new(big.Rat)
	if ok {
		_, ok = exact.SetString(text)
	}
	if !ok || !exact.IsInt() {
		return nil, input.Errorf(key, "is %s; give a whole number, such as 1000", describe(given))
	}
	switch n := exact.Num(); {
	case v.CanInt() && n.IsInt64() && !v.OverflowInt(n.Int64()):
		v.SetInt(n.Int64())
		return n.Int64(), nil
	case v.CanUint() && n.IsUint64() && !v.OverflowUint(n.Uint64()):
		v.SetUint(n.Uint64())
		return n.Uint64(), nil
	case v.CanUint() && n.Sign() < 0:
		return nil, input.Errorf(key, "is %s; give 0 or more", text)
	}
	return nil, input.Errorf(key, "is %s, which is too large", describe(given))
}

// perAsset is a list with a number for each asset, or one number for them all.
type perAsset struct {
	values []float64
	shared bool
}

func (p *perAsset) decode(key string, given any) (any, error) {
	if _, ok := given.([]any); ok {
		return decoder{}.decodeList(key, given, reflect.ValueOf(&p.values).Elem())
	}
	x, err := parseNumber(key, given)
	*p = perAsset{values: []float64{x}, shared: true}
	return x, err
}

func (p perAsset) each(assets int) []float64 {
	if !p.shared {
		return p.values
	}
	values := make([]float64, max(assets, 1))
	for i := range values {
		values[i] = p.values[0]
	}
	return values
}

// limit is a bound on the position's size, [lower, upper], none or auto. Either end may be none.
type limit struct {
	policy.Limit
	auto bool // training widens it to what the claim needs
}

const (
	noLimit   = "none"
	autoLimit = "auto"
	// leastAutoLimit is the narrowest that an automatic limit can be.
	leastAutoLimit = 2
)

func (l *limit) decode(key string, given any) (any, error) {
	if text, _ := given.(string); strings.EqualFold(strings.TrimSpace(text), autoLimit) {
		*l = limit{policy.Limit{Lower: -leastAutoLimit, Upper: leastAutoLimit}, true}
		return autoLimit, nil
	}
	ends, isList := given.([]any)
	if !isList {
		size, resolved, err := parseBound(key, given, math.Inf(1))
		if err != nil || size < 0 {
			return nil, input.Errorf(key, "is %s; give a positive number, [lower, upper], auto or none", describe(given))
		}
		l.Limit = policy.Limit{Lower: -size, Upper: size}
		return resolved, nil
	}
	if len(ends) != 2 {
		return nil, input.Errorf(key, "has %d values; give [lower, upper]", len(ends))
	}
	resolved := make([]any, 2)
	var err error
	if l.Lower, resolved[0], err = parseBound(element(key, 0), ends[0], math.Inf(-1)); err == nil {
		l.Upper, resolved[1], err = parseBound(element(key, 1), ends[1], math.Inf(1))
	}
	return resolved, err
}

// parseBound reads a number, or none, which stands for the infinity given.
func parseBound(key string, given any, infinity float64) (bound float64, resolved any, err error) {
	text, _ := given.(string)
	x, _ := strconv.ParseFloat(strings.Replace(text, ".i", "i", 1), 64) // YAML spells it .inf
	if strings.EqualFold(strings.TrimSpace(text), noLimit) || x == infinity {
		return infinity, noLimit, nil
	}
	x, err = parseNumber(key, given)
	return x, x, err
}
