package calibrate

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/market"
)

// The models that can be fitted to a chain, named as in a configuration.
const (
	Heston   = "heston"
	Bates    = "bates"
	LocalVol = "local_vol"
)

const (
	leastDelta = 0.05 // further out, a tick is worth several volatility points
	// poorFit is the error, in volatility points, above which a fit that also misses most spreads has a warning.
	poorFit = 1.0
)

// chooseSmiles picks the quotes to fit: those with a bid that are out of the money, but not far. An expiry
// of one type keeps those in the money too, unless they are American puts, which hold the most for early exercise.
func (c *Chain) chooseSmiles(first, last time.Time) error {
	wanted := func(e Expiry) bool {
		date := c.sessions[e.Sessions]
		return !date.Before(first) && (last.IsZero() || !date.After(last))
	}
	usual := func(e Expiry) bool {
		return wanted(e) && (!first.IsZero() || e.years >= twoWeeks) && (!last.IsZero() || e.years <= 2)
	}
	chosen := wanted
	if slices.ContainsFunc(c.Expiries, usual) {
		chosen = usual
	}
	for i := range c.Expiries {
		e := &c.Expiries[i]
		if !chosen(*e) {
			c.Dropped[otherExpiry] += len(e.quotes)
			continue
		}
		bothTypes := slices.ContainsFunc(e.quotes, func(q pricefile.Quote) bool { return q.Call != e.quotes[0].Call })
		for _, q := range e.quotes {
			switch {
			case (bothTypes || c.American && !q.Call) && q.Call != (q.Strike >= e.Forward):
				c.Dropped[inTheMoney]++
			case q.Bid == 0:
				c.Dropped[noBid]++
			default:
				c.addToSmile(e, q)
			}
		}
	}
	if c.Used == 0 {
		return input.Errorf("", "%v\nNo quote is left to fit; check -date, -spot and the expiries", c)
	}
	return nil
}

func (c *Chain) addToSmile(e *Expiry, raw pricefile.Quote) {
	q := Quote{Type: "put", Strike: raw.Strike, Bid: raw.Bid, Ask: raw.Ask}
	if raw.Call {
		q.Type = "call"
	}
	q.BidVol, q.MidVol, q.AskVol = e.volatility(q, q.Bid), e.volatility(q, (q.Bid+q.Ask)/2), e.volatility(q, q.Ask)
	switch {
	case q.MidVol == 0 || q.AskVol == maxVolatility:
		c.Dropped[noVolatility]++
	case distuv.UnitNormal.CDF(-math.Abs(e.d1(q))) < leastDelta:
		c.Dropped[farWing]++
	default:
		e.Smile = append(e.Smile, q)
		c.Used++
	}
}

func (e *Expiry) d1(q Quote) float64 {
	deviation := q.MidVol * math.Sqrt(e.years)
	return math.Log(e.Forward/q.Strike)/deviation + deviation/2
}

// black prices an option from today's values of the share and the strike, and the total variance.
func black(call bool, asset, cash, variance float64) float64 {
	return market.BlackScholes{Sigma: math.Sqrt(variance)}.Price(market.Vanilla{Call: call, Spot: asset, Strike: cash, Years: 1})
}

const maxVolatility = 10

// volatility inverts Black's formula by bisection. A price beyond its range gives zero or maxVolatility.
func (e *Expiry) volatility(q Quote, price float64) float64 {
	at := func(sigma float64) float64 {
		return black(q.Type == "call", e.Forward*e.Discount, q.Strike*e.Discount, sigma*sigma*e.years)
	}
	low, high := 0.0, float64(maxVolatility)
	if !(price > at(low)) {
		return 0
	}
	for range 40 {
		if middle := (low + high) / 2; at(middle) < price {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// ChainResult is one or more models fitted to the same quotes.
type ChainResult struct {
	Chain       *Chain               `json:"chain"`
	DaysPerYear int                  `json:"days_per_year"`
	Fits        map[string]*SmileFit `json:"fits"`
	Ranking     []string             `json:"ranking"` // the models by their error, least first
	Warnings    []string             `json:"warnings"`
}

// SmileFit is the market whose risk-neutral prices are nearest a chain's mid quotes.
type SmileFit struct {
	// Market's drift is not fitted, since quotes say nothing of it. It is the rate: see [Chain.Drift].
	Market market.Market `json:"params"`
	// RMSE and MaxError are in volatility points, against the mid quotes.
	RMSE         float64 `json:"rmse"`
	MaxError     float64 `json:"max_error"`
	WithinSpread float64 `json:"within_spread"` // the share of quotes that the model prices from bid to ask
	// Volatility has the model's implied volatilities, in the shape of the expiries' smiles.
	Volatility [][]float64 `json:"volatility"`
	Estimates  []Estimate  `json:"-"` // the fitted parameters; a table has none
	Warnings   []string    `json:"-"`
}

// smile is an expiry's quotes as a model sees them. Its time is in sessions, as the simulation's is.
type smile struct {
	*Expiry
	index int // among the chain's expiries
	time  float64
	asset float64   // today's value of the share's leg
	cash  []float64 // and of each strike's
	vega  []float64
}

// smiles returns the expiries that have quotes to fit. With cash, the legs allow for dividends that are paid in cash;
// without, they are those of Black's formula.
func (c *Chain) smiles(daysPerYear int, cash bool) (smiles []smile) {
	for i := range c.Expiries {
		e := &c.Expiries[i]
		asset, late := c.legs(e.Sessions)
		if !cash {
			late = 0
		}
		s := smile{Expiry: e, index: i, time: float64(e.Sessions) / float64(daysPerYear), asset: asset + late}
		for _, q := range e.Smile {
			s.cash = append(s.cash, q.Strike*e.Discount+late)
			s.vega = append(s.vega, e.Forward*e.Discount*distuv.UnitNormal.Prob(e.d1(q))*math.Sqrt(e.years))
		}
		if len(e.Smile) > 0 {
			smiles = append(smiles, s)
		}
	}
	return smiles
}

// miss is a price's distance from quote j's mid, in volatility to first order.
func (s smile) miss(j int, price float64) float64 {
	return (price - (s.Smile[j].Bid+s.Smile[j].Ask)/2) / s.vega[j]
}

// atTheMoney is the total variance of the quote nearest the forward.
func (s smile) atTheMoney() float64 {
	q := slices.MinFunc(s.Smile, func(a, b Quote) int { return cmp.Compare(math.Abs(a.Strike-s.Forward), math.Abs(b.Strike-s.Forward)) })
	return square(q.MidVol) * s.years
}

// Typical returns the fitted expiry that is nearest 60 sessions.
func (c *Chain) Typical() Expiry {
	fitted := slices.DeleteFunc(slices.Clone(c.Expiries), func(e Expiry) bool { return len(e.Smile) == 0 })
	return slices.MinFunc(fitted, func(a, b Expiry) int {
		return cmp.Compare(square(float64(a.Sessions-60)), square(float64(b.Sessions-60)))
	})
}

// Drift is the yearly growth that earns the interest to the [Chain.Typical] expiry, and so no premium for risk.
func (c *Chain) Drift(daysPerYear int) float64 {
	e := c.Typical()
	return rounded(-math.Log(e.Discount)*float64(daysPerYear)/float64(e.Sessions), 4)
}

// RunChain fits Heston, Bates, LocalVol or all three to a chain from [ReadChain], by least squares in implied volatility.
// A DaysPerYear of zero means the chain's own. When all are asked for, one that has too few quotes is left out with a warning.
func RunChain(ctx context.Context, c *Chain, s Settings) (*ChainResult, error) {
	names := []string{Heston, Bates, LocalVol}
	switch {
	case c == nil || c.sessions == nil:
		return nil, errUnread
	case slices.Contains(names, s.Model):
		names = []string{s.Model}
	case slices.Contains(models(), s.Model):
		return nil, input.Errorf("model", "%s is fitted to a history; give -prices too, or fit heston, bates or local_vol to the chain", s.Model)
	case s.Model != "" && s.Model != "all":
		return nil, input.Unknown("model", "model to fit to a chain", s.Model, append(names, "all"))
	}
	if err := (Settings{DaysPerYear: s.DaysPerYear}).Validate(); err != nil {
		return nil, err
	}
	r := &ChainResult{Chain: c, DaysPerYear: cmp.Or(s.DaysPerYear, c.DaysPerYear()), Fits: map[string]*SmileFit{}, Warnings: append([]string{}, c.Warnings...)}
	var refusal error
	for i, name := range names {
		if s.Progress != nil {
			s.Progress(name, i, len(names))
		}
		fit, err := c.fit(ctx, name, r.DaysPerYear)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			refusal = cmp.Or(refusal, err)
			r.Warnings = append(r.Warnings, warning.NotFitted.Say("%v", err))
			continue
		}
		r.Fits[name], r.Ranking, r.Warnings = fit, append(r.Ranking, name), append(r.Warnings, fit.Warnings...)
	}
	if len(r.Ranking) == 0 {
		return nil, refusal
	}
	slices.SortStableFunc(r.Ranking, func(a, b string) int { return cmp.Compare(r.Fits[a].RMSE, r.Fits[b].RMSE) })
	return r, nil
}

func (c *Chain) fit(ctx context.Context, name string, daysPerYear int) (*SmileFit, error) {
	if need := map[string]int{Heston: len(hestonBoxes), Bates: len(batesBoxes), LocalVol: 3}[name]; c.Used < need {
		return nil, input.Errorf(name, "too few quotes: it needs at least %d and %d are left to fit; give more strikes or expiries", need, c.Used)
	}
	smiles, fit := c.smiles(daysPerYear, name != LocalVol), &SmileFit{}
	var prices [][]float64
	if name == LocalVol {
		table := c.localVol(fitSurface(ctx, smiles), daysPerYear)
		fit.Market, prices = table, c.tablePrices(table, smiles, daysPerYear)
	} else {
		prices = fit.stochastic(ctx, name, smiles, c.Drift(daysPerYear))
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err := fit.Market.Validate(); err != nil {
		return nil, input.Errorf(name, "the fit is outside the model's range (%v); check -date, -spot and the quotes' units", err)
	}
	fit.Volatility = slices.Repeat([][]float64{{}}, len(c.Expiries))
	var squares, within float64
	for i, s := range smiles {
		for j, q := range s.Smile {
			sigma := s.volatility(q, prices[i][j])
			miss := 100 * math.Abs(sigma-q.MidVol)
			fit.Volatility[s.index], fit.MaxError, squares = append(fit.Volatility[s.index], sigma), max(fit.MaxError, miss), squares+miss*miss
			if sigma >= q.BidVol && sigma <= q.AskVol {
				within++
			}
		}
	}
	fit.RMSE, fit.WithinSpread = math.Sqrt(squares/float64(c.Used)), within/float64(c.Used)
	if fit.RMSE > poorFit && fit.WithinSpread < 0.5 {
		fit.Warnings = append(fit.Warnings, warning.PoorFit.SayWith("Try another -model, or fewer expiries with -first-expiry and -last-expiry.",
			"%s: it misses the quotes by %.1f volatility points, and prices %.0f%% within their spreads.", name, fit.RMSE, 100*fit.WithinSpread))
	}
	return fit, nil
}
