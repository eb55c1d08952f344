package market

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
)

// Correlated joins up to 64 one-asset markets by correlating their daily shocks:
//
//	ε = C^½ Z.
//
// Each asset keeps its own law under P and Q. Jumps, regimes and the part of
// Heston's variance that its price does not drive stay independent, so returns
// are less correlated than C unless the assets are Black-Scholes. The state is
// that of each asset in turn, named like "asset_2_volatility".
type Correlated struct {
	Markets     []Market    `json:"assets" required:"true"`
	Correlation [][]float64 `json:"correlation" required:"true" parameter:"correlation"` // C: positive semi-definite, and possibly singular
}

const (
	maxAssets = 64
	// slack is the rounding error allowed in a computed correlation matrix.
	slack = 1e-9
)

// Validate implements [Market].
func (m Correlated) Validate() error {
	if n := len(m.Markets); n < 1 || n > maxAssets {
		return input.Errorf("assets", "needs 1 to %d markets, but has %d", maxAssets, n)
	}
	for i, asset := range m.Markets {
		key := fmt.Sprintf("assets[%d]", i)
		if asset == nil {
			return input.Errorf(key, "is empty; give a model and its params")
		}
		if _, ok := asset.(Recorded); ok {
			return input.Errorf(key, "recorded paths have no shocks to correlate; put all the assets in one .npy file instead")
		}
		if err := asset.Validate(); err != nil {
			return input.Under(key+".params", err)
		}
		if asset.Assets() != 1 {
			return input.Errorf(key, "has %d assets of its own; list each of them here instead", asset.Assets())
		}
	}
	return m.checkCorrelation()
}

func (m Correlated) checkCorrelation() error {
	n, c := len(m.Markets), m.Correlation
	if len(c) != n {
		return input.Errorf("correlation", "has %d rows but there are %d assets; give one row for each", len(c), n)
	}
	for i, row := range c {
		if len(row) != n {
			return input.Errorf(fmt.Sprintf("correlation[%d]", i), "has %d values but there are %d assets; give the whole row", len(row), n)
		}
		for j, x := range row {
			key := fmt.Sprintf("correlation[%d][%d]", i, j)
			switch {
			case i == j && !(math.Abs(x-1) <= slack):
				return input.Errorf(key, "is on the diagonal and must be 1, not %g; give correlations, not covariances", x)
			case !(math.Abs(x) <= 1+slack):
				return input.Between(key, x, -1, 1, "a correlation")
			case j < i && math.Abs(x-c[j][i]) > slack:
				return input.Errorf(key, "is %g but correlation[%d][%d] is %g; the matrix must be symmetric", x, j, i, c[j][i])
			}
		}
	}
	if _, least := squareRoot(c); !(least >= -slack) {
		return input.Errorf("correlation", "is not positive semi-definite (its smallest eigenvalue is %.3g), so no assets can have these correlations; if they are rounded give more digits, or else move them toward 0", least)
	}
	return nil
}

// squareRoot returns the symmetric square root of c, which unlike a Cholesky
// factor exists for a singular matrix too, and c's smallest eigenvalue.
func squareRoot(c [][]float64) (root [][]float64, least float64) {
	n := len(c)
	flat := make([]float64, 0, n*n)
	for _, row := range c {
		flat = append(flat, row...)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, flat), true) {
		return nil, math.NaN()
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil) // ascending
	root = rows(n, n)
	for k, value := range values {
		if value < 1e-13 { // a zero, but for rounding
			continue
		}
		for i := range n {
			for j := range n {
				root[i][j] += math.Sqrt(value) * vectors.At(i, k) * vectors.At(j, k)
			}
		}
	}
	return root, values[0]
}

// Assets implements [Market].
func (m Correlated) Assets() int { return len(m.Markets) }

// State implements [Market].
func (m Correlated) State() []string {
	var names []string
	for i, asset := range m.Markets {
		for _, name := range asset.State() {
			names = append(names, fmt.Sprintf("asset_%d_%s", i+1, name))
		}
	}
	return names
}

// Start implements [Market].
func (m Correlated) Start(s Setting) Process {
	p := &correlatedProcess{independent: rows(len(m.Markets), s.Paths)}
	p.root, _ = squareRoot(m.Correlation)
	for i, asset := range m.Markets {
		own := s
		if len(s.Dividend) > 0 {
			own.Dividend = s.Dividend[i : i+1]
		}
		p.assets = append(p.assets, asset.Start(own))
		p.variables = append(p.variables, len(asset.State()))
	}
	// The whole has an optional ability only if every asset has it.
	observers, observes := each[Observer](p.assets)
	forecasters, forecasts := each[Forecaster](p.assets)
	switch {
	case observes && forecasts:
		return struct {
			*correlatedProcess
			jointObserver
			jointForecaster
		}{p, observers, forecasters}
	case observes:
		return struct {
			*correlatedProcess
			jointObserver
		}{p, observers}
	case forecasts:
		return struct {
			*correlatedProcess
			jointForecaster
		}{p, forecasters}
	}
	return p
}

// each returns the processes as Ability, and whether all of them have it.
func each[Ability any](processes []Process) ([]Ability, bool) {
	able := make([]Ability, len(processes))
	for i, p := range processes {
		var ok bool
		if able[i], ok = p.(Ability); !ok {
			return nil, false
		}
	}
	return able, true
}

type jointObserver []Observer

func (assets jointObserver) Observe(logReturn []float64) {
	paths := len(logReturn) / len(assets)
	for i, asset := range assets {
		asset.Observe(logReturn[i*paths : (i+1)*paths])
	}
}

// jointForecaster asks each asset in turn, since correlation leaves each shock standard normal.
type jointForecaster []Forecaster

func (assets jointForecaster) ExpectedGrowth(out [][]float64) {
	for i, asset := range assets {
		asset.ExpectedGrowth(out[i : i+1])
	}
}

type correlatedProcess struct {
	assets      []Process
	variables   []int // in each asset's state
	root        [][]float64
	independent [][]float64
}

func (p *correlatedProcess) Step(shock, logReturn [][]float64) {
	for i, z := range p.independent {
		copy(z, shock[i])
	}
	for i, asset := range p.assets {
		clear(shock[i])
		for j, z := range p.independent {
			vec.AddScaled(shock[i], z, p.root[i][j])
		}
		asset.Step(shock[i:i+1], logReturn[i:i+1])
	}
}

func (p *correlatedProcess) State(out [][]float64) {
	for i, asset := range p.assets {
		asset.State(out[:p.variables[i]])
		out = out[p.variables[i]:]
	}
}

// Moved implements [Levelled].
func (p *correlatedProcess) Moved(logChange [][]float64) {
	for i, asset := range p.assets {
		if levelled, ok := asset.(Levelled); ok {
			levelled.Moved(logChange[i : i+1])
		}
	}
}
