package deephedge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/job"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/batch/sweep"
	"github.com/deephedge-go/deephedge/report"
)

// CellState says how far a cell of a sweep has come.
type CellState string

// The states of a cell.
const (
	CellPending  CellState = "pending"  // it has not begun
	CellStarted  CellState = "started"  // it is running, or was interrupted and can resume
	CellChanged  CellState = "changed"  // its folder holds a run of another configuration
	CellFailed   CellState = "failed"   // its last attempt did
	CellFinished CellState = "finished" // it has a Result
)

// SweepCell is one experiment of a sweep. It encodes to JSON as its Result
// does, with the fields that have tags here in front.
type SweepCell struct {
	Index  int               `json:"index"`
	ID     string            `json:"id"`            // its folder's name, which other cells do not affect
	Name   string            `json:"name"`          // such as "claim.strike=90 seed=2"
	Dir    string            `json:"dir,omitempty"` // its run folder
	Values map[string]string `json:"values"`        // of the sweep's Keys
	State  CellState         `json:"state"`
	Error  string            `json:"error,omitempty"` // why it failed
	Bound  *Bound            `json:"bound,omitempty"` // if it has been bounded
	Group  string            `json:"group,omitempty"` // the same in cells that share their networks

	Config json.RawMessage `json:"-"` // with every default written out
	Result *Result         `json:"-"` // nil unless it is finished
}

// MarshalJSON implements [json.Marshaler].
func (c SweepCell) MarshalJSON() ([]byte, error) {
	type fields SweepCell
	own, err := json.Marshal(fields(c))
	if err != nil || c.Result == nil {
		return own, err
	}
	result, err := json.Marshal(c.Result)
	return fmt.Appendf(nil, "%s,%s", bytes.TrimSuffix(own, []byte("}")), bytes.TrimPrefix(result, []byte("{"))), err
}

// Done reports whether the cell has its result and, unless wanted is nil, a bound of that effort.
func (c SweepCell) Done(wanted *BoundOptions) bool {
	return c.State == CellFinished && (wanted == nil || c.Bound != nil && (wanted.Effort == 0 || wanted.Effort == c.Bound.Effort))
}

func (c *SweepCell) settle(r *Result, err error) {
	if c.State, c.Result, c.Error = CellFinished, r, ""; err != nil {
		c.State, c.Error = CellFailed, err.Error()
	}
}

// SweepResult is a sweep's cells, finished or not. It prints as tables, displays
// itself in a notebook and encodes to JSON as the array of its cells.
type SweepResult struct {
	Name     string
	Dir      string   // the sweep's folder, or "" for one in memory
	Keys     []string // those that tell the cells apart
	Cells    []SweepCell
	Warnings []string // about the sweep as a whole; each Result has its own

	paper bool
}

// OpenSweep reads the sweep in a folder as it stands, even while cells are running.
func OpenSweep(dir string) (*SweepResult, error) { return Loader{}.OpenSweep(dir) }

// OpenSweep is like the function [OpenSweep], for a sweep that may name models of the Registry.
func (l Loader) OpenSweep(dir string) (*SweepResult, error) {
	m, err := sweep.Read(dir)
	if err != nil {
		return nil, err
	}
	for i := range m.Cells {
		if err := m.Cells[i].Load(l.Registry, dir); err != nil {
			return nil, err
		}
	}
	return survey(m, dir), nil
}

// survey finds the state of each cell under dir.
func survey(m *sweep.Manifest, dir string) *SweepResult {
	r := &SweepResult{Name: m.Name, Dir: dir, Keys: m.Keys, Warnings: m.Warnings, paper: m.Paper}
	for i, c := range m.Cells {
		cell := SweepCell{Index: i, ID: c.ID, Name: c.Name, Dir: c.Dir(dir), Values: map[string]string{}, State: CellPending, Config: c.Config, Group: c.Group}
		for k, key := range m.Keys {
			cell.Values[key] = c.Values[k]
		}
		if store.Exists(c.GroupDir(dir)) {
			cell.State = CellStarted
		}
		if store.Exists(cell.Dir) {
			cell.examine(c)
		}
		r.Cells = append(r.Cells, cell)
	}
	return r
}

func (c *SweepCell) examine(planned sweep.Cell) {
	j, err := job.New(planned.Source, job.Options{Dir: c.Dir, SkipReport: true})
	var status store.Status
	if err == nil {
		status, err = store.Inspect(c.Dir, planned.Identity(j.Identity))
	}
	failure, failed := sweep.Failure(c.Dir)
	switch {
	case err != nil:
		c.settle(nil, err)
	case len(status.Differences) > 0:
		c.State = CellChanged
	case status.Finished:
		outcome, _, err := store.Read(c.Dir)
		if err != nil {
			c.settle(nil, err)
		} else {
			c.settle(newResult(j.Resolved, outcome, c.Dir), nil)
			c.Bound, _ = c.Result.StoredBound() // one that cannot be used counts as none
		}
	case failed:
		c.State, c.Error = CellFailed, failure
	case status.Begun:
		c.State = CellStarted
	}
}

// Err returns nil if every cell is finished, and otherwise an error that names the others.
func (r SweepResult) Err() error {
	var lines []string
	for _, c := range r.Cells {
		if c.State != CellFinished {
			lines = append(lines, strings.TrimSuffix(fmt.Sprintf("cell %d, %q, %s: %s", c.Index, c.Name, c.State, c.Error), ": "))
		}
	}
	if lines == nil {
		return nil
	}
	return fmt.Errorf("%d of %d cells have no result:\n  %s", len(lines), len(r.Cells), strings.Join(lines, "\n  "))
}

// MarshalJSON implements [json.Marshaler].
func (r SweepResult) MarshalJSON() ([]byte, error) { return json.Marshal(r.Cells) }

// String returns the tables that the command line prints.
func (r SweepResult) String() string { return r.Report().Summary() }

// HTML returns the tables for a notebook.
func (r SweepResult) HTML() string { return r.Report().HTML() }

// Figures draws the smile, and the price and ε* against each numeric key. Each figure has an SVG method.
func (r SweepResult) Figures() []report.Figure { return r.Report().Figures() }

// Report returns the sweep as package report takes it.
func (r SweepResult) Report() report.Sweep {
	s := report.Sweep{Name: r.Name, Keys: r.Keys, Paper: r.paper, Warnings: r.Warnings}
	for _, c := range r.Cells {
		cell := report.SweepCell{Name: c.Name, State: string(c.State), Problem: c.Error}
		for _, key := range r.Keys {
			cell.Values = append(cell.Values, c.Values[key])
		}
		if c.Result != nil {
			cell.Result, cell.Risk, cell.World = &c.Result.Result, c.Result.Problem.Risk, &c.Result.Problem.World
		}
		if c.Bound != nil {
			cell.Bound = &c.Bound.Result
		}
		s.Cells = append(s.Cells, cell)
	}
	return s
}

// WriteTables writes report.html, results.csv, tables.md and tables.tex into dir,
// with figures/*.svg, seeds.csv and paper.csv where they apply. It replaces earlier files
// of those names. In the sweep's own folder, the page links to the cells' reports.
func (r SweepResult) WriteTables(dir string) error {
	if dir == "" {
		return input.Errorf("", "the tables need a folder to go in")
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	s := r.Report()
	for i, c := range r.Cells {
		if c.Result != nil {
			s.Cells[i].Link = sweep.ReportLink(dir, c.ID)
		}
	}
	return errors.Join(sweep.WriteTables(dir, s.Files()), sweep.WriteFigures(dir, s.Figures()))
}
