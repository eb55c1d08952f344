// Package memory knows how much memory the process may use, and shares it among runs.
package memory

import (
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sync/semaphore"
)

// Budget is an amount of memory from which runs take shares.
type Budget struct {
	Bytes  int64
	Source string // what sets it, to follow "the 4 GiB that"
	free   *semaphore.Weighted
}

// NewBudget returns a budget of which nothing is taken.
func NewBudget(bytes int64, source string) *Budget {
	return &Budget{bytes, source, semaphore.NewWeighted(bytes)}
}

// Process returns the least of the machine's memory and the limits on this process.
// A higher GOMEMLIMIT overrides it, for a user who counts on swap.
var Process = sync.OnceValue(func() *Budget {
	least, source := uint64(math.MaxInt64), ""
	for _, limit := range []struct {
		read   func() (uint64, error)
		source string
	}{
		{memlimit.FromSystem, "this machine has"},
		{memlimit.FromCgroup, "this container or job allows"},
		{addressSpace, "ulimit -v leaves"},
	} {
		if bytes, err := limit.read(); err == nil && bytes < least {
			least, source = bytes, limit.source
		}
	}
	if given := debug.SetMemoryLimit(-1); given < math.MaxInt64 && given > int64(least) {
		return NewBudget(given, "GOMEMLIMIT allows")
	}
	return NewBudget(int64(least), source)
})

// Take waits until other runs leave room for a share, which must be within the budget.
func (b *Budget) Take(ctx context.Context, bytes int64) (release func(), err error) {
	if !b.free.TryAcquire(bytes) {
		if err := b.free.Acquire(ctx, bytes); err != nil {
			return nil, err
		}
		runtime.GC() // frees what the run that made room has left behind
	}
	return func() { b.free.Release(bytes) }, nil
}

// LimitHeap makes the garbage collector work harder near the process's budget,
// unless GOMEMLIMIT is set. Otherwise the heap grows to twice what is in use.
func LimitHeap() {
	if debug.SetMemoryLimit(-1) == math.MaxInt64 {
		debug.SetMemoryLimit(Process().Bytes / 10 * 9)
	}
}
