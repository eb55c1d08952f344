package graph

import (
	"fmt"
	"runtime"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/deephedge-go/deephedge/internal/engine/expr"
)

// compile builds a graph and returns the function that runs it once, by Gorgonia's RunAll.
func compile(dtype tensor.Dtype, build func(*expr.Builder)) (func() error, error) {
	run, onCaller, err := compileBoth(dtype, build)
	tried := false
	return func() error {
		// RunAll works on a goroutine of its own, where a panic would end the process.
		// So a trial on this one first turns a policy's mismatched shapes into an error.
		if !tried {
			if err := onCaller(); err != nil {
				return err
			}
			tried = true
		}
		return run()
	}, err
}

// compileFused is compile for the fused engine, whose ops need none of RunAll's services.
func compileFused(dtype tensor.Dtype, build func(*expr.Builder)) (func() error, error) {
	_, onCaller, err := compileBoth(dtype, build)
	return onCaller, err
}

func compileBoth(dtype tensor.Dtype, build func(*expr.Builder)) (runAll, onCaller func() error, err error) {
	expr.Building.Lock()
	defer expr.Building.Unlock()
	defer contain(&err, "building")
	b := &expr.Builder{Graph: gorgonia.NewGraph(), Type: dtype}
	if build(b); b.Err != nil {
		return nil, nil, fmt.Errorf("building the graph: %w", b.Err)
	}
	machine := gorgonia.NewTapeMachine(b.Graph)
	// The machine's ops point back at whatever holds the machine, and Go never frees
	// a cycle that has a finalizer. Gorgonia's only serves its own CUDA build.
	runtime.SetFinalizer(machine, nil)
	runAll = func() error {
		machine.Reset() // without it, the tape computes nothing
		return machine.RunAll()
	}
	failed, done := make(chan error, 1), make(chan struct{}, 1)
	return runAll, func() (err error) {
		defer contain(&err, "running")
		if machine.WorkAvailable() != nil {
			return runAll() // the program gave Gorgonia a batched BLAS, which only RunAll serves
		}
		machine.Reset()
		runTape(unsafe.Pointer(machine), failed, done)
		select {
		case err = <-failed:
		case <-done:
		}
		return err
	}, nil
}

// runTape is the loop inside RunAll, which answers on one of the channels.
// RunAll locks its thread and waits for the loop on another, and in a virtual
// machine those two changes of thread a step leave the cores idle a sixth of the time.
//
//go:linkname runTape gorgonia.org/gorgonia.(*tapeMachine).runall
func runTape(machine unsafe.Pointer, failed chan error, done chan struct{})

// contain turns a panic into an error. Gorgonia panics on a mismatch of shapes,
// which a user's policy can bring about.
func contain(err *error, doing string) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("%s the graph: %v", doing, r)
	}
}
