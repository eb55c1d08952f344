package greeks

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/simulate"
)

// parameter is one direction in which a world can be bumped.
type parameter struct {
	key, name, unit string
	at              float64
	size            float64 // its natural size, of which a bump is a small share
	kind            kind
	asset           int // whose spot it is
	// moved returns the world with the parameter raised by an amount. It may not be valid.
	moved func(by float64) simulate.World
}

// kind says how a parameter's bump is chosen.
type kind int

const (
	smooth  kind = iota // it changes no draw of the prices: a rate, a yield or an implied volatility's term
	spot                // by the deviation of the asset's returns
	dynamic             // by what it does to the paths
)

// parameters lists all that a world's price may be sensitive to.
func parameters(w simulate.World) []parameter {
	var c []parameter
	dividend := w.Setting().Dividend
	indexed := func(key string, asset int) string {
		if len(w.Spot) == 1 {
			return key
		}
		return fmt.Sprintf("%s[%d]", key, asset)
	}
	for asset, price := range w.Spot {
		c = append(c, parameter{indexed("market.spot", asset), "delta", "1 of the spot's currency", price, price, spot, asset, func(by float64) simulate.World {
			moved := w
			moved.Today = raised(w.Spot, asset, by)
			return moved
		}})
	}
	key, rate := "market.rate", w.Rate
	if w.Schedule != nil && w.Schedule.HasCurve() { // to all of which Rate is added
		key, rate = "market.curve", rate+w.Schedule.ZeroRate(w.Days)
	}
	c = append(c, parameter{key, "rho", "1.00 of yearly rate", rate, 0.1, smooth, 0, func(by float64) simulate.World {
		moved := w
		moved.Rate += by
		return moved
	}})
	for asset, yield := range dividend {
		c = append(c, parameter{indexed("market.dividend", asset), "", "1.00 of yearly yield", yield, 0.1, smooth, 0, func(by float64) simulate.World {
			moved := w
			moved.Dividend = raised(dividend, asset, by)
			return moved
		}})
	}
	return slices.Concat(c, marketParameters(w), impliedVolParameters(w))
}

func marketParameters(w simulate.World) (all []parameter) {
	if _, recorded := w.Market.(market.Recorded); recorded {
		return nil
	}
	// The hedge keeps its own market's filter. A state that no filter gives, such as Heston's, is observed as it truly is.
	if w.Filter == nil && simulate.HasFilter(w.Market) {
		w.Filter = w.Market
	}
	for _, p := range market.Parameters(w.Market) {
		name := ""
		if p.Vega {
			name = "vega"
		}
		all = append(all, parameter{"market.params." + p.Key, name, p.Unit, p.At, p.Size, dynamic, 0, func(by float64) simulate.World {
			moved := w
			moved.Market = p.Moved(by)
			return moved
		}})
	}
	return all
}

func impliedVolParameters(w simulate.World) (all []parameter) {
	if w.ImpliedVol == nil {
		return nil
	}
	terms := func(v *instrument.ImpliedVol) []*float64 {
		return []*float64{&v.LongRun, &v.Initial, &v.Kappa, &v.Sigma, &v.Rho}
	}
	for i, name := range []string{"long_run", "initial", "kappa", "sigma", "rho"} {
		at := *terms(w.ImpliedVol)[i]
		if name == "initial" && at == 0 { // it follows long_run
			continue
		}
		all = append(all, parameter{"market.implied_vol." + name, "", "1.00 of " + name, at, max(math.Abs(at), 0.1), smooth, 0, func(by float64) simulate.World {
			moved := w
			moved.ImpliedVol = new(*w.ImpliedVol)
			*terms(moved.ImpliedVol)[i] += by
			return moved
		}})
	}
	return all
}

func raised(values []float64, i int, by float64) []float64 {
	values = slices.Clone(values)
	values[i] += by
	return values
}

// greekNames never pick a parameter that happens to share one, such as GARCH's gamma or Heston's theta.
var greekNames = []string{"delta", "gamma", "vega", "theta", "rho"}

// names returns all that [Settings.Only] may call a parameter.
func (p parameter) names() []string {
	short := p.key[strings.LastIndex(p.key, ".")+1:]
	names := []string{p.key, p.key[:len(p.key)-len(short)] + p.lastName()}
	if !slices.Contains(greekNames, p.lastName()) {
		names = append(names, short, p.lastName())
	}
	if p.name != "" {
		names = append(names, p.name)
	}
	return names
}

// lastName is the end of the key, without any index.
func (p parameter) lastName() string {
	last, _, _ := strings.Cut(p.key[strings.LastIndex(p.key, ".")+1:], "[")
	return last
}

// notComputed explains a Greek's name that picks nothing.
func notComputed(name string, all []parameter) error {
	hint := ""
	if i := slices.IndexFunc(all, func(p parameter) bool { return p.lastName() == name }); i >= 0 {
		hint = fmt.Sprintf(". For the parameter of that name, give its full key, %s", all[i].key)
	} else if name == "vega" {
		hint = ". This market has no single volatility, so name its parameters"
	}
	return input.Errorf("only", "the Greek %s is not computed for this run%s", name, hint)
}
