package instrument

import (
	"cmp"
	"fmt"
	"math"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/scratch"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Option is a series of European options on one share. Each is struck on the day
// that the one before expires, and one that outlives the claim is sold at the
// claim's maturity. They trade at their Black-Scholes price at the [ImpliedVol],
// which is that of the forward if cash dividends are to come.
//
// If there are trading dates within a contract's life, and more than one
// contract, the state is the log-return since it was struck and its years left.
type Option struct {
	Call  bool `json:"-"`
	Tenor int  `json:"tenor" required:"true"` // days to expiry, a multiple of the days between trades
	// Moneyness is the strike over the spot on the day it is struck. Zero means 1.
	Moneyness float64 `json:"moneyness"`
	Asset     int     `json:"asset,omitempty"` // counted from 0
}

func (c Option) moneyness() float64 { return cmp.Or(c.Moneyness, 1) }

// Validate implements [Instrument].
func (c Option) Validate(s Setting) error {
	switch err := s.checkAsset(c.Asset); {
	case err != nil:
		return err
	case c.Tenor < 1:
		return input.Errorf("tenor", "must be at least 1 day, not %d", c.Tenor)
	case s.Every > 0 && c.Tenor < s.Days && c.Tenor%s.Every != 0:
		return input.Errorf("tenor", "%d days is no multiple of hedge.every, %d, so the option would expire between trading dates; change one of them", c.Tenor, s.Every)
	case s.ImpliedVol != nil && s.ImpliedVol.Asset != c.Asset:
		return input.Errorf("asset", "is %d but market.implied_vol.asset is %d; options can be traded on one asset only", c.Asset, s.ImpliedVol.Asset)
	}
	return input.Between("moneyness", c.moneyness(), 0.1, 10, "the strike over the spot, so write 105% as 1.05")
}

// Terms implements [Instrument].
func (c Option) Terms(s Setting) Terms {
	name := fmt.Sprintf("put_%dd", c.Tenor)
	if c.Call {
		name = fmt.Sprintf("call_%dd", c.Tenor)
	}
	if c.moneyness() != 1 {
		name += fmt.Sprintf("_%g", c.Moneyness)
	}
	t := Terms{Name: name, Tenor: c.Tenor, Outlives: !s.CutShort, ImpliedVol: true}
	if s.Every < c.Tenor && c.Tenor < s.Days {
		t.State = []string{fmt.Sprintf("option_%dd_log_return", c.Tenor), fmt.Sprintf("option_%dd_years_left", c.Tenor)}
	}
	return t
}

// Start implements [Instrument].
func (c Option) Start(s Setting, paths int) Quoter {
	q := &optionQuoter{terms: c, setting: s, eta: -1, struck: make([]float64, paths)}
	if c.Call {
		q.eta = 1
	}
	return q
}

type optionQuoter struct {
	terms   Option
	setting Setting
	eta     float64   // 1 for a call, −1 for a put
	expiry  int       // of the live contract
	struck  []float64 // the spot when it was struck
}

func (c *optionQuoter) Quote(o Observation, q Quote) {
	s, spot := c.setting, o.Spot[c.terms.Asset]
	if o.Day < c.expiry {
		c.price(q.Price, o)
		copy(q.Proceeds, q.Price)
	} else {
		moneyness := c.terms.moneyness()
		for i, x := range spot {
			q.Proceeds[i] = max(c.eta*(x-moneyness*c.struck[i]), 0)
		}
		if o.Day == s.Days {
			copy(q.Price, q.Proceeds)
		} else {
			if c.expiry = o.Day + c.terms.Tenor; s.CutShort {
				c.expiry = min(c.expiry, s.Days)
			}
			copy(c.struck, spot)
			c.price(q.Price, o)
		}
	}
	if len(q.State) > 0 {
		vec.Div(q.State[0], spot, c.struck)
		vec.Log(q.State[0], q.State[0])
		vec.Linear(q.State[1], spot, 0, float64(c.expiry-o.Day)*s.Dt)
	}
}

// price writes η(A N(ηd₁) − C N(ηd₂)), where A and C are today's values of the
// share and the strike at expiry.
func (c *optionQuoter) price(out []float64, o Observation) {
	work := scratch.Get(4, len(out))
	defer work.Release()
	asset, cash, deviation, d := work.Rows[0], work.Rows[1], work.Rows[2], work.Rows[3]
	line, a := c.setting.Timeline(), c.terms.Asset
	years, spot := line.Years(o.Day, c.expiry), o.Spot[a]
	if dividends := line.DividendsAhead(a, o.Day, c.expiry); dividends > 0 {
		copy(asset, spot)
		spot = asset
		timeline.Drop(spot, d, dividends, c.setting.Spot[a])
	}
	vec.Linear(asset, spot, c.eta*line.Prepaid(a, o.Day, c.expiry), 0)
	vec.Linear(cash, c.struck, c.eta*c.terms.moneyness()*line.Discount(o.Day, c.expiry), 0)
	vec.Linear(deviation, o.ImpliedVol, c.eta*math.Sqrt(years), 0)
	vec.Div(d, asset, cash)
	vec.Log(d, d)
	vec.Div(d, d, deviation)
	vec.AddScaled(d, deviation, 0.5)
	vec.NormCDF(out, d)
	vec.AddScaled(d, deviation, -1)
	vec.NormCDF(d, d)
	for i, n := range out {
		out[i] = max(asset[i]*n-cash[i]*d[i], 0)
	}
}
