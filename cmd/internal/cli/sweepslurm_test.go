package cli

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/deephedge-go/deephedge/internal/batch/slurm"
	"github.com/deephedge-go/deephedge/internal/testenv"
)

// cluster is the site of .ci/slurm, whose arrays hold three tasks.
type cluster struct {
	*testing.T
	program string
}

func testCluster(t *testing.T) cluster {
	t.Helper()
	config, _ := os.ReadFile(os.Getenv("SLURM_CONF"))
	if os.Getenv("DEEPHEDGE_TEST_SLURM") != "1" || !strings.Contains(string(config), "ClusterName=deephedge-test\n") {
		testenv.Missing(t, "a Slurm cluster of its own: run the tests as root under .ci/slurm")
	}
	c := cluster{t, filepath.Join(t.TempDir(), "deephedge")}
	c.must("go", "build", "-o", c.program, "../../deephedge")
	return c
}

func (c cluster) must(name string, args ...string) string {
	c.Helper()
	out, err := exec.CommandContext(c.Context(), name, args...).Output()
	if err != nil {
		c.Fatalf("%s %q: %v\n%s", name, args, err, stderrOf(err))
	}
	return string(out)
}

func stderrOf(err error) []byte {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.Stderr
	}
	return nil
}

// submit runs a program that is then gone, as that of "go run" is.
func (c cluster) submit(args ...string) (receipt slurm.Receipt) {
	c.Helper()
	temporary := filepath.Join(c.TempDir(), "exe")
	c.must("cp", c.program, temporary)
	out := c.must(temporary, append([]string{"sweep", "-json"}, args...)...)
	if err := errors.Join(json.Unmarshal([]byte(out), &receipt), os.Remove(temporary)); err != nil {
		c.Fatal(err)
	}
	return receipt
}

func (c cluster) await(what string, done func() bool) {
	c.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatalf("still waiting for %s:\n%s", what, c.must("squeue"))
		}
	}
}

func (c cluster) drain() {
	c.Helper()
	c.await("the queue to empty", func() bool { return c.must("squeue", "--clusters=all", "--noheader") == "" })
}

func (c cluster) expectStates(dir, want string) []cellStatus {
	c.Helper()
	cells, got := sweepCells(c.T, "-out", dir, "-status"), ""
	for _, cell := range cells {
		got += " " + cell.State
	}
	if got[1:] != want {
		c.Fatalf("the cells are%s, want %s", got, want)
	}
	return cells
}

func TestSlurm(t *testing.T) {
	program := testCluster(t).program
	for name, test := range map[string]func(*testing.T, cluster){
		"matches the local runner": slurmMatchesLocalRunner, "GPU partition": slurmGPUPartition,
		"cap on jobs": slurmCapOnJobs, "another cluster": slurmOtherCluster, "joint sweep": slurmJointSweep,
	} {
		t.Run(name, func(t *testing.T) { test(t, cluster{t, program}) })
	}
}

func slurmGPUPartition(t *testing.T, c cluster) {
	file := sweepFile(t, "cells: [{seed: 1}]")
	for _, try := range []struct {
		flags, variable string
		cell, tables    []string // what scontrol shows of each job
		tablesGPU       bool
	}{
		{"-partition gpu -sbatch=--qos=gpu -sbatch=--cpus-per-task=3", "", []string{"gres/gpu=1", "NumCPUs=3"}, []string{"Partition=gpu", "NumCPUs=1"}, true},
		{"-sbatch=--qos=gpu", "", []string{"gres/gpu=1"}, nil, true},
		{"-sbatch=--mem-per-gpu=100M -sbatch=--cpus-per-gpu=2", "", []string{"gres/gpu=1", "CpusPerTres=gres:gpu:2"}, []string{"Partition=main"}, false},
		{"-partition gpu -tables-partition main -sbatch=--qos=gpu -sbatch=--gpus=2", "", []string{"gres/gpu=2"}, []string{"Partition=main", "QOS=normal"}, false},
		{"-partition gpu -tables-partition main", "gpu:2", []string{"gres/gpu=2"}, []string{"Partition=main"}, false},
	} {
		t.Setenv("SBATCH_GRES", try.variable)
		if try.variable == "" {
			_ = os.Unsetenv("SBATCH_GRES")
		}
		r := c.submit(append(strings.Fields(try.flags), "-exp", file, "-out", t.TempDir(), "-runner", "slurm", "-device", "cuda", "-no-report")...)
		tables := c.must("scontrol", "show", "job", r.Tables)
		mentions(t, c.must("scontrol", "show", "job", r.Arrays[0]), try.cell...)
		mentions(t, tables, try.tables...)
		if strings.Contains(tables, "gres/gpu") != try.tablesGPU || r.TablesGPU != try.tablesGPU {
			t.Errorf("%s: the receipt is %+v, and the tables job:\n%s", try.flags, r, tables)
		}
		c.drain() // the cell fails for want of a driver, but neither job may wait for ever
	}
}

func slurmCapOnJobs(t *testing.T, c cluster) {
	dir := t.TempDir()
	args := []string{"-exp", sweepFile(t, "grid: {seed: [1, 2, 3, 4, 5]}"), "-out", dir, "-no-report", "-runner", "slurm", "-partition", "capped"}
	unrelated := strings.TrimSpace(c.must("sbatch", "--parsable", "--hold", "--partition=capped", "--wrap=true"))
	_, errs := sweepExits(t, 1, args...)
	mentions(t, errs, "QOSMaxSubmitJobPerUserLimit", "-max-submit N")
	for _, left := range []int{3, 1, 0} {
		if r := c.submit(append(args, "-max-submit", "3")...); r.Left != left || (r.Tables != "") != (left == 0) {
			t.Fatalf("submitted %+v, want %d left", r, left)
		}
		c.await("the sweep's jobs", func() bool { return c.must("squeue", "--noheader", "--format=%i") == unrelated+"\n" })
	}
	c.must("scancel", unrelated)
	c.expectStates(dir, "finished finished finished finished finished")
	mentions(t, textOf(t, dir, "results.csv"), "seed")
}

func slurmJointSweep(t *testing.T, c cluster) {
	file, dir, local := sweepFile(t, "grid: {seed: [1, 2], claim.strike: [98, 100, 102]}"), t.TempDir(), t.TempDir()
	args := []string{"-exp", file, "-joint", "-out", dir, "-no-report", "-runner", "slurm", "-sbatch=--hold"}
	first, again := c.submit(args...), c.submit(args...)
	c.expectStates(dir, "queued queued queued queued queued queued")
	if jobs := c.must("squeue", "--array", "--noheader"); strings.Count(jobs, "\n") != 3 || again.Cells != 0 {
		t.Errorf("want a task for each group and one tables job, but it submitted %+v again, and queued:\n%s", again, jobs)
	}
	c.must("scontrol", "release", first.Arrays[0]+","+first.Tables)
	c.drain()
	sweepExits(t, exitOK, "-exp", file, "-joint", "-out", local, "-no-report")
	if textOf(t, dir, "results.csv") != textOf(t, local, "results.csv") {
		t.Error("the runners' results differ")
	}
}

func slurmOtherCluster(t *testing.T, c cluster) {
	dir := t.TempDir()
	args := []string{"-exp", sweepFile(t, "grid: {seed: [1, 2]}"), "-out", dir, "-no-report", "-runner", "slurm", "-sbatch=--hold"}
	t.Setenv("SBATCH_CLUSTERS", "other")
	t.Setenv("SBATCH_WAIT", "1") // with a held job, sbatch would never return
	t.Setenv("SBATCH_ARRAY_INX", "0-2")
	first := c.submit(args...)
	t.Setenv("SBATCH_CLUSTERS", "")
	c.expectStates(dir, "queued queued")
	if again := c.submit(args...); first.Cluster != "other" || again.Cells != 0 || again.Tables != first.Tables {
		t.Fatalf("submitted %+v, then %+v", first, again)
	}
	if jobs := c.must("squeue", "--clusters=other", "--array", "--noheader"); strings.Count(jobs, "\n") != 3 {
		t.Errorf("want two cells and one tables job:\n%s", jobs)
	}
	c.must("scontrol", "--clusters=other", "release", first.Arrays[0]+","+first.Tables)
	c.drain()
	c.expectStates(dir, "finished finished")
	mentions(t, textOf(t, dir, "results.csv"), "seed")
}

func slurmMatchesLocalRunner(t *testing.T, c cluster) {
	// The long cell is its array's last task, whose job ID is the whole array's.
	const four = `cells: [{seed: 1}, {seed: 2}, {name: "long $(touch made) 'x'", train.steps: 6000}, {seed: 4}`
	fewer, file := sweepFile(t, four+"]"), sweepFile(t, four+", {seed: 5}]")
	dir, local := filepath.Join(t.TempDir(), "a b $(touch made) 'c' 5%j"), t.TempDir()
	args := func(file string, more ...string) []string {
		return append([]string{"-exp", file, "-out", dir, "-no-report", "-checkpoint-every", "20ms",
			"-runner", "slurm", "-partition", "main", "-time", "20", "-mem", "500M", "-max-running", "3"}, more...)
	}
	obstacle := obstruct(t, dir, sweepCells(t, "-exp", file, "-out", dir, "-dry-run")[1])

	first := c.submit(args(fewer, "-sbatch=--hold")...)
	again, more := c.submit(args(fewer)...), c.submit(args(file, "-sbatch=--hold")...)
	if len(first.Arrays) != 2 || again.Cells != 0 || again.Tables != first.Tables || more.Cells != 1 || more.Queued != 4 {
		t.Fatalf("submitted %+v, then %+v, then %+v", first, again, more)
	}
	cells := c.expectStates(dir, "queued queued queued queued queued")
	for _, refused := range [][]string{args(file, "-set", "claim.days=3"), {"-exp", file, "-out", dir}} {
		_, errs := sweepExits(t, exitBadInput, refused...)
		mentions(t, errs, "scancel --name="+first.JobName)
	}
	c.must("scancel", cells[3].Slurm.ID)
	c.must("scontrol", "release", first.Arrays[0]+","+more.Arrays[0]+","+more.Tables)

	long := cells[2]
	c.await("a checkpoint", func() bool {
		_, err := os.Stat(filepath.Join(dir, "cells", long.ID, "checkpoint.json"))
		return err == nil
	})
	c.must("scancel", "--batch", "--signal=USR1", long.Slurm.ID)
	c.drain()
	mentions(t, textOf(t, long.Slurm.Log), "stopped by SIGUSR1", "requeuing", "resuming")
	if log := textOf(t, cells[0].Slurm.Log); strings.Count(log, "Equal risk price") != 1 {
		t.Errorf("its neighbour did not run exactly once:\n%s", log)
	}
	c.expectStates(dir, "finished failed finished lost finished")
	mentions(t, textOf(t, more.TablesLog), "2 of 5 cells have no result", `cell 1, "seed=2", failed`, `cell 3, "seed=4"`)

	if err := os.Remove(obstacle); err != nil {
		t.Fatal(err)
	}
	if last := c.submit(args(file)...); last.Cells != 2 {
		t.Errorf("two cells were missing, but it submitted %+v", last)
	}
	c.drain()
	sweepExits(t, exitOK, "-exp", file, "-out", local, "-no-report")
	files := []string{"results.csv", "tables.md"}
	for _, cell := range cells {
		files = append(files, filepath.Join("cells", cell.ID, "result.json"))
	}
	for _, name := range files {
		if textOf(t, dir, name) != textOf(t, local, name) {
			t.Errorf("%s differs between the runners", name)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "made")); err == nil {
		t.Error("a name was run as a command")
	}
}
