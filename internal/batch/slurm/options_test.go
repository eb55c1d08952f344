package slurm

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/testenv"
)

func TestCellOptions(t *testing.T) {
	for _, c := range []struct {
		r               Resources
		extra, variable string
		want            string // besides --signal
		threads         int
	}{
		{extra: "--qos=gpu --comment=gpus", want: "--qos=gpu --comment=gpus --gres=gpu:1 --cpus-per-task=1", threads: 1},
		{extra: "--mem-per-gpu=1G --cpus-per-gpu=6", want: "--mem-per-gpu=1G --cpus-per-gpu=6 --gres=gpu:1", threads: 6},
		{extra: "--gres=gpumem:10G --cpus-per-task=4", want: "--cpus-per-task=4 --gres=gpumem:10G,gpu:1", threads: 4},
		{extra: "--gres=tmpfs:1G,gpu:a100:1 --cpus-per-t=2", want: "--gres=tmpfs:1G,gpu:a100:1 --cpus-per-t=2", threads: 2},
		{extra: "--gpus=1", want: "--gpus=1 --cpus-per-task=1", threads: 1},
		{extra: "--gpus-per-n=1", want: "--gpus-per-n=1 --cpus-per-task=1", threads: 1},
		{extra: "--gres=shard:1", want: "--gres=shard:1 --cpus-per-task=1", threads: 1},
		{extra: "--tres-per-task=cpu=8,gres/gpu=1", want: "--tres-per-task=cpu=8,gres/gpu=1", threads: 8},
		{variable: "SBATCH_GPUS=2", want: "--cpus-per-task=1", threads: 1},
		{variable: "SBATCH_GRES=tmpfs:1G", want: "--gres=tmpfs:1G,gpu:1 --cpus-per-task=1", threads: 1},
		{variable: "SBATCH_CPUS_PER_GPU=5", want: "--gres=gpu:1", threads: 5},
		{r: Resources{CPUs: 2, GPUs: "h100:1"}, extra: "--gpus=4 --cpus-per-gpu=6", want: "--gres=gpu:h100:1 --cpus-per-task=2", threads: 2},
		{r: Resources{CPUs: 2}, extra: "--tres-per-task=cpu=8,gres/gpu=1", want: "--tres-per-task=gres/gpu=1 --cpus-per-task=2", threads: 2},
		{r: Resources{CPUs: 2}, variable: "SBATCH_TRES_PER_TASK=cpu:8", want: "--gres=gpu:1 --cpus-per-task=2", threads: 2},
		{r: Resources{GPUs: "2"}, extra: "--tres-per=cpu=8,gres/gpu=1", want: "--tres-per-task=cpu=8 --gres=gpu:2", threads: 8},
		{extra: "--cpus-per-gpu=6 --tres-per-task=cpu=3", want: "--tres-per-task=cpu=3 --gres=gpu:1", threads: 3},
		{extra: "--cpus-per-task=4", variable: "SBATCH_TRES_PER_TASK=cpu=8", want: "--cpus-per-task=4 --gres=gpu:1", threads: 4},
		{r: Resources{Memory: "2G"}, extra: "--mem-per-cpu=1G --mem-bind=local", want: "--mem-bind=local --mem=2G --gres=gpu:1 --cpus-per-task=1", threads: 1},
		{r: Resources{Memory: "2G"}, extra: "--mem-per-g=1G", want: "--mem=2G --gres=gpu:1 --cpus-per-task=1", threads: 1},
	} {
		t.Run(c.extra+c.variable, func(t *testing.T) {
			if name, value, ok := strings.Cut(c.variable, "="); ok {
				t.Setenv(name, value)
			}
			c.r.Extra, c.r.NeedGPU = strings.Fields(c.extra), true
			args := c.r.cellOptions().args
			if got := strings.Join(args[:len(args)-1], " "); got != c.want || c.r.Threads() != c.threads {
				t.Errorf("got %s and %d threads, want %s and %d", got, c.r.Threads(), c.want, c.threads)
			}
		})
	}
}

func TestTablesLeaveTheCellsHardwareBehind(t *testing.T) {
	r := Resources{
		Partition: "gpu", Time: "30", TablesPartition: "cpu", TablesExtra: []string{"--time=5"},
		Extra: strings.Fields("--account=quant --qos=gpu --gpus=1 --constraint=a100 --mem-per-gpu=1G --cpus-per-gpu=4"),
	}
	o := r.tablesOptions(false)
	if got := strings.Join(o.args, " "); got != "--account=quant --time=30 --partition=cpu --time=5 --cpus-per-task=1" ||
		!slices.Contains(o.unset, "SBATCH_GRES") || !slices.Contains(o.unset, "SBATCH_QOS") {
		t.Errorf("got %s, without %q", got, o.unset)
	}
}

func TestTablesOptionsDisplaceTheirRivals(t *testing.T) {
	r := Resources{Memory: "8G", Extra: []string{"--tres-per-task=cpu=8"}, TablesExtra: []string{"--mem-per-cpu=1G"}}
	if got := strings.Join(r.tablesOptions(false).args, " "); got != "--mem-per-cpu=1G --cpus-per-task=1" {
		t.Errorf("got %s", got)
	}
}

func TestOptionsThatHideTheJobIDAreRefused(t *testing.T) {
	for _, option := range strings.Fields("--quiet --qui --qu -Q -vQ --help --usage --version --vers --test-only --te") {
		if (Resources{Extra: []string{option}}).Validate() == nil || (Resources{TablesExtra: []string{option}}).Validate() == nil {
			t.Errorf("%s was accepted", option)
		}
	}
	if err := (Resources{Extra: strings.Fields("--qos=a --verbose --hold --use-min-nodes --wait-all-nodes=1")}).Validate(); err != nil {
		t.Error(err)
	}
}

func TestExecHidesOnlyHarmfulVariables(t *testing.T) {
	if _, err := exec.LookPath("env"); err != nil {
		testenv.Missing(t, "the program env")
	}
	seen := map[string]bool{
		"SBATCH_ACCOUNT": true, "SBATCH_WAIT_ALL_NODES": true, "SBATCH_WAIT": false, "SBATCH_ARRAY_INX": false, "SBATCH_CLUSTERS": false,
		"SLURM_CLUSTERS": false, "SQUEUE_STATES": false, "SCANCEL_INTERACTIVE": false, "SBATCH_GRES": false,
	}
	for name := range seen {
		t.Setenv(name, "1")
	}
	command := Command{Name: "env", Unset: []string{"SBATCH_GRES"}}
	out, err := Exec(t.Context(), command)
	for name, want := range seen {
		if err != nil || strings.Contains(out, name+"=1") != want {
			t.Errorf("%s: want it seen: %t; error %v", name, want, err)
		}
	}
	if line := command.shell(); !strings.Contains(line, "-u SBATCH_WAIT ") || !strings.Contains(line, "-u SBATCH_GRES ") {
		t.Errorf("a dry run prints %s", line)
	}
}
