package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// A figure with more lines or panels than these cannot be read.
const mostLines, mostPanels = 8, 12

// chart lays a sweep's cells out for one figure: a quantity against the numeric key x, with a line
// for each value of one other key, and a panel for each combination of the rest. Keys go by their index.
type chart struct {
	quantity      sweepQuantity
	keys          []string
	x             int
	lines, panels []int // lines has one key at most
	lineValues    []string
	points        []point     // in order of x
	available     map[int]int // each key's number of values, before any were left out for room
	missing       int         // cells that lack the quantity
}

// point is the finished cells that differ in their seeds alone.
type point struct {
	x     float64
	cells []SweepCell
}

func (at point) value(key int) string { return at.cells[0].Values[key] }

// chart returns nil if no line would have two points.
func (s Sweep) chart(q sweepQuantity, x int) *chart {
	if x < 0 || s.Keys[x] == seedKey {
		return nil
	}
	c := &chart{quantity: q, keys: s.Keys, x: x, available: map[int]int{}, missing: len(s.Cells)}
	for _, seeds := range s.bySeedlessValues() {
		seeds = slices.DeleteFunc(seeds, func(c SweepCell) bool { return c.Result == nil || len(c.Values) != len(s.Keys) })
		if len(seeds) == 0 {
			continue
		}
		// A mean over only the seeds that have a volatility would be biased, so one NaN drops the point.
		if at := (point{number(seeds[0].Values[x]), seeds}); finite(at.x) && finite(at.mean(q).Value) {
			c.points, c.missing = append(c.points, at), c.missing-len(seeds)
		}
	}
	slices.SortStableFunc(c.points, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	c.assignKeys()
	c.thin(c.lines, mostLines)
	c.thin(c.panels, mostPanels)
	if len(groupPoints(c.points, slices.Concat(c.lines, c.panels))) == len(c.points) {
		return nil
	}
	if len(c.lines) > 0 {
		c.lineValues = valuesOf(c.points, c.lines[0])
	}
	return c
}

// assignKeys gives the lines the key with most values, and the panels the others.
// The smile keeps the maturity for its panels.
func (c *chart) assignKeys() {
	for k, key := range c.keys {
		// A key that others determine, as a cell's name may its risk level, tells nothing more apart.
		if k != c.x && key != seedKey && len(groupPoints(c.points, append(slices.Clone(c.panels), k))) > len(groupPoints(c.points, c.panels)) {
			c.panels, c.available[k] = append(c.panels, k), len(valuesOf(c.points, k))
		}
	}
	for _, k := range c.panels {
		if !c.isSmileMaturity(k) && (c.lines == nil || c.available[k] >= c.available[c.lines[0]]) {
			c.lines = []int{k}
		}
	}
	c.panels = slices.DeleteFunc(c.panels, func(k int) bool { return slices.Contains(c.lines, k) })
}

func (c *chart) isSmileMaturity(key int) bool {
	return c.quantity == sweptVol && c.keys[key] == daysKey
}

// thin keeps evenly spaced values of these keys, until they have at most so many
// combinations. The key with most values loses one first, and the smile's maturity last.
func (c *chart) thin(keys []int, most int) {
	all, values, count := c.points, map[int][]string{}, map[int]int{}
	for _, k := range keys {
		values[k] = valuesOf(all, k)
		count[k] = len(values[k])
	}
	spare := func(k int) int {
		if c.isSmileMaturity(k) {
			return min(2*count[k]-2, 1)
		}
		return 2*count[k] - 2
	}
	for len(groupPoints(c.points, keys)) > most {
		widest := slices.MaxFunc(keys, func(a, b int) int { return spare(a) - spare(b) })
		count[widest] = min(count[widest]-1, most)
		c.points = slices.Clone(all)
		for _, k := range keys {
			kept := evenlySpaced(values[k], count[k])
			c.points = slices.DeleteFunc(c.points, func(at point) bool { return !slices.Contains(kept, at.value(k)) })
		}
	}
}

// evenlySpaced picks n values from the first to the last, or else the middle one.
func evenlySpaced(values []string, n int) []string {
	if n == 1 {
		return values[len(values)/2:][:1]
	}
	picked := make([]string, n)
	for i := range picked {
		picked[i] = values[(i*(len(values)-1)+(n-1)/2)/(n-1)]
	}
	return picked
}

// groupPoints gathers the points that agree in these keys. Groups are in order of the keys' values.
func groupPoints(points []point, keys []int) [][]point {
	groups := groupBy(points, func(at point) string {
		var values []string
		for _, k := range keys {
			values = append(values, at.value(k))
		}
		return fmt.Sprintf("%q", values)
	})
	slices.SortStableFunc(groups, func(a, b []point) int {
		for _, k := range keys {
			x, y := a[0].value(k), b[0].value(k)
			if order := cmp.Or(cmp.Compare(number(x), number(y)), cmp.Compare(x, y)); order != 0 {
				return order
			}
		}
		return 0
	})
	return groups
}

func valuesOf(points []point, key int) []string {
	var values []string
	for _, group := range groupPoints(points, []int{key}) {
		values = append(values, group[0].value(key))
	}
	return values
}

// groupBy gathers the items of one id, in order of first appearance.
func groupBy[T any](items []T, id func(T) string) [][]T {
	var groups [][]T
	places := map[string]int{}
	for _, item := range items {
		key := id(item)
		if _, ok := places[key]; !ok {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], item)
	}
	return groups
}

// number returns NaN for text that is none.
func number(text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}
