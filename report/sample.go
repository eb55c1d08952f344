package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/graph"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// sample is what the figures need of the first test paths.
type sample struct {
	*replay
	count      int
	errors     map[hedge][]float64
	endDays    []int       // the day on which each claim ends; nil if none ends early
	snapshots  []*snapshot // early, midway and late
	underlying []int       // the asset that each instrument moves with
	regimes    []regimes   // the features that are regime probabilities, asset by asset
	err        error       // the first failure while drawing
}

// snapshot holds the sample on one trading date. The last index is the path.
type snapshot struct {
	date        int
	end         []int // the date on which each claim ends; nil if none ends early
	spot, state [][]float64
	value       map[train.Side][]float64
	previous    map[train.Side][][]float64 // as carried into the date
	position    map[hedge][][]float64
	order       map[int][]int // the paths by each asset's spot, once asked for
}

// sampleSize keeps the cost of a report level: it takes fewer paths where there
// are many dates or weights, or where the policy runs on Gorgonia's own ops.
func (r Run) sampleSize() int {
	const (
		most, least = 20_000, 2_000
		budget      = most * 60 * 4_000 // paths × dates × weights
	)
	weights := 0
	for _, t := range r.Outcome.Networks.Weights[train.Short] {
		weights += len(t.Data)
	}
	size := int(float64(budget) / float64(r.Problem.World.Dates()) / float64(max(weights, 4_000)))
	for _, p := range []policy.Trainable{r.Problem.Short, r.Problem.Long} {
		if !graph.Fusable(p) {
			size = least
		}
	}
	return min(r.Outcome.Result.TestPaths, most, max(least, size/1000*1000))
}

// shownDates picks up to three trading dates. All paths coincide on date 0, so
// it is shown only where there are no more.
func shownDates(dates int) []int {
	if dates <= 3 {
		return []int{0, 1, 2}[:dates]
	}
	return []int{max(1, dates/6), dates / 2, dates * 9 / 10}
}

func (r Run) sample() (*sample, error) {
	p, err := r.newReplay(r.baselines())
	if err != nil {
		return nil, err
	}
	s := &sample{replay: p, count: r.sampleSize(), errors: map[hedge][]float64{}}
	for _, date := range shownDates(p.world.Dates()) {
		s.snapshots = append(s.snapshots, &snapshot{
			date: date, value: map[train.Side][]float64{},
			previous: map[train.Side][][]float64{}, position: map[hedge][][]float64{}, order: map[int][]int{},
		})
	}
	carry := p.world.Carry()
	var ledger train.Ledger
	err = p.eachBlock(context.Background(), s.count, func(first int, paths *simulate.Paths) error {
		if first == 0 {
			s.underlying = underlyings(paths)
		}
		s.endDays = append(s.endDays, paths.EndDay...)
		for _, shot := range s.snapshots {
			shot.end = append(shot.end, paths.End...)
			shot.spot = s.extend(shot.spot, paths.Spot[shot.date], paths.Count)
			shot.state = s.extend(shot.state, paths.State[shot.date], paths.Count)
		}
		for h, hedger := range p.hedgers {
			if err := hedger.ReplayInto(&ledger, paths); err != nil {
				return err
			}
			s.errors[h] = s.appendRow(s.errors[h], ledger.Error[:paths.Count])
			for _, shot := range s.snapshots {
				s.record(shot, h, &ledger, carry[shot.date], paths.Count)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if rows := p.world.Layout().Market; rows.End > rows.First {
		s.regimes = regimesOf(p.world.Market, rows.First, "regime")
	}
	return s, nil
}

func (s *sample) record(shot *snapshot, h hedge, ledger *train.Ledger, carry []bool, count int) {
	if h.baseline == "" || h.baseline == deltaKey { // no other positions are drawn
		shot.position[h] = s.extend(shot.position[h], ledger.Position[shot.date], count)
	}
	if h.baseline != "" {
		return
	}
	shot.value[h.side] = s.appendRow(shot.value[h.side], ledger.Value[shot.date][:count])
	previous := make([][]float64, len(carry))
	for i, carried := range carry {
		if carried {
			previous[i] = ledger.Position[shot.date-1][i]
		} else {
			previous[i] = make([]float64, count)
		}
	}
	shot.previous[h.side] = s.extend(shot.previous[h.side], previous, count)
}

// bySpot returns the paths whose claim still runs, in order of an asset's price.
func (s *snapshot) bySpot(asset int) []int {
	if s.order[asset] == nil {
		s.order[asset] = s.running(ranked(s.spot[asset]))
	}
	return s.order[asset]
}

// extend appends the first count columns of more to rows.
func (s *sample) extend(rows, more [][]float64, count int) [][]float64 {
	if rows == nil {
		rows = make([][]float64, len(more))
	}
	for i := range more {
		rows[i] = s.appendRow(rows[i], more[i][:count])
	}
	return rows
}

// appendRow makes room for the whole sample at once.
func (s *sample) appendRow(row, more []float64) []float64 {
	return append(slices.Grow(row, s.count-len(row)), more...)
}

// underlyings finds the asset whose first move each instrument's gain follows
// most closely, which serves users' own instruments as well as ours.
func underlyings(paths *simulate.Paths) []int {
	assets := make([]int, len(paths.Gain[0]))
	for i, gain := range paths.Gain[0] {
		best := 0.0
		for a, spot := range paths.Spot[1] {
			if c := math.Abs(stat.Correlation(gain[:paths.Count], spot[:paths.Count], nil)); c > best {
				assets[i], best = a, c
			}
		}
	}
	return assets
}

func (s *sample) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// source says which paths a figure is drawn from.
func (s *sample) source() string {
	if all := s.Outcome.Result.TestPaths; s.count < all {
		return "the first " + grouped(s.count) + " of the " + grouped(all) + " test paths"
	}
	return "all " + grouped(s.count) + " test paths"
}

// ranked returns the paths in order of x.
func ranked(x []float64) []int {
	paths := make([]int, len(x))
	for i := range paths {
		paths[i] = i
	}
	slices.SortFunc(paths, func(a, b int) int { return cmp.Or(cmp.Compare(x[a], x[b]), a-b) })
	return paths
}
