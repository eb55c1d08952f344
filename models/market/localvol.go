package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// LocalVol has a volatility that is a function of time and price (Dupire, 1994):
//
//	dS/S = μ dt + σ(t, S/S₀) dW.
//
// σ is read from a table, linearly in each direction, and is flat beyond its
// edges. Under Q the drift μ becomes r − q. There is no state, since a hedger
// already sees the time and the price. Paths follow Euler's scheme for log S.
type LocalVol struct {
	Mu         float64     `json:"mu" required:"true"`                  // yearly growth rate of the expected price
	Times      []float64   `json:"times" required:"true" parameter:"-"` // years from day 0, rising
	Spots      []float64   `json:"spots" required:"true" parameter:"-"` // prices as fractions of that on day 0, rising
	Volatility [][]float64 `json:"volatility" required:"true"`          // yearly, [time][spot]
}

const (
	// localVolStep is the longest step in years; a longer day is split.
	localVolStep = 1e-3
	// localVolLeastSteps is the fewest steps to maturity. With 4, a steep skew makes calls 20% too dear.
	localVolLeastSteps = 240
	// maxGridPoints bounds each side of the table.
	maxGridPoints = 1000
)

// Validate implements [Market].
func (m LocalVol) Validate() error {
	err := cmp.Or(
		checkDrift("mu", m.Mu),
		checkGrid("times", m.Times, 0, 100, "a time in years, so write three months as 0.25"),
		checkGrid("spots", m.Spots, 0, 1e6, "a price over that on day 0"),
	)
	if err != nil {
		return err
	}
	if low, high := m.Spots[0], m.Spots[len(m.Spots)-1]; low > 1 || high < 1 {
		return input.Errorf("spots", "run from %g to %g, which leaves out 1; they are fractions of the price on day 0, so divide them by market.spot", low, high)
	}
	if len(m.Volatility) != len(m.Times) {
		return input.Errorf("volatility", "has %d rows but there are %d times; give one row for each time", len(m.Volatility), len(m.Times))
	}
	for i, row := range m.Volatility {
		if len(row) != len(m.Spots) {
			return input.Errorf(fmt.Sprintf("volatility[%d]", i), "has %d values but there are %d spots; give one for each", len(row), len(m.Spots))
		}
		for j, sigma := range row {
			if checkVolatility("", sigma) != nil {
				return checkVolatility(fmt.Sprintf("volatility[%d][%d]", i, j), sigma)
			}
		}
	}
	return nil
}

func checkGrid(key string, grid []float64, low, high float64, meaning string) error {
	if len(grid) < 1 || len(grid) > maxGridPoints {
		return input.Errorf(key, "needs 1 to %d values, but has %d", maxGridPoints, len(grid))
	}
	for i, x := range grid {
		element := fmt.Sprintf("%s[%d]", key, i)
		if err := input.Between(element, x, low, high, meaning); err != nil {
			return err
		}
		if i > 0 && x < grid[i-1]+1e-12 {
			return input.Errorf(element, "is %g, after %g; the values must rise", x, grid[i-1])
		}
	}
	return nil
}

// Assets implements [Market].
func (LocalVol) Assets() int { return 1 }

// State implements [Market].
func (LocalVol) State() []string { return nil }

// Filter implements [Filter]. Every row is empty.
func (LocalVol) Filter(logReturns []float64, _ float64) [][]float64 {
	return rows(len(logReturns)+1, 0)
}

// Shifted returns the market as it is seen from a price exp(logShift) times as
// high on day 0, with the table left where it was. Scaling the paths instead would
// move the table along with the price.
func (m LocalVol) Shifted(logShift float64) Market {
	spots := make([]float64, len(m.Spots))
	vec.Linear(spots, m.Spots, math.Exp(-logShift), 0)
	// The table is flat beyond its edges, so an edge can be repeated at the new start.
	if last := len(spots) - 1; spots[0] > 1 {
		spots, m.Volatility = slices.Insert(spots, 0, min(1, spots[0]/2)), repeatColumn(m.Volatility, 0)
	} else if spots[last] < 1 {
		spots, m.Volatility = append(spots, max(1, 2*spots[last])), repeatColumn(m.Volatility, last)
	}
	m.Spots = spots
	return m
}

func repeatColumn(table [][]float64, column int) [][]float64 {
	wider := make([][]float64, len(table))
	for i, row := range table {
		wider[i] = slices.Insert(slices.Clone(row), column, row[column])
	}
	return wider
}

// Start implements [Market].
func (m LocalVol) Start(s Setting) Process {
	steps := s.stepsPerDay(s.Dt/localVolStep, localVolLeastSteps)
	h := s.Dt / float64(steps)
	byPath, bySpot := rows(3, s.Paths), rows(3, len(m.Spots)+1)
	return &localVolProcess{
		steadyGrowth: s.steady(m.Mu), model: m, bridge: newBridge(steps, s), h: h, drift: s.growth(m.Mu) * h,
		logSpot: byPath[0], deviation: byPath[1], move: byPath[2],
		row: bySpot[0][:len(m.Spots)], intercept: bySpot[1], slope: bySpot[2],
	}
}

type localVolProcess struct {
	stateless
	steadyGrowth // exact, since a step's volatility is known at its start

	model    LocalVol
	bridge   bridge
	h, drift float64 // of a step
	taken    int     // steps so far

	logSpot, deviation, move []float64 // by path

	// This step's σ√h at each spot of the table. With i of those spots below S,
	// σ√h is intercept[i] + slope[i]·S.
	row, intercept, slope []float64
}

func (p *localVolProcess) Step(shock, logReturn [][]float64) {
	y := logReturn[0]
	clear(y)
	p.bridge.split(shock[0], func(z []float64) {
		p.readTable((float64(p.taken) + 0.5) * p.h)
		p.taken++
		spot := p.move
		vec.Exp(spot, p.logSpot)
		vec.Rank(p.deviation, spot, p.model.Spots)
		top := p.model.Spots[len(p.model.Spots)-1]
		for path, below := range p.deviation {
			p.deviation[path] = p.intercept[int(below)] + p.slope[int(below)]*min(spot[path], top)
		}
		martingaleStep(p.move, p.deviation, z, p.drift)
		vec.AddScaled(p.logSpot, p.move, 1)
		vec.AddScaled(y, p.move, 1)
	})
}

// Moved implements [Levelled].
func (p *localVolProcess) Moved(logChange [][]float64) { vec.AddScaled(p.logSpot, logChange[0], 1) }

// readTable sets row, intercept and slope for a time in years.
func (p *localVolProcess) readTable(t float64) {
	m, root := p.model, math.Sqrt(p.h)
	next := sort.SearchFloat64s(m.Times, t)
	before, after, weight := max(next-1, 0), min(next, len(m.Times)-1), 0.0
	if before < after {
		weight = (t - m.Times[before]) / (m.Times[after] - m.Times[before])
	}
	vec.Linear(p.row, m.Volatility[before], (1-weight)*root, 0)
	vec.AddScaled(p.row, m.Volatility[after], weight*root)

	n := len(m.Spots)
	p.intercept[0], p.intercept[n] = p.row[0], p.row[n-1]
	for i := 1; i < n; i++ {
		p.slope[i] = (p.row[i] - p.row[i-1]) / (m.Spots[i] - m.Spots[i-1])
		p.intercept[i] = p.row[i] - p.slope[i]*m.Spots[i]
	}
}
