package onnx

import (
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// The versions are those of ONNX 1.12 (2022).
const irVersion, opset = 8, 17

// The element types of a TensorProto.
const int64Type, doubleType = 7, 11

// message is an encoded protocol buffer. Field numbers are those of onnx.proto, and comments give their names.
type message []byte

func (m message) number(field protowire.Number, x int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(x))
}

func (m message) nested(field protowire.Number, content message) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), content)
}

func (m message) text(field protowire.Number, s string) message { return m.nested(field, message(s)) }

// writer gathers a GraphProto. Its own names hold a slash, so they meet no port's.
type writer struct {
	graph message
	names int
}

func (w *writer) name() string {
	w.names++
	return fmt.Sprint("/", w.names)
}

// tensor adds an initializer of 64-bit elements, and returns its name.
func (w *writer) tensor(kind int, data message, shape ...int) string {
	name, t := w.name(), message{}
	for _, n := range shape {
		t = t.number(1, n) // dims
	}
	w.graph = w.graph.nested(5, t.number(2, kind).text(8, name).nested(9, data)) // initializer: data_type, name, raw_data
	return name
}

func (w *writer) integer(x int) string {
	return w.tensor(int64Type, protowire.AppendFixed64(nil, uint64(x)), 1)
}

// operator adds a node, and returns the name of its output. Attribute may be nil.
func (w *writer) operator(op, out string, attribute message, in ...string) string {
	var n message
	for _, name := range in {
		n = n.text(1, name) // input
	}
	if n = n.text(2, out).text(4, op); attribute != nil { // output, op_type
		n = n.nested(5, attribute)
	}
	w.graph = w.graph.nested(1, n) // node
	return out
}

func integerAttribute(name string, x int) message {
	return message{}.text(1, name).number(3, x).number(20, 2) // name, i, type INT
}

// port declares an input or an output, with any number of rows.
func (w *writer) port(field protowire.Number, p Port) {
	shape := message{}.nested(1, message{}.text(2, "rows")) // dim: dim_param
	if p.Width > 1 {
		shape = shape.nested(1, message{}.number(1, p.Width)) // dim: dim_value
	}
	tensor := message{}.number(1, doubleType).nested(2, shape)                                        // elem_type, shape
	w.graph = w.graph.nested(field, message{}.text(1, p.Name).nested(2, message{}.nested(1, tensor))) // name, type: tensor_type
}

// node writes a constant or an operator, given the names of the values before it, and returns its own.
func (w *writer) node(n node, names []string) string {
	if n.constant != nil {
		var data message
		for _, x := range n.constant {
			data = protowire.AppendFixed64(data, math.Float64bits(x))
		}
		return w.tensor(doubleType, data, len(n.constant)/n.width, n.width)
	}
	var in []string
	for _, v := range n.in {
		in = append(in, names[v.index])
	}
	var attribute message
	switch n.op {
	case "Concat":
		attribute = integerAttribute("axis", 1)
	case "Slice":
		in = append(in, w.integer(n.first), w.integer(n.first+n.width), w.integer(1))
	case "Gather":
		in[1] = w.operator("Cast", w.name(), integerAttribute("to", int64Type), w.operator("Squeeze", w.name(), nil, in[1], w.integer(1)))
	}
	return w.operator(n.op, w.name(), attribute, in...)
}

// Marshal returns the model file. Properties are its metadata, as pairs of a key and a value.
func (g *Graph) Marshal(name string, properties ...string) []byte {
	w, names := writer{graph: message{}.text(2, name)}, make([]string, len(g.nodes))
	for _, p := range g.Inputs {
		w.port(11, p) // input
		if names[p.index] = p.Name; p.Width == 1 {
			names[p.index] = w.operator("Unsqueeze", w.name(), nil, p.Name, w.integer(1))
		}
	}
	for i, n := range g.nodes {
		if names[i] == "" {
			names[i] = w.node(n, names)
		}
	}
	for _, p := range g.Outputs {
		if w.port(12, p); p.Width == 1 { // output
			w.operator("Squeeze", p.Name, nil, names[p.index], w.integer(1))
		} else {
			w.operator("Identity", p.Name, nil, names[p.index])
		}
	}
	// ir_version, producer_name, graph, opset_import: version
	model := message{}.number(1, irVersion).text(2, "deephedge").nested(7, w.graph).nested(8, message{}.text(1, "").number(2, opset))
	for pair := range slices.Chunk(properties, 2) {
		model = model.nested(14, message{}.text(1, pair[0]).text(2, pair[1])) // metadata_props: key, value
	}
	return model
}
