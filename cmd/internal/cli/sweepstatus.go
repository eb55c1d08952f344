package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/batch/slurm"
)

// cellStatus joins what a cell's folder says with what Slurm does.
type cellStatus struct {
	Index int         `json:"index"`
	ID    string      `json:"id"`
	Name  string      `json:"name"`
	State string      `json:"state"` // a CellState, or "queued", "running" or "lost"
	Error string      `json:"error,omitempty"`
	Slurm *slurm.Task `json:"slurm,omitempty"`
}

func statusOf(r *deephedge.SweepResult, cell deephedge.SweepCell, q *slurm.Queue) cellStatus {
	s := cellStatus{Index: cell.Index, ID: cell.ID, Name: cell.Name, State: string(cell.State), Error: cell.Error}
	task, submitted := q.Cells[cell.ID]
	if !submitted {
		task, submitted = q.Cells[taskID(r, cell)]
	}
	if !submitted {
		return s
	}
	s.Slurm = &task
	switch {
	case cell.State == deephedge.CellFinished:
	case task.State == "RUNNING":
		s.State, s.Error = "running", ""
	case task.Active() && cell.State != deephedge.CellFailed:
		s.State = "queued"
	case cell.State != deephedge.CellFailed: // cancelled, killed or out of memory
		s.State = "lost"
	}
	return s
}

func (s cellStatus) detail() string {
	var parts []string
	switch {
	case s.Slurm == nil, s.State == string(deephedge.CellFinished):
	case s.Slurm.Active():
		parts = append(parts, strings.TrimSpace("job "+s.Slurm.ID+" "+s.Slurm.Reason))
	default:
		parts = append(parts, "job "+s.Slurm.ID+" ended, see "+s.Slurm.Log)
	}
	if s.Error != "" {
		parts = append(parts, s.Error)
	}
	return strings.Join(parts, ": ")
}

func (s *sweepCommand) printStatus(ctx context.Context, c *console) error {
	// The queue comes first: a cell that ends between the two readings is then finished, not lost.
	q, err := s.slurm.Queue(ctx, s.options.Dir)
	if err != nil {
		c.logf("warning: this shows the folder alone, without the state of its jobs: %v", err)
		q = new(slurm.Queue)
	}
	r, err := deephedge.OpenSweep(s.options.Dir)
	if err != nil {
		return err
	}
	return s.printCells(c, r, q)
}

func (s *sweepCommand) printCells(c *console, r *deephedge.SweepResult, q *slurm.Queue) error {
	list, counts := make([]cellStatus, len(r.Cells)), map[string]int{}
	for i, cell := range r.Cells {
		list[i] = statusOf(r, cell, q)
		counts[list[i].State]++
	}
	if s.json {
		return c.printJSON(list)
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, cell := range list {
		fmt.Fprintf(w, "%d\t%s\t%q\t%s\n", cell.Index, cell.State, cell.Name, strings.Join(strings.Fields(cell.detail()), " "))
	}
	if err := w.Flush(); err != nil {
		return err
	}
	var lines, tally []string
	for line := range strings.Lines(table.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		tally = append(tally, fmt.Sprintf("%d %s", counts[state], state))
	}
	lines = append(lines, "in all: "+strings.Join(tally, ", "))
	if q.Tables.Active() {
		lines = append(lines, fmt.Sprintf("job %s builds the tables (%s)", q.Tables.ID, strings.TrimSpace(strings.ToLower(q.Tables.State)+" "+q.Tables.Reason)))
	}
	return c.print(strings.Join(lines, "\n") + "\n")
}
