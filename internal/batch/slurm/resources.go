package slurm

import (
	"cmp"
	"regexp"
	"strconv"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Resources is what a sweep asks for. An empty string or a zero leaves the choice to Extra, or to the cluster.
type Resources struct {
	Partition string
	Time      string   // in one of sbatch's forms
	Memory    string   // such as "2G"
	GPUs      string   // "N" or "TYPE:N"
	NeedGPU   bool     // ask for one GPU if nothing else does
	CPUs      int      // one, if nothing says
	Extra     []string // further options for sbatch, each as "--name=value"

	MaxRunning int // cells at once; zero sets no cap
	MaxSubmit  int // the user's jobs in the queue at once; zero sets no cap

	TablesPartition string   // for the tables job, in place of the cells'
	TablesExtra     []string // further options for that job alone
}

const (
	// warnSeconds is how long before its time limit a task is told to stop.
	// Slurm may tell it up to a minute sooner.
	warnSeconds = 60
	// shortestMinutes leaves a task a minute of work before the earliest warning.
	shortestMinutes = 3
)

var (
	timeForm   = regexp.MustCompile(`^(?:(\d{1,5})-)?(\d{1,7})(?::(\d{1,7}))?(?::(\d{1,7}))?$`)
	memoryForm = regexp.MustCompile(`^\d+([KMGTkmgt][Bb]?)?$`)
	gpuForm    = regexp.MustCompile(`^([\w.-]+:)?[1-9]\d*$`)
)

// Validate reports the first fault by the name of its flag.
func (r Resources) Validate() error {
	if r.Time != "" {
		switch seconds, ok := parseTime(r.Time); {
		case !ok:
			return input.Errorf("-time", "%q is not a Slurm time; give MINUTES, HOURS:MINUTES:SECONDS or DAYS-HOURS", r.Time)
		case seconds > 0 && seconds < 60*shortestMinutes:
			return input.Errorf("-time", "must be at least %d minutes, as a task is requeued up to two minutes before its limit; "+
				"note that Slurm reads 2:00 as two minutes", shortestMinutes)
		}
	}
	switch {
	case r.Memory != "" && !memoryForm.MatchString(r.Memory):
		return input.Errorf("-mem", "%q is not a size; give a whole number and a unit, such as 500M or 2G", r.Memory)
	case r.GPUs != "" && !gpuForm.MatchString(r.GPUs):
		return input.Errorf("-gpus", "%q is not a number of GPUs; give 1, or TYPE:1", r.GPUs)
	case r.CPUs < 0:
		return input.Errorf("-cpus", "must be at least 1, not %d", r.CPUs)
	case r.MaxRunning < 0:
		return input.Errorf("-max-running", "must be positive, or 0 for no cap, not %d", r.MaxRunning)
	case r.MaxSubmit < 0:
		return input.Errorf("-max-submit", "must be positive, or 0 for no cap, not %d", r.MaxSubmit)
	}
	if err := cmp.Or(validateOptions("-sbatch", r.Extra), validateOptions("-tables-sbatch", r.TablesExtra)); err != nil {
		return err
	}
	if r.Threads() < 1 {
		return input.Errorf("-sbatch", "%q is not a number of CPUs; give a whole number from 1", r.cellOptions().cpus())
	}
	return nil
}

// parseTime reads M, M:S, H:M:S, D-H, D-H:M or D-H:M:S as seconds. Zero means no limit.
func parseTime(s string) (seconds int, ok bool) {
	m := timeForm.FindStringSubmatch(s)
	if m == nil {
		return 0, false
	}
	units := []int{86400, 3600, 60, 1}
	if m[1] == "" && m[4] == "" {
		units = []int{0, 60, 1, 0}
	}
	for i, unit := range units {
		n, _ := strconv.Atoi(m[i+1]) // an absent field counts for nothing
		seconds += n * unit
	}
	return seconds, true
}

// Threads returns the number of CPUs that a cell is given.
func (r Resources) Threads() int {
	n, _ := strconv.Atoi(r.cellOptions().cpus()) // Validate refuses a zero
	return n
}

// userOptions are the user's, for any job. A flag overrides the same option in Extra.
func (r Resources) userOptions() jobOptions {
	return jobOptions{}.with(r.Extra...).with(options("partition", r.Partition, "time", r.Time, "mem", r.Memory)...)
}

// cellOptions ask for one cell's resources. A default applies only where the user has said nothing.
func (r Resources) cellOptions() jobOptions {
	o := r.userOptions()
	if r.GPUs != "" || r.NeedGPU && !o.hasGPU() {
		o = o.withGPUs(cmp.Or(r.GPUs, "1"))
	}
	if r.CPUs > 0 || o.cpus() == "" {
		o = o.with("--cpus-per-task=" + strconv.Itoa(max(1, r.CPUs)))
	}
	return o.with("--signal=B:USR1@" + strconv.Itoa(warnSeconds))
}

// tablesOptions ask for one CPU, and for the cells' GPUs only if the site demands it
// or Extra does. The time is the cells', which their partition is known to allow.
func (r Resources) tablesOptions(gpuDemanded bool) jobOptions {
	o := r.userOptions()
	switch {
	case r.TablesPartition != "":
		o = o.without(placements, gpuCounts, gresLists, gpuDetails).with("--partition=" + r.TablesPartition)
	case gpuDemanded && !o.hasGPU():
		o = o.withGPUs(cmp.Or(r.GPUs, "1"))
	case !o.hasGPU():
		o = o.without(gpuDetails)
	}
	if o = o.withoutCPUs().with(r.TablesExtra...); o.cpus() == "" {
		o = o.with("--cpus-per-task=1")
	}
	return o
}
