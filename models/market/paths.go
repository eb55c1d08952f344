package market

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"weak"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/internal/files/pathfile"
)

// Paths replays the user's own price paths. Only their returns are kept, so
// every path starts at the spot of the experiment. There is no Q. An .npz file
// may add features, which are the market's state, and each path's payoff.
//
// Either fill in the fields and call [Paths.Load], or use [NewPaths]. The paths
// are split once into a training and a test set, by a shuffle that no seed changes.
type Paths struct {
	// File is CSV, .npy or .npz: paths × (days+1) prices, or paths × (days+1) × assets.
	File string `json:"file" required:"true"`
	// TestFraction is the share of the paths kept for the test set.
	TestFraction float64 `json:"test_fraction"`
	// Layout is "rows" or "columns", whichever holds one path each. Empty means
	// rows, but refuses a file that looks transposed.
	Layout string `json:"layout,omitempty"`
	// Ordered takes the last paths as the test set, as windows cut from one history
	// require. Windows that overlap are first put in time order, and the training
	// windows that share days with the test set are dropped.
	Ordered bool `json:"ordered,omitempty"`
	// SHA256 is the file's digest in hexadecimal. Load checks it, or fills it in.
	SHA256 string `json:"sha256,omitempty"`
	// LegacySplit keeps the split of an earlier configuration format, so that its stored
	// runs find their test paths again. It keeps overlapping windows out of the test set
	// only if they come oldest first at a fixed stride.
	LegacySplit bool `json:"-"`

	data *recording
}

// recording is never changed once made, so copies of a Paths can share it.
type recording struct {
	assets, days int
	stride       int       // days between overlapping windows, or 0
	returns      []float64 // [path][day][asset]
	train, test  []int     // path numbers

	features []pathfile.Feature
	payoff   []float64 // [path], or nil
	start    []float64 // each asset's price on day 0, or nil if the paths differ in it
}

// NewPaths returns a market that replays prices held in memory: one matrix
// [path][day 0..days] for each asset. It keeps no reference to them.
func NewPaths(testFraction float64, prices ...[][]float64) (*Paths, error) {
	m := &Paths{TestFraction: testFraction}
	if err := m.checkFraction(); err != nil {
		return nil, err
	}
	if err := m.hold(prices); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Paths) hold(prices [][][]float64) error {
	set, err := pathfile.FromSlices(prices)
	if err != nil {
		return input.Under("prices", err)
	}
	m.data, err = m.record(set)
	return err
}

// Load reads File, taking a relative name from dir, and splits its paths. It
// leaves the absolute name in File and the digest in SHA256, so that a stored
// configuration finds the same file or fails. A market from [NewPaths] has
// nothing to load. Load must not run alongside other methods.
func (m *Paths) Load(dir string) error {
	if m.File == "" {
		if m.data != nil {
			return nil
		}
		return input.Errorf("file", "is required: name a CSV, .npy or .npz file of price paths")
	}
	if err := m.checkFraction(); err != nil {
		return err
	}
	if layouts := []string{"rows", "columns"}; m.Layout != "" && m.Layout != layouts[0] && m.Layout != layouts[1] {
		return input.Unknown("layout", "layout", m.Layout, layouts)
	}
	name := m.File
	if !filepath.IsAbs(name) {
		name = filepath.Join(dir, name)
	}
	name, err := filepath.Abs(name)
	if err != nil {
		return input.Under("file", err)
	}
	digest, err := pathfile.Digest(name)
	if err != nil {
		return input.Errorf("file", "%v", err)
	}
	if m.SHA256 != "" && !strings.EqualFold(m.SHA256, digest) {
		return input.Errorf("sha256", "%s has changed: its digest is %s, not %s; restore the file, or remove sha256 to use it as it is now", name, digest, m.SHA256)
	}
	loaded := *m
	loaded.File, loaded.SHA256, loaded.data = name, digest, nil
	if loaded.data = loaded.held(); loaded.data == nil {
		set, err := pathfile.Read(name, pathfile.Layout(m.Layout))
		if err != nil {
			return input.Errorf("file", "%v", err)
		}
		if loaded.data, err = m.record(set); err != nil {
			return err
		}
		loaded.data = loaded.shared()
	}
	*m = loaded
	return nil
}

// held returns the recording that an equal market holds already, or nil.
func (m Paths) held() *recording {
	if entry, found := recordings.Load(m); found {
		return entry.(weak.Pointer[recording]).Value()
	}
	return nil
}

func (m Paths) checkFraction() error {
	if m.TestFraction > 0 && m.TestFraction < 1 {
		return nil
	}
	return input.Errorf("test_fraction", "must lie strictly between 0 and 1, not %g; write 20%% as 0.2", m.TestFraction)
}

// record turns the set's prices into returns, in their own memory, and splits the paths.
func (m Paths) record(set *pathfile.Set) (*recording, error) {
	r := &recording{assets: set.Assets, days: set.Dates - 1, features: set.Features, payoff: set.Payoff, start: set.CommonStart()}
	logs, width := set.Prices, r.days*r.assets
	vec.Log(logs, logs)
	for path := range set.Paths {
		from, to := logs[path*(width+r.assets):], logs[path*width:]
		for i := range width {
			to[i] = from[i+r.assets] - from[i]
		}
	}
	r.returns = logs[:set.Paths*width]

	return r, m.split(r, set.Paths)
}

// runTestPaths is the fewest test paths on which a run is judged.
const runTestPaths = 100

// split chooses the training and the test paths.
func (m Paths) split(r *recording, paths int) error {
	tests := int(math.Round(m.TestFraction * float64(paths)))
	trains, order := paths-tests, count(paths)
	windows, stride := r.windows(paths)
	r.stride = stride
	if m.LegacySplit {
		stride = r.fixedStride(paths, 1)
	}
	switch {
	case stride == 0:
	case !m.Ordered:
		apart := fmt.Sprintf("%d days", stride)
		if stride == 1 {
			apart = "a day"
		}
		return input.Errorf("ordered", "the paths are overlapping windows of a longer series, on average each %s after the last, so a shuffled test set would repeat the training days; "+
			"set ordered to true to test on the latest windows, or use windows that do not overlap", apart)
	case m.LegacySplit:
		trains -= (r.days - 1) / stride
	default:
		order = windows.chronological()
		trains = len(windows.purge(order[:trains], order[trains:]))
	}
	if trains < 2 || tests < 2 {
		return input.Errorf("test_fraction", "%g of %d paths leaves %d for training and %d for the test, but a run needs at least %d test paths and a batch of training paths; %s",
			m.TestFraction, paths, max(trains, 0), tests, runTestPaths, m.sizeRemedy(paths))
	}
	if m.Ordered {
		shuffle(order[:trains])
		shuffle(order[paths-tests:])
	} else {
		shuffle(order)
	}
	r.train, r.test = order[:trains], order[paths-tests:]
	return nil
}

func (m Paths) sizeRemedy(paths int) string {
	if paths < runTestPaths+2 {
		return fmt.Sprintf("at this fraction, give at least %.0f paths", math.Ceil(runTestPaths/m.TestFraction))
	}
	return "give more paths or change the fraction"
}

// shuffle is a fixed permutation. Stored runs rely on it to find their test
// set again, so it must never change.
func shuffle(order []int) {
	random := NewRandom(0, math.MaxUint64, 0)
	for i := len(order) - 1; i > 0; i-- {
		j := random.Uint64() % uint64(i+1)
		order[i], order[j] = order[j], order[i]
	}
}

// Validate implements [Market]. It fails until the paths are loaded.
func (m Paths) Validate() error {
	if m.data == nil {
		return input.Errorf("file", "the paths are not loaded; call Load first, or use NewPaths")
	}
	return m.checkFraction()
}

// Assets implements [Market]. It is 0 until the paths are loaded.
func (m Paths) Assets() int {
	if m.data == nil {
		return 0
	}
	return m.data.assets
}

// State implements [Market].
func (m Paths) State() (names []string) {
	if m.data != nil {
		for _, f := range m.data.features {
			names = append(names, f.Name)
		}
	}
	return names
}

// Payoffs reports whether each path has its payoff. If so, it gives the prices at which
// the file's paths all start, or nil if they start at different ones.
func (m Paths) Payoffs() (recorded bool, start []float64) {
	if m.data == nil || m.data.payoff == nil {
		return false, nil
	}
	return true, slices.Clone(m.data.start)
}

// Picked returns the market whose training path i is m's training path picks[i]. It
// reads picks at each Start, so the caller may change them between blocks.
func (m Paths) Picked(picks []int) Market { return picked{m, picks} }

type picked struct {
	Paths
	picks []int
}

func (m picked) Start(s Setting) Process {
	return m.data.replay(s.Paths, func(i int) int { return m.data.train[m.picks[i]] })
}

// Size implements [Recorded].
func (m Paths) Size() (train, test, days int) {
	if m.data == nil {
		return 0, 0, 0
	}
	return len(m.data.train), len(m.data.test), m.data.days
}

// Stride returns the usual days from one path's start to the next if the paths are
// overlapping windows of a longer series, and else 0. Such paths are not independent.
func (m Paths) Stride() int {
	if m.data == nil {
		return 0
	}
	return m.data.stride
}

// Start implements [Market]. A block that runs past the end of its set goes on
// from the start of the same set. The process must not step past the last day.
func (m Paths) Start(s Setting) Process {
	set := m.data.train
	if s.Test {
		set = m.data.test
	}
	return m.data.replay(s.Paths, func(i int) int { return set[(s.First+i)%len(set)] })
}

func (r *recording) replay(count int, path func(i int) int) Process {
	p := &replay{data: r, paths: make([]int, count)}
	for i := range p.paths {
		p.paths[i] = path(i)
	}
	if r.features == nil {
		return featureless{p}
	}
	return p
}

type replay struct {
	data  *recording
	paths []int
	day   int
}

// featureless is an [Observer]. A replay with features is none, as they do not follow from its returns.
type featureless struct{ *replay }

func (featureless) Observe([]float64) {}

func (p *replay) State(out [][]float64) {
	for k, f := range p.data.features {
		for i, path := range p.paths {
			out[k][i] = f.At(path*(p.data.days+1) + p.day)
		}
	}
}

// Payoff writes the paths' recorded payoffs.
func (p *replay) Payoff(out []float64) {
	for i, path := range p.paths {
		out[i] = p.data.payoff[path]
	}
}

func (p *replay) Step(_, logReturn [][]float64) {
	if p.day == p.data.days {
		panic("market: stepped past the last day of the recorded paths")
	}
	for asset, y := range logReturn {
		today := p.data.returns[p.day*p.data.assets+asset:]
		for i, path := range p.paths {
			y[i] = today[path*p.data.days*p.data.assets]
		}
	}
	p.day++
}
