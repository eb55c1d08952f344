package graph

import (
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/cuda"
	"github.com/deephedge-go/deephedge/internal/engine/fused"
	"github.com/deephedge-go/deephedge/internal/engine/kernel"
	"github.com/deephedge-go/deephedge/models/policy"
)

// Check reports why the chosen engine and device cannot run a hedge. It loads no driver.
func Check(spec Spec, o Options) error {
	_, gpu, err := parseDevice(o.Device)
	spec, fusable := describeNetwork(spec, o.Policy)
	switch {
	case err != nil:
		return err
	case spec.Paths < 2:
		return input.Errorf("train.batch", "is %d; a batch needs at least 2 paths", spec.Paths)
	case o.Standard && gpu:
		return input.Errorf("device", "CUDA runs the fused engine only; use -engine fused or -device cpu")
	case o.Standard:
		return nil
	case o.Float64:
		return input.Errorf("train.precision", "float64 needs the standard engine; use -engine standard")
	case !fusable:
		return input.Errorf("train.engine", "the fused engine runs the built-in networks only; use -engine standard for the policy %T", o.Policy)
	case gpu && spec.LSTM:
		return input.Errorf("network.policy", "the CUDA kernels do not cover lstm; use -device cpu, or network.memory with another policy")
	case gpu:
		return cuda.Check(spec)
	}
	return nil
}

// Fusable reports whether the fused engine can run a policy.
func Fusable(p policy.Trainable) bool {
	_, ok := describeNetwork(Spec{}, p)
	return ok
}

// describeNetwork fills in the network fields of a Spec, if the policy is one that the fused engine runs.
func describeNetwork(spec Spec, p policy.Trainable) (_ Spec, ok bool) {
	if n, ok := unwrap.As[policy.Network](p); ok {
		spec.Hidden, spec.Tanh, spec.Band, spec.LSTM = n.Hidden, n.Activation == policy.Tanh, n.Band, false
		return spec, true
	}
	l, ok := unwrap.As[policy.LSTM](p)
	spec.Hidden, spec.Tanh, spec.Band, spec.LSTM = l.Hidden, false, false, len(l.Hidden) > 0
	return spec, ok
}

func withNetwork(spec Spec, p policy.Trainable) Spec {
	spec, _ = describeNetwork(spec, p)
	return spec
}

func parseDevice(name string) (ordinal int, gpu bool, err error) {
	switch name {
	case "", "cpu":
		return 0, false, nil
	case "cuda":
		return 0, true, nil
	}
	if number, ok := strings.CutPrefix(name, "cuda:"); ok {
		if n, err := strconv.ParseUint(number, 10, 16); err == nil {
			return int(n), true, nil
		}
	}
	return 0, false, input.Errorf("device", "unknown device %q; give cpu, cuda or cuda:N, such as cuda:0", name)
}

func openDevice(spec Spec, o Options) (fused.Device, error) {
	ordinal, gpu, err := parseDevice(o.Device)
	if err != nil {
		return nil, err
	}
	// DetachValue lets a path's last bits depend on the rest of its batch. With no
	// gradient to take it is not needed, and a path is hedged alike in any company.
	spec.DetachValue = spec.DetachValue && o.Risk != nil
	cpu := fused.NewCPU(spec, kernel.Best(), o.Threads)
	if !gpu {
		return cpu, nil
	}
	device, err := cuda.Open(ordinal, spec)
	if err != nil {
		_ = cpu.Close() // it cannot fail
		return nil, err
	}
	return fused.Verified(spec, device, cpu), nil
}
