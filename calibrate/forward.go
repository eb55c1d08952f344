package calibrate

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/timeline"
)

const (
	twoWeeks = 14.0 / 365 // a shorter discount is noise, and a shorter smile is that of a few known events
	// maxRateError is the largest standard error of a rate that joins the curve.
	maxRateError = 0.005
	// leastGap is the share of the spot by which a forward must be out to earn a warning.
	leastGap = 1e-3
)

// pair is a call and a put at one strike. Parity says that call − put = discount × (forward − strike).
type pair struct{ strike, difference, halfSpread float64 }

// payment is a dividend's session, and its value today.
type payment struct {
	session int
	value   float64
}

// pairs returns those with two bids, nearest the money first.
func (e *Expiry) pairs() (pairs []pair) {
	for i, call := range e.quotes[1:] {
		if put := e.quotes[i]; put.Strike == call.Strike && put.Bid > 0 && call.Bid > 0 {
			pairs = append(pairs, pair{put.Strike, (call.Bid + call.Ask - put.Bid - put.Ask) / 2, (call.Ask - call.Bid + put.Ask - put.Bid) / 2})
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(math.Abs(a.difference), math.Abs(b.difference)) })
	return pairs
}

// regress fits parity to the strikes within 10% of the spot, or else to the five nearest the money. Stale pairs, which
// miss the line by more than their spreads, are left out, the worst first. The discount's standard error is infinite if it is unknown.
func regress(pairs []pair, spot float64) (forward, discount, se float64) {
	near := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return math.Abs(p.strike/spot-1) > 0.1 })
	if len(near) < 5 {
		near = slices.Clone(pairs[:min(len(pairs), 5)])
	}
	if len(near) < 3 {
		return 0, 0, math.Inf(1)
	}
	for least := max(3, len(near)*3/4); ; {
		n := len(near)
		x, y, miss, excess := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		for i, p := range near {
			x[i], y[i] = p.strike, p.difference
		}
		level, slope := stat.LinearRegression(x, y, nil, false)
		for i, p := range near {
			miss[i] = y[i] - level - slope*x[i]
			excess[i] = math.Abs(miss[i]) - p.halfSpread
		}
		worst := floats.MaxIdx(excess)
		if excess[worst] <= 0 || n == least {
			return -level / slope, -slope, math.Sqrt(floats.Dot(miss, miss) / float64((n-2)*(n-1)) / stat.Variance(x, nil))
		}
		near = slices.Delete(near, worst, worst+1)
	}
}

// findForwards sets each expiry's forward and discount, and then the spot and the dividends that agree with them.
func (c *Chain) findForwards(o ChainOptions) error {
	for i := range c.Expiries {
		e := &c.Expiries[i]
		forward, discount, se := regress(e.pairs(), c.Spot)
		if rate := -math.Log(discount) / e.years; !c.American && e.years >= twoWeeks && se < maxRateError*e.years*discount && math.Abs(rate) < 1 && forward > 0 {
			e.Forward, e.Discount = forward, discount
			c.Curve = append(c.Curve, timeline.Point{Date: timeline.Date(e.Expiry), Rate: rounded(rate, 6)})
		}
	}
	if err := c.settleRates(o.Rate); err != nil {
		return err
	}
	var quoted []*Expiry
	var assumed []string
	for i := range c.Expiries {
		e := &c.Expiries[i]
		if e.Discount == 0 {
			e.Discount = c.discount(e.Sessions)
			e.Forward = nearForward(e.pairs(), e.Discount)
		}
		if e.Forward > 0 {
			quoted = append(quoted, e)
		} else {
			assumed = append(assumed, e.Expiry)
		}
	}
	if len(quoted) > 0 {
		if err := c.settleSpot(quoted[0], o.Spot != 0); err != nil {
			return err
		}
		c.implyDividends(quoted)
	}
	for i := range c.Expiries {
		if e := &c.Expiries[i]; e.Forward <= 0 {
			asset, _ := c.legs(e.Sessions)
			e.Forward = asset / e.Discount
		}
	}
	if len(assumed) > 0 {
		c.warn(warning.NoParity, "no strike has bids for both a call and a put on %s, so the forward there takes the spot as exact, and counts no dividend that other expiries do not show.", strings.Join(assumed, ", "))
	}
	return nil
}

// settleRates falls back on the given rate if parity gave no curve.
func (c *Chain) settleRates(given *float64) (err error) {
	switch negative := slices.IndexFunc(c.Curve, func(p timeline.Point) bool { return p.Rate < -0.01 }); {
	case negative >= 0:
		c.warn(warning.AmericanQuotes, "parity gives a rate of %.1f%% to %s, as it does for American options. If they are, give -exercise american and -rate.",
			100*c.Curve[negative].Rate, c.Curve[negative].Date)
	case len(c.Curve) > 0:
	case given == nil:
		return input.Errorf(c.File, "put-call parity gives no rate to within %g%% for any expiry of two weeks or more; give -rate", 100*maxRateError)
	default:
		c.Rate, c.line.Rate = new(*given), *given
	}
	if c.American {
		c.warn(warning.AmericanQuotes, "these options can be exercised early, and are fitted as if they could not. The rate is the given one, forwards come from the strikes nearest the money, "+
			"and quotes out of the money are preferred. At distant expiries the forwards are still too low, and the volatilities too high.")
	}
	terms := timeline.Terms{Date: timeline.Date(c.Date), Calendar: c.Calendar}
	if len(c.Curve) > 0 {
		terms.Curve = c.Curve
	}
	c.line.Dt = 1 / float64(c.DaysPerYear())
	c.line.Schedule, err = timeline.NewSchedule(terms)
	return err
}

func (c *Chain) discount(session int) float64 { return c.line.Discount(0, session) }

// nearForward is the median forward of the three pairs nearest the money, or zero if there are none.
func nearForward(pairs []pair, discount float64) float64 {
	var forwards []float64
	for _, p := range pairs[:min(len(pairs), 3)] {
		forwards = append(forwards, p.strike+p.difference/discount)
	}
	if len(forwards) == 0 {
		return 0
	}
	slices.Sort(forwards)
	return (forwards[len(forwards)/2] + forwards[(len(forwards)-1)/2]) / 2
}

// settleSpot replaces a spot that was taken at another time than the quotes. A share delivered on the first
// expiry cannot be worth more than the spot, and within two weeks an index pays too little to make it worth much less.
func (c *Chain) settleSpot(first *Expiry, given bool) error {
	implied := rounded(first.Forward*first.Discount, 7)
	switch gap := implied/c.Spot - 1; {
	case gap > 0.1 || gap < -0.1-0.1*first.years:
		return input.Errorf(c.File, "its options of %s imply a spot near %.6g, not %.8g; give the -spot of these quotes", first.Expiry, implied, c.Spot)
	case gap > leastGap:
		c.Warnings = append(c.Warnings, warning.StaleSpot.SayWith("", "the options of %s imply a spot of at least %.7g, which is used in place of %.8g.", first.Expiry, implied, c.Spot))
		c.Spot = implied
	case gap > leastGap/10:
		c.Spot = implied
	case gap < -leastGap && !given && !c.American && first.years <= twoWeeks:
		c.warn(warning.StaleSpot, "the options of %s imply a spot of %.7g, which is used in place of the file's %.8g.", first.Expiry, implied, c.Spot)
		c.Spot = implied
	}
	return nil
}

// implyDividends finds the cash that makes a share's value for later delivery, forward × discount, fall as quoted.
// Noise can make that value rise, so it is replaced by the falling sequence that is nearest in its worst error.
// Ex-dates are unknown: the cash between two expiries is paid half way, or quarterly if they are far apart.
func (c *Chain) implyDividends(quoted []*Expiry) {
	const quarter = 65 // sessions
	values := make([]float64, len(quoted))
	for i, e := range quoted {
		values[i] = e.Forward * e.Discount
	}
	left, from, worst, at := c.Spot, 0, 0.0, ""
	for i, e := range quoted {
		if cash := left - (slices.Min(values[:i+1])+slices.Max(values[i:]))/2; cash > c.Spot*leastGap/10 {
			span := e.Sessions - from
			parts := (span + quarter - 1) / quarter
			for k := range parts {
				n := from + 1 + span*(2*k+1)/(2*parts)
				amount := rounded(cash/float64(parts)/c.discount(n), 5)
				c.Dividends = append(c.Dividends, timeline.Dividend{Date: timeline.Date(day(c.sessions[n])), Amount: amount})
				c.payments = append(c.payments, payment{n, amount * c.discount(n)})
			}
			left -= cash
		}
		if gap := math.Abs(left/values[i] - 1); gap > worst {
			worst, at = gap, e.Expiry
		}
		from = e.Sessions
	}
	if worst > leastGap {
		remedy := "Some quotes may be stale."
		if c.Rate != nil {
			remedy = "Check -rate."
		}
		c.Warnings = append(c.Warnings, warning.ForwardGap.SayWith(remedy, "the forwards rise faster than interest, so the market's forward misses that of %s by %.2f%%.", at, 100*worst))
	}
}

// legs returns today's value of a share delivered on a session. It also returns the part of the dividends until then
// that acts as a higher strike rather than a lower spot: each counts by how late it comes (Bos and Vandermark, 2002).
func (c *Chain) legs(session int) (asset, late float64) {
	asset = c.Spot
	for _, d := range c.payments {
		if d.session <= session {
			asset, late = asset-d.value, late+d.value*float64(d.session)/float64(session)
		}
	}
	return asset, late
}

// rounded keeps so many significant digits, so that what is fitted is what a file shows.
func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it reads its own output
	return x
}
