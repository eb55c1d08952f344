// Package cuda runs the fused op's forward and backward passes on an NVIDIA GPU.
//
// It loads the driver and NVRTC at run time, without cgo, and compiles kernels.cu
// for the device that it finds. It never falls back to the CPU. The build tag
// nocuda leaves the loader out, and with it the need for a C library.
//
// This code has not yet run on a GPU: docs/batch.md says what has been checked.
package cuda

import (
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/fused"
)

const (
	// maxWidth leaves room in a block's shared memory for a panel of weights beside two layers.
	maxWidth = 256
	maxDepth = 16
	// maxElements lets the kernels index with int, with room to step past the end.
	maxElements = math.MaxInt32 - maxBlocks*tile
)

// Check refuses, by name, what the kernels do not cover. It touches no driver.
func Check(spec fused.Spec) error {
	const orCPU = "or use -device cpu"
	if spec.Paths < 1 || spec.Dates < 1 || spec.Instruments < 1 {
		return input.Errorf("device", "the CUDA kernels need at least one path, date and instrument, not %d, %d and %d",
			spec.Paths, spec.Dates, spec.Instruments)
	}
	if len(spec.Hidden) > maxDepth {
		return input.Errorf("network.hidden", "the CUDA kernels cover up to %d hidden layers, not %d; use fewer, %s",
			maxDepth, len(spec.Hidden), orCPU)
	}
	for _, width := range spec.Hidden {
		if width < 1 || width > maxWidth {
			return input.Errorf("network.hidden", "the CUDA kernels cover layers of 1 to %d units, not %d; change it, %s",
				maxWidth, width, orCPU)
		}
	}
	widths := spec.Widths()
	if outputs := widths[len(widths)-1]; outputs > maxWidth {
		return input.Errorf("hedge.instruments", "the CUDA kernels cover up to %d network outputs, and %d instruments need %d; use fewer, %s",
			maxWidth, spec.Instruments, outputs, orCPU)
	}
	if widths[0] > maxWidth {
		return input.Errorf("device", "the CUDA kernels cover up to %d network inputs, and this problem has %d; use fewer features, %s",
			maxWidth, widths[0], orCPU)
	}
	// The largest arrays are the features and the Jacobian.
	p := newPass(&spec)
	if most := maxElements / (spec.Dates + 1) / max(spec.Features, int(p.outputs*max(1, p.recurrent))); spec.Paths > most {
		return input.Errorf("train.batch", "the CUDA kernels cover up to %d paths at once for this problem, not %d; use fewer, %s",
			most, spec.Paths, orCPU)
	}
	return nil
}

// Open returns a Device, which is a [fused.Prefetcher] too, on the GPU with the
// given ordinal. A missing driver, compiler or GPU is an input error. The Device has
// streams of its own, so several run side by side, and holds an OS thread until it is closed.
func Open(ordinal int, spec fused.Spec) (fused.Device, error) {
	if err := Check(spec); err != nil {
		return nil, err
	}
	s, err := openSession(ordinal)
	if err != nil {
		return nil, err
	}
	d := &device{session: s, spec: spec}
	if err := s.do(d.prepare); err != nil {
		_ = s.Close() // the first error is the cause
		return nil, err
	}
	return d, nil
}
