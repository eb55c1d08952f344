package deephedge_test

import (
	"runtime"
	"testing"

	"github.com/deephedge-go/deephedge"
)

// heapInUse is the bytes that can still be reached. Finalizers and pools each hold garbage for one more collection.
func heapInUse() int64 {
	for range 4 {
		runtime.GC()
		runtime.Gosched()
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestRepeatedCallsKeepNothing(t *testing.T) {
	e := shrunk(t, "bsm_put", "claim.days=20", "train.steps=4")
	work := func() {
		r, err := e.Run(t.Context(), deephedge.Options{Threads: 4})
		noError(t, err)
		_, err = r.Greeks(t.Context(), deephedge.GreeksOptions{Paths: 250, Only: []string{"delta"}})
		noError(t, err)
		_, err = r.Position(deephedge.Short, deephedge.Situation{Spot: []float64{100}})
		noError(t, err)
	}
	work()
	before := heapInUse()
	for range 3 {
		work()
	}
	// The graphs of one call take several megabytes.
	if grown := heapInUse() - before; grown > 500_000 {
		t.Errorf("three more calls kept %d bytes", grown)
	}
}
