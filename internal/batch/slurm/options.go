package slurm

import (
	"os"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// optionGroup lists some of sbatch's long options, each with the variable that sets it too, if any.
type optionGroup map[string]string

var (
	// With one of these, the jobs could not be found again or would not run as planned.
	reservedOptions = optionGroup{
		"array": "", "chdir": "", "cluster": "", "clusters": "", "dependency": "", "job-name": "", "no-requeue": "",
		"output": "", "signal": "", "test-only": "", "wait": "", "wrap": "",
		"quiet": "", "help": "", "usage": "", "version": "", // sbatch would print no job ID
	}
	// sbatch takes only one of memoryOptions, and only one of cpuOptions or a cpu in --tres-per-task.
	memoryOptions = optionGroup{"mem": "SBATCH_MEM_PER_NODE", "mem-per-cpu": "SBATCH_MEM_PER_CPU", "mem-per-gpu": "SBATCH_MEM_PER_GPU"}
	cpuOptions    = optionGroup{"cpus-per-task": "", "cpus-per-gpu": "SBATCH_CPUS_PER_GPU"}
	// gpuCounts always ask for GPUs. gresLists name resources, which may or may not be GPUs.
	gpuCounts = optionGroup{"gpus": "SBATCH_GPUS", "gpus-per-node": "SBATCH_GPUS_PER_NODE", "gpus-per-task": "SBATCH_GPUS_PER_TASK", "gpus-per-socket": ""}
	gresLists = optionGroup{"gres": "SBATCH_GRES", "tres-per-task": "SBATCH_TRES_PER_TASK"}
	// gpuDetails mean nothing, or are refused, in a job with no GPU.
	gpuDetails = optionGroup{
		"mem-per-gpu": "SBATCH_MEM_PER_GPU", "ntasks-per-gpu": "", "gpu-bind": "SBATCH_GPU_BIND", "gpu-freq": "SBATCH_GPU_FREQ",
		"gres-flags": "SBATCH_GRES_FLAGS",
	}
	// placements hold for the cells' partition, and may well not for another.
	placements = optionGroup{
		"partition": "SBATCH_PARTITION", "qos": "SBATCH_QOS", "constraint": "SBATCH_CONSTRAINT", "prefer": "",
		"reservation": "SBATCH_RESERVATION", "nodelist": "", "nodefile": "", "exclusive": "SBATCH_EXCLUSIVE",
	}
	// sizes are set by flags too.
	sizes = optionGroup{"time": "", "ntasks": ""}

	knownOptions = []optionGroup{reservedOptions, memoryOptions, cpuOptions, gpuCounts, gresLists, gpuDetails, placements, sizes}
)

// splitOption returns the full name and the value of "--name=value". Like sbatch,
// it takes the start of a name for the name, if no other starts so.
func splitOption(option string) (name, value string) {
	name, value, _ = strings.Cut(strings.TrimPrefix(option, "--"), "=")
	var longer []string
	for _, group := range knownOptions {
		for full := range group {
			if strings.HasPrefix(full, name) && !slices.Contains(longer, full) {
				longer = append(longer, full)
			}
		}
	}
	if len(longer) == 1 {
		name = longer[0]
	}
	return name, value
}

func (g optionGroup) has(option string) bool {
	name, _ := splitOption(option)
	_, ok := g[name]
	return ok
}

// validateOptions checks the options that a flag passes on to sbatch.
func validateOptions(flag string, list []string) error {
	for _, option := range list {
		name, _ := splitOption(option)
		switch {
		case !strings.HasPrefix(option, "--") || name == "" || strings.Contains(name, " "):
			return input.Errorf(flag, "%q is not one long option; write it as --name=value", option)
		case name == "cluster" || name == "clusters":
			return input.Errorf(flag, "--%s would reach sbatch alone; choose the cluster with the variable SBATCH_CLUSTERS", name)
		case reservedOptions.has(option):
			return input.Errorf(flag, "--%s would interfere with how the sweep runs and tracks its jobs; leave it out", name)
		}
	}
	return nil
}

// options returns "--name=value" for each pair whose value is not empty.
func options(pairs ...string) []string {
	var list []string
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			list = append(list, "--"+pair[0]+"="+pair[1])
		}
	}
	return list
}

// jobOptions is what sbatch is told of a job: by its arguments, of which a later
// one overrides an earlier, and failing that by the variables that it sees.
type jobOptions struct {
	args  []string
	unset []string
}

// value returns what sbatch will take for an option, or "".
func (o jobOptions) value(name string) string {
	for _, option := range slices.Backward(o.args) {
		if n, value := splitOption(option); n == name {
			return value
		}
	}
	for _, group := range knownOptions {
		if variable := group[name]; variable != "" && !slices.Contains(o.unset, variable) {
			return os.Getenv(variable)
		}
	}
	return ""
}

// with adds arguments. Each overrides the same option, and displaces those that sbatch would refuse beside it.
func (o jobOptions) with(args ...string) jobOptions {
	for _, arg := range args {
		switch name, value := splitOption(arg); {
		case memoryOptions.has(arg):
			o = o.without(memoryOptions)
		case cpuOptions.has(arg):
			o = o.withoutCPUs()
		case name == "tres-per-task" && slices.ContainsFunc(strings.Split(value, ","), isCPU):
			o = o.without(cpuOptions)
		}
		o.args = append(slices.Clip(o.args), arg)
	}
	return o
}

func (o jobOptions) withoutCPUs() jobOptions { return o.without(cpuOptions).withoutPerTask(isCPU) }

// withoutPerTask drops some of the resources in --tres-per-task, and keeps the rest.
func (o jobOptions) withoutPerTask(drop func(item string) bool) jobOptions {
	const name = "tres-per-task"
	items := o.resources(name)
	if !slices.ContainsFunc(items, drop) {
		return o
	}
	return o.without(optionGroup{name: gresLists[name]}).with(options(name, strings.Join(slices.DeleteFunc(items, drop), ","))...)
}

// without drops the groups' options, from the arguments and the variables alike.
func (o jobOptions) without(groups ...optionGroup) jobOptions {
	o = jobOptions{slices.Clone(o.args), slices.Clone(o.unset)}
	for _, group := range groups {
		o.args = slices.DeleteFunc(o.args, group.has)
		for _, variable := range group {
			if variable != "" {
				o.unset = append(o.unset, variable)
			}
		}
	}
	slices.Sort(o.unset)
	o.unset = slices.Compact(o.unset)
	return o
}

// resources returns the items of a list such as "gpu:a100:1,tmpfs:10G".
func (o jobOptions) resources(name string) []string {
	return strings.FieldsFunc(o.value(name), func(r rune) bool { return r == ',' })
}

func isCPU(item string) bool {
	return strings.HasPrefix(item, "cpu=") || strings.HasPrefix(item, "cpu:")
}

// isGPU reports whether an item of a list of resources is a GPU, or a share of one.
func isGPU(item string) bool {
	item = strings.TrimPrefix(strings.TrimPrefix(item, "gres/"), "gres:")
	name, _, _ := strings.Cut(strings.ReplaceAll(item, "=", ":"), ":")
	return name == "gpu" || name == "shard" || name == "mps"
}

// hasGPU reports whether the job asks for a GPU.
func (o jobOptions) hasGPU() bool {
	for name := range gpuCounts {
		if o.value(name) != "" {
			return true
		}
	}
	return slices.ContainsFunc(slices.Concat(o.resources("gres"), o.resources("tres-per-task")), isGPU)
}

// withGPUs asks for GPUs, as "N" or "TYPE:N", in place of any others. A second
// --gres would replace the first, so it repeats the other resources of that.
func (o jobOptions) withGPUs(gpus string) jobOptions {
	others := slices.DeleteFunc(o.resources("gres"), func(item string) bool { return isGPU(item) || item == "none" })
	return o.without(gpuCounts, optionGroup{"gres": ""}).withoutPerTask(isGPU).with("--gres=" + strings.Join(append(others, "gpu:"+gpus), ","))
}

// cpus returns how many the options give a task with one GPU, or "" if they do not say.
func (o jobOptions) cpus() string {
	for _, item := range o.resources("tres-per-task") {
		if isCPU(item) {
			return item[len("cpu="):]
		}
	}
	if n := o.value("cpus-per-task"); n != "" || !o.hasGPU() {
		return n
	}
	return o.value("cpus-per-gpu")
}
