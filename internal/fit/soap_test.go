package fit

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// descend fits noise by least squares, on batches of inputs whose variances differ a thousandfold
// along directions that are not the axes. It returns the size of the fit, which is zero at best.
func descend(t *testing.T, w []float64, m Method, from, to int) float64 {
	t.Helper()
	const n = 6
	rng := rand.New(rand.NewPCG(1, 1))
	root := mat.NewDense(n, n, nil)
	root.Apply(func(i, _ int, _ float64) float64 { return rng.NormFloat64() * math.Pow(2, -float64(i)) }, root)
	weights := mat.NewDense(n, len(w)/n, w)
	var inputs, image, gradient, fit mat.Dense
	for step := from; step < to; step++ {
		rng := rand.New(rand.NewPCG(2, uint64(step)))
		draws := mat.NewDense(16, n, nil)
		draws.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, draws)
		inputs.Mul(draws, root)
		image.Mul(&inputs, weights)
		image.Apply(func(_, _ int, x float64) float64 { return x + 0.001*rng.NormFloat64() }, &image)
		gradient.Mul(inputs.T(), &image)
		if err := m.Step(0.05*(1-float64(step)/600), gradient.RawMatrix().Data); err != nil {
			t.Fatal(err)
		}
	}
	fit.Mul(root, weights)
	return mat.Norm(&fit, 2)
}

func start(t *testing.T) ([]float64, Method) {
	t.Helper()
	w := floats.Span(make([]float64, 18), -1, 1)
	m, err := NewSOAP(w, []Shape{{6, 3}}, 0.99)
	if err != nil {
		t.Fatal(err)
	}
	return w, m
}

func TestSOAPOutrunsAdamOnCorrelatedInputs(t *testing.T) {
	w, m := start(t)
	plain := slices.Clone(w)
	a, err := NewAdam(plain, 0.99)
	if err != nil {
		t.Fatal(err)
	}
	if rotated, unrotated := descend(t, w, m, 0, 600), descend(t, plain, a, 0, 600); !(rotated < unrotated/5) {
		t.Errorf("SOAP leaves %g, and Adam %g", rotated, unrotated)
	}
}

func TestSOAPResumesToTheSameBits(t *testing.T) {
	want, m := start(t)
	descend(t, want, m, 0, 37)
	got, resumed := start(t)
	copy(got, want)
	saved, err := json.Marshal(m)
	if err = errors.Join(err, json.Unmarshal(saved, resumed)); err != nil {
		t.Fatal(err)
	}
	if descend(t, want, m, 37, 60) != descend(t, got, resumed, 37, 60) || !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBasisFindsTheEigenvectors(t *testing.T) {
	g, gT, b := newMatrix(3, 2), newMatrix(2, 3), newBasis(3)
	g.load([]float64{1, 2, 3, -1, 0.5, 4})
	gT.transpose(g)
	b.observe(g, gT)
	for range 60 {
		b.refresh()
	}
	var eigen mat.EigenSym
	var want mat.Dense
	sum, got := make([]float64, 9), make([]float64, 9)
	b.sum.store(sum)
	b.vectorsT.store(got)
	eigen.Factorize(mat.NewSymDense(3, sum), true)
	eigen.VectorsTo(&want)
	for i := range 3 {
		if cosine := floats.Dot(got[3*i:][:3], mat.Col(nil, 2-i, &want)); math.Abs(cosine) < 1-1e-4 {
			t.Errorf("vector %d has the cosine %g with gonum's", i, cosine)
		}
	}
}

// The first vector of the basis has seen almost no gradient when it turns to the gradient's
// direction, and takes all the momentum. With β₂ = 0.99 Adam's own steps stay under 2.35 times the rate.
func TestStepsStayBoundedWhenTheBasisTurns(t *testing.T) {
	const rate = 0.01
	weights := make([]float64, 2)
	method, err := NewSOAP(weights, []Shape{{Rows: 2, Cols: 1}}, 0.99)
	if err != nil {
		t.Fatal(err)
	}
	for step := range 4 * refreshEvery {
		gradient := []float64{0, 0}
		if step > refreshEvery && step < 2*refreshEvery {
			gradient = []float64{1e-4, 1}
		}
		clear(weights)
		if err := method.Step(rate, gradient); err != nil {
			t.Fatal(err)
		}
		if length := floats.Norm(weights, 2) / rate; length > 2.35*math.Sqrt2 {
			t.Fatalf("step %d is %.3g times the rate", step, length)
		}
	}
}

func TestRestartedSOAPOutrunsAdam(t *testing.T) {
	w, m := start(t)
	plain := slices.Clone(w)
	a, err := NewAdam(plain, 0.99)
	if err != nil {
		t.Fatal(err)
	}
	var rotated float64
	for from := 0; from < 600; from += 100 {
		m.(*SOAP).Restart()
		rotated = descend(t, w, m, from, from+100)
	}
	if unrotated := descend(t, plain, a, 0, 600); !(rotated < unrotated/5) {
		t.Errorf("SOAP leaves %g, and Adam %g", rotated, unrotated)
	}
}
