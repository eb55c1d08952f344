package market

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Parameter is one direction in which a market can be moved.
type Parameter struct {
	Key  string  // under market.params, as "sigma[0]"
	Unit string  // what a change of 1 is
	At   float64 // its value; for a whole list or table, the mean
	Size float64 // its natural size, which is positive even where At is zero
	Vega bool    // whether it moves the whole of an asset's volatility
	// Moved returns a copy of the market with the parameter raised by an amount. The copy may not be valid.
	Moved func(by float64) Market
}

// Parameters lists the numbers among the exported fields of a market's struct, and of the
// markets that it holds. A field with omitempty is left out while it is zero. A list's entries
// move one by one, and a table moves as a whole, unless the field has one of these tags:
//
//	parameter:"-"              it is no parameter, but a grid or a sample
//	parameter:"together"       the list also moves as a whole
//	parameter:"probabilities"  the list's other entries give way, to keep its sum
//	parameter:"transition"     each entry off the diagonal moves, at the diagonal's cost
//	parameter:"correlation"    each entry above the diagonal moves, with its mirror image
//	parameter:"daily"          a field mu is a day's mean log-return
func Parameters(m Market) []Parameter {
	return structParameters("", reflect.ValueOf(m), func(v reflect.Value) Market { return v.Interface().(Market) })
}

// structParameters takes a struct, or a pointer to one. Put returns the market that has a changed copy in its place.
func structParameters(prefix string, model reflect.Value, put func(reflect.Value) Market) (all []Parameter) {
	value := reflect.Indirect(model)
	if value.Kind() != reflect.Struct {
		return nil
	}
	for i := range value.NumField() {
		declared := value.Type().Field(i)
		name, options, _ := strings.Cut(declared.Tag.Get("json"), ",")
		tag := declared.Tag.Get("parameter")
		if !declared.IsExported() || name == "-" || tag == "-" || options != "" && value.Field(i).IsZero() {
			continue
		}
		set := func(x reflect.Value) Market {
			changed := reflect.New(value.Type())
			changed.Elem().Set(value)
			if changed.Elem().Field(i).Set(x); model.Kind() == reflect.Pointer {
				return put(changed)
			}
			return put(changed.Elem())
		}
		x := value.Field(i).Interface()
		if declared.Anonymous && name == "" {
			all = append(all, structParameters(prefix, reflect.ValueOf(x), set)...)
			continue
		}
		f := field{prefix, cmp.Or(name, strings.ToLower(declared.Name)), tag, set}
		switch x := x.(type) {
		case float64:
			all = append(all, parameter(f, "", x, func(by float64) float64 { return x + by }))
		case []float64:
			all = append(all, f.list(x)...)
		case [][]float64:
			all = append(all, f.table(x)...)
		case []Market:
			all = append(all, f.markets(x)...)
		}
	}
	return all
}

// field is one of a market's fields. Set returns the market that has another value there.
type field struct {
	prefix, name, tag string
	set               func(reflect.Value) Market
}

func (f field) markets(x []Market) (all []Parameter) {
	for i, part := range x {
		all = append(all, structParameters(fmt.Sprintf("%s%s[%d].params.", f.prefix, f.name, i), reflect.ValueOf(part), func(v reflect.Value) Market {
			parts := slices.Clone(x)
			parts[i] = v.Interface().(Market)
			return f.set(reflect.ValueOf(parts))
		})...)
	}
	return all
}

func (f field) list(x []float64) (all []Parameter) {
	const mostEntries = 32 // a longer list moves only as a whole
	if len(x) > mostEntries || f.tag == "together" {
		all = append(all, parameter(f, "", floats.Sum(x)/float64(len(x)), func(by float64) []float64 { return shifted(x, by) }))
		all[0].Unit += ", in every entry"
	}
	if len(x) > mostEntries {
		return all
	}
	for i, at := range x {
		all = append(all, parameter(f, fmt.Sprintf("[%d]", i), at, func(by float64) []float64 {
			moved, rest := slices.Clone(x), floats.Sum(x)-at
			for j := range moved {
				switch {
				case j == i:
					moved[j] += by
				case f.tag == "probabilities" && rest > 0:
					moved[j] -= by * x[j] / rest
				case f.tag == "probabilities":
					moved[j] -= by / float64(len(x)-1)
				}
			}
			return moved
		}))
	}
	return all
}

func (f field) table(x [][]float64) (all []Parameter) {
	shiftedRows := func(by float64) (moved [][]float64) {
		for _, row := range x {
			moved = append(moved, shifted(row, by))
		}
		return moved
	}
	if entries := slices.Concat(x...); f.tag != "transition" && f.tag != "correlation" && len(entries) > 0 {
		return []Parameter{parameter(f, "", floats.Sum(entries)/float64(len(entries)), shiftedRows)}
	}
	for i, row := range x {
		for j, at := range row {
			if j == i || f.tag == "correlation" && j < i {
				continue
			}
			all = append(all, parameter(f, fmt.Sprintf("[%d][%d]", i, j), at, func(by float64) [][]float64 {
				moved := shiftedRows(0)
				if moved[i][j] += by; f.tag == "transition" {
					moved[i][i] -= by
				} else {
					moved[j][i] += by
				}
				return moved
			}))
		}
	}
	return all
}

func shifted(x []float64, by float64) []float64 {
	x = slices.Clone(x)
	floats.AddConst(by, x)
	return x
}

// parameter describes a field, or its entry at index. Moved returns the field's whole new value.
func parameter[T any](f field, index string, at float64, moved func(by float64) T) Parameter {
	meaning := cmp.Or(meanings[f.tag+" "+f.name], meanings[f.name])
	if f.name == "transition" && at < 1.5e-4 {
		meaning.size = 0.02 // a probability near zero can only rise, and must rise enough to change some paths
	}
	return Parameter{
		Key: f.prefix + f.name + index, Unit: cmp.Or(meaning.unit, "1.00 of "+f.name),
		At: at, Size: cmp.Or(max(math.Abs(at), meaning.size), 0.01),
		Vega:  index == "" && (f.name == "sigma" || f.name == "volatility"),
		Moved: func(by float64) Market { return f.set(reflect.ValueOf(moved(by))) },
	}
}

// meanings gives the unit of each built-in parameter, by its name, and, for those that may well
// be near zero, a natural size.
var meanings = map[string]struct {
	unit string
	size float64
}{
	"mu": {"1.00 of yearly drift", 0.1}, "daily mu": {"1.00 of daily mean log-return", 4e-4},
	"sigma": {"1.00 of yearly volatility", 0}, "volatility": {"1.00 of yearly volatility, over the whole table", 0},
	"lambda": {"1 jump a year", 1}, "jump_mean": {"1.00 of a jump's mean log-return", 0.01}, "jump_std": {"1.00 of a jump's deviation", 0.01},
	"p_up": {"1.00 of probability", 0.1}, "eta_up": {"1 of the rate of upward jumps' decay", 0}, "eta_down": {"1 of the rate of downward jumps' decay", 0},
	"v0": {"1.00 of yearly variance", 0.001}, "theta": {"1.00 of yearly variance", 0.001}, "xi0": {"1.00 of yearly variance", 0},
	"kappa": {"1 of yearly mean reversion", 1}, "xi": {"1.00 of volatility of variance", 0.1}, "eta": {"1.00 of volatility of variance", 0.1},
	"rho": {"1.00 of correlation", 1}, "correlation": {"1.00 of correlation", 1},
	"omega": {"1.00 of daily variance", 0}, "initial_variance": {"1.00 of daily variance", 0}, "gamma": {"1.00 of gamma", 0.5},
	"transition": {"1.00 of daily probability, taken from staying", 0.001}, "initial": {"1.00 of probability, taken from the others", 0.01},
}
