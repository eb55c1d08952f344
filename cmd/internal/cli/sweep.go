package cli

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/slurm"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/warning"
)

func init() {
	register(command{
		name:    "sweep",
		summary: "Run a grid or a list of experiments, here or on Slurm, and tabulate them",
		usage:   "-exp NAME|FILE [-preset NAME] [-set key=value]... [-joint] [-out DIR] [-json] [-runner local|slurm]",
		about: `A sweep file is an experiment file with a grid, a list of cells, or both:

  extends: rs_put
  grid: {claim.strike: [90, 100, 110], seed: [1, 2, 3]}

The same command again skips finished cells, resumes interrupted ones and redoes changed ones.
For another scheduler: -prepare once, -cell for each index, then -collect.`,
		examples: []string{
			"deephedge sweep -exp smile",
			"deephedge sweep -exp paper -joint",
			"deephedge sweep -exp strikes.yaml -preset quick -out runs/strikes",
			"deephedge sweep -exp paper -runner slurm -partition short -time 30 -max-running 8",
			"deephedge sweep -exp paper -status",
			"deephedge sweep -out runs/strikes -cell 0",
		},
		define: func(flags *flag.FlagSet) action {
			s := &sweepCommand{flags: flags, config: defineConfigFlags(flags), options: defineRunFlags(flags), bound: defineBoundFlags(flags), slurm: slurm.Exec}
			flags.StringVar(&s.name, "exp", "", "the `NAME` of a built-in sweep (see \"deephedge list\"), or a YAML, TOML or JSON file")
			flags.StringVar(&s.options.Dir, "out", "", "keep the sweep in `DIR` (default "+runsDir+"/NAME-sweep)")
			flags.BoolVar(&s.joint, "joint", false, "train one pair of networks for cells that differ in strike, maturity, level or spot alone")
			flags.BoolVar(&s.json, "json", false, "print JSON: an array of the cells and their results")
			flags.StringVar(&s.runner, "runner", "local", "run the cells with `RUNNER`: local or slurm")
			flags.BoolVar(&s.dryRun, "dry-run", false, "check every cell, print the cells or the Slurm scripts, and change nothing")
			flags.BoolVar(&s.prepare, "prepare", false, "set the folder up and list the cells, but run none")
			flags.StringVar(&s.cell, "cell", "", "run one cell of a prepared sweep, by `INDEX` from 0 or by ID")
			flags.BoolVar(&s.collect, "collect", false, "build the tables from the cells that have finished")
			flags.BoolVar(&s.status, "status", false, "print the state of each cell")
			defineSlurmFlags(flags, &s.resources)
			return s.run
		},
	})
}

type sweepCommand struct {
	flags                                         *flag.FlagSet
	name, runner, cell                            string
	config                                        *configFlags
	bound                                         *boundFlags
	options                                       *deephedge.Options
	json, joint, dryRun, prepare, collect, status bool
	resources                                     slurm.Resources
	slurm                                         slurm.Client
}

// given returns those of the flags that are on the command line.
func (s *sweepCommand) given(names ...string) []string {
	var given []string
	s.flags.Visit(func(f *flag.Flag) {
		if slices.Contains(names, f.Name) && f.Value.String() != "false" {
			given = append(given, "-"+f.Name)
		}
	})
	return given
}

func (s *sweepCommand) checkFlags() error {
	if s.runner = strings.ToLower(s.runner); s.runner != "local" && s.runner != "slurm" {
		return input.Unknown("-runner", "runner", s.runner, []string{"local", "slurm"})
	}
	if modes := s.given("dry-run", "prepare", "cell", "collect", "status"); len(modes) > 1 {
		return input.Errorf(modes[0], "cannot be combined with %s; give one of them", modes[1])
	}
	if len(s.given("cell")) > 0 && s.cell == "" { // a scheduler's variable that is not set
		return required("cell", "", "a cell's index from 0")
	}
	if extra := s.given(slurmFlags...); extra != nil && s.runner != "slurm" {
		return input.Errorf(extra[0], "applies only to Slurm; add -runner slurm")
	}
	if !s.readsFolder() {
		return required("exp", s.name, "a sweep such as paper, or a file")
	}
	if s.name != "" {
		return nil
	}
	if extra := s.given("set", "preset", "engine", "joint"); extra != nil {
		return input.Errorf(extra[0], "cannot change a sweep that is already prepared; give it with -exp when you run or prepare the sweep")
	}
	return required("out", s.options.Dir, "the sweep's folder")
}

func (s *sweepCommand) readsFolder() bool { return s.cell != "" || s.collect || s.status }

func (s *sweepCommand) run(ctx context.Context, c *console) error {
	if err := s.checkFlags(); err != nil {
		return err
	}
	sweep, err := s.load(c)
	switch {
	case err != nil:
		return err
	case s.cell != "":
		return s.runCell(ctx, c)
	case s.collect:
		return s.buildTables(c)
	case s.status:
		return s.printStatus(ctx, c)
	case s.runner == "slurm" && !s.prepare:
		return s.submit(ctx, c, sweep)
	case s.dryRun:
		r, err := sweep.Check(s.sweepOptions(c))
		if err != nil {
			return err
		}
		return s.printCells(c, r, new(slurm.Queue))
	}
	// A folder that was copied from a cluster has no Slurm to ask.
	if q, err := s.slurm.Queue(ctx, s.options.Dir); err == nil && q.Busy() {
		return input.Errorf(s.options.Dir, "has cells in Slurm's queue; wait for them, or run: %s", q.CancelCommand())
	}
	if !s.prepare {
		return s.runHere(ctx, c, sweep)
	}
	r, err := sweep.Prepare(s.sweepOptions(c))
	if err != nil {
		return err
	}
	c.logf("prepared %d cells in %s", len(r.Cells), r.Dir)
	return s.printCells(c, r, new(slurm.Queue))
}

// load returns the sweep that -exp names, if any, and settles the folder.
func (s *sweepCommand) load(c *console) (*deephedge.Sweep, error) {
	if s.name == "" {
		return nil, nil
	}
	sweep, err := s.config.loader(c).LoadSweep(s.name)
	if err != nil {
		return nil, err
	}
	if s.options.Dir == "" {
		s.options.Dir = filepath.Join(runsDir, store.Slug(sweep.Name())+"-sweep")
	}
	s.flags.Visit(func(f *flag.Flag) {
		if f.Name == "joint" { // -joint=false overrules a file
			sweep.SetJoint(s.joint)
		}
	})
	if err := sweep.Override(s.config.overrides()...); err != nil || !s.readsFolder() {
		return sweep, err
	}
	stored, err := deephedge.OpenSweep(s.options.Dir)
	if err != nil {
		return nil, err
	}
	wanted, err := sweep.Check(deephedge.SweepOptions{Dir: s.options.Dir})
	if err == nil && !slices.EqualFunc(stored.Cells, wanted.Cells, sameCell) {
		err = input.Errorf(s.options.Dir, "holds a sweep that differs from the one given; run or prepare this one first, "+
			"or give only -out to use the folder as it is")
	}
	return sweep, err
}

func sameCell(a, b deephedge.SweepCell) bool {
	return a.ID == b.ID && a.Group == b.Group && bytes.Equal(a.Config, b.Config)
}

func (s *sweepCommand) sweepOptions(c *console) deephedge.SweepOptions {
	o := s.options
	return deephedge.SweepOptions{
		Dir: o.Dir, Threads: o.Threads, Device: o.Device, CheckpointEvery: o.CheckpointEvery, SkipReport: o.SkipReport,
		Bound: s.bound.options(o), Notice: func(text string) { c.logf("%s", text) },
	}
}

func (s *sweepCommand) runHere(ctx context.Context, c *console, sweep *deephedge.Sweep) error {
	meter, o := newMeter(c), s.sweepOptions(c)
	o.Notice = meter.note
	announce := sync.OnceFunc(func() { meter.note("sweeping in " + o.Dir) })
	o.Progress = func(p deephedge.SweepProgress) {
		announce()
		detail := fmt.Sprintf("%d/%d cells finished, %d running", p.Finished, p.Total, p.Running)
		if p.Failed > 0 {
			detail += fmt.Sprintf(", %d failed", p.Failed)
		}
		meter.update(p.Fraction, detail)
	}
	r, err := sweep.Run(ctx, o)
	meter.close()
	switch {
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("%w; to resume, run the same command again", context.Cause(ctx))
	case r == nil, input.Is(err):
		return err
	}
	return errors.Join(s.printTables(c, r), err)
}

func (s *sweepCommand) runCell(ctx context.Context, c *console) error {
	meter, o := newMeter(c), *s.options
	o.Notice = meter.note
	o.Progress = func(p deephedge.Progress) { meter.update(p.Fraction, describeProgress(p)) }
	r, err := deephedge.RunSweepCell(ctx, s.cell, o)
	meter.close()
	if bound := s.bound.options(s.options); err == nil && bound != nil {
		_, err = boundWithProgress(ctx, c, r, *bound)
	}
	switch {
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("%w; the cell resumes when it is run again", context.Cause(ctx))
	case err != nil:
		return err
	case s.json:
		return c.printJSON(r)
	}
	return c.print(r.String())
}

func (s *sweepCommand) buildTables(c *console) error {
	r, err := deephedge.OpenSweep(s.options.Dir)
	if err != nil {
		return err
	}
	if err := r.WriteTables(r.Dir); err != nil {
		return err
	}
	return errors.Join(s.printTables(c, r), r.Err())
}

func (s *sweepCommand) printTables(c *console, r *deephedge.SweepResult) error {
	defer c.logf("the tables and each cell's run are in %s", r.Dir)
	if !s.json {
		return c.print(r.String())
	}
	for _, text := range r.Warnings {
		c.logf("warning: %s", text)
	}
	for _, cell := range r.Cells {
		if cell.Result != nil && len(warning.Doubts(cell.Result.Warnings)) > 0 {
			c.logf("warning: %q: %s", cell.Name, strings.Join(warning.Doubts(cell.Result.Warnings), "; "))
		}
	}
	return c.printJSON(r)
}
