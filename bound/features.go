package bound

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/simulate"
)

// features turns a state into the networks' inputs. Besides the state itself,
// they hold its distance from each kink of the payoff, measured in the deviations
// that are left until maturity. They affect how tight the bound is, and nothing else.
type features struct {
	volatility, spread float64   // of a day's log-return, and of the whole term's
	strikes            []float64 // over the first spot
	market             []transform
	claim              []claimVariable
	width              int // the number of inputs, with padding
}

// transform standardises one of the market's variables, or log(variable + floor) if floor is positive.
type transform struct {
	variable              int
	floor, centre, spread float64
}

// claimVariable is what one of the claim's state variables is, judging by its name.
type claimVariable int

const (
	otherVariable claimVariable = iota
	logAverage
	logExtreme
)

const (
	maxStrikes     = 6
	plentyOfInputs = 64
	perKink        = 3 // inputs
)

func newFeatures(w *simulate.World, sample *pilot) *features {
	f := &features{volatility: sample.volatility, spread: sample.volatility * math.Sqrt(float64(w.Days))}
	for _, strike := range strikes(w.Claim) {
		if k := strike / w.Spot[0]; len(f.strikes) < maxStrikes && !slices.Contains(f.strikes, k) {
			f.strikes = append(f.strikes, k)
		}
	}
	if f.strikes == nil {
		f.strikes = []float64{1}
	}
	for v, values := range sample.states {
		mean, deviation := stat.MeanStdDev(values, nil)
		if deviation <= 1e-9*math.Abs(mean) {
			continue
		}
		f.market = append(f.market, transform{v, 0, mean, 2 * deviation})
		if slices.Min(values) >= 0 { // a small probability matters by its order of magnitude
			floor, logs := mean/100, make([]float64, len(values))
			vec.Linear(logs, values, 1, floor)
			vec.Log(logs, logs)
			mean, deviation = stat.MeanStdDev(logs, nil)
			f.market = append(f.market, transform{v, floor, mean, 2 * deviation})
		}
	}
	f.width = 3 + perKink*len(f.strikes) + len(f.market)
	for _, name := range w.Claim.State() {
		kind, kinks := otherVariable, 0
		switch {
		case f.width > plentyOfInputs: // a large portfolio's later legs get no kinks
		case strings.HasSuffix(name, "log_average"):
			kind, kinks = logAverage, len(f.strikes)
		case strings.HasSuffix(name, "log_minimum"), strings.HasSuffix(name, "log_maximum"):
			kind, kinks = logExtreme, len(f.strikes)+1
		}
		f.claim, f.width = append(f.claim, kind), f.width+1+perKink*kinks
	}
	f.width = (f.width + lanes - 1) / lanes * lanes
	return f
}

// strikes returns the prices at which a claim's payoff is known to bend or jump.
func strikes(c claim.Claim) []float64 {
	switch c := c.(type) {
	case *claim.Portfolio:
		return strikes(*c)
	case *claim.Barrier:
		return strikes(*c)
	case claim.Barrier:
		return []float64{c.Strike, c.Barrier}
	case claim.Portfolio:
		var all []float64
		for _, leg := range c.Legs {
			all = append(all, strikes(leg.Claim)...)
		}
		return all
	case claim.Struck:
		return []float64{c.StrikePrice()}
	}
	return nil
}

// write fills in the inputs of o's nodes, which are on a date before maturity.
func (f *features) write(o *outcomes, date int) {
	o.activation = o.activation.resized(len(o.weight), f.width+2*hidden)
	in := inputWriter{to: o.activation, spread: f.spread, root: o.scratch[0], temp: o.scratch[1]}
	price, level, distance := o.past, o.returns, o.scratch[2]
	left := float64(o.world.Days - o.days[date])
	deviation := f.volatility * math.Sqrt(left)
	strikeKinks := func(x []float64, deviation float64) {
		for _, strike := range f.strikes {
			vec.Linear(distance, x, 1, -strike)
			in.kink(distance, deviation)
		}
	}

	vec.Linear(price, o.spot[len(o.spot)-1], 1/o.world.Spot[0], 0)
	in.put(price, 0, 1) // the constant
	in.put(price, 1/f.spread, -1/f.spread)
	vec.Linear(level, price, 1, 1e-9)
	vec.Log(level, level)
	in.put(level, 0.5/f.spread, 0)
	vec.Linear(level, price, 1, -o.world.Timeline().DividendsAhead(0, o.days[date], o.world.Days)/o.world.Spot[0])
	strikeKinks(level, deviation)
	for _, t := range f.market {
		x := o.state[t.variable]
		if t.floor > 0 {
			for i := range x {
				level[i] = max(x[i], 0) + t.floor
			}
			vec.Log(level, level)
			x = level
		}
		in.put(x, 1/t.spread, -t.centre/t.spread)
	}
	for v, kind := range f.claim {
		if kind == otherVariable {
			in.put(o.claimState[v], 1, 0)
			continue
		}
		vec.Exp(level, o.claimState[v])
		if kind == logAverage { // the final average, if the price stays where it is
			share := left / float64(o.world.Days+1)
			vec.Linear(level, level, 1-share, 0)
			vec.AddScaled(level, price, share)
			strikeKinks(level, deviation*share*math.Sqrt((1+1/left)*(2+1/left)/6))
		} else {
			strikeKinks(level, deviation)
			vec.Linear(distance, level, -1, 0)
			vec.AddScaled(distance, price, 1)
			in.kink(distance, deviation)
		}
		in.put(level, 1/f.spread, -1/f.spread)
	}
	for i := range o.activation.rows {
		clear(o.activation.row(i)[in.next:f.width])
	}
}

// inputWriter fills a matrix column by column.
type inputWriter struct {
	to         matrix
	next       int
	spread     float64
	root, temp []float64
}

// put writes slope·x + intercept. It is capped, so that a freak node cannot overflow a network.
func (w *inputWriter) put(x []float64, slope, intercept float64) {
	for i, v := range x {
		v = slope*v + intercept
		if !(math.Abs(v) < 1e3) {
			v = math.Copysign(1e3, v)
		}
		w.to.data[i*w.to.stride+w.next] = float32(v)
	}
	w.next++
}

// kink writes a smooth absolute value, sign and logarithm of a distance d: with
// r = √(d² + deviation²), they are r, d/r and asinh(d/deviation).
func (w *inputWriter) kink(d []float64, deviation float64) {
	vec.Fill(w.temp, deviation*deviation)
	vec.MulAdd(w.root, d, d, w.temp)
	vec.Sqrt(w.root, w.root)
	w.put(w.root, 1/w.spread, -deviation/w.spread)
	vec.Div(w.temp, d, w.root)
	w.put(w.temp, 1, 0)
	vec.AddScaled(w.root, d, 1)
	vec.Log(w.root, w.root)
	w.put(w.root, 0.6, -0.6*math.Log(deviation))
}
