package claim

import "slices"

// Terminable is a claim that may end before maturity, by exercise, a call or a
// knock-out. Its hedge is then closed, at the usual cost, on that day,
// and all money earns the rate until maturity.
type Terminable interface {
	// EndsEarly reports whether it may, with these terms. If so its Tracker must be an [Ender].
	EndsEarly(Setting) bool
}

// Ender is the [Tracker] of a claim that may end early.
type Ender interface {
	// EndDays returns the day on which each path's claim ended, from 1 on, or the
	// day of maturity while it runs. The caller must not change the slice.
	EndDays() []int
}

// EndsEarly reports whether c may end before maturity: never, unless it is [Terminable].
func EndsEarly(c Claim, s Setting) bool {
	t, ok := c.(Terminable)
	return ok && t.EndsEarly(s)
}

// ending is the part of a tracker that records when each claim ended, and what it paid then.
type ending struct {
	setting Setting
	ends    []int
	paid    []float64 // with interest to maturity
}

func newEnding(s Setting, paths int) ending {
	return ending{s, slices.Repeat([]int{s.Days}, paths), make([]float64, paths)}
}

// EndDays implements [Ender].
func (e *ending) EndDays() []int { return e.ends }

func (e *ending) running(path int) bool { return e.ends[path] == e.setting.Days }

// end pays an amount and ends the claim.
func (e *ending) end(path, day int, amount float64) {
	e.ends[path], e.paid[path] = day, amount*e.setting.interest(day)
}

// settle replaces the payoffs of the claims that ended early by what they paid.
func (e *ending) settle(payoff []float64) {
	for path, paid := range e.paid {
		if !e.running(path) {
			payoff[path] = paid
		}
	}
}

// interest is the value at maturity of one unit paid on day.
func (s Setting) interest(day int) float64 { return s.Timeline().Interest(day, s.Days) }
