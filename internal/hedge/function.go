package hedge

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/onnx"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
)

// The names of a function's ports, besides the features and the instruments.
const (
	dayInput, valueInput = "day", "value"
	previousPrefix       = "previous_"
	memoryInput          = "memory"
	memoryOutput         = "next_memory"
)

// function is a side's whole hedge on one date, from named inputs in natural units to the units of
// each instrument. The day is its first input, the spots are next, and an LSTM's memory is the last.
type function struct {
	onnx.Graph
	*plan.Case
	day       onnx.Value
	columns   []string // the inputs that a table of states must give
	modelled  []string // the inputs that follow them: see enrich
	holdings  []string // the outputs, but for the memory: the instruments, and then the listed options
	recurrent bool
}

func (h *Hedger) function() (*function, error) {
	m := h.Case
	network, direct := unwrap.As[policy.Network](m.Policy(h.side))
	lstm, recurrent := unwrap.As[policy.LSTM](m.Policy(h.side))
	if h.rule != nil || !direct && !recurrent {
		return nil, input.Errorf("network.policy", "only direct, band and lstm can be exported or asked for a table of positions, as any other is Go code; "+
			"ask it for one position at a time, or replay paths")
	}
	f := &function{Case: m, recurrent: recurrent}
	f.day = f.column(dayInput)
	spot, features := f.features()
	value := f.column(valueInput)
	unit := f.Row(m.Scaling.Position...)
	var previous onnx.Value
	if m.Scaling.Previous || network.Band {
		previous = f.Div(f.carried(), unit)
	}
	if m.Scaling.Rich != nil {
		features, value = f.enrich(h.side, spot, features, value)
	}
	inputs := f.Concat(f.Div(f.Sub(features, f.Row(centres(m)...)), f.Row(m.Scaling.Spread...)), f.Div(value, f.Row(m.Scaling.Value)))
	if m.Scaling.Previous {
		inputs = f.Concat(inputs, previous)
	}
	var layers []onnx.Matrix
	flat := h.weights
	for _, t := range Tensors(m, h.side) {
		layers, flat = append(layers, onnx.NewMatrix(t.Cols, flat[:len(t.Data)])), flat[len(t.Data):]
	}
	var target, memory onnx.Value
	if recurrent {
		target, memory = f.lstm(lstm, layers, inputs)
	} else {
		target = f.network(network, layers, inputs, previous)
	}
	f.positions(f.Mul(target, unit), h.held)
	if recurrent {
		f.Output(memoryOutput, memory)
	}
	names := map[string]bool{}
	for _, port := range slices.Concat(f.Inputs, f.Outputs) {
		if names[port.Name] {
			return nil, input.Errorf("", "two of the hedge's inputs and outputs are named %s; rename the feature, and train again", port.Name)
		}
		names[port.Name] = true
	}
	return f, nil
}

func (f *function) column(name string) onnx.Value {
	f.columns = append(f.columns, name)
	return f.Input(name, 1)
}

// byDate looks up the row for the day's date. On a day with no trade it is NaN.
func (f *function) byDate(row func(date int) []float64) onnx.Value {
	width := len(row(0))
	table := slices.Repeat([]float64{math.NaN()}, f.World.Days*width)
	for date, day := range f.Days[:f.Dates] {
		copy(table[day*width:], row(date))
	}
	return f.Lookup(onnx.NewMatrix(width, table), f.day)
}

// features declares the inputs behind the world's features. It returns the spots, and the features as the world lays them out.
func (f *function) features() (spot, features onnx.Value) {
	w, l := &f.World, f.Layout
	var spots []onnx.Value
	for _, name := range l.Names[l.Spot.First:l.Spot.End] {
		spots = append(spots, f.column(strings.TrimPrefix(name, "log_")))
	}
	spot = f.Concat(spots...)
	parts := []onnx.Value{f.Apply("Log", f.Div(spot, f.Row(w.Spot...)))}
	for _, name := range l.Names[l.Spot.End:l.Dividends.First] {
		parts = append(parts, f.column(name))
	}
	return spot, f.Concat(append(parts, f.byDate(func(date int) []float64 {
		return append(w.DividendFeatures(f.Days[date]), float64(w.Days-f.Days[date])/float64(w.DaysPerYear))
	}))...)
}

// carried declares the previous positions. One in a contract that has just expired counts as none.
func (f *function) carried() onnx.Value {
	var held []onnx.Value
	for _, name := range f.InstrumentNames {
		held = append(held, f.column(previousPrefix+name))
	}
	return f.Mul(f.Concat(held...), f.byDate(func(date int) []float64 {
		kept := make([]float64, f.Instruments)
		for d := range kept {
			if date == 0 || f.Carry[date][d] {
				kept[d] = 1
			}
		}
		return kept
	}))
}

func (f *function) affine(x onnx.Value, layer []onnx.Matrix) onnx.Value {
	return f.Add(f.MatMul(x, layer[0]), f.Row(layer[1].Data...))
}

// network follows [policy.Network.Graph].
func (f *function) network(n policy.Network, layers []onnx.Matrix, x, previous onnx.Value) onnx.Value {
	activation := map[string]string{policy.ReLU: "Relu", policy.Tanh: "Tanh"}[n.Activation]
	for l := range n.Hidden {
		x = f.Apply(activation, f.affine(x, layers[2*l:]))
	}
	if x = f.affine(x, layers[2*len(n.Hidden):]); !n.Band {
		return x
	}
	centre, width := f.Columns(x, 0, f.Instruments), f.Apply("Abs", f.Columns(x, f.Instruments, f.Instruments))
	return f.Clamp(previous, f.Sub(centre, width), f.Add(centre, width))
}

// lstm follows [policy.LSTM.Step]. The memory is each layer's h and then its c.
func (f *function) lstm(n policy.LSTM, layers []onnx.Matrix, x onnx.Value) (target, next onnx.Value) {
	width := 0
	for _, cells := range n.Hidden {
		width += 2 * cells
	}
	memory, at := f.Input(memoryInput, width), 0
	var kept []onnx.Value
	for l, cells := range n.Hidden {
		sums := f.affine(f.Concat(x, f.Columns(memory, at, cells)), layers[2*l:])
		gate := func(op string, k int) onnx.Value { return f.Apply(op, f.Columns(sums, k*cells, cells)) }
		c := f.Add(f.Mul(gate("Sigmoid", 1), f.Columns(memory, at+cells, cells)), f.Mul(gate("Sigmoid", 0), gate("Tanh", 2)))
		x, at = f.Mul(gate("Sigmoid", 3), f.Apply("Tanh", c)), at+2*cells
		kept = append(kept, x, c)
	}
	return f.affine(x, layers[2*len(n.Hidden):]), f.Concat(kept...)
}

// positions puts a target within the limits, and names the outputs. A listed option's units are the same on every day before its expiry.
func (f *function) positions(target onnx.Value, listed []float64) {
	var lower, upper []float64
	for _, limit := range f.Bounds {
		lower, upper = append(lower, limit.Lower), append(upper, limit.Upper)
	}
	// A runtime's Relu, Min and Max may drop a NaN, and its Gather counts a negative day from the end.
	// This term is NaN for such a day, or an input that is not finite, and else zero.
	trades := slices.Repeat([]float64{math.NaN()}, 2*f.World.Days)
	for _, day := range f.Days[:f.Dates] {
		trades[day] = 0
	}
	poison := f.Lookup(onnx.NewMatrix(1, trades), f.day)
	for i, port := range f.Inputs {
		if x := port.Value; x.Width == 1 {
			if i >= 1 && i <= len(f.World.Spot) {
				x = f.Apply("Log", x)
			}
			poison = f.Add(poison, f.Sub(x, x))
		}
	}
	held := f.Clamp(target, f.Row(lower...), f.Row(upper...))
	for k, option := range f.World.Listed {
		held = f.Concat(held, f.byDate(func(date int) []float64 {
			if f.Days[date] >= option.Days {
				return []float64{0}
			}
			return listed[k : k+1]
		}))
	}
	held, f.holdings = f.Add(held, poison), slices.Concat(f.InstrumentNames, f.World.ListedNames())
	for d, name := range f.holdings {
		f.Output(name, f.Columns(held, d, 1))
	}
}

// ONNX returns the hedge as a model file.
func (h *Hedger) ONNX() ([]byte, error) {
	f, err := h.function()
	if err != nil {
		return nil, err
	}
	properties := []string{
		"format", "1", "side", string(h.side), "days", fmt.Sprint(f.World.Days), "every", fmt.Sprint(f.World.Every),
		"first_value", fmt.Sprint(h.side.Exposure()*h.capital + 0), // never −0
	}
	if f.modelled != nil {
		list := strings.NewReplacer(" ", ", ").Replace // as JSON
		properties = append(properties, "model_vol", list(fmt.Sprint(f.Scaling.Rich.Vol)), "model_correlation", list(fmt.Sprint(f.Scaling.Rich.Correlation)))
	}
	return f.Marshal(string(h.side), properties...), nil
}
