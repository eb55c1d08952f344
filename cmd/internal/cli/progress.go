package cli

import (
	"fmt"
	"math"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	redrawEvery = 100 * time.Millisecond
	logEvery    = time.Minute // a log also gets a line for each tenth of the work
	barCells    = 20
	paceTime    = 3 * time.Second // of work, from which a long run is foreseen
)

// terminalWidth returns how to measure f, or nil if it is not a terminal.
func terminalWidth(f *os.File) func() int {
	if !term.IsTerminal(int(f.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	return func() int {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
			return width
		}
		return 80
	}
}

// meter shows progress on stderr: a bar on a terminal, plain lines in a log, or
// events under -progress json. It is safe for concurrent use.
type meter struct {
	console *console
	now     func() time.Time

	mu           sync.Mutex
	began, shown time.Time
	first, last  float64 // the fractions at those times
	drawn        int     // cells of the bar's line that are on the screen

	// When the work first moved, and to what fraction. Setting up is no part of its pace.
	moved    time.Time
	movedTo  float64
	foreseen bool
}

func newMeter(c *console) *meter { return &meter{console: c, now: time.Now} }

// update reports that a fraction of the work is done. It may be called often.
func (m *meter) update(fraction float64, detail string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if math.IsNaN(fraction) { // none of no work
		fraction = 0
	}
	fraction = min(max(fraction, 0), 1)
	now := m.now()
	if m.began.IsZero() { // a resumed run does not start from zero
		m.began, m.first = now, fraction
	} else if m.foresee(now, fraction); !m.due(now, fraction) {
		return
	}
	m.shown, m.last = now, fraction
	left := m.timeLeft(now, fraction)
	if m.console.events {
		m.console.emit(progressEvent{Event: "progress", Fraction: fraction, Detail: detail, SecondsLeft: left.Seconds()})
		return
	}
	line := fmt.Sprintf("%3d%%", int(100*fraction))
	if left > 0 {
		line += fmt.Sprintf("  %v left", left)
	}
	line += "  " + detail
	if m.console.width == nil {
		m.console.logf("%s", line)
		return
	}
	full := int(barCells * fraction)
	cells := []rune(strings.Repeat("█", full) + strings.Repeat("░", barCells-full) + " " + line)
	m.draw(cells[:min(len(cells), m.console.width()-1)])
}

// foresee says so, once and early, if the work will take over an hour.
func (m *meter) foresee(now time.Time, fraction float64) {
	if m.moved.IsZero() {
		if fraction > m.first {
			m.moved, m.movedTo = now, fraction
		}
		return
	}
	spent := now.Sub(m.moved)
	if m.foreseen || spent < paceTime || fraction <= m.movedTo {
		return
	}
	if hours := spent.Hours() * (1 - fraction) / (fraction - m.movedTo); hours > 1 {
		m.foreseen = true
		m.erase()
		m.console.logf("at this pace it will take about %.1f hours; for a first look, stop it and ask for fewer steps or paths, as -preset quick does", hours)
	}
}

// due reports whether enough has happened since the last update that was shown.
func (m *meter) due(now time.Time, fraction float64) bool {
	since := now.Sub(m.shown)
	if m.console.width == nil {
		return since >= logEvery || int(10*fraction) > int(10*m.last)
	}
	return since >= redrawEvery || fraction == 1 && m.last < 1
}

// timeLeft extrapolates the pace so far, in whole seconds. It is zero if there is no estimate.
func (m *meter) timeLeft(now time.Time, fraction float64) time.Duration {
	spent := now.Sub(m.began)
	if spent < time.Second || fraction <= m.first || fraction == 1 {
		return 0
	}
	seconds := min(spent.Seconds()*(1-fraction)/(fraction-m.first), 1e9)
	return time.Duration(seconds+1) * time.Second
}

// draw overwrites the bar's line. It needs no escape codes, which some consoles lack.
func (m *meter) draw(cells []rune) {
	_, _ = fmt.Fprintf(m.console.stderr, "\r%-*s", m.drawn, string(cells))
	m.drawn = len(cells)
}

// note prints a line that stays.
func (m *meter) note(line string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	m.console.logf("%s", line)
}

// close removes the bar. Call it before printing a result.
func (m *meter) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
}

func (m *meter) erase() {
	if m.drawn > 0 {
		m.drawn = min(m.drawn+len("^C"), m.console.width()-1) // which the terminal echoes after the bar
		m.draw(nil)
		_, _ = fmt.Fprint(m.console.stderr, "\r")
	}
}
