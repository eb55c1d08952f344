package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// RegimeSwitching has normal returns whose law depends on a hidden Markov chain
// h (Hamilton, 1989). A day's log-return in regime h is
//
//	y = μₕΔ + σₕ√Δ ε.
//
// Under Q the chain is unchanged and μₕ becomes r − q − σₕ²/2 (Hardy, 2001).
// The state is the probability ξ of each regime for the coming day, given the
// returns so far:
//
//	ξ′ⱼ ∝ Σᵢ ξᵢ φ(y; μᵢΔ, σᵢ²Δ) Pᵢⱼ.
//
// The filter uses the parameters of P under both measures. There may be up to 16
// regimes. Probabilities that sum to within 0.002 of 1 are renormalised.
type RegimeSwitching struct {
	Mu         []float64   `json:"mu" required:"true"`                                // yearly mean log-return of each regime
	Sigma      []float64   `json:"sigma" required:"true" parameter:"together"`        // yearly volatility of each regime
	Transition [][]float64 `json:"transition" required:"true" parameter:"transition"` // daily probabilities, [from][to]
	Initial    []float64   `json:"initial,omitempty" parameter:"probabilities"`       // law of the first day's regime; empty means the stationary one
}

const maxRegimes = 16

// Validate implements [Market].
func (m RegimeSwitching) Validate() error {
	n := len(m.Mu)
	switch {
	case n < 1 || n > maxRegimes:
		return input.Errorf("mu", "needs one value for each of 1 to %d regimes, but has %d", maxRegimes, n)
	case len(m.Sigma) != n:
		return input.Errorf("sigma", "has %d values but mu has %d; give one for each regime", len(m.Sigma), n)
	case len(m.Transition) != n:
		return input.Errorf("transition", "has %d rows but mu has %d regimes; give one row for each", len(m.Transition), n)
	}
	for i := range n {
		err := cmp.Or(
			// A regime that lasts a day or two can hold a crash, so its yearly mean may be huge.
			input.Between(fmt.Sprintf("mu[%d]", i), m.Mu[i], -10*maxDrift, 10*maxDrift, "a yearly mean log-return, so write 8% as 0.08"),
			checkVolatility(fmt.Sprintf("sigma[%d]", i), m.Sigma[i]),
			checkLaw(fmt.Sprintf("transition[%d]", i), m.Transition[i], n, "; a row holds the chances of moving from one regime to each"),
		)
		if err != nil {
			return err
		}
	}
	if len(m.Initial) > 0 {
		return checkLaw("initial", m.Initial, n, "")
	}
	if recurrent(m.Transition) == nil {
		return input.Errorf("initial", "is required, because the chain is reducible: some regimes never reach each other, so it has no single stationary law; give the probability of starting in each regime")
	}
	return nil
}

// Assets implements [Market].
func (RegimeSwitching) Assets() int { return 1 }

// State implements [Market].
func (m RegimeSwitching) State() []string {
	names := make([]string, len(m.Mu))
	for i := range names {
		names[i] = fmt.Sprintf("regime_%d", i+1)
	}
	return names
}

// Filter implements [Filter].
func (m RegimeSwitching) Filter(logReturns []float64, dt float64) [][]float64 {
	return follow(m.filter(dt, 1), len(m.Mu), logReturns)
}

// StartingFrom implements [Restartable].
func (m RegimeSwitching) StartingFrom(state []float64, _ float64) Market {
	m.Initial = slices.Clone(state)
	return m
}

// Start implements [Market].
func (m RegimeSwitching) Start(s Setting) Process {
	work := rows(4, s.Paths)
	p := &regimeProcess{
		regimeFilter: m.filter(s.Dt, s.Paths),
		random:       s.Random,
		drift:        make([]float64, len(m.Mu)),
		exit:         make([]float64, len(m.Mu)),
		growth:       make([]float64, len(m.Mu)),
		regime:       make([]int, s.Paths),
		pathDrift:    work[0], pathDeviation: work[1], pathExit: work[2], draw: work[3],
	}
	for i, sigma := range m.Sigma {
		p.drift[i] = p.mean[i]
		if s.Measure == RiskNeutral {
			p.drift[i] = (s.carry() - sigma*sigma/2) * s.Dt
		}
		p.growth[i] = math.Exp(p.drift[i] + sigma*sigma*s.Dt/2)
		for j, chance := range p.transition[i] {
			if j != i {
				p.exit[i] += chance
			}
		}
	}
	s.Random.Uniform(p.draw)
	for path, u := range p.draw {
		p.enter(path, pick(p.initial, -1, u))
	}
	return p
}

type regimeProcess struct {
	*regimeFilter
	random      *Random
	drift, exit []float64 // by regime: the mean under the measure simulated, and the chance of leaving
	growth      []float64 // by regime: the expected gross return
	regime      []int     // by path, as are the rest

	pathDrift, pathDeviation, pathExit, draw []float64
}

func (p *regimeProcess) enter(path, h int) {
	p.regime[path] = h
	p.pathDrift[path], p.pathDeviation[path], p.pathExit[path] = p.drift[h], p.deviation[h], p.exit[h]
}

func (p *regimeProcess) Step(shock, logReturn [][]float64) {
	vec.MulAdd(logReturn[0], p.pathDeviation, shock[0], p.pathDrift)
	p.Observe(logReturn[0])

	// A draw below the chance of leaving is uniform on that range, so it also picks the next regime.
	u := p.draw
	p.random.Uniform(u)
	for path := vec.NextBelow(u, p.pathExit, 0); path < len(u); path = vec.NextBelow(u, p.pathExit, path+1) {
		h := p.regime[path]
		p.enter(path, pick(p.transition[h], h, u[path]))
	}
}

// ExpectedGrowth is that of each path's hidden regime, which is drawn a day ahead.
func (p *regimeProcess) ExpectedGrowth(out [][]float64) {
	for path, h := range p.regime {
		out[0][path] = p.growth[h]
	}
}

// regimeFilter is Hamilton's filter for a block of paths.
type regimeFilter struct {
	mean, deviation []float64 // of a day's return under P, by regime
	peak            []float64 // log-density at the mean, relative to the highest
	initial         []float64
	transition      [][]float64

	belief, weight [][]float64 // [regime][path]
	total, floor   []float64   // [path]
}

// weightFloor is the total weight below which a path is filtered in logarithms.
const weightFloor = 1e-30

func (m RegimeSwitching) filter(dt float64, paths int) *regimeFilter {
	n := len(m.Mu)
	byRegime, byPath := rows(3, n), rows(2*n+2, paths)
	f := &regimeFilter{
		mean: byRegime[0], deviation: byRegime[1], peak: byRegime[2],
		transition: make([][]float64, n),
		belief:     byPath[:n], weight: byPath[n : 2*n], total: byPath[2*n], floor: byPath[2*n+1],
	}
	for i, sigma := range m.Sigma {
		f.mean[i], f.deviation[i] = m.Mu[i]*dt, sigma*math.Sqrt(dt)
		f.peak[i] = math.Log(slices.Min(m.Sigma) / sigma)
		f.transition[i] = normalised(m.Transition[i])
	}
	if len(m.Initial) > 0 {
		f.initial = normalised(m.Initial)
	} else {
		f.initial = stationary(f.transition)
	}
	for i, chance := range f.initial {
		vec.Fill(f.belief[i], chance)
	}
	vec.Fill(f.floor, weightFloor)
	return f
}

func (f *regimeFilter) Observe(y []float64) {
	for i, w := range f.weight {
		vec.Bell(w, y, f.belief[i], f.mean[i], -0.5/(f.deviation[i]*f.deviation[i]), f.peak[i])
	}
	copy(f.total, f.weight[0])
	for _, w := range f.weight[1:] {
		vec.AddScaled(f.total, w, 1)
	}
	for path := vec.NextBelow(f.total, f.floor, 0); path < len(y); path = vec.NextBelow(f.total, f.floor, path+1) {
		f.reweigh(path, y[path])
	}
	for j, belief := range f.belief {
		vec.Linear(belief, f.weight[0], f.transition[0][j], 0)
		for i := 1; i < len(f.weight); i++ {
			vec.AddScaled(belief, f.weight[i], f.transition[i][j])
		}
		vec.Div(belief, belief, f.total)
	}
}

// reweigh redoes one path's weights in logarithms, after a return so unlikely
// that they may all have underflowed.
func (f *regimeFilter) reweigh(path int, y float64) {
	top := math.Inf(-1)
	for i, w := range f.weight {
		z := (y - f.mean[i]) / f.deviation[i]
		w[path] = math.Log(f.belief[i][path]) + f.peak[i] - min(z*z/2, math.MaxFloat64)
		top = max(top, w[path])
	}
	f.total[path] = 0
	for _, w := range f.weight {
		w[path] = math.Exp(w[path] - top)
		f.total[path] += w[path]
	}
}

func (f *regimeFilter) State(out [][]float64) {
	for i, belief := range f.belief {
		copy(out[i], belief)
	}
}
