// Package simulate turns a market, a claim and the hedging instruments into
// seeded blocks of paths, and gives the claim's risk-neutral price.
//
// A block's paths depend on the seed, the stream and the block's index alone,
// so blocks can be made in any order and on any number of threads.
package simulate

import (
	"github.com/deephedge-go/deephedge/internal/compat"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// World is everything that happens whatever the hedger does.
type World struct {
	Market      market.Market
	Claim       claim.Claim
	Instruments []instrument.Instrument // nil means each of the market's assets
	ImpliedVol  *instrument.ImpliedVol  // prices the options among the instruments; else nil
	Spot        []float64               // one for each asset
	Dividend    []float64               // yearly yields, one for each asset; nil means none
	Rate        float64                 // yearly, continuously compounded
	DaysPerYear int
	Days        int // to maturity
	Every       int // days between trades; the last period may be shorter

	// Schedule, if set, gives the days dates, a curve and cash dividends. Rate and Dividend
	// then accrue on actual days over 365, and Rate is added to the whole curve.
	Schedule *timeline.Schedule

	// Listed has the options that a hedge may buy or sell on day 0, and hold to their expiry.
	Listed []instrument.Listed
	// Screen, if set, is shown beside the claim's price. It changes no figure.
	Screen *Screen

	// Exercise is the holder's rule if the claim is an American option: see [World.FitExercise].
	Exercise *claim.ExerciseRule
	// Today, if set, has each asset's price just after the claim's terms and day 0's
	// fixing were taken at Spot. The paths start there, and features are still
	// measured from Spot. It is how a sensitivity moves the spot and not the strikes.
	Today []float64

	// Initial has the units of each instrument that the seller's hedge holds before
	// its first trade. The buyer's holds the opposite. Nil means none.
	Initial []float64

	// Memory lists half-lives, in days. For each, the hedge observes exponentially
	// weighted means of every asset's returns and of their squares.
	Memory []float64
	// PricesOnly hides the market's state from the hedge.
	PricesOnly bool
	// Filter, if set, is the market that the hedge believes in. The hedge then
	// observes that market's state, filtered from the returns that Market makes.
	// Instruments still see the state of Market.
	Filter market.Market

	// Format is the configuration format whose behaviour the simulation and the training
	// keep, so that a stored run can be finished. Zero means the newest.
	Format int
	// Format1 stands for Format 1, whatever Format says: hedging options that are cut
	// short at maturity, no allowance for rounding in recorded prices, and a risk-neutral
	// price that is the plain mean of the payoffs.
	Format1 bool
}

// behaviour says what the world's format does otherwise than the newest.
func (w *World) behaviour() compat.Behaviour { return compat.OfWorld(w.Format, w.Format1) }

// recordedTie exceeds the relative error of a price that is rebuilt from 10,000
// log-returns, and is far below any tick.
const recordedTie = 1e-11

// Setting returns the claim's surroundings, with a dividend yield for every asset.
func (w *World) Setting() claim.Setting {
	dividend := w.Dividend
	if len(dividend) == 0 {
		dividend = make([]float64, len(w.Spot))
	}
	s := claim.Setting{Spot: w.Spot, Dividend: dividend, Rate: w.Rate, Dt: w.dt(), Days: w.Days}
	if w.Schedule != nil {
		s.Dated = new(w.Timeline())
		s.Rate = s.Dated.FlatRate(0, w.Days)
	}
	if _, recorded := w.Market.(market.Recorded); recorded && !w.behaviour().NoTie {
		s.Tie = recordedTie
	}
	return s
}

// today returns the prices that the paths start from.
func (w *World) today() []float64 {
	if w.Today != nil {
		return w.Today
	}
	return w.Spot
}

// Stream separates the uses of one seed. Different streams share no path.
type Stream int

// The streams. Pricing and Exercise are simulated under Q, the others under P.
const (
	Training Stream = iota
	Test
	Pilot // sets the input scaling; a recorded market takes it from its training set
	Pricing
	Exercise // fits an American option's rule
)

// BlockSize is the number of paths in a block.
const BlockSize = 250

// Paths is a block of paths, seen on the trading dates 0 to N−1 and at maturity, date N.
type Paths struct {
	Count int
	Spot  [][][]float64 // [date 0..N][asset][path]
	// State holds the features, unscaled, in the rows that [World.Layout] gives.
	State  [][][]float64 // [date 0..N−1][feature][path]
	Price  [][][]float64 // [date 0..N][instrument][path], in that date's money
	Gain   [][][]float64 // [date 0..N−1][instrument][path], of one unit held to the next date, discounted to day 0
	Payoff []float64     // [path], in maturity's money
	// Return is each period's log-return with the drops for cash dividends left out. It is nil if there are none.
	Return [][][]float64 // [date 0..N−1][asset][path]
	Listed [][]float64   // [option][path]: what each of World.Listed pays, in maturity's money
	// Surprise holds sums over each period that have mean zero whatever came before,
	// for control variates. Row a is asset a's daily moves less their expectations (or,
	// in a market that is no [market.Forecaster], its price times its normal shock z),
	// and row assets + a is z² − 1. It is empty but after [Simulator.WithSurprises].
	Surprise [][][]float64 // [date 0..N−1][row][path]

	// EndDay is the day on which each path's claim ends, and End the first date from
	// then on. The hedge is closed on that day. Both are nil unless [World.EndsEarly].
	End, EndDay []int // [path]
	// Exercise is what exercise on a date would pay, in maturity's money. It is nil
	// unless [World.AnyTime], and a date's row is nil if it is no exercise date.
	Exercise [][]float64 // [date 0..N][path]
	// Between has the days between trading dates, and nil for the others. It is nil unless [World.ClosesBetween].
	Between []*Closing // [day]
}
