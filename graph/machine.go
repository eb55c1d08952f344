package graph

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/deephedge-go/deephedge/internal/expr"
)

// compile builds a graph and returns the function that runs it once.
func compile(dtype tensor.Dtype, build func(*expr.Builder)) (run func() error, err error) {
	expr.Building.Lock()
	defer expr.Building.Unlock()
	defer contain(&err, "building")
	b := &expr.Builder{Graph: gorgonia.NewGraph(), Type: dtype}
	if build(b); b.Err != nil {
		return nil, fmt.Errorf("building the graph: %w", b.Err)
	}
	machine := gorgonia.NewTapeMachine(b.Graph)
	return func() error {
		machine.Reset() // without it, RunAll computes nothing
		return machine.RunAll()
	}, nil
}

// contain turns a panic into an error. Gorgonia panics on a mismatch of shapes,
// which a user's policy can bring about, and runs ops on a goroutine of its own,
// where the caller could not recover.
func contain(err *error, doing string) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("%s the graph: %v", doing, r)
	}
}
