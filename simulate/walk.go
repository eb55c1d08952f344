package simulate

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
)

// walk moves the prices of one block forward a day at a time.
type walk struct {
	world            *World
	process          market.Process
	random           *market.Random // nil in a recorded market, which needs no shocks
	shock, logReturn [][]float64
	logSpot          [][]float64        // log(S/S₀)
	spot             [][]float64        // the latest prices
	surprise         [][]float64        // where step adds the surprises, if anywhere
	origin           [][]float64        // World.Spot on every path
	ruleInputs       func() [][]float64 // of World.Exercise, once it is followed
	memory           *memory
	filters          []assetFilter // of World.Filter
	dated            *datedWalk    // nil unless the days have dates
	day              int
}

func newWalk(w *World, paths int) *walk {
	n := len(w.Spot)
	rows := matrix(4*n, paths)
	for asset, spot := range w.Spot {
		vec.Fill(rows[3*n+asset], spot)
	}
	return &walk{world: w, shock: rows[:n], logReturn: rows[n : 2*n], logSpot: rows[2*n : 3*n], origin: rows[3*n:], memory: newMemory(w, paths), dated: newDatedWalk(w, paths)}
}

func (w *World) marketSetting() market.Setting {
	line := w.Timeline()
	s := market.Setting{Rate: line.FlatRate(0, w.Days), Dt: line.Dt}
	for asset := range w.Spot {
		s.Dividend = append(s.Dividend, line.FlatYield(asset, 0, w.Days))
	}
	if !w.behaviour().FixedSteps {
		s.Days = w.Days
	}
	return s
}

// start places the block at day 0 and writes its prices to spot.
func (k *walk) start(seed uint64, stream Stream, index int, spot [][]float64) error {
	w := k.world
	k.random = market.NewRandom(seed, uint64(stream), uint64(index))
	s := w.marketSetting()
	s.Paths, s.Random = len(spot[0]), k.random
	if stream == Pricing || stream == Exercise {
		s.Measure = market.RiskNeutral
	}
	if recorded, ok := w.Market.(market.Recorded); ok {
		train, test, _ := recorded.Size()
		s.Test, s.First, k.random = stream == Test, index*BlockSize, nil
		switch {
		case s.Measure == market.RiskNeutral:
			return input.Errorf("market.model", "recorded paths have no risk-neutral measure")
		case s.Test && s.First+s.Paths > test:
			return input.Errorf("test.paths", "is at least %d, but the recorded test set has only %d paths", s.First+s.Paths, test)
		case !s.Test && train < 1:
			return input.Errorf("market.model", "the recorded paths have no training set")
		case !s.Test:
			s.First %= train
		}
	}
	k.process, k.spot, k.day = w.startMarket(stream, s), spot, 0
	if k.dated != nil {
		k.dated.neutral, k.dated.cash = s.Measure == market.RiskNeutral, nil
	}
	for asset, start := range w.today() {
		vec.Fill(k.logSpot[asset], math.Log(start/w.Spot[asset]))
		vec.Fill(spot[asset], start)
	}
	k.memory.start()
	if w.Filter != nil && !w.PricesOnly {
		k.filters = w.startFilters(s.Paths, sync.OnceValue(func() [][][]float64 { return w.returns(seed, stream, index, s.Paths) }))
	}
	return nil
}

// shifter is a market whose returns depend on the level of its price, as under local volatility.
type shifter interface {
	// Shifted gives the market from a start that is exp(logShift) times as high.
	Shifted(logShift float64) market.Market
}

func dependsOnLevel(m market.Market) bool {
	_, ok := m.(shifter)
	return ok
}

// startingToday returns the market as it is from [World.Today].
func (w *World) startingToday() market.Market {
	if w.Today == nil {
		return w.Market
	}
	moved := slices.Clone(parts(w.Market))
	for asset, part := range moved {
		if m, ok := part.(shifter); ok {
			moved[asset] = m.Shifted(math.Log(w.Today[asset] / w.Spot[asset]))
		}
	}
	if joined, ok := unwrap.As[market.Correlated](w.Market); ok {
		joined.Markets = moved
		return joined
	}
	return moved[0]
}

// returns simulates a block that is known to exist, and gives its log-returns by [asset][path][day].
func (w *World) returns(seed uint64, stream Stream, index, paths int) [][][]float64 {
	w = new(*w)
	w.Filter = nil
	k, spot, all := newWalk(w, paths), matrix(len(w.Spot), paths), make([][][]float64, len(w.Spot))
	for asset := range all {
		all[asset] = matrix(paths, w.Days)
	}
	_ = k.start(seed, stream, index, spot)
	for day := range w.Days {
		k.step(spot)
		for asset, row := range k.logReturn {
			for path, y := range row {
				all[asset][path][day] = y
			}
		}
	}
	return all
}

// marketState writes what the hedge sees of the market's state today.
func (k *walk) marketState(out [][]float64) {
	if k.world.Filter == nil && !k.world.PricesOnly {
		k.process.State(out)
	}
	for _, f := range k.filters {
		f.State(f.rows.Of(out))
	}
}

// step advances one day and writes the new prices to spot.
func (k *walk) step(spot [][]float64) {
	if k.random != nil {
		for _, z := range k.shock {
			k.random.Normal(z)
		}
	}
	if k.surprise != nil {
		k.beforeStep(k.surprise, k.spot)
	}
	k.process.Step(k.shock, k.logReturn)
	for asset, x := range k.logSpot {
		vec.AddScaled(x, k.logReturn[asset], 1)
		vec.Exp(spot[asset], x)
		vec.Linear(spot[asset], spot[asset], k.world.Spot[asset], 0)
	}
	if k.spot = spot; k.surprise != nil {
		k.afterStep(k.surprise, spot)
	}
	if k.day++; k.dated != nil && k.day > 0 {
		k.followSchedule()
	}
	k.memory.step(k.logReturn)
	for _, f := range k.filters {
		f.Observe(k.logReturn[f.asset])
	}
}

// volWalk moves the implied volatility. It has a random source of its own, so
// that a seed gives the same prices whatever the instruments.
type volWalk struct {
	model  instrument.ImpliedVol
	random *market.Random
	x      []float64 // the logarithm
	own    []float64 // a whole block of draws, however many paths there are
}

// volStreams is added to a Stream to give that of its implied volatility.
const volStreams = 1 << 16

func (v *volWalk) start(seed uint64, stream Stream, index int) {
	v.random = market.NewRandom(seed, volStreams+uint64(stream), uint64(index))
	vec.Fill(v.x, math.Log(cmp.Or(v.model.Initial, v.model.LongRun)))
}

func (v *volWalk) step(shock [][]float64) {
	m := v.model
	v.random.Normal(v.own)
	vec.Linear(v.x, v.x, 1-m.Kappa, m.Kappa*math.Log(m.LongRun))
	vec.AddScaled(v.x, shock[m.Asset], m.Sigma*m.Rho)
	vec.AddScaled(v.x, v.own[:len(v.x)], m.Sigma*math.Sqrt(1-m.Rho*m.Rho))
}

var matrix = scratch.Matrix
