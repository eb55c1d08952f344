// Package plan works out what follows from a problem before any network is trained: its
// dates, limits and scaling, a pilot sample, the baselines, and the float64 ledger that follows them.
package plan

import (
	"math"
	"slices"

	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/simulate"
)

// Case is one claim, maturity, risk measure and market, with all that follows from them, worked out
// once. Each path belongs to one case. Training, judging and replaying read it, and none changes it.
type Case struct {
	Problem
	Layout          simulate.Layout
	InstrumentNames []string
	Instruments     int
	Notional        float64 // the claim's size in shares

	EndsEarly       bool
	AnyTime         bool  // the seller is charged for the worst exercise day
	ClosesBetween   bool  // a hedge may be closed between trading dates
	ExerciseBetween []int // the days between them that the seller is charged for

	Dates  int
	Days   []int     // [date 0..N]
	Growth []float64 // [date 0..N], of the bank account
	Carry  [][]bool  // [date 0..N][instrument]

	ListedVols []float64 // at which the listed options are delta-hedged, to guide training

	Bounds  []policy.Limit // in units held
	Charges []policy.Cost
	Scaling Scaling // the paper's, until WithScaling replaces it
}

// New returns the case of a problem, or the first reason why that is not valid.
func New(p Problem) (*Case, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	w := &p.World
	m := &Case{
		Problem: p, Layout: w.Layout(), InstrumentNames: w.InstrumentNames(), Notional: claim.Notional(w.Claim, w.Setting()),
		Dates: w.Dates(), Days: w.TradingDays(), Carry: w.Carry(), EndsEarly: w.EndsEarly(), AnyTime: w.AnyTime() && p.Risk.Axioms().Monotone,
		ClosesBetween: w.ClosesBetween(),
	}
	if option, _ := w.American(); m.AnyTime {
		m.ExerciseBetween = slices.DeleteFunc(option.ExerciseDays(w.Setting()), func(day int) bool { return slices.Contains(m.Days, day) })
	}
	for t := range m.Dates + 1 {
		m.Growth = append(m.Growth, w.Growth(t))
	}
	for _, option := range w.Listed {
		m.ListedVols = append(m.ListedVols, w.ListedVol(option))
	}
	m.Instruments = len(m.InstrumentNames)
	m.Charges = make([]policy.Cost, m.Instruments)
	copy(m.Charges, p.Costs)
	return m.WithScaling(m.plainScaling()), nil
}

// WithScaling returns the case as networks with this scaling see it.
func (m Case) WithScaling(s Scaling) *Case {
	m.Scaling, m.Bounds = s, nil
	for d := range m.Instruments {
		limit := m.Limit(d)
		m.Bounds = append(m.Bounds, policy.Limit{Lower: limit.Lower * m.Notional, Upper: limit.Upper * m.Notional})
	}
	return &m
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
