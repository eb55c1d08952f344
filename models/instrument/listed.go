package instrument

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Listed is a European option on one share, held as a static hedge: it is bought at the ask or sold at
// the bid on day 0, and kept to its expiry. Each side learns one number for it, the units to hold.
// It has no price after day 0, so a world keeps it apart from the instruments that are traded.
type Listed struct {
	Call   bool    `json:"-"`
	Strike float64 `json:"strike" required:"true"`
	Days   int     `json:"days" required:"true" date:"expiry"` // no later than the claim's maturity
	// A configuration that gives neither of these takes them from market.chain.
	Bid   *float64 `json:"bid"`
	Ask   *float64 `json:"ask"`
	Asset int      `json:"asset,omitempty"` // counted from 0
	// Limit has the least and the most to hold, for each share of the claim's notional. Nil means ±2, or the stock's automatic limit.
	Limit *[2]float64 `json:"-"`
}

// Type is "call" or "put".
func (c Listed) Type() string {
	if c.Call {
		return "call"
	}
	return "put"
}

// Range returns the limits in notionals. An option with no bid cannot be sold.
func (c Listed) Range() (lower, upper float64) {
	limit := cmp.Or(c.Limit, &[2]float64{-2, 2})
	if *c.Bid == 0 {
		return max(limit[0], 0), limit[1]
	}
	return limit[0], limit[1]
}

// Premium is what so many units cost on day 0. A sale has negative units, and a negative cost.
func (c Listed) Premium(units float64) float64 { return max(units**c.Ask, units**c.Bid) }

// Payoff is what one unit pays at expiry.
func (c Listed) Payoff(spot float64) float64 {
	if c.Call {
		return max(spot-c.Strike, 0)
	}
	return max(c.Strike-spot, 0)
}

// Validate implements [Instrument].
func (c Listed) Validate(s Setting) error {
	switch err := s.checkAsset(c.Asset); {
	case err != nil:
		return err
	case !(c.Strike > 0) || math.IsInf(c.Strike, 0):
		return input.Errorf("strike", "must be a positive price, not %g", c.Strike)
	case c.Days < 1 || c.Days > s.Days:
		return input.Errorf("", "expires on day %d; a listed option is held to its expiry, which must be from day 1 to the claim's, day %d", c.Days, s.Days)
	case c.Bid == nil || c.Ask == nil:
		return input.Errorf("", "needs both a bid and an ask; give the two, or neither and market.chain")
	case !(*c.Ask > 0 && *c.Ask < 1e12):
		return input.Errorf("ask", "must be a positive price, for one share, not %g", *c.Ask)
	case !(*c.Bid >= 0 && *c.Bid <= *c.Ask):
		return input.Errorf("bid", "is %g; give a price from 0 to the ask, %g", *c.Bid, *c.Ask)
	}
	if lower, upper := c.Range(); !(lower <= upper && lower < 1e9 && upper > -1e9) {
		return input.Errorf("limit", "leaves no number of units to hold; give a positive number, [lower, upper] in that order, or none")
	}
	return nil
}

// Terms implements [Instrument]. After an expiry before the claim's, the state is what the option paid, over its strike.
func (c Listed) Terms(s Setting) Terms {
	t := Terms{Name: s.name(fmt.Sprintf("listed_%s_%s_%dd", c.Type(), strconv.FormatFloat(c.Strike, 'f', -1, 64), c.Days), c.Asset), Tenor: c.Days}
	if c.Days < s.Days {
		t.State = []string{t.Name + "_paid"}
	}
	return t
}

// Start implements [Instrument]. It returns nil, as there is nothing to quote.
func (Listed) Start(Setting, int) Quoter { return nil }
