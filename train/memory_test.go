package train

import (
	"runtime"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/memory"
)

func TestARunThatCannotFitIsRefusedByItsKey(t *testing.T) {
	for key, grow := range map[string]func(*Problem, *Settings){
		"":               func(*Problem, *Settings) {},
		"train.batch":    func(_ *Problem, s *Settings) { s.Batch = 1_000_000 },
		"train.paths":    func(_ *Problem, s *Settings) { s.Paths = 1_000_000 },
		"test.paths":     func(_ *Problem, s *Settings) { s.TestPaths = 100_000_000 },
		"threads":        func(_ *Problem, s *Settings) { s.Threads, s.TestPaths = 256, 1_000_000 },
		"network.hidden": func(p *Problem, s *Settings) { p.Long, s.Optimizer = network(1024, 1024, 1024, 1024), "soap" },
	} {
		p, s := put(250)
		s.Threads = 2
		grow(&p, &s)
		m, err := planRun(p, &s)
		if err != nil {
			t.Fatal(err)
		}
		training, testing := memoryUses(m, &s)
		_, err = reserve(t.Context(), memory.NewBudget(1<<30, "this test allows"), training, testing)
		if key == "" && err != nil || key != "" && (!input.Is(err) || !strings.HasPrefix(err.Error(), key+":")) {
			t.Errorf("too much of %q gave %v", key, err)
		}
	}
}

func TestMemoryEstimateIsNearTheHeapInUse(t *testing.T) {
	inUse := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the first only starts the finalizers
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	p, s := put(100)
	p.Long, p.Short = network(32, 32), network(32, 32)
	s.Batch, s.Steps, s.Warmup, s.TestPaths, s.Threads, s.DetachValue = 30_000, 1, 0, 100, 2, true
	m, err := planRun(p, &s)
	if err != nil {
		t.Fatal(err)
	}
	training, _ := memoryUses(m, &s)
	before, used := inUse(), map[string]float64{}
	s.Progress = func(p Progress) { used[p.Phase] = inUse() - before }
	if _, err := Run(t.Context(), p, s); err != nil {
		t.Fatal(err)
	}
	if ratio := training[0].bytes / used["train"]; ratio < 0.75 || ratio > 1.25 {
		t.Errorf("the batch was estimated at %.0f bytes, and training used %.0f", training[0].bytes, used["train"])
	}
	if used["test"] > used["train"]/4 {
		t.Errorf("testing 100 paths held %.0f bytes, after training's %.0f", used["test"], used["train"])
	}
}
