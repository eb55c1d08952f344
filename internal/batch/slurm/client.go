package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Command is a call of one of Slurm's programs.
type Command struct {
	Name  string
	Args  []string
	Stdin string
	Unset []string // variables that it must not see, besides those that no command may
}

// Client runs a command and returns its standard output.
type Client func(context.Context, Command) (string, error)

// Slurm's programs take defaults from the environment, and these would break a sweep.
var (
	// The first two are read by selectedClusters, and passed on as --clusters to every program alike.
	hiddenVariables = []string{"SLURM_CLUSTERS", "SBATCH_CLUSTERS", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_SIGNAL", "SBATCH_ERROR", "SBATCH_NO_REQUEUE"}
	// SQUEUE_STATES, for one, would hide jobs, and SCANCEL_INTERACTIVE would wait for an answer.
	hiddenPrefixes = []string{"SQUEUE_", "SCANCEL_", "SCONTROL_"}
)

// hides reports whether the command must not see a variable.
func (c Command) hides(name string) bool {
	return slices.Contains(hiddenVariables, name) || slices.Contains(c.Unset, name) ||
		slices.ContainsFunc(hiddenPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// shell returns a line that does what Exec does with the command, but for its input.
func (c Command) shell() string {
	var words []string
	for _, name := range slices.Concat(hiddenVariables, c.Unset) {
		if _, set := os.LookupEnv(name); set {
			words = append(words, "-u", name)
		}
	}
	if words != nil {
		words = slices.Insert(words, 0, "env")
	}
	return Quote(slices.Concat(words, []string{c.Name}, c.Args)...)
}

// Exec is the Client that runs the programs on the PATH.
func Exec(ctx context.Context, c Command) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, c.Name, c.Args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(c.Stdin), &stderr
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return c.hides(name)
	})
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", input.Errorf("", "Slurm's %s is not on the PATH; run this on the cluster's login node", c.Name)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %s", c.Name, err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}

var (
	jobID      = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)
	errNoJobID = errors.New("sbatch printed no job ID")
)

// sbatch submits a job and returns its ID. A site's wrapper may print more than that.
func (c Client) sbatch(ctx context.Context, command Command) (string, error) {
	// Killing sbatch half way could leave a job that we know nothing of.
	out, err := c(context.WithoutCancel(ctx), command)
	if err != nil {
		return "", err
	}
	found := jobID.FindAllStringSubmatch(out, -1)
	if found == nil {
		return "", fmt.Errorf("%w: %q", errNoJobID, out)
	}
	return found[len(found)-1][1], nil
}
