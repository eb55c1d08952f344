package experiments

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// maxCells stops a grid that has grown by mistake.
const maxCells = 10_000

// Plan is a sweep with its cells written out and checked.
type Plan struct {
	Name string
	// Paper is set for the built-in sweep of the paper's cases.
	Paper bool
	// Keys are those that tell the cells apart: "name" and "extends" first, "seed" last.
	Keys     []string
	Cells    []Cell
	Warnings []string
}

// Cell is one configuration of a sweep.
type Cell struct {
	// Label says what the cell sets, such as "claim.strike=90 seed=2". It does not
	// depend on the other cells, nor on the sweep's name.
	Label string
	// Values has the text of each of the plan's Keys, or "" where the cell has none.
	Values []string
	Config *Config
	// Joint, in a joint sweep, is what Config becomes if the cell shares its networks.
	Joint *Config
}

// draft is a cell before it is built.
type draft struct {
	sets  []assignment
	shown map[string]string // what labels it
}

// Plan builds every cell, and reports the first fault in any of them.
func (s *Sweep) Plan() (*Plan, error) {
	drafts, err := s.drafts()
	if err != nil {
		return nil, err
	}
	keys := map[string]bool{}
	for _, d := range drafts {
		for key := range d.shown {
			keys[key] = true
		}
	}
	p := &Plan{Name: s.name, Paper: s.paper, Keys: columnOrder(keys)}
	labels, contents := map[string]bool{}, map[[sha256.Size]byte]string{}
	for _, d := range drafts {
		cell := Cell{Label: d.label()}
		content, err := s.build(d, &cell)
		if err != nil {
			return nil, within(fmt.Sprintf("cell %q", cell.Label), err)
		}
		if labels[cell.Label] {
			return nil, input.Errorf("", "the cell %q occurs twice; remove the repeated value, or give each cell its own name", cell.Label)
		}
		if twin, ok := contents[content]; ok {
			return nil, input.Errorf("", "the cells %q and %q have the same configuration; remove one", twin, cell.Label)
		}
		labels[cell.Label], contents[content] = true, cell.Label
		for _, key := range p.Keys {
			text, own := d.shown[key]
			if !own && key == extendsKey && d.shown[nameKey] == "" {
				text = s.parent
			} else if !own && key != nameKey {
				text = valueText(lookup(cell.Config.values, key))
			}
			cell.Values = append(cell.Values, text)
		}
		p.Cells = append(p.Cells, cell)
	}
	if s.paper {
		p.Warnings, err = departures(p)
	}
	return p, err
}

// drafts crosses the list with the grid. The last key varies fastest.
func (s *Sweep) drafts() ([]draft, error) {
	if len(s.entries) == 0 && len(s.axes) == 0 {
		return nil, input.Errorf("", "the sweep has no cells; give it a grid or a list of cells")
	}
	var drafts []draft
	for i, entry := range s.entries {
		d := draft{sets: entry, shown: map[string]string{}}
		for _, a := range entry {
			if a.key == nameKey { // a name stands for all that the entry sets
				name, err := nameOf(join(element("cells", i), nameKey), a.value)
				if err != nil {
					return nil, err
				}
				d.shown = map[string]string{nameKey: name}
				break
			}
			d.shown[a.key] = valueText(a.value)
		}
		drafts = append(drafts, d)
	}
	if drafts == nil {
		drafts = []draft{{}}
	}
	axes := slices.SortedFunc(slices.Values(s.axes), func(a, b axis) int { return compareKeys(a.key, b.key) })
	count := float64(len(drafts))
	for _, a := range axes {
		count *= float64(len(a.values))
	}
	if count > maxCells {
		return nil, input.Errorf("", "the sweep has %.0f cells, and the limit is %d; split it", count, maxCells)
	}
	for _, a := range axes {
		var crossed []draft
		for _, d := range drafts {
			for _, value := range a.values {
				next := draft{sets: slices.Concat(d.sets, leaves(a.key, value)), shown: map[string]string{a.key: valueText(value)}}
				if key := clash(next.sets[len(d.sets):], d.sets); key != "" {
					return nil, input.Errorf(key, "is set both by the grid and by one of the cells; keep one")
				}
				maps.Copy(next.shown, d.shown)
				crossed = append(crossed, next)
			}
		}
		drafts = crossed
	}
	return drafts, nil
}

// clash returns the first key of above that would replace a value of below, or "".
func clash(above, below []assignment) string {
	for _, a := range above {
		if slices.ContainsFunc(below, func(b assignment) bool { return overlap(a.key, b.key) }) {
			return a.key
		}
	}
	return ""
}

// build gives a cell its configuration, and returns a digest of all of it but the name.
func (s *Sweep) build(d draft, cell *Cell) (content [sha256.Size]byte, err error) {
	if key := clash(s.overrides, append(slices.Clip(d.sets), assignment{key: nameKey})); key != "" {
		return content, input.Errorf(key, "is set by the sweep for each cell, so it cannot also be set for all; change it in the sweep")
	}
	var extends string
	var own []assignment
	for _, a := range d.sets {
		if a.key != extendsKey {
			own = append(own, a)
		} else if extends, err = nameOf(a.key, a.value); err != nil {
			return content, err
		}
	}
	c, err := s.base(extends)
	if err != nil {
		return content, err
	}
	// The format comes first, as it decides the lists that the cell's keys index.
	formats := slices.DeleteFunc(slices.Concat(own, s.overrides), func(a assignment) bool { return a.key != formatKey })
	if err := c.assign(formats); err != nil {
		return content, err
	}
	layer, err := c.layerOf(own)
	if err != nil {
		return content, err
	}
	if err := anchorPaths(layer, s.dir); err != nil {
		return content, err
	}
	// In one layer, a change of model cannot discard the other's values as stale.
	layer[nameKey] = "cell"
	if err := c.assign(append(leaves("", layer), s.overrides...)); err != nil {
		return content, err
	}
	resolved, err := c.Resolve()
	if err != nil {
		return content, err
	}
	cell.Config = c
	if err = c.Set(nameKey, fitName(cell.Label)); err == nil && s.joint {
		cell.Joint, err = c.jointly(resolved.Settings.TestPaths)
	}
	return sha256.Sum256(resolved.JSON), err
}

// jointTestShare is the share of the default test paths, or of a preset's, that a cell of a joint sweep takes.
const jointTestShare = 0.4

// jointly returns the configuration of a cell that shares its networks. A number of test paths that the user chose stays.
func (c *Config) jointly(testPaths int) (*Config, error) {
	const key = "test.paths"
	given := valueText(lookup(c.values, key))
	inherited := given == "" || slices.ContainsFunc(embeddedNames(presetDir), func(name string) bool { return valueText(lookup(c.file(presetDir, name), key)) == given })
	if c = c.Clone(); inherited {
		if err := c.Set(key, int(jointTestShare*float64(testPaths))); err != nil {
			return nil, err
		}
	}
	return c, c.Set("train.rich_inputs", true)
}

func (d draft) label() string {
	var words []string
	for _, key := range columnOrder(d.shown) {
		if key == nameKey || key == extendsKey {
			words = append(words, d.shown[key])
		} else {
			words = append(words, key+"="+d.shown[key])
		}
	}
	return cmp.Or(norm.NFC.String(strings.Join(words, " ")), "base") // systems differ in how they save an accent
}

// fitName makes a label fit for a configuration's name.
func fitName(label string) string {
	name := strings.Join(strings.FieldsFunc(label, unicode.IsControl), " ")
	if len(name) > maxNameBytes {
		name = strings.ToValidUTF8(name[:maxNameBytes-len("…")], "") + "…"
	}
	return name
}

func columnOrder[V any](m map[string]V) []string { return slices.SortedFunc(maps.Keys(m), compareKeys) }

func compareKeys(a, b string) int {
	rank := map[string]int{nameKey: -2, extendsKey: -1, seedKey: 1}
	return cmp.Or(cmp.Compare(rank[a], rank[b]), cmp.Compare(a, b))
}

// valueText writes a value on one line, and a number in one way however it was spelt.
func valueText(value any) string {
	var parts []string
	switch v := value.(type) {
	case string:
		text, isNumber := digits(v)
		if x, err := strconv.ParseFloat(text, 64); isNumber && err == nil && math.Abs(x) < 1<<53 {
			shortest, _ := json.Marshal(x) // it is finite
			return string(shortest)
		}
		return v
	case goZero:
		return string(v)
	case []any:
		for _, item := range v {
			parts = append(parts, valueText(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case tree:
		for _, name := range sortedKeys(v) {
			parts = append(parts, name+": "+valueText(v[name]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case unset:
		return "null"
	}
	return ""
}

// departures warns if the paper's sweep has been changed to price something
// else. How the hedge is learned, its limit included, is not part of the case.
func departures(p *Plan) ([]string, error) {
	pristine, err := Loader{}.LoadSweep(paperSweep)
	if err != nil {
		return nil, err
	}
	pristine = pristine.AsFormat(p.Cells[0].Config.format)
	pristine.paper = false
	original, err := pristine.Plan()
	if err != nil {
		return nil, err
	}
	changed := map[string]bool{}
	for _, cell := range p.Cells {
		i := slices.IndexFunc(original.Cells, func(c Cell) bool { return c.Label == cell.Label })
		if i < 0 { // cells were added, so the paper's layout does not hold them
			p.Paper = false
			return nil, nil
		}
		was, now := original.Cells[i].Config.values, cell.Config.values
		for _, section := range []string{"market", "claim", "hedge", "risk"} {
			for _, a := range append(leaves(section, was[section]), leaves(section, now[section])...) {
				if a.key != "hedge.limit" && valueText(lookup(was, a.key)) != valueText(lookup(now, a.key)) {
					changed[a.key] = true
				}
			}
		}
	}
	if len(changed) == 0 {
		return nil, nil
	}
	return []string{warning.NotThePapersCases.Say("the published values do not apply, as the cells differ from the paper's in %s",
		commas(sortedKeys(changed)))}, nil
}
