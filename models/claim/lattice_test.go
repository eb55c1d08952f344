package claim

import (
	"runtime"
	"testing"
	"weak"
)

func TestLatticesAreKeptOnlyWhileInUse(t *testing.T) {
	terms := corridor{every: 1, option: European{Strike: 100}}
	busy, idle := lognormalAsset{spot: 100, vol: 0.21, dt: 0.004, days: 5}, lognormalAsset{spot: 100, vol: 0.22, dt: 0.004, days: 5}
	if first := solved(terms, busy); solved(terms, busy) != first {
		t.Error("a lattice in use was solved again")
	}
	dropped := weak.Make(solved(terms, idle))
	for tries := 0; dropped.Value() != nil; tries++ {
		if tries == 1000 {
			t.Fatal("an idle lattice is still kept")
		}
		runtime.GC()
		runtime.Gosched()
	}
}
