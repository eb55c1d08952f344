package deephedge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/job"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/batch/sweep"
	"github.com/deephedge-go/deephedge/train"
)

// Sweep is a family of experiments over one base: every entry of a list, at
// every point of a grid. Each of them is a cell. Any number of goroutines may
// run a sweep at once, as long as none changes it.
type Sweep struct {
	sweep *experiments.Sweep
}

// LoadSweep reads a built-in sweep, such as "paper", or a YAML, TOML or JSON file.
func LoadSweep(name string) (*Sweep, error) { return Loader{}.LoadSweep(name) }

// LoadSweep is like the function [LoadSweep]. The preset and the environment
// apply to every cell, below the cell's own values.
func (l Loader) LoadSweep(name string) (*Sweep, error) {
	s, err := experiments.Loader(l).LoadSweep(name)
	if err != nil {
		return nil, err
	}
	return &Sweep{s}, nil
}

// Sweep starts a sweep over the experiment as it is now. It has no cells until
// [Sweep.Vary] or [Sweep.Add] gives it some.
func (e *Experiment) Sweep() *Sweep { return &Sweep{e.config.Sweep()} }

// Name returns the sweep's name.
func (s *Sweep) Name() string { return s.sweep.Name() }

// Vary adds an axis to the grid, as in Vary("claim.strike", 90, 100, 110). Keys
// and values are as for [Experiment.Set], and are checked before any cell runs.
func (s *Sweep) Vary(key string, values ...any) error { return s.sweep.Vary(key, values...) }

// Add adds an entry to the list of cells, with the values that it sets. The key "name" labels it.
func (s *Sweep) Add(values map[string]any) error { return s.sweep.Add(values) }

// Set changes a key in every cell. It must not be one that a cell sets itself.
func (s *Sweep) Set(key string, value any) error { return s.sweep.Set(key, value) }

// Override is [Sweep.Set] for the text that the command line's -set takes.
func (s *Sweep) Override(assignments ...string) error { return s.sweep.Override(assignments...) }

// SetJoint says whether the sweep trains jointly, whatever its file says: see SweepOptions.Joint.
func (s *Sweep) SetJoint(joint bool) { s.sweep = s.sweep.Jointly(joint) }

// SweepOptions says where and on what to run a sweep. The zero value runs in
// memory, on every core. The hooks are called from one goroutine at a time.
type SweepOptions struct {
	// Dir is the sweep's folder; "" writes nothing. In it a finished cell is read,
	// an interrupted one resumed, and the run of a changed one moved aside.
	Dir string
	// Threads caps the threads of all cells together; zero means all. No result depends on it.
	Threads int
	// Device, CheckpointEvery and SkipReport are each cell's: see [Options].
	Device          string
	CheckpointEvery time.Duration
	SkipReport      bool
	// Joint trains one pair of networks for each group of cells that differ in claim.strike, claim.days,
	// risk.alpha or market.spot alone. A sweep's file asks for the same with "joint: true".
	Joint bool
	// Bound, if set, has Run bound each cell that lacks a bound of that effort: see
	// [Result.Bound]. Every cell must be within its scope. Only its Effort is used.
	Bound *BoundOptions

	// Progress, if set, is called often.
	Progress func(SweepProgress)
	// Notice, if set, is told of each cell that ends, and of what befalls the folders.
	Notice func(string)
}

// SweepProgress reports how far a sweep has come.
type SweepProgress struct {
	Finished, Failed, Running, Total int     // cells
	Fraction                         float64 // of the work, with every cell counted alike
}

func (o SweepOptions) notice(text string) {
	if o.Notice != nil {
		o.Notice(text)
	}
}

func (o SweepOptions) forCell(dir string, threads int) Options {
	return Options{Dir: dir, Threads: threads, Device: o.Device, CheckpointEvery: o.CheckpointEvery, SkipReport: o.SkipReport}
}

// Check reports the bad input that Run would refuse, and otherwise the state in
// which Run would find each cell. It runs nothing and writes nothing.
func (s *Sweep) Check(o SweepOptions) (*SweepResult, error) {
	m, err := s.plan(o)
	if err != nil {
		return nil, err
	}
	return survey(m, o.Dir), nil
}

// Prepare sets Dir up as Run does, but runs no cell. [RunSweepCell] can then
// run them from any number of processes.
func (s *Sweep) Prepare(o SweepOptions) (*SweepResult, error) {
	if o.Dir == "" {
		return nil, input.Errorf("Dir", "is empty; a sweep needs a folder to be prepared in")
	}
	m, err := s.plan(o)
	if err != nil {
		return nil, err
	}
	unlock, err := m.Install(o.Dir, o.notice)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return survey(m, o.Dir), nil
}

func (s *Sweep) plan(o SweepOptions) (*sweep.Manifest, error) {
	cells := s.sweep
	if o.Joint {
		cells = cells.Jointly(true)
	}
	return sweep.Plan(cells, o.Dir, func(config *experiments.Config) (*job.Job, error) {
		j, err := job.New(config, job.Options(o.forCell("", o.Threads)))
		if err == nil && o.Bound != nil {
			err = bound.Check(j.Problem, bound.Settings{Effort: o.Bound.Effort})
		}
		return j, err
	}, o.notice)
}

// Run checks every cell, runs those that have no result, and writes the tables
// into Dir. A failed cell does not stop the others. Once the checks have passed
// the result is never nil, even with an error: that of [SweepResult.Err]; one
// that wraps ctx.Err, in which case running cells have saved checkpoints; or bad
// input, if the device cannot be opened, which stops the sweep at its first cell.
func (s *Sweep) Run(ctx context.Context, o SweepOptions) (*SweepResult, error) {
	m, err := s.plan(o)
	if err != nil {
		return nil, err
	}
	if o.Dir != "" {
		unlock, err := m.Install(o.Dir, o.notice)
		if err != nil {
			return nil, err
		}
		defer unlock()
	}
	r := survey(m, o.Dir)
	if err = cmp.Or(r.runCells(ctx, m, o), r.Err()); err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	if o.Dir != "" {
		err = errors.Join(err, r.WriteTables(o.Dir))
	}
	return r, err
}

// runCells runs the cells that have no result, and draws the reports that the others lack.
func (r *SweepResult) runCells(ctx context.Context, m *sweep.Manifest, o SweepOptions) error {
	var todo [][]int
	for i, c := range r.Cells {
		if c.Done(o.Bound) {
			if ctx.Err() == nil {
				store.Tidy(c.Dir)
				c.Result.ensureReport(Options{SkipReport: o.SkipReport, Notice: o.notice})
			}
		} else if k := slices.IndexFunc(todo, func(cells []int) bool { return c.Group != "" && r.Cells[cells[0]].Group == c.Group }); k >= 0 {
			todo[k] = append(todo[k], i)
		} else {
			todo = append(todo, []int{i})
		}
	}
	slices.SortStableFunc(todo, func(a, b []int) int { return len(b) - len(a) }) // the largest groups take longest
	pool := sweep.Pool{Threads: o.Threads, Device: o.Device, OnNotice: o.notice, OnProgress: func(p sweep.Progress) {
		if o.Progress != nil {
			o.Progress(SweepProgress(p))
		}
	}}
	share := 1.0 // of a cell's work that is training
	if o.Bound != nil {
		share = 0.7
	}
	settle := func(i int, result *Result, err error) {
		cell := &r.Cells[i]
		if e, ok := errors.AsType[*input.Error](err); sweep.Interrupted(ctx, err) {
			cell.State = CellStarted
		} else if cell.settle(result, err); err == nil {
			pool.Finish(i, fmt.Sprintf("price %.5g ± %.2g", result.Price, result.PriceSE), nil)
		} else if !ok || e.Key != "device" { // which stops the sweep
			pool.Finish(i, "", err)
		}
	}
	return pool.Run(ctx, m.Cells, todo, func(ctx context.Context, cells []int, threads int) error {
		own := o.forCell(o.Dir, threads)
		own.Progress, own.Notice = func(p Progress) { pool.Advance(max(1e-9, share*p.Fraction), cells...) }, pool.Notice
		results, err := runTogether(ctx, m, cells[0], own, func(i int, result *Result) {
			if o.Bound == nil && slices.Contains(cells, i) {
				settle(i, result, nil)
			}
		})
		for _, i := range cells {
			switch result := results[i]; {
			case result == nil:
				settle(i, nil, err)
			case o.Bound != nil:
				var err error
				r.Cells[i].Bound, err = result.Bound(ctx, BoundOptions{
					Effort: o.Bound.Effort, Threads: threads, Report: !o.SkipReport, Notice: pool.Notice,
					Progress: func(_ string, fraction float64) { pool.Advance(share+(1-share)*fraction, i) },
				})
				settle(i, result, err)
			}
		}
		return err
	})
}

// runTogether runs a cell of the sweep in o.Dir, and any that share its networks. It tells
// done of each result as it comes, and returns them all, by cell. The error is that of the rest.
func runTogether(ctx context.Context, m *sweep.Manifest, cell int, o Options, done func(int, *Result)) ([]*Result, error) {
	cells, dir, results := m.Together(cell), o.Dir, make([]*Result, len(m.Cells))
	var jobs []*job.Job
	keep := func(k int, outcome *train.Outcome) {
		r := newResult(jobs[k].Resolved, outcome, jobs[k].Dir)
		r.ensureReport(Options(jobs[k].Options))
		results[cells[k]] = r
		done(cells[k], r)
	}
	err := func() error {
		for _, i := range cells {
			o.Dir = m.Cells[i].Dir(dir)
			sweep.Record(ctx, o.Dir, nil)
			j, err := job.Prepare(m.Cells[i].Source, job.Options(o)) // its notices were given when the sweep was planned
			if err != nil {
				return err
			}
			j.Identity, jobs = m.Cells[i].Identity(j.Identity), append(jobs, j)
		}
		if len(jobs) == 1 {
			return jobs[0].Run(ctx, func(outcome *train.Outcome) { keep(0, outcome) })
		}
		return job.RunGroup(ctx, m.Cells[cell].GroupDir(dir), jobs, keep)
	}()
	for _, i := range cells {
		if results[i] == nil {
			sweep.Record(ctx, m.Cells[i].Dir(dir), err)
		}
	}
	return results, err
}

// RunSweepCell runs one cell of the sweep that was prepared in Options.Dir. Cell
// is its index from 0, or its ID. Different cells may run at once, from any
// processes that see the folder; [OpenSweep] gathers the results. A cell of a joint
// sweep finishes its whole group, or waits for the process that is doing so.
func RunSweepCell(ctx context.Context, cell string, o Options) (*Result, error) {
	return Loader{}.RunSweepCell(ctx, cell, o)
}

// RunSweepCell is like the function [RunSweepCell], for a sweep that may name models of the Registry.
func (l Loader) RunSweepCell(ctx context.Context, cell string, o Options) (*Result, error) {
	m, err := sweep.Read(o.Dir)
	if err != nil {
		return nil, err
	}
	i, err := strconv.Atoi(cell)
	if err != nil {
		i = slices.IndexFunc(m.Cells, func(c sweep.Cell) bool { return c.ID == cell })
	}
	if i < 0 || i >= len(m.Cells) {
		return nil, input.Errorf("cell", "the sweep in %s has no cell %q; give an index from 0 to %d, or a cell's ID", o.Dir, cell, len(m.Cells)-1)
	}
	for _, k := range m.Together(i) {
		if err := m.Cells[k].Load(l.Registry, o.Dir); err != nil {
			return nil, err
		}
	}
	results, err := runTogether(ctx, m, i, o, func(int, *Result) {})
	if err != nil {
		return nil, err
	}
	return results[i], nil
}
