// Package slurm hands the cells of a sweep to Slurm, as job arrays followed by a
// job that builds the tables. Slurm does all the scheduling. The package knows a
// cell only by its name, and by the command that runs it.
package slurm

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

// Request is the work that a sweep has left.
type Request struct {
	Cells      []string // those without a result; one that is in the queue is not submitted again
	Program    string   // the executable, of which the jobs run a copy
	CellArgs   []string // its arguments to run a cell, whose name is added
	TablesArgs []string // its arguments to build the tables
	Resources  Resources
}

// Receipt says what was submitted.
type Receipt struct {
	Cells     int      `json:"submitted"`      // by this call
	Queued    int      `json:"already_queued"` // by earlier ones
	Left      int      `json:"left_to_submit"` // cells for which Resources.MaxSubmit left no room
	Arrays    []string `json:"array_jobs"`
	Tables    string   `json:"tables_job"` // empty if it has to wait for room too
	TablesLog string   `json:"tables_log"`
	JobName   string   `json:"job_name"`
	Cluster   string   `json:"cluster,omitempty"`
	Cancel    string   `json:"cancel"`               // the shell command that cancels all the jobs
	TablesGPU bool     `json:"tables_gpu,omitempty"` // the tables job holds a GPU, which it does not use
}

// How the names of logs begin.
const (
	cellLog   = "cell-"
	tablesLog = "tables-"
)

// Check refuses a request that Submit could not carry out, and changes nothing.
func Check(dir string, r Resources) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	// A backslash stops sbatch from expanding %A and %a, and is dropped from the path.
	if strings.ContainsAny(filepath.ToSlash(dir), "\\\n") {
		return input.Errorf("-out", "Slurm cannot write logs under %q, which has a backslash or a line break; choose another folder", dir)
	}
	return r.Validate()
}

// Lock keeps other submissions of the sweep in dir out. It makes no folder unless Slurm answers.
func (c Client) Lock(ctx context.Context, dir string) (unlock func(), err error) {
	on, err := c.target(ctx, new(Queue))
	if err == nil {
		_, err = c.arraySize(ctx, on)
	}
	if err != nil {
		return nil, err
	}
	return store.Lock(filepath.Join(dir, subfolder))
}

// Submit queues what is missing. The caller must have held the lock since it read q.
func (c Client) Submit(ctx context.Context, q *Queue, r Request) (Receipt, error) {
	p, err := c.newPlan(ctx, q, r)
	if err != nil {
		return Receipt{}, err
	}
	if p.arraySize, err = c.arraySize(ctx, p.cluster); err != nil {
		return Receipt{}, err
	}
	if err := install(p.program, p.content); err != nil {
		return Receipt{}, err
	}
	capped := r.Resources.MaxSubmit > 0
	if p.replaceTables && capped { // its place is needed
		c.CancelTables(ctx, q)
	}
	receipt, err := p.run(func(cells []string, sbatch Command) (string, error) {
		if err := ctx.Err(); err != nil {
			return "", err
		}
		id, err := c.sbatch(ctx, sbatch)
		if errors.Is(err, errNoJobID) {
			return "", fmt.Errorf("%w\nThe job may be queued all the same, and the sweep cannot track it; before submitting again, run: %s", err, q.cancelCommand(p.cluster))
		} else if err != nil {
			return "", explainRefusal(err, len(cells) == 0)
		}
		q.ledger.Jobs = append(q.ledger.Jobs, job{ID: id, Cluster: p.cluster.name, Cells: cells})
		return id, q.ledger.write(q.dir)
	})
	if err != nil && receipt.Cells > 0 {
		return receipt, fmt.Errorf("%w\n%d cells were submitted before that; the same command submits the rest", err, receipt.Cells)
	}
	if err == nil && p.replaceTables && !capped {
		c.CancelTables(ctx, q)
	}
	return receipt, err
}

// CancelTables cancels the tables job of q if it is still waiting. Should that
// fail, the job only builds the tables once more, or names cells as missing.
func (c Client) CancelTables(ctx context.Context, q *Queue) {
	if q.Tables.pending() {
		_, _ = c(ctx, q.Tables.cluster.command("scancel", q.Tables.ID))
	}
}

// explainRefusal adds to an error of sbatch the flag that gets round it.
func explainRefusal(err error, tables bool) error {
	switch {
	case strings.Contains(err.Error(), "SubmitJob"): // as in QOSMaxSubmitJobPerUserLimit and AssocGrpSubmitJobsLimit
		return fmt.Errorf("%w\nThe site caps your queued jobs, and counts each cell as one; give its cap, or less, as -max-submit N", err)
	case tables:
		return fmt.Errorf("%w\nThat was the job that builds the tables; -tables-partition and -tables-sbatch give it settings of its own", err)
	}
	return err
}

// DryRun returns, as shell commands, the scripts and the sbatch calls of Submit.
func (c Client) DryRun(ctx context.Context, q *Queue, r Request) (string, error) {
	p, err := c.newPlan(ctx, q, r)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	if p.arraySize, err = c.arraySize(ctx, p.cluster); err != nil {
		p.arraySize = defaultArraySize
		fmt.Fprintf(&b, "# Slurm did not give its largest array size, so this assumes %d.\n", p.arraySize)
	}
	jobs := 0
	receipt, err := p.run(func(_ []string, sbatch Command) (string, error) {
		jobs++
		id := fmt.Sprintf("JOB%d", jobs)
		fmt.Fprintf(&b, "\n# %s\n%s <<'SCRIPT'\n%sSCRIPT\n", id, sbatch.shell(), sbatch.Stdin)
		return id, nil
	})
	summary := fmt.Sprintf("# Cells to submit: %d. Already queued: %d.", receipt.Cells, receipt.Queued)
	if receipt.Left > 0 {
		summary += fmt.Sprintf(" Left for later by -max-submit: %d.", receipt.Left)
	}
	return summary + "\n" + b.String(), err
}

// programCopy names the copy that the jobs run. The original may be a temporary
// file of "go run", be on a disk that the nodes lack, or be upgraded meanwhile.
func (q *Queue) programCopy(original string) (path string, content []byte, err error) {
	content, err = os.ReadFile(original)
	if err != nil {
		return "", nil, fmt.Errorf("copying the program for the jobs: %w", err)
	}
	sum := sha256.Sum256(content)
	return filepath.Join(q.dir, subfolder, fmt.Sprintf("deephedge-%x", sum[:6])), content, nil
}

func install(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	if _, err := os.Stat(path); err != nil {
		if err := store.WriteFile(path, content); err != nil {
			return err
		}
	}
	return os.Chmod(path, 0o755)
}
