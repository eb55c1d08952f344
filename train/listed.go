package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// ListedPosition is a listed option, its quotes, and the units that each side holds. Negative units are sold.
type ListedPosition struct {
	Instrument string  `json:"instrument"`
	Type       string  `json:"type"` // call or put
	Strike     float64 `json:"strike"`
	Days       int     `json:"days"`
	Expiry     string  `json:"expiry,omitempty"` // in a market with a date
	Bid        float64 `json:"bid"`
	Ask        float64 `json:"ask"`
	Long       float64 `json:"long"`
	Short      float64 `json:"short"`
}

// MarketQuote is the market's bid and ask for the claim. Each volatility is nil unless that price has one.
type MarketQuote struct {
	Bid    float64  `json:"bid"`
	Ask    float64  `json:"ask"`
	BidVol *float64 `json:"bid_vol"`
	AskVol *float64 `json:"ask_vol"`
}

func listedPositions(c *plan.Case) (positions []ListedPosition) {
	w, held := &c.World, c.Scaling.Listed
	for k, name := range w.ListedNames() {
		o := w.Listed[k]
		p := ListedPosition{name, o.Type(), o.Strike, o.Days, "", *o.Bid, *o.Ask, held[plan.Long][name], held[plan.Short][name]}
		if w.Schedule != nil {
			p.Expiry = string(w.Schedule.Date(o.Days))
		}
		positions = append(positions, p)
	}
	return positions
}

func marketQuote(w *simulate.World) *MarketQuote {
	if w.Screen == nil {
		return nil
	}
	vol := func(price float64) *float64 {
		if sigma, _, err := w.BlackScholesVol(price, 0); err == nil {
			return &sigma
		}
		return nil
	}
	return &MarketQuote{w.Screen.Bid, w.Screen.Ask, vol(w.Screen.Bid), vol(w.Screen.Ask)}
}

// hedgedShare is the share of the steps in which the units follow the hedged payoffs: see [holder.learn].
const hedgedShare = 0.75

// holder learns the units of the listed options that one side holds. The network never sees them.
type holder struct {
	*plan.Case
	units        []float64
	bare, hedged *mat.SymDense // the covariances of the options' payoffs
}

// newHolder starts from the given units. It returns nil if the case has no listed options.
func newHolder(ctx context.Context, c *plan.Case, seed uint64, units []float64) (*holder, error) {
	if len(c.World.Listed) == 0 {
		return nil, nil
	}
	if len(units) != len(c.World.Listed) {
		return nil, errForeignCheckpoint
	}
	sample, err := c.SampleListed(ctx, seed, c.ListedVols)
	if err != nil {
		return nil, err
	}
	h := &holder{Case: c, units: slices.Clone(units), bare: c.ListedCovariance(sample.Bare), hedged: c.ListedCovariance(sample.Hedged)}
	c.Rebalance(h.units, h.bare, make([]float64, len(units)), 0) // into the limits
	return h, nil
}

// holdings returns what the sides have learned to hold, or nil if there are no listed options.
func holdings(tasks []*task) plan.Holdings {
	if tasks[0].holder == nil {
		return nil
	}
	held := plan.Holdings{}
	for _, k := range tasks {
		held[k.learner.side] = k.Holding(k.holder.units)
	}
	return held
}

// learn takes a damped Newton step. The risk's gradient in an option's units is the mean of slope × (price − payoff).
// Its Hessian is about the payoffs' covariance, times the deviation of the slopes over that of the errors.
//
// More of an option calls for another position in the stock, so with the network fixed the risk rises steeply
// either way, and the units would hardly move. At first they therefore follow the delta-hedged payoffs, which allow for
// that. The two gradients agree once the network is optimal, unless trading is costly or limited. The last steps take the true one.
func (h *holder) learn(s *Settings, step int, errors []float64, b *hedge.Batch) {
	slopeAt, slopes := objective(h.Risk).Estimate(errors).Slope, make([]float64, len(errors))
	for p, x := range errors {
		slopes[p] = slopeAt(x)
	}
	mean, deviation := stat.MeanStdDev(slopes, nil)
	rate := s.schedule(step) * min(max(60/float64(s.Steps), 0.01), 0.1) * stat.StdDev(errors, nil) / deviation
	if !(rate > 0) || math.IsInf(rate, 0) {
		return
	}
	payoffs, covariance := b.Listed, h.bare
	if float64(step) < hedgedShare*float64(s.Steps) {
		payoffs, covariance = b.Hedged, h.hedged
	}
	gain := make([]float64, len(h.units))
	for k := range gain {
		for p, x := range payoffs[k*b.Size:][:b.Size] {
			gain[k] += slopes[p] * float64(x)
		}
	}
	floats.Scale(rate/float64(b.Size), gain)
	before := slices.Clone(h.units)
	h.Rebalance(h.units, covariance, gain, rate*mean)
	// A short step lets the network keep up, and bounds the harm of a rare payoff that the pilot missed.
	if length, most := floats.Distance(h.units, before, math.Inf(1)), 0.02*h.Notional; length > most {
		for k, x := range before {
			h.units[k] = x + (h.units[k]-x)*most/length
		}
	}
}
