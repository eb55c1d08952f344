package simulate

import (
	"reflect"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/market"
)

// parts returns the markets that m joins, or else m alone.
func parts(m market.Market) []market.Market {
	if joined, ok := unwrap.As[market.Correlated](m); ok {
		return joined.Markets
	}
	return []market.Market{m}
}

// HasFilter reports whether a valid market's state, if it has one, follows from
// its returns, so that the market can be a [World.Filter].
func HasFilter(m market.Market) bool {
	return !slices.ContainsFunc(parts(m), func(part market.Market) bool {
		_, filters := part.(market.Filter)
		return len(part.State()) > 0 && (part.Assets() != 1 || !filters && startObserver(part, 1.0/260, 1) == nil)
	})
}

func (w *World) checkFilter() error {
	if w.Filter == nil || w.PricesOnly {
		return nil
	}
	if err := w.Filter.Validate(); err != nil {
		return input.Under("market.params", err)
	}
	if w.Filter.Assets() != len(w.Spot) {
		return input.Errorf("market.model", "has %d asset(s), but the hedge's own market has %d", len(w.Spot), w.Filter.Assets())
	}
	if !HasFilter(w.Filter) {
		return input.Errorf("market.model", "the hedge observes the %s of its own %s market, which another market's returns do not give; "+
			"train it with network.prices_only: true", strings.Join(w.Filter.State(), " and "), reflect.Indirect(reflect.ValueOf(w.Filter)).Type().Name())
	}
	return nil
}

// observer moves a one-asset market's state by returns that it did not make.
type observer interface {
	market.Observer
	State(out [][]float64)
}

// startObserver returns nil unless the market's process is an observer.
func startObserver(m market.Market, dt float64, paths int) observer {
	o, _ := m.Start(market.Setting{Dividend: []float64{0}, Dt: dt, Paths: paths, Random: market.NewRandom(0, 0, 0)}).(observer)
	return o
}

// assetFilter gives the state of one of the assets of a [World.Filter].
type assetFilter struct {
	observer
	asset int
	rows  Range // among the market's state
}

// startFilters places the filter on day 0. Returns gives the whole block's
// returns, by [asset][path][day], and is called only if a market needs them.
func (w *World) startFilters(paths int, returns func() [][][]float64) (filters []assetFilter) {
	var rows Range
	for asset, part := range parts(w.Filter) {
		if rows = (Range{rows.End, rows.End + len(part.State())}); rows.First == rows.End {
			continue
		}
		o := startObserver(part, w.dt(), paths)
		if o == nil {
			played := &filtered{}
			for _, path := range returns()[asset] {
				played.states = append(played.states, part.(market.Filter).Filter(path, w.dt()))
			}
			o = played
		}
		filters = append(filters, assetFilter{o, asset, rows})
	}
	return filters
}

// filtered plays back the states that a [market.Filter] gave for whole paths. By
// that interface's contract, a day's state depends on no later return.
type filtered struct {
	states [][][]float64 // [path][day][variable]
	day    int
}

func (f *filtered) Observe([]float64) { f.day++ }

func (f *filtered) State(out [][]float64) {
	for path, states := range f.states {
		for i, x := range states[f.day] {
			out[i][path] = x
		}
	}
}
