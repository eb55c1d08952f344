package market

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

func randomRegimes(r *rand.Rand, n int) RegimeSwitching {
	law := func() []float64 {
		p := make([]float64, n)
		for i := range p {
			p[i] = r.ExpFloat64() * float64(r.IntN(3))
		}
		p[r.IntN(n)]++
		return normalised(p)
	}
	m := RegimeSwitching{Initial: law()}
	for range n {
		m.Mu, m.Sigma, m.Transition = append(m.Mu, r.NormFloat64()), append(m.Sigma, 0.05+r.Float64()/2), append(m.Transition, law())
	}
	return m
}

// enumerate finds the law of the next regime by summing over every history of regimes.
func enumerate(m RegimeSwitching, y []float64) []float64 {
	law := make([]float64, len(m.Mu))
	var visit func(n, h int, weight float64)
	visit = func(n, h int, weight float64) {
		if n == len(y) {
			law[h] += weight
			return
		}
		weight *= distuv.Normal{Mu: m.Mu[h] / 260, Sigma: m.Sigma[h] / math.Sqrt(260)}.Prob(y[n])
		for next, chance := range m.Transition[h] {
			visit(n+1, next, weight*chance/floats.Sum(m.Transition[h]))
		}
	}
	for h, chance := range m.Initial {
		visit(0, h, chance)
	}
	return normalised(law)
}

func TestFilterAgainstEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	y := []float64{0.003, -0.02, -0.06, 0.011, 0, 0.04}
	for _, m := range []RegimeSwitching{paperRegime, randomRegimes(r, 1), randomRegimes(r, 2), randomRegimes(r, 4), randomRegimes(r, 5)} {
		for n, got := range m.Filter(y, day) {
			if want := enumerate(m, y[:n]); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("%+v after %d returns: %v, want %v", m, n, got, want)
			}
		}
	}
}

func TestFilterOnExtremeReturns(t *testing.T) {
	for _, y := range []float64{-0.5, -2, 5, -1e6} {
		if got, want := paperRegime.Filter([]float64{y}, day)[1], paperRegime.Transition[2]; !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("after %v: %v, want the wildest regime's row %v", y, got, want)
		}
	}
	// The only regime that could explain the return is known to be impossible.
	m := paperRegime
	m.Initial = []float64{1, 0, 0}
	if got := m.Filter([]float64{-0.4}, day)[1]; !floats.EqualApprox(got, m.Transition[0], 1e-12) {
		t.Errorf("got %v, want %v", got, m.Transition[0])
	}
	// Both densities underflow, but their ratio is exp(2yμ/σ²) = e.
	twins := RegimeSwitching{Mu: []float64{5e-5, -5e-5}, Sigma: []float64{0.01, 0.01}, Transition: [][]float64{{1, 0}, {0, 1}}, Initial: []float64{0.5, 0.5}}
	if got, want := twins.Filter([]float64{1}, 1)[1][0], math.E/(1+math.E); !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := paperRegime.Filter([]float64{1e200, 0}, day)[2]; !(math.Abs(floats.Sum(got)-1) < 1e-12) {
		t.Errorf("after a return whose square overflows: %v", got)
	}
}

func advance(law []float64, transition [][]float64) []float64 {
	next := make([]float64, len(law))
	for i, row := range transition {
		floats.AddScaled(next, law[i], row)
	}
	return next
}

func TestRegimeMoments(t *testing.T) {
	const days = 10
	m := randomRegimes(rand.New(rand.NewPCG(2, 2)), 4)
	law, mean, growth := m.Initial, 0.0, append([]float64(nil), m.Initial...)
	for range days {
		mean += floats.Dot(law, m.Mu) * day
		for h, sigma := range m.Sigma {
			growth[h] *= math.Exp((5*m.Mu[h] + 25*sigma*sigma/2) * day)
		}
		law, growth = advance(law, m.Transition), advance(growth, m.Transition)
	}
	o := simulate(m, Setting{Dt: day, Paths: 200_000}, days)
	checkMean(t, "mean", o.total[0], power(0, 1), mean, 0)
	checkMean(t, "E[S⁵]", o.total[0], func(y float64) float64 { return math.Exp(5 * y) }, floats.Sum(growth), 0)
	for h, chance := range law {
		checkMean(t, "the filter's probability", o.state[h], power(0, 1), chance, 1e-15)
	}
}

func TestStationaryLaw(t *testing.T) {
	for _, c := range []struct {
		transition [][]float64
		want       []float64
	}{
		{[][]float64{{1}}, []float64{1}},
		{[][]float64{{0, 1}, {1, 0}}, []float64{0.5, 0.5}},
		{[][]float64{{1, 1e-20}, {3e-20, 1}}, []float64{0.75, 0.25}},
		{[][]float64{{0.5, 0.5, 0}, {0, 0.9, 0.1}, {0, 0.4, 0.6}}, []float64{0, 0.8, 0.2}},
	} {
		if got := stationary(c.transition); !floats.EqualApprox(got, c.want, 1e-14) {
			t.Errorf("%v: got %v, want %v", c.transition, got, c.want)
		}
	}
	r := rand.New(rand.NewPCG(3, 3))
	for n := 3; n <= maxRegimes; n++ {
		m := randomRegimes(r, n)
		m.Initial = nil
		if err := m.Validate(); err != nil {
			t.Fatal(err)
		}
		if law := m.Filter(nil, day)[0]; !floats.EqualApprox(law, advance(law, m.Transition), 1e-14) || !(math.Abs(floats.Sum(law)-1) < 1e-14) {
			t.Errorf("%v is not stationary under %v", law, m.Transition)
		}
	}
}
