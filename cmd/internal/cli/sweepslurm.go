package cli

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/slurm"
)

// slurmFlags are those that defineSlurmFlags defines.
var slurmFlags = []string{"partition", "time", "cpus", "mem", "gpus", "max-running", "max-submit", "sbatch", "tables-partition", "tables-sbatch"}

func defineSlurmFlags(flags *flag.FlagSet, r *slurm.Resources) {
	flags.StringVar(&r.Partition, "partition", "", "Slurm: the partition's `NAME`")
	flags.StringVar(&r.Time, "time", "", "Slurm: each task's time `LIMIT`, such as 30 (minutes) or 2:00:00; a cell that needs longer is requeued")
	flags.IntVar(&r.CPUs, "cpus", 1, "Slurm: `N` CPUs for each cell")
	flags.StringVar(&r.Memory, "mem", "", "Slurm: the memory for each cell, a `SIZE` such as 2G")
	flags.StringVar(&r.GPUs, "gpus", "", "Slurm: GPUs for each cell, as `[TYPE:]N`; implies -device cuda")
	flags.IntVar(&r.MaxRunning, "max-running", 0, "Slurm: run at most `N` cells at once")
	flags.IntVar(&r.MaxSubmit, "max-submit", 0, "Slurm: the site's cap of `N` queued jobs for a user; submit what fits, and the rest when run again")
	flags.StringVar(&r.TablesPartition, "tables-partition", "", "Slurm: the `NAME` of another partition for the job that builds the tables, which needs no GPU")
	flags.Var((*repeated)(&r.TablesExtra), "tables-sbatch", "Slurm: pass an `OPTION` to sbatch for the tables job alone; may be repeated")
	flags.Var((*repeated)(&r.Extra), "sbatch", "Slurm: pass an `OPTION` to sbatch, as in -sbatch=--account=quant; may be repeated")
}

// settleResources makes the device and the GPUs agree, so that no GPU is held idle or wanted in vain.
func (s *sweepCommand) settleResources() error {
	if s.given("threads") != nil {
		return input.Errorf("-threads", "does not apply to Slurm, where a cell uses all that -cpus gives it")
	}
	r, o := &s.resources, s.options
	switch {
	case s.given("cpus") == nil:
		r.CPUs = 0 // the default yields to -sbatch
	case r.CPUs < 1:
		return input.Errorf("-cpus", "must be at least 1, not %d", r.CPUs)
	}
	switch {
	case r.GPUs != "" && s.given("device") == nil:
		o.Device = "cuda"
	case r.GPUs != "" && o.Device == "cpu":
		return input.Errorf("-gpus", "would reserve GPUs that -device cpu leaves idle; drop one of the two")
	}
	r.NeedGPU = strings.HasPrefix(o.Device, "cuda")
	return nil
}

func (s *sweepCommand) submit(ctx context.Context, c *console, sweep *deephedge.Sweep) error {
	if err := s.settleResources(); err != nil {
		return err
	}
	o := s.sweepOptions(c)
	told, notice := map[string]bool{}, o.Notice
	o.Notice = func(text string) { // the sweep is planned twice
		if !told[text] {
			notice(text)
		}
		told[text] = true
	}
	if err := slurm.Check(o.Dir, s.resources); err != nil {
		return err
	}
	r, err := sweep.Check(o)
	if err != nil {
		return err
	}
	if !s.dryRun {
		unlock, err := s.slurm.Lock(ctx, o.Dir)
		if err != nil {
			return err
		}
		defer unlock()
	}
	// Prepare reads the cells after this, so one that ends meanwhile is not submitted again.
	q, err := s.slurm.Queue(ctx, o.Dir)
	if err == nil {
		err = checkQueued(q, r)
	}
	if err == nil && !s.dryRun {
		r, err = sweep.Prepare(o)
	}
	if err != nil {
		return err
	}
	request, err := s.request(r)
	switch {
	case err != nil:
		return err
	case len(request.Cells) == 0 && s.dryRun:
		return c.print("# Every cell is finished, so there is nothing to submit.\n")
	case len(request.Cells) == 0:
		c.logf("every cell is finished, so there is nothing to submit")
		s.slurm.CancelTables(ctx, q)
		return s.buildTables(c)
	case s.dryRun:
		scripts, err := s.slurm.DryRun(ctx, q, request)
		if err != nil {
			return err
		}
		return c.print(scripts)
	}
	receipt, err := s.slurm.Submit(ctx, q, request)
	if err != nil {
		return err
	}
	if s.json {
		return c.printJSON(receipt)
	}
	return c.print(describeReceipt(receipt, r))
}

// checkQueued refuses to change or drop a cell that a job is waiting to run, or running.
func checkQueued(q *slurm.Queue, wanted *deephedge.SweepResult) error {
	if !q.Busy() {
		return nil
	}
	stored, err := deephedge.OpenSweep(wanted.Dir)
	if err != nil {
		return err
	}
	for _, old := range stored.Cells {
		if q.Cells[old.ID].Active() && !slices.ContainsFunc(wanted.Cells, func(c deephedge.SweepCell) bool { return sameCell(old, c) }) {
			return input.Errorf(wanted.Dir, "the cell %q is in Slurm's queue, and this sweep changes or drops it; wait for it, or run: %s",
				old.Name, q.CancelCommand())
		}
	}
	return nil
}

// request names cells by ID, which stays right if cells are added while a job waits.
func (s *sweepCommand) request(r *deephedge.SweepResult) (slurm.Request, error) {
	dir, err := filepath.Abs(r.Dir)
	if err != nil {
		return slurm.Request{}, err
	}
	request := slurm.Request{Resources: s.resources, TablesArgs: []string{"sweep", "-out", dir, "-collect"}}
	request.CellArgs = []string{
		"sweep", "-out", dir, "-device", s.options.Device, "-threads", strconv.Itoa(s.resources.Threads()),
		"-checkpoint-every", s.options.CheckpointEvery.String(), "-no-report=" + strconv.FormatBool(s.options.SkipReport),
	}
	bound := s.bound.options(s.options)
	if bound != nil && bound.Effort != 0 {
		request.CellArgs = append(request.CellArgs, "-bound-effort", strconv.FormatFloat(bound.Effort, 'g', -1, 64))
	} else if bound != nil {
		request.CellArgs = append(request.CellArgs, "-bound")
	}
	request.CellArgs = append(request.CellArgs, "-cell")
	for _, cell := range r.Cells {
		id := cell.ID
		if bound == nil { // which each cell finds for itself
			id = taskID(r, cell)
		}
		if !cell.Done(bound) && !slices.Contains(request.Cells, id) {
			request.Cells = append(request.Cells, id)
		}
	}
	request.Program, err = os.Executable()
	return request, err
}

// taskID is the ID of the cell whose task finishes this one: the first of its group, or its own.
func taskID(r *deephedge.SweepResult, cell deephedge.SweepCell) string {
	if cell.Group == "" {
		return cell.ID
	}
	return r.Cells[slices.IndexFunc(r.Cells, func(c deephedge.SweepCell) bool { return c.Group == cell.Group })].ID
}

func describeReceipt(receipt slurm.Receipt, r *deephedge.SweepResult) string {
	var b strings.Builder
	if slices.ContainsFunc(r.Cells, func(c deephedge.SweepCell) bool { return c.Group != "" }) {
		fmt.Fprintf(&b, "tasks:   %d submitted, %d already queued; one task finishes all the cells that share networks\n", receipt.Cells, receipt.Queued)
	} else {
		fmt.Fprintf(&b, "cells:   %d submitted, %d already queued, %d finished\n",
			receipt.Cells, receipt.Queued, len(r.Cells)-receipt.Cells-receipt.Queued-receipt.Left)
	}
	if receipt.Left > 0 {
		fmt.Fprintf(&b, "left:    %d, for which -max-submit has no room; run the same command again as your jobs end\n", receipt.Left)
	}
	if len(receipt.Arrays) > 0 {
		fmt.Fprintf(&b, "arrays:  job %s\n", strings.Join(receipt.Arrays, ", "))
	}
	if receipt.Tables == "" {
		fmt.Fprintf(&b, "tables:  not yet submitted; the same command submits or builds them after the last cell\n")
	} else {
		fmt.Fprintf(&b, "tables:  job %s, which writes them to %s and prints them to %s\n", receipt.Tables, r.Dir, receipt.TablesLog)
	}
	if receipt.TablesGPU {
		fmt.Fprintf(&b, "         it will hold a GPU that it does not use; -tables-partition NAME sends it to a partition without\n")
	}
	fmt.Fprintf(&b, "state:   deephedge sweep -out %s -status\n", slurm.Quote(r.Dir))
	fmt.Fprintf(&b, "cancel:  %s\n", receipt.Cancel)
	return b.String()
}
