package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// mostOnGPU bounds the memory that cells take on a GPU. Each has CUDA streams of its
// own, so their kernels overlap, and each needs a core to simulate its paths.
const mostOnGPU = 8

// Progress reports how far a sweep has come.
type Progress struct {
	Finished, Failed, Running, Total int     // cells
	Fraction                         float64 // of the work, with every cell counted alike
}

// Pool runs a sweep's cells side by side, once. It calls its hooks from one goroutine at a time.
type Pool struct {
	Threads    int // of all cells together; zero means all
	Device     string
	OnProgress func(Progress)
	OnNotice   func(string)

	cells   []Cell
	mu      sync.Mutex
	count   Progress
	running map[int]float64 // the fraction done, by cell
}

// Run calls run for each entry of todo, which lists cells that train together; the other cells are finished.
// Run must pass each of its cells to Finish. Its error stops the sweep if every cell would meet it.
func (p *Pool) Run(ctx context.Context, cells []Cell, todo [][]int, run func(ctx context.Context, cells []int, threads int) error) error {
	p.cells, p.count, p.running = cells, Progress{Finished: len(cells) - len(slices.Concat(todo...)), Total: len(cells)}, map[int]float64{}
	if p.count.Finished > 0 {
		p.OnNotice(fmt.Sprintf("%d of %d cells are already finished", p.count.Finished, len(cells)))
	}
	p.update(func() {})
	machine := runtime.GOMAXPROCS(0)
	cores := min(cmp.Or(p.Threads, machine), machine)
	atOnce, gpu := cores, strings.HasPrefix(p.Device, "cuda")
	if gpu {
		atOnce = min(cores, mostOnGPU)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for k, together := range todo {
		threads := cellThreads(k, len(todo), cores, cores < machine)
		if gpu {
			threads = cores / min(atOnce, len(todo))
		}
		group.Go(func() error {
			if ctx.Err() != nil {
				return nil
			}
			p.Advance(0, together...)
			if e, ok := errors.AsType[*input.Error](run(ctx, together, threads)); ok && e.Key == "device" {
				return e
			}
			return nil
		})
	}
	return group.Wait()
}

// Finish counts a cell as finished or, given an error, as failed.
func (p *Pool) Finish(cell int, summary string, err error) {
	p.update(func() {
		if delete(p.running, cell); err == nil {
			p.count.Finished++
			p.OnNotice(fmt.Sprintf("%q finished: %s", p.cells[cell].Name, summary))
		} else {
			p.count.Failed++
			p.OnNotice(fmt.Sprintf("%q failed: %v", p.cells[cell].Name, err))
		}
	})
}

// Interrupted reports whether err comes from the end of ctx.
func Interrupted(ctx context.Context, err error) bool {
	return ctx.Err() != nil && errors.Is(err, ctx.Err())
}

// cellThreads shares the cores out. A cell works most efficiently on one, so full
// rounds of cells get one each, and those left over divide all the cores. They
// start while the round before is ending, which is harmless when the Go scheduler
// caps the total, but would exceed a cap that is strictly below the machine's.
func cellThreads(k, cells, cores int, strict bool) int {
	left := cells % cores
	k -= cells - left
	if k < 0 || strict && cells > cores {
		return 1
	}
	return (cores + left - 1 - k) / left
}

// Advance records the fraction of the work that is done, for those of the cells that have not finished.
func (p *Pool) Advance(fraction float64, cells ...int) {
	p.update(func() {
		for _, cell := range cells {
			if _, running := p.running[cell]; running || fraction == 0 {
				p.running[cell] = fraction
			}
		}
	})
}

// Notice passes a cell's notice on.
func (p *Pool) Notice(text string) { p.update(func() { p.OnNotice(text) }) }

// update makes a change under the lock, and reports the progress.
func (p *Pool) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	done := float64(p.count.Finished + p.count.Failed)
	for _, fraction := range p.running {
		done += fraction
	}
	p.count.Running, p.count.Fraction = len(p.running), done/float64(p.count.Total)
	p.OnProgress(p.count)
}
