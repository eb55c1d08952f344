package bound

import (
	"math/rand/v2"

	"github.com/deephedge-go/deephedge/internal/fit"
)

// examples holds states and the curves solved for them, a row for each.
type examples struct {
	inputs, capital matrix
	weight          matrix // of each squared error
}

// regression fits one side's network to each date's examples in turn, starting
// from the fit of the date after.
type regression struct {
	evaluator
	net    *network
	random *rand.Rand
	soap   *fit.SOAP

	weights, gradient       []float64 // of all layers, as SOAP takes them
	slope, flipped, byLayer matrix    // the loss's derivative by the hidden units; a layer transposed; and its gradient
}

const (
	batchSize = 128
	outlier   = 0.5 // Huber's loss: a larger error pulls no harder than this one
)

func newRegression(inputs int, random *rand.Rand) (r *regression, err error) {
	r = &regression{net: newNetwork(inputs, random), random: random, slope: newMatrix(batchSize, 2*hidden)}
	r.activation = newMatrix(batchSize, inputs+2*hidden)
	var shapes []fit.Shape
	for _, w := range r.net {
		shapes = append(shapes, fit.Shape{Rows: w.rows, Cols: w.cols})
		for _, x := range w.data {
			r.weights = append(r.weights, float64(x))
		}
	}
	r.gradient = make([]float64, len(r.weights))
	r.soap, err = fit.NewSOAP(r.weights, shapes, 0.99)
	return r, err
}

// train takes so many steps, at a rate that rises briefly and then falls to zero.
func (r *regression) train(e *examples, steps int, rate float64) error {
	r.soap.Restart()
	drawn := make([]int, batchSize)
	for step := range steps {
		for i := range drawn {
			drawn[i] = r.random.IntN(e.inputs.rows)
			copy(r.activation.row(i), e.inputs.row(drawn[i]))
		}
		r.forward(r.net)
		for i, example := range drawn {
			out, target, weight := r.output.row(i), e.capital.row(example), e.weight.row(example)
			for k := range out {
				miss := out[k] - target[k]
				if miss > outlier {
					miss = outlier
				} else if miss < -outlier {
					miss = -outlier
				}
				out[k] = weight[k] * miss
			}
		}
		r.backward()
		done := float64(step) / float64(steps)
		if err := r.soap.Step(rate*min(float64(step+1)/20, 1)*(1-done), r.gradient); err != nil {
			return err
		}
		weights := r.weights
		for _, w := range r.net {
			for i, x := range weights[:len(w.data)] {
				w.data[i] = float32(x)
			}
			weights = weights[len(w.data):]
		}
	}
	return nil
}

// backward writes r.gradient, given the loss's derivative in r.output.
func (r *regression) backward() {
	inputs, delta, first := r.net[0].rows, r.output, len(r.gradient)
	clear(r.slope.data)
	for layer := 2; layer >= 0; layer-- {
		w := r.net[layer]
		if layer < 2 {
			delta = r.slope.columns(layer*hidden, hidden)
			for i := range batchSize {
				d := delta.row(i)
				for j, h := range r.activation.row(i)[w.rows:][:len(d)] {
					d[j] *= 1 - h*h
				}
			}
		}
		if layer > 0 {
			r.flipped = w.transposed(r.flipped, inputs)
			r.multiply(r.slope.columns(0, layer*hidden), delta, r.flipped, addToC)
		}
		r.byLayer = r.byLayer.resized(w.rows, w.cols)
		r.multiply(r.byLayer, r.activation, delta, transposeA)
		first -= len(w.data)
		for i, g := range r.byLayer.data {
			r.gradient[first+i] = float64(g)
		}
	}
}
