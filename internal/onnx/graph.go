// Package onnx builds a small graph of ONNX operators on float64 matrices, evaluates it, and writes it as a model file.
// So the function that a program here computes is the one that it exports.
package onnx

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
)

// Matrix is in row-major order. In a graph's run it has a row for each case.
type Matrix = blas64.General

// NewMatrix lays data out in rows of a width.
func NewMatrix(width int, data []float64) Matrix {
	return Matrix{Rows: len(data) / width, Cols: width, Stride: width, Data: data}
}

// Value is a matrix of a graph: an input, a constant or an operator's result.
type Value struct {
	Width int
	index int
}

type node struct {
	op       string // ONNX's name, or empty for an input or a constant
	in       []Value
	width    int
	first    int       // the first column of a Slice
	constant []float64 // of a constant
	compute  func(out Matrix, in []Matrix)
}

// Port is a named input or output. One of a single column is a vector in the model file.
type Port struct {
	Name string
	Value
}

// Graph is a function of named inputs. The zero value is empty.
type Graph struct {
	Inputs, Outputs []Port
	nodes           []node
}

func (g *Graph) add(n node) Value {
	g.nodes = append(g.nodes, n)
	return Value{n.width, len(g.nodes) - 1}
}

// Input declares an input.
func (g *Graph) Input(name string, width int) Value {
	v := g.add(node{width: width})
	g.Inputs = append(g.Inputs, Port{name, v})
	return v
}

// Output names a result.
func (g *Graph) Output(name string, v Value) { g.Outputs = append(g.Outputs, Port{name, v}) }

// Row is a constant that stands for itself in every row. A single number also stands for itself in every column.
func (g *Graph) Row(x ...float64) Value { return g.add(node{width: len(x), constant: slices.Clone(x)}) }

var unary = map[string]func(float64) float64{
	"Log": math.Log, "Exp": math.Exp, "Abs": math.Abs, "Tanh": math.Tanh,
	"Relu":    func(x float64) float64 { return max(x, 0) },
	"Sigmoid": func(x float64) float64 { return 1 / (1 + math.Exp(-x)) },
	"Sign":    func(x float64) float64 { return math.Copysign(min(math.Ceil(math.Abs(x)), 1), x) },
}

// Apply applies Log, Exp, Abs, Tanh, Relu, Sigmoid or Sign to each element.
func (g *Graph) Apply(op string, x Value) Value {
	f := unary[op]
	return g.add(node{op: op, in: []Value{x}, width: x.Width, compute: func(out Matrix, in []Matrix) {
		for i, x := range in[0].Data {
			out.Data[i] = f(x)
		}
	}})
}

// binary works element by element. An operand of one row or one column is repeated.
func (g *Graph) binary(op string, a, b Value, f func(a, b float64) float64) Value {
	return g.add(node{op: op, in: []Value{a, b}, width: max(a.Width, b.Width), compute: func(out Matrix, in []Matrix) {
		stepA, stepB := min(a.Width-1, 1), min(b.Width-1, 1)
		for r := range out.Rows {
			x, y, to := row(in[0], r), row(in[1], r), row(out, r)
			for c := range to {
				to[c] = f(x[c*stepA], y[c*stepB])
			}
		}
	}})
}

// row returns row r, or the only one.
func row(m Matrix, r int) []float64 { return m.Data[min(r, m.Rows-1)*m.Stride:][:m.Cols] }

// Add is a + b. In it and the like, at most one operand may be a constant.
func (g *Graph) Add(a, b Value) Value {
	return g.binary("Add", a, b, func(a, b float64) float64 { return a + b })
}

// Sub is a − b.
func (g *Graph) Sub(a, b Value) Value {
	return g.binary("Sub", a, b, func(a, b float64) float64 { return a - b })
}

// Mul is a·b.
func (g *Graph) Mul(a, b Value) Value {
	return g.binary("Mul", a, b, func(a, b float64) float64 { return a * b })
}

// Div is a/b.
func (g *Graph) Div(a, b Value) Value {
	return g.binary("Div", a, b, func(a, b float64) float64 { return a / b })
}

// Clamp is the nearest point to x from lower to upper.
func (g *Graph) Clamp(x, lower, upper Value) Value {
	return g.binary("Min", g.binary("Max", x, lower, math.Max), upper, math.Min)
}

// MatMul multiplies x by a matrix of weights.
func (g *Graph) MatMul(x Value, weights Matrix) Value {
	w := g.add(node{width: weights.Cols, constant: weights.Data})
	return g.add(node{op: "MatMul", in: []Value{x, w}, width: w.Width, compute: func(out Matrix, in []Matrix) {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, in[0], in[1], 0, out)
	}})
}

// Lookup takes the row of a table that each index, a whole number, names.
func (g *Graph) Lookup(table Matrix, index Value) Value {
	t := g.add(node{width: table.Cols, constant: table.Data})
	return g.add(node{op: "Gather", in: []Value{t, index}, width: t.Width, compute: func(out Matrix, in []Matrix) {
		for r, i := range in[1].Data {
			copy(row(out, r), row(table, int(i)))
		}
	}})
}

// Concat sets values side by side.
func (g *Graph) Concat(parts ...Value) Value {
	width := 0
	for _, part := range parts {
		width += part.Width
	}
	return g.add(node{op: "Concat", in: slices.Clone(parts), width: width, compute: func(out Matrix, in []Matrix) {
		for r := range out.Rows {
			to := row(out, r)
			for _, part := range in {
				to = to[copy(to, row(part, r)):]
			}
		}
	}})
}

// Columns takes count columns of x.
func (g *Graph) Columns(x Value, first, count int) Value {
	return g.add(node{op: "Slice", in: []Value{x}, width: count, first: first, compute: func(out Matrix, in []Matrix) {
		for r := range out.Rows {
			copy(row(out, r), row(in[0], r)[first:])
		}
	}})
}

// NormCDF is the standard normal distribution function, to 1e-14, by the rational approximation 5666
// of Hart (1968), as West (2005) gives it. Runtimes seldom have ONNX's own Erf in float64.
func (g *Graph) NormCDF(x Value) Value {
	z := g.Clamp(g.Apply("Abs", x), g.Row(0), g.Row(37))
	horner := func(coefficients ...float64) Value {
		sum := g.Row(coefficients[0])
		for _, c := range coefficients[1:] {
			sum = g.Add(g.Mul(sum, z), g.Row(c))
		}
		return sum
	}
	ratio := g.Div(
		horner(3.52624965998911e-2, 0.700383064443688, 6.37396220353165, 33.912866078383, 112.079291497871, 221.213596169931, 220.206867912376),
		horner(8.83883476483184e-2, 1.75566716318264, 16.064177579207, 86.7807322029461, 296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752))
	tail, half := g.Mul(g.Apply("Exp", g.Mul(g.Mul(z, z), g.Row(-0.5))), ratio), g.Row(0.5)
	return g.Add(half, g.Mul(g.Apply("Sign", x), g.Sub(half, tail)))
}

// Session evaluates a graph, and keeps its memory from run to run. It serves one goroutine at a time.
type Session struct {
	graph  *Graph
	values []Matrix
}

// NewSession returns a session of a graph that is complete.
func (g *Graph) NewSession() *Session { return &Session{g, make([]Matrix, len(g.nodes))} }

// Run takes the data of each input, in order, and returns those of each output. They last until the next run.
func (s *Session) Run(inputs [][]float64) (outputs [][]float64) {
	for i, port := range s.graph.Inputs {
		s.values[port.index] = NewMatrix(port.Width, inputs[i])
	}
	rows := len(inputs[0]) / s.graph.Inputs[0].Width
	var in []Matrix
	for i, n := range s.graph.nodes {
		if n.constant != nil {
			s.values[i] = NewMatrix(n.width, n.constant)
		} else if n.op != "" {
			in = in[:0]
			for _, v := range n.in {
				in = append(in, s.values[v.index])
			}
			s.values[i] = NewMatrix(n.width, slices.Grow(s.values[i].Data[:0], rows*n.width)[:rows*n.width])
			n.compute(s.values[i], in)
		}
	}
	for _, port := range s.graph.Outputs {
		outputs = append(outputs, s.values[port.index].Data)
	}
	return outputs
}
