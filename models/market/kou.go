package market

import (
	"cmp"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Kou is a diffusion with double-exponential jumps (Kou, 2002). A day's log-return is
//
//	y = (μ − λk − σ²/2)Δ + σ√Δ ε + J₁ + … + Jₙ,   k = p/(η₊ − 1) − (1 − p)/(η₋ + 1),
//
// where n is Poisson with mean λΔ. With probability p a jump J is exponential with
// mean 1/η₊, and otherwise −J is, with mean 1/η₋. Under Q the drift μ becomes
// r − q and jumps carry no premium. There is no state.
type Kou struct {
	Mu      float64 `json:"mu" required:"true"`       // yearly growth rate of the expected price, jumps included
	Sigma   float64 `json:"sigma" required:"true"`    // yearly volatility of the diffusion
	Lambda  float64 `json:"lambda" required:"true"`   // expected jumps a year
	PUp     float64 `json:"p_up" required:"true"`     // p
	EtaUp   float64 `json:"eta_up" required:"true"`   // η₊
	EtaDown float64 `json:"eta_down" required:"true"` // η₋
}

// Validate implements [Market].
func (m Kou) Validate() error {
	return cmp.Or(
		checkDrift("mu", m.Mu),
		checkVolatility("sigma", m.Sigma),
		checkJumpRate(m.Lambda),
		input.Between("p_up", m.PUp, 0, 1, "the probability that a jump is upward"),
		// At 1 or below, the expected price is infinite.
		input.Between("eta_up", m.EtaUp, 1.1, 1e8, "one over the mean upward jump, so write jumps of 10% as 10"),
		input.Between("eta_down", m.EtaDown, 0.5, 1e8, "one over the mean downward jump, so write jumps of 20% as 5"),
		checkJumpVariance(2*m.Lambda*(m.PUp/(m.EtaUp*m.EtaUp)+(1-m.PUp)/(m.EtaDown*m.EtaDown)), "lower lambda, or raise eta_up or eta_down"),
	)
}

// Assets implements [Market].
func (Kou) Assets() int { return 1 }

// State implements [Market].
func (Kou) State() []string { return nil }

// Filter implements [Filter]. Every row is empty.
func (Kou) Filter(logReturns []float64, _ float64) [][]float64 { return rows(len(logReturns)+1, 0) }

// Price implements [Pricer], by a Fourier integral.
func (m Kou) Price(o Vanilla) float64 {
	up, down, p := complex(m.EtaUp, 0), complex(m.EtaDown, 0), complex(m.PUp, 0)
	w := m.Sigma * m.Sigma * o.Years
	return fourierPrice(o, w, normalExponent(w), jumpTransform{
		expected: m.Lambda * o.Years, size: m.PUp/m.EtaUp + (1-m.PUp)/m.EtaDown,
		moment: func(s complex128) complex128 { return p*up/(up-s) + (1-p)*down/(down+s) },
	})
}

// Start implements [Market].
func (m Kou) Start(s Setting) Process {
	meanJump := m.PUp/(m.EtaUp-1) - (1-m.PUp)/(m.EtaDown+1)
	work := rows(2, s.Paths)
	return &kouProcess{
		diffusion: newDiffusion(s, m.Mu, m.Sigma, m.Lambda*meanJump), model: m, arrivals: newArrivals(m.Lambda, s),
		sizes: NewRandom(s.Random.Uint64(), 0, 0), size: work[0], scale: work[1], jumping: make([]int, s.Paths),
	}
}

type kouProcess struct {
	diffusion
	model    Kou
	arrivals arrivals
	// The sizes take a varying number of draws. With a source of their own, markets
	// that differ a little still share their other shocks, as sensitivities need.
	sizes       *Random
	jumping     []int     // the paths with a jump still to draw
	size, scale []float64 // of those jumps
}

// Step draws every path's first jump of the day together, then every second one, and so on.
func (p *kouProcess) Step(shock, logReturn [][]float64) {
	p.diffusion.Step(shock, logReturn)
	y, left := logReturn[0], p.arrivals.draw()
	n := 0
	for path, jumps := range left {
		p.jumping[n] = path
		if jumps > 0 {
			n++
		}
	}
	for n > 0 {
		paths, size := p.jumping[:n], p.drawJumps(n)
		n = 0
		for i, path := range paths {
			y[path] += size[i]
			p.jumping[n] = path
			if left[path]--; left[path] > 0 {
				n++
			}
		}
	}
}

// drawJumps inverts the law of a jump: a uniform u below p gives −log(u/p)/η₊,
// and one above it gives log((1 − u)/(1 − p))/η₋.
func (p *kouProcess) drawJumps(n int) []float64 {
	m, size := p.model, p.size[:n]
	p.sizes.Uniform(size)
	for i, u := range size {
		if u < m.PUp {
			size[i], p.scale[i] = u/m.PUp, -m.EtaUp
		} else {
			size[i], p.scale[i] = (1-u)/(1-m.PUp), m.EtaDown
		}
	}
	vec.Log(size, size)
	vec.Div(size, size, p.scale)
	return size
}
