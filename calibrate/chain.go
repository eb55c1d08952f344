package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// ChainOptions supply what a file of option quotes lacks, and choose among its quotes.
type ChainOptions struct {
	Date time.Time // of the quotes
	Spot float64
	Rate *float64 // yearly and continuous; used only if put-call parity gives no discounts

	Root     string // such as SPXW; by default the standard one, such as SPX
	Exercise string // american or european; by default the root tells, and a table without symbols is european
	Calendar string // nyse for options listed in the United States, else weekdays

	// FirstExpiry and LastExpiry bound the expiries that are fitted. The default is two weeks to two years.
	FirstExpiry, LastExpiry time.Time

	DateFormat, Decimal, Encoding, Sheet string // as in ReadOptions
}

// Chain is one day's option quotes on one asset, with the forwards, rates and dividends that they imply.
type Chain struct {
	File     string  `json:"file"`
	Format   string  `json:"format"`
	Root     string  `json:"root"`
	American bool    `json:"american"`
	Date     string  `json:"date"` // the last session up to the quotes' date
	Calendar string  `json:"calendar"`
	Spot     float64 `json:"spot"`

	// Of the Quotes in the file, some are Used in a fit, and the rest are Dropped, by reason.
	Quotes  int            `json:"quotes"`
	Used    int            `json:"used"`
	Dropped map[string]int `json:"dropped"`

	Expiries []Expiry `json:"expiries"`
	// Curve has the zero rates that parity gives. If it is empty, Rate is the given one.
	Curve     []timeline.Point    `json:"curve"`
	Rate      *float64            `json:"rate,omitempty"`
	Dividends []timeline.Dividend `json:"dividends"`

	Options  ChainOptions `json:"-"` // that it was read with
	Warnings []string     `json:"-"`

	otherRoots []string
	sessions   []time.Time       // from Date, at 0, to the last expiry
	line       timeline.Timeline // with the rates, but not the dividends
	payments   []payment
}

// Expiry is the options of a chain that expire on one date.
type Expiry struct {
	Expiry   string  `json:"expiry"`
	Sessions int     `json:"sessions"`
	Forward  float64 `json:"forward"`
	Discount float64 `json:"discount"`
	Smile    []Quote `json:"smile"` // the quotes that are fitted, by strike

	years  float64 // actual days over 365
	quotes []pricefile.Quote
}

// Quote is an option's prices, and their Black-Scholes volatilities for actual days over 365.
type Quote struct {
	Type   string  `json:"type"` // call or put
	Strike float64 `json:"strike"`
	Bid    float64 `json:"bid"`
	Ask    float64 `json:"ask"`
	BidVol float64 `json:"bid_vol"` // zero if the bid is below the option's least value
	MidVol float64 `json:"mid_vol"`
	AskVol float64 `json:"ask_vol"`
}

// Why a quote is not fitted, beyond the reader's reasons.
const (
	expired      = "expired"
	otherExpiry  = "other_expiry"
	noBid        = "no_bid"
	inTheMoney   = "in_the_money"
	farWing      = "far_wing"
	noVolatility = "no_volatility"
)

const maxExpiryYears = 30

var errUnread = input.Errorf("chain", "has not been read; call ReadChain")

func (o ChainOptions) validate() error {
	switch calendars := []string{timeline.Weekdays, timeline.NYSE, timeline.EveryDay}; {
	case !(o.Spot >= 0 && o.Spot < 1e12):
		return input.Errorf("-spot", "is %g; give the asset's price", o.Spot)
	case o.Rate != nil && !(math.Abs(*o.Rate) < 1):
		return input.Errorf("-rate", "is %g; it is yearly, so write 2%% as 0.02", *o.Rate)
	case !slices.Contains([]string{"", "american", "european"}, o.Exercise):
		return input.Unknown("-exercise", "style of exercise", o.Exercise, []string{"american", "european"})
	case !slices.Contains(append(calendars, ""), o.Calendar):
		return input.Unknown("-calendar", "calendar", o.Calendar, calendars)
	}
	return nil
}

// ReadChain reads Cboe's or yfinance's export of an option chain, or a table of expiry, strike, type, bid
// and ask, from the kinds of file that [ReadPrices] takes. An error names by its command-line flag the option that is needed.
func ReadChain(path string, o ChainOptions) (*Chain, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	file, err := pricefile.OpenChain(path, pricefile.Options{DateFormat: o.DateFormat, Decimal: o.Decimal, Encoding: o.Encoding, Sheet: o.Sheet})
	if err != nil {
		return nil, err
	}
	o.Date, o.FirstExpiry, o.LastExpiry = midnight(o.Date), midnight(o.FirstExpiry), midnight(o.LastExpiry)
	s, err := file.Select(o.Root, o.Date)
	switch {
	case errors.Is(err, pricefile.ErrRoot):
		return nil, input.Errorf(path, "%v with -root", err)
	case errors.Is(err, pricefile.ErrDate):
		return nil, input.Errorf(path, "%v with -date", err)
	case err != nil:
		return nil, input.Errorf(path, "%v", err)
	}
	c := &Chain{
		File: path, Format: file.Format, Root: s.Root, otherRoots: s.Others, Spot: cmp.Or(o.Spot, s.Spot),
		American: o.Exercise == "american" || o.Exercise == "" && file.American(s.Root),
		Calendar: cmp.Or(o.Calendar, timeline.Weekdays), Quotes: len(file.Quotes), Dropped: s.Dropped,
		Curve: []timeline.Point{}, Dividends: []timeline.Dividend{}, Options: o,
	}
	if file.Listed && o.Calendar == "" {
		c.Calendar = timeline.NYSE
	}
	date := cmp.Or(o.Date, s.Date)
	if err := c.checkGiven(date, o.Rate, s.Quotes); err != nil {
		return nil, err
	}
	if err := c.group(date, s.Quotes); err != nil {
		return nil, err
	}
	if err := c.findForwards(o); err != nil {
		return nil, err
	}
	if err := c.chooseSmiles(o.FirstExpiry, o.LastExpiry); err != nil {
		return nil, err
	}
	return c, nil
}

// checkGiven names at once all that the file and the options lack.
func (c *Chain) checkGiven(date time.Time, rate *float64, quotes []pricefile.Quote) error {
	var needs []string
	if date.IsZero() {
		needs = append(needs, "-date, the day of the quotes")
	}
	if c.Spot == 0 {
		needs = append(needs, "-spot, the asset's price")
	}
	switch oneType := !slices.ContainsFunc(quotes, func(q pricefile.Quote) bool { return q.Call != quotes[0].Call }); {
	case rate != nil:
	case oneType:
		needs = append(needs, "-rate, since put-call parity needs both calls and puts")
	case c.American:
		needs = append(needs, "-rate, since put-call parity gives none for American options (if these are not, give -exercise european)")
	}
	if len(needs) > 0 {
		return input.Errorf(c.File, "does not say enough; give %s", strings.Join(needs, "; and "))
	}
	return nil
}

// group sorts the live quotes into expiries. A date that is no session stands for the session before.
func (c *Chain) group(date time.Time, quotes []pricefile.Quote) error {
	last := quotes[len(quotes)-1]
	if last.Expiry.After(date.AddDate(maxExpiryYears, 0, 0)) {
		return input.Errorf(c.File, "line %d: the expiry %s is over %d years after %s; correct the row, or -date", last.Line, day(last.Expiry), maxExpiryYears, day(date))
	}
	if err := c.listSessions(date, last.Expiry); err != nil {
		return err
	}
	for _, q := range quotes {
		n, found := slices.BinarySearchFunc(c.sessions, q.Expiry, time.Time.Compare)
		if !found {
			n--
		}
		if n < 1 {
			c.Dropped[expired]++
			continue
		}
		if len(c.Expiries) == 0 || c.Expiries[len(c.Expiries)-1].Sessions != n {
			c.Expiries = append(c.Expiries, Expiry{Expiry: day(c.sessions[n]), Sessions: n, Smile: []Quote{}, years: c.years(n)})
		}
		e := &c.Expiries[len(c.Expiries)-1]
		if len(e.quotes) > 0 && !e.quotes[0].Expiry.Equal(q.Expiry) {
			return input.Errorf(c.File, "line %d: the expiry %s is no session of the calendar %s; give another -calendar", q.Line, day(q.Expiry), c.Calendar)
		}
		e.quotes = append(e.quotes, q)
	}
	if len(c.Expiries) == 0 {
		return input.Errorf(c.File, "every option has expired by %s, the last on %s; give the -date of the quotes", day(date), day(last.Expiry))
	}
	return nil
}

// listSessions starts from the last one up to a date.
func (c *Chain) listSessions(date, last time.Time) error {
	const longestClosure = 7 // days
	var schedule *timeline.Schedule
	var refusal error
	for back := 0; schedule == nil; back++ {
		if back > longestClosure {
			return input.Errorf("", "%v; check -date and -calendar", refusal)
		}
		var err error
		c.Date = day(date.AddDate(0, 0, -back))
		schedule, err = timeline.NewSchedule(timeline.Terms{Date: timeline.Date(c.Date), Calendar: c.Calendar})
		refusal = cmp.Or(refusal, err)
	}
	for n := 0; n == 0 || c.sessions[n-1].Before(last); n++ {
		session, _ := time.Parse(time.DateOnly, string(schedule.Date(n))) // it is written so
		c.sessions = append(c.sessions, session)
	}
	return nil
}

// years is the actual days to a session, over 365.
func (c *Chain) years(session int) float64 {
	return c.sessions[session].Sub(c.sessions[0]).Hours() / (24 * 365)
}

func day(t time.Time) string { return t.Format(time.DateOnly) }

func (c *Chain) warn(code warning.Code, format string, args ...any) {
	c.Warnings = append(c.Warnings, code.Say(format, args...))
}

// warningsBeside adds to the chain's warnings those about a history that is fitted with it.
func (c *Chain) warningsBeside(d Data) []string {
	warnings := slices.Clone(c.Warnings)
	say := func(remedy, format string, args ...any) []string {
		return append(warnings, warning.ChainDate.SayWith(remedy, format, args...))
	}
	switch {
	case d.LastDate > c.Date:
		return say("Give -to "+c.Date+".", "the prices run to %s, so the fit has seen what came after the quotes.", d.LastDate)
	case d.LastDate < day(c.sessions[0].AddDate(0, 0, -5)):
		return say("Give prices up to "+c.Date+".", "the prices end on %s, so the fit knows nothing of the days before the quotes.", d.LastDate)
	case math.Abs(math.Log(d.LastPrice/c.Spot)) > 0.2:
		return say("Check that both are of one asset.", "the prices end at %.8g, but the chain's spot is %.8g.", d.LastPrice, c.Spot)
	}
	return warnings
}

// DaysPerYear is the usual count of sessions in a year of the chain's calendar.
func (c *Chain) DaysPerYear() int {
	return cmp.Or(map[string]int{timeline.NYSE: 252, timeline.EveryDay: 365}[c.Calendar], 260)
}

// String says what was read, and what was left out.
func (c *Chain) String() string {
	reasons := map[string]string{
		pricefile.OtherRoot: "of another root (" + strings.Join(c.otherRoots, ", ") + "; see -root)", pricefile.OtherDate: "of another date",
		pricefile.NoAsk: "with no ask", pricefile.Crossed: "with the bid above the ask", pricefile.Repeated: "repeated", expired: "expired",
		otherExpiry: "of other expiries (see -first-expiry and -last-expiry)", noBid: "with no bid", inTheMoney: "in the money",
		farWing: fmt.Sprintf("within %g of a delta of 0 or 1", leastDelta), noVolatility: "at a price that no volatility gives",
	}
	var dropped []string
	for _, reason := range slices.Sorted(maps.Keys(c.Dropped)) {
		dropped = append(dropped, fmt.Sprintf("%d %s", c.Dropped[reason], reasons[reason]))
	}
	style := "European"
	if c.American {
		style = "American"
	}
	return fmt.Sprintf("%s: %s options on %s, spot %.8g, calendar %s.\nUsed %d of %d quotes in %s. Dropped: %s.",
		c.File, strings.TrimSpace(style+" "+c.Root), c.Date, c.Spot, c.Calendar, c.Used, c.Quotes, c.Format, cmp.Or(strings.Join(dropped, ", "), "none"))
}
