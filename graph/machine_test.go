package graph

import (
	"errors"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"weak"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/deephedge-go/deephedge/internal/engine/expr"
)

// The tape's loop is private to Gorgonia, so this pins what we assume of it.
func TestTapeRunsOnTheCallerAndReportsEachFailure(t *testing.T) {
	var act func() error
	run, err := compileFused(tensor.Float64, func(b *expr.Builder) {
		x := b.Input("x", 2)
		expr.Fill(x, func(int, int) float64 { return 1 })
		b.Unary((&op{name: "act", do: func(gorgonia.Value) (gorgonia.Value, error) { return gorgonia.NewF64(0), act() }}).apply, x)
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, failure := range []func() error{func() error { return errors.New("broken") }, func() error { panic("broken") }} {
		act = failure
		if err := run(); err == nil || !strings.Contains(err.Error(), "broken") {
			t.Errorf("a broken op gave %v", err)
		}
		stack := ""
		act = func() error { stack = string(debug.Stack()); return nil }
		if err := run(); err != nil || !strings.Contains(stack, "testing.tRunner") {
			t.Errorf("the next run gave %v, with the op under\n%s", err, stack)
		}
	}
}

func TestStandardEngineRunsByRunAll(t *testing.T) {
	stack := ""
	run, err := compile(tensor.Float64, func(b *expr.Builder) {
		b.Unary((&op{name: "act", do: func(gorgonia.Value) (gorgonia.Value, error) {
			stack = string(debug.Stack())
			return gorgonia.NewF64(0), nil
		}}).apply, b.Input("x", 2))
	})
	if err = errors.Join(err, run()); err != nil || !strings.Contains(stack, ").RunAll") {
		t.Errorf("the run gave %v, with the op under\n%s", err, stack)
	}
}

func TestFinishedGraphsAreFreed(t *testing.T) {
	c := trials()["costs"]
	for _, standard := range []bool{false, true} {
		o := c.options
		o.Standard, o.Threads = standard, 2
		h, err := New(c.spec, o)
		if err != nil {
			t.Fatal(err)
		}
		c.run(t, h, c.weights, threshold)
		d, err := NewDecision(c.spec, o, c.weights)
		if err = errors.Join(err, h.Close()); err != nil {
			t.Fatal(err)
		}
		hedge, decision := weak.Make(h), weak.Make(d)
		for range 4 { // the tensors' finalizers and pools hold garbage for a collection or two
			runtime.GC()
		}
		if hedge.Value() != nil || decision.Value() != nil {
			t.Errorf("standard %t: the hedge is alive: %t; the decision: %t", standard, hedge.Value() != nil, decision.Value() != nil)
		}
	}
}
