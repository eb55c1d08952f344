package sweep

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/batch/job"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

const groupsDir = "groups"

// group finds the cells that can share networks, and gives them their joint configurations.
// Jobs has each cell as it would train alone.
func (m *Manifest) group(cells []experiments.Cell, jobs []*job.Job, check Check) error {
	var groups [][]int
	keys, alone := make([]string, len(cells)), map[string]int{}
	for i, j := range jobs {
		if err := j.Shares(j); err != nil {
			alone[err.Error()]++
			continue
		}
		keys[i] = sharedPart(j.JSON)
		g := slices.IndexFunc(groups, func(g []int) bool { return keys[g[0]] == keys[i] && j.Shares(jobs[g[0]]) == nil })
		if g < 0 {
			g, groups = len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], i)
	}
	for _, g := range groups {
		if len(g) == 1 {
			alone["no other cell differs from it in claim.strike, claim.days, risk.alpha or market.spot alone"]++
			continue
		}
		var configs []string
		for _, i := range g {
			j, err := check(cells[i].Joint)
			if err != nil {
				return fmt.Errorf("cell %q: %w", cells[i].Label, err)
			}
			c := &m.Cells[i]
			c.Config, c.Source, c.identity, configs = j.JSON, cells[i].Joint, j.Identity, append(configs, string(j.JSON))
		}
		slices.Sort(configs)
		id := fmt.Sprintf("%.6x", sha256.Sum256([]byte(strings.Join(configs, "\n"))))
		for _, i := range g {
			c := &m.Cells[i]
			c.Group, m.Format = id, jointFormat
			c.identity = c.Identity(c.identity)
		}
		m.grouping = append(m.grouping, fmt.Sprintf("%d cells share one pair of networks, from %q to %q", len(g), cells[g[0]].Label, cells[g[len(g)-1]].Label))
	}
	for _, reason := range slices.Sorted(maps.Keys(alone)) {
		m.grouping = append(m.grouping, fmt.Sprintf("%d cell(s) train alone: %s", alone[reason], reason))
	}
	return nil
}

// sharedPart is a resolved configuration without the keys that a group's cells may differ in.
// A chain only gives each cell its own quote.
func sharedPart(config json.RawMessage) string {
	var sections map[string]json.RawMessage
	_ = json.Unmarshal(config, &sections) // it was encoded a moment ago
	delete(sections, "name")
	for name, keys := range map[string][]string{"claim": {"strike", "days", "expiry"}, "risk": {"alpha"}, "market": {"spot", "chain"}} {
		var section map[string]json.RawMessage
		_ = json.Unmarshal(sections[name], &section)
		for _, key := range keys {
			delete(section, key)
		}
		sections[name], _ = json.Marshal(section)
	}
	text, _ := json.Marshal(sections)
	return string(text)
}

// Identity adds the cell's group to that of its configuration. A group's ID is
// the digest of all its cells, since each one's result depends on the others.
func (c Cell) Identity(own store.Identity) store.Identity {
	if c.Group != "" {
		own.Inputs = map[string]string{"joint": c.Group}
	}
	return own
}

// GroupDir returns the folder of the checkpoints of a cell's group, or "" if it has none.
func (c Cell) GroupDir(sweep string) string {
	if sweep == "" || c.Group == "" {
		return ""
	}
	return filepath.Join(sweep, groupsDir, c.Group)
}

// Together returns the cells that train with this one, itself included. They are
// in the order of their IDs, so that the order of a sweep's grid changes no result.
func (m *Manifest) Together(cell int) (cells []int) {
	for i, c := range m.Cells {
		if i == cell || c.Group != "" && c.Group == m.Cells[cell].Group {
			cells = append(cells, i)
		}
	}
	slices.SortFunc(cells, func(a, b int) int { return strings.Compare(m.Cells[a].ID, m.Cells[b].ID) })
	return cells
}
