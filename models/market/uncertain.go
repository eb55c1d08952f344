package market

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Uncertain is a simulated market some of whose parameters are drawn once for each path, uniformly
// and independently, under P and Q alike. Its state is that of the drawn market. For a hedge that
// is not told the draw, make the central market the world's filter.
type Uncertain struct {
	Market         // the central one, with each parameter in the middle of its range
	Ranges []Range `json:"uncertain"`
}

// Range is how far a parameter may lie on either side of its central value.
type Range struct {
	Key       string // as in [Parameter]
	HalfWidth float64
}

const (
	maxRanges = 8
	// inside keeps a range's ends from rounding to just past a limit, such as a jump rate of 0.
	inside = 1 - 1e-12
)

// WithRanges returns m with each named parameter drawn from [low, high]. A range of
// zero width only sets its parameter, and if all do the market is not [Uncertain].
func WithRanges(m Market, ranges map[string][2]float64) (Market, error) {
	if _, recorded := m.(Recorded); recorded {
		return nil, input.Errorf("", "recorded paths have no parameters to draw; draw them in the simulator that made the paths")
	}
	var drawn []Range
	keys := slices.Sorted(maps.Keys(ranges))
	for _, key := range keys {
		low, high := ranges[key][0], ranges[key][1]
		if !(low <= high) {
			return nil, input.Errorf(key, "is [%g, %g]; give [low, high], in that order", low, high)
		}
		if i := slices.IndexFunc(keys, func(entry string) bool { return strings.HasPrefix(entry, key+"[") }); i >= 0 {
			return nil, input.Errorf(key, "moves the whole list, and so %s too; give one of the two", keys[i])
		}
		for range 2 { // the second move takes off the first one's rounding error
			p, err := find(m, key)
			if err != nil {
				return nil, err
			}
			if middle := (low + high) / 2; p.At != middle {
				m = p.Moved(middle - p.At)
			}
		}
		if low < high {
			drawn = append(drawn, Range{key, (high - low) / 2})
		}
	}
	if drawn != nil {
		m = Uncertain{m, drawn}
	}
	return m, m.Validate()
}

func find(m Market, key string) (Parameter, error) {
	var keys []string
	for _, p := range Parameters(m) {
		if keys = append(keys, p.Key); p.Key == key {
			return p, nil
		}
	}
	return Parameter{}, input.Unknown(key, "parameter", key, keys)
}

// Validate implements [Market]. It checks the market at every corner of the ranges.
func (m Uncertain) Validate() error {
	if m.Market == nil || len(m.Ranges) < 1 || len(m.Ranges) > maxRanges {
		return input.Errorf("", "needs a market and 1 to %d ranges, but has %d", maxRanges, len(m.Ranges))
	}
	for _, r := range m.Ranges {
		if _, err := find(m.Market, r.Key); err != nil {
			return err
		}
	}
	shares := make([]float64, len(m.Ranges))
	for corner := range 1 << len(shares) {
		var at []string
		for k, r := range m.Ranges {
			shares[k] = float64(corner >> k & 1)
			at = append(at, fmt.Sprintf("%s = %.6g", r.Key, m.Quantile(k, shares[k])))
		}
		if err := m.At(shares).Validate(); err != nil {
			return input.Errorf("", "the market is not valid at %s, so narrow the ranges: %v", strings.Join(at, ", "), err)
		}
	}
	return nil
}

// Quantile returns the value of the parameter of range k that lies a share of the way through it.
func (m Uncertain) Quantile(k int, share float64) float64 {
	p, _ := find(m.Market, m.Ranges[k].Key)
	const digits = 1e12 // rounding to these makes the ends read as they were given
	step := math.Pow(10, math.Ceil(math.Log10(digits/max(math.Abs(p.At), m.Ranges[k].HalfWidth))))
	return math.Round((p.At+m.Ranges[k].HalfWidth*(2*share-1))*step) / step
}

// At returns the market whose parameters lie these shares of the way through their ranges.
func (m Uncertain) At(shares []float64) Market {
	drawn := m.Market
	for k, r := range m.Ranges {
		p, _ := find(drawn, r.Key)
		drawn = p.Moved(inside * r.HalfWidth * (2*shares[k] - 1))
	}
	return drawn
}

// Draw returns the shares, by [path][range], with which Start begins on this source.
func (m Uncertain) Draw(random *Random, paths int) [][]float64 {
	all := make([]float64, paths*len(m.Ranges))
	random.Uniform(all)
	return slices.Collect(slices.Chunk(all, len(m.Ranges)))
}

// Start implements [Market]. Each path is a process of its own.
func (m Uncertain) Start(s Setting) Process { return m.start(s, m.Draw(s.Random, s.Paths)) }

// StartShared is a quicker Start, in which groups of paths share a draw, and the draws are a Latin hypercube.
// Each path has the right law, but the paths are not independent, so they serve to train and not to test.
func (m Uncertain) StartShared(s Setting) Process {
	const groups = 10
	draws := m.Draw(s.Random, min(groups, s.Paths))
	for k := range m.Ranges {
		for i, stratum := range rand.New(s.Random).Perm(len(draws)) {
			draws[i][k] = (float64(stratum) + draws[i][k]) / float64(len(draws))
		}
	}
	return m.start(s, draws)
}

// start divides the paths evenly among the draws.
func (m Uncertain) start(s Setting, draws [][]float64) Process {
	p := &mixture{paths: s.Paths}
	for i, shares := range draws {
		s.Paths = (i+1)*p.paths/len(draws) - i*p.paths/len(draws)
		p.parts = append(p.parts, m.At(shares).Start(s))
	}
	if _, ok := each[Forecaster](p.parts); ok {
		return forecastingMixture{p}
	}
	return p
}

// mixture is processes side by side, each with its own share of the paths.
type mixture struct {
	parts []Process
	paths int
	views [2][][]float64
}

// columns returns a part's columns of some rows, in the memory of one of the views.
func (p *mixture) columns(view, part int, rows [][]float64) [][]float64 {
	first, end := part*p.paths/len(p.parts), (part+1)*p.paths/len(p.parts)
	p.views[view] = p.views[view][:0]
	for _, row := range rows {
		p.views[view] = append(p.views[view], row[first:end:end])
	}
	return p.views[view]
}

func (p *mixture) Step(shock, logReturn [][]float64) {
	for i, part := range p.parts {
		part.Step(p.columns(0, i, shock), p.columns(1, i, logReturn))
	}
}

func (p *mixture) State(out [][]float64) {
	for i := 0; i < len(p.parts) && len(out) > 0; i++ {
		p.parts[i].State(p.columns(0, i, out))
	}
}

// Moved implements [Levelled] for the parts that do.
func (p *mixture) Moved(change [][]float64) {
	for i, part := range p.parts {
		if levelled, ok := part.(Levelled); ok {
			levelled.Moved(p.columns(0, i, change))
		}
	}
}

type forecastingMixture struct{ *mixture }

func (p forecastingMixture) ExpectedGrowth(out [][]float64) {
	for i, part := range p.parts {
		part.(Forecaster).ExpectedGrowth(p.columns(0, i, out))
	}
}
