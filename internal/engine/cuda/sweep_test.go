package cuda_test

import (
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/engine/cuda"
)

// tinySweep returns a function that runs a sweep with these cells.
func tinySweep(t *testing.T, cells string) func(device string, threads int) []deephedge.SweepCell {
	t.Helper()
	file := filepath.Join(t.TempDir(), "tiny.yaml")
	const text = `
extends: bsm_put
claim: {days: 3}
network: {hidden: [4]}
train: {steps: 40, batch: 100, optimizer: adam}
test: {paths: 1000}
`
	if err := os.WriteFile(file, []byte(text+cells), 0o600); err != nil {
		t.Fatal(err)
	}
	return func(device string, threads int) []deephedge.SweepCell {
		sweep, err := deephedge.LoadSweep(file)
		if err != nil {
			t.Fatal(err)
		}
		r, err := sweep.Run(t.Context(), deephedge.SweepOptions{Device: device, Threads: threads})
		if err != nil {
			t.Fatal(err)
		}
		return r.Cells
	}
}

func TestJointSweepMatchesCPU(t *testing.T) {
	e, run := cuda.Emulate(t), tinySweep(t, "joint: true\ngrid: {claim.strike: [98, 102], risk.alpha: [0.8, 0.9]}")
	onCPU := run("cpu", 1)
	for i, cell := range run("cuda", 2) {
		if got, want := cell.Result, onCPU[i].Result; cell.Group == "" || !(math.Abs(got.Price-want.Price) < want.PriceSE/10) {
			t.Errorf("%s: price %v; on the CPU %v ± %v", cell.Name, got.Price, want.Price, want.PriceSE)
		}
	}
	if e.Get("most streams with kernels") == 0 {
		t.Error("the device was not used")
	}
}

func TestSweepRunsCellsSideBySide(t *testing.T) {
	e, run := cuda.Emulate(t), tinySweep(t, "grid: {seed: [1, 2, 3]}")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	alone := run("cuda", 1)
	oneCell := e.Get("most streams with kernels")
	together, onCPU := run("cuda", 3), run("cpu", 1)
	if streams := e.Get("most streams with kernels"); oneCell < 2 || streams <= oneCell {
		t.Errorf("%d streams at once for one cell, and %d for three", oneCell, streams)
	}
	for i, cell := range together {
		got, want := cell.Result, onCPU[i].Result
		if got.Price != alone[i].Result.Price || !(math.Abs(got.Price-want.Price) < want.PriceSE/10) {
			t.Errorf("%s: price %v; alone %v; on the CPU %v ± %v", cell.Name, got.Price, alone[i].Result.Price, want.Price, want.PriceSE)
		}
	}
}
