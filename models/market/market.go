// Package market holds the dynamics of the risky assets, under the physical
// measure P and under a risk-neutral measure Q.
//
// A [Market] is a set of parameters. [Market.Start] gives a [Process] that moves
// a block of paths forward a day at a time. Markets deal in log-returns alone,
// so they know neither the spot nor the claim. Slices of slices are indexed
// [asset or state variable][path].
package market

import (
	"reflect"

	"github.com/deephedge-go/deephedge/internal/base/scratch"
)

// Measure selects the probability law to simulate.
type Measure int

// Hedges are trained and judged under Physical. RiskNeutral serves the
// benchmark price alone.
const (
	Physical Measure = iota
	RiskNeutral
)

// Setting is what a market needs to simulate one block of paths. Its rate and yields are
// constant. On a curve they are the means to maturity, and the simulator adds each day's difference.
type Setting struct {
	Measure  Measure
	Rate     float64   // yearly, continuously compounded
	Dividend []float64 // yearly yield of each asset; it lowers the drift under Q only
	Dt       float64   // one day, in years
	Days     int       // that will be simulated, or 0 if that is not known; a scheme takes finer steps over few days
	Paths    int
	Random   *Random // the source of every draw beyond the shocks given to Step

	// A Recorded market replays Paths paths from index First of its training
	// set, or of its test set. Other markets ignore both fields.
	Test  bool
	First int
}

// Market is a model of asset returns. Its methods must be safe for concurrent use.
type Market interface {
	// Validate reports the first parameter that is out of range.
	Validate() error
	// Assets is the number of risky assets.
	Assets() int
	// State names what a hedger can observe of the market besides its prices.
	State() []string
	// Start places a block of paths at day 0.
	Start(Setting) Process
}

// Process is a block of paths under way.
type Process interface {
	// Step advances one day and writes each asset's log-return. It is given one
	// independent standard normal shock for each asset and path. A market that
	// correlates them leaves the correlated shocks in their place.
	Step(shock, logReturn [][]float64)
	// State writes today's value of the variables that Market.State names.
	State(out [][]float64)
}

// Observer is an optional ability of a [Process] whose state follows from its
// returns alone. It lets a hedge trained in one market see that market's state
// along returns that come from elsewhere.
type Observer interface {
	// Observe moves the state on by one day, as if Step had drawn these
	// log-returns, one for each path. With several assets it takes assets × paths
	// values: all of the first asset's, then all of the second's, and so on. It
	// draws nothing. Move a process by Step or by Observe, never by both.
	Observe(logReturn []float64)
}

// Levelled is an optional ability of a [Process] whose returns depend on the level of its price.
type Levelled interface {
	// Moved tells it of a change in each log-price that it did not make: a cash
	// dividend or, under Q, a day's interest beyond Setting.Rate.
	Moved(logChange [][]float64)
}

// Forecaster is an optional ability of a [Process] that knows its next day's
// expected return exactly, for the scheme as it is simulated. A price's move less
// that expectation has mean zero, so it can serve as a control variate.
type Forecaster interface {
	// ExpectedGrowth writes E[exp(y)] for each asset and path, where y is the
	// log-return of the coming Step. The expectation is given everything drawn so
	// far, hidden regimes included, so it must never be an input of a hedge. It
	// changes nothing and draws nothing.
	ExpectedGrowth(out [][]float64)
}

// Filter is a one-asset market whose state follows from observed returns, so
// that a hedge trained in it can follow real prices.
type Filter interface {
	// Filter returns len(logReturns)+1 states: row n depends on the first n returns alone.
	Filter(logReturns []float64, dt float64) [][]float64
}

// Restartable is a market that can start from a given state.
type Restartable interface {
	// StartingFrom returns the market whose state on day 0 is this one, in the order of
	// Market.State, for days of dt years. Nil stands for the stationary state.
	StartingFrom(state []float64, dt float64) Market
}

// StartingFrom returns m from another state if it is [Restartable], and else m as it is.
func StartingFrom(m Market, state []float64, dt float64) Market {
	kind := func(m Market) reflect.Type { return reflect.Indirect(reflect.ValueOf(m)).Type() }
	if r, ok := m.(Restartable); ok {
		// A market that only inherits the method from one that it embeds would come back as that one.
		if started := r.StartingFrom(state, dt); kind(started) == kind(m) {
			return started
		}
	}
	return m
}

// Recorded is a market made of stored paths. It has no risk-neutral measure.
type Recorded interface {
	// Size gives the number of training and test paths, and the days in each.
	Size() (train, test, days int)
}

// Vanilla is a European option on one asset.
type Vanilla struct {
	Call                                bool
	Spot, Strike, Rate, Dividend, Years float64
}

// Pricer is a market with a formula for the risk-neutral price of a European option.
type Pricer interface {
	Price(Vanilla) float64
}

// Variance is a one-asset market whose instantaneous variance v follows from
// its state, so that a variance swap can be priced in it. In both methods state
// is as [Process.State] writes it, and dst gets one value for each path.
type Variance interface {
	// SpotVariance writes today's v, a yearly rate.
	SpotVariance(dst []float64, state [][]float64)
	// ExpectedVariance writes E^Q[∫v dt] over the coming years.
	ExpectedVariance(dst []float64, state [][]float64, years float64)
}

// carry is the yearly growth rate of a one-asset market's price under Q.
func (s Setting) carry() float64 {
	if len(s.Dividend) == 0 {
		return s.Rate
	}
	return s.Rate - s.Dividend[0]
}

// growth is the yearly growth rate of the expected price, given that it is mu under P.
func (s Setting) growth(mu float64) float64 {
	if s.Measure == RiskNeutral {
		return s.carry()
	}
	return mu
}

var rows = scratch.Matrix
