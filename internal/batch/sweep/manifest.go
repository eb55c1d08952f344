// Package sweep keeps a sweep's folder and shares the cores among its cells.
// docs/batch.md describes the folder.
package sweep

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/job"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

const (
	manifestFormat = 1
	jointFormat    = 2 // of a manifest with groups
	manifestFile   = "sweep.json"
	cellsDir       = "cells"
)

// Manifest is sweep.json: all that a process needs to run a cell or to build the tables.
type Manifest struct {
	Format   int      `json:"format"`
	Name     string   `json:"name"`
	Paper    bool     `json:"paper,omitempty"`
	Keys     []string `json:"keys"`
	Warnings []string `json:"warnings,omitempty"`
	Cells    []Cell   `json:"cells"`

	grouping []string // says what was grouped; set by Plan
}

// Cell is one run of a sweep.
type Cell struct {
	ID     string          `json:"id"`
	Name   string          `json:"name"`
	Values []string        `json:"values"`
	Config json.RawMessage `json:"config"`
	Group  string          `json:"group,omitempty"` // of the cells that share networks

	Source   *experiments.Config `json:"-"` // what resolves to Config; nil after Read, until Load
	identity store.Identity      // set by Plan
	notices  []string            // likewise
}

// Dir returns the cell's run folder within a sweep's, or "" for a sweep in memory.
func (c Cell) Dir(sweep string) string {
	if sweep == "" {
		return ""
	}
	return filepath.Join(sweep, cellsDir, c.ID)
}

// Load reads the configuration of a cell of the manifest in dir.
func (c *Cell) Load(models experiments.Registry, dir string) (err error) {
	c.Source, err = experiments.Loader{Registry: models}.Parse(filepath.Join(dir, manifestFile), c.Config)
	return err
}

// Check makes a cell's configuration ready to run, or says why it cannot.
type Check func(*experiments.Config) (*job.Job, error)

// Plan checks every cell, and the folder if dir is not "". A folder that was begun under an earlier
// configuration format stays in it, so that its cells are kept and new ones compare with them.
func Plan(s *experiments.Sweep, dir string, check Check, notice func(string)) (*Manifest, error) {
	m, err := planCells(s, check)
	if begun := begunUnder(dir); begun > 0 && begun < experiments.Format && (err != nil || m.configFormat() != begun) {
		if m, err = planCells(s.AsFormat(begun), check); err == nil && m.configFormat() == begun {
			notice(fmt.Sprintf("%s; for today's defaults choose another folder, or set format=%d", job.Kept(dir, begun), experiments.Format))
		}
	}
	if err != nil {
		return nil, err
	}
	for _, text := range m.grouping {
		notice(text)
	}
	told := map[string]bool{}
	for _, c := range m.Cells {
		for _, text := range c.notices {
			if !told[text] {
				notice(fmt.Sprintf("cell %q, and any like it: %s", c.Name, text))
			}
			told[text] = true
		}
	}
	if dir == "" {
		return m, nil
	}
	return m, checkDir(dir)
}

func planCells(s *experiments.Sweep, check Check) (*Manifest, error) {
	p, err := s.Plan()
	if err != nil {
		return nil, err
	}
	m := &Manifest{Format: manifestFormat, Name: p.Name, Paper: p.Paper, Keys: p.Keys, Warnings: p.Warnings}
	var jobs []*job.Job
	for _, cell := range p.Cells {
		j, err := check(cell.Config)
		if err != nil {
			return nil, fmt.Errorf("cell %q: %w", cell.Label, err)
		}
		// The digest keeps apart labels that differ only in case, in a sign, or far to the right.
		sum := sha256.Sum256([]byte(cell.Label))
		m.Cells = append(m.Cells, Cell{
			ID: fmt.Sprintf("%s-%x", store.Slug(cell.Label), sum[:6]), Name: cell.Label,
			Values: cell.Values, Config: j.JSON, Source: cell.Config, identity: j.Identity, notices: j.Notices,
		})
		if cell.Joint != nil {
			jobs = append(jobs, j)
		}
	}
	return m, m.group(p.Cells, jobs, check)
}

// configFormat returns the newest configuration format among the cells.
func (m *Manifest) configFormat() (newest int) {
	for _, c := range m.Cells {
		newest = max(newest, store.ConfigFormat(c.Config))
	}
	return newest
}

// begunUnder returns the configuration format of the sweep in dir, or 0 if there is none.
// It asks the manifest, or the cells' runs if that is gone.
func begunUnder(dir string) (newest int) {
	if dir == "" {
		return 0
	}
	if m, err := Read(dir); err == nil {
		return m.configFormat()
	}
	entries, _ := os.ReadDir(filepath.Join(dir, cellsDir))
	for _, entry := range entries {
		status, _ := store.Inspect(filepath.Join(dir, cellsDir, entry.Name()), store.Identity{})
		newest = max(newest, status.Format)
	}
	return newest
}

// Read returns the manifest in dir.
func Read(dir string) (*Manifest, error) {
	path := filepath.Join(dir, manifestFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, input.Errorf(dir, "is not a sweep's folder: it has no %s; run or prepare the sweep first", manifestFile)
	}
	m := new(Manifest)
	if err == nil {
		err = json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), m) // an editor may add a byte-order mark
	}
	if newer := store.CheckFormat(path, m.Format, jointFormat); newer != nil {
		return nil, newer
	}
	if err == nil {
		err = m.tidy()
	}
	if err != nil {
		return nil, input.Errorf(path, "is damaged, or is not deephedge's (%v); move it away and run the sweep again, which keeps its cells", err)
	}
	return m, nil
}

// tidy checks a manifest that was read, and undoes the indentation of its configurations.
func (m *Manifest) tidy() error {
	if m.Format < 1 || len(m.Cells) == 0 {
		return errors.New("it has no format or no cells")
	}
	for i, c := range m.Cells {
		var config bytes.Buffer
		if json.Compact(&config, c.Config) != nil || len(c.Values) != len(m.Keys) || !filepath.IsLocal(c.ID) || strings.ContainsAny(c.ID, `/\`) || strings.Trim(c.Group, "0123456789abcdef") != "" {
			return fmt.Errorf("cell %d is not sound", i)
		}
		m.Cells[i].Config = config.Bytes()
	}
	return nil
}
