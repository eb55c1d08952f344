package book

import (
	"math"
	"time"

	"github.com/deephedge-go/deephedge/models/timeline"
)

// Cash is what has come in, less what has gone out, by its source.
type Cash struct {
	Premiums    float64 `json:"premiums"`
	Fills       float64 `json:"fills"`
	Fees        float64 `json:"fees"`
	Dividends   float64 `json:"dividends"`
	Settlements float64 `json:"settlements"` // payoffs, rebates and coupons
	Interest    float64 `json:"interest"`
}

func (c Cash) total() float64 {
	return c.Premiums + c.Fills + c.Fees + c.Dividends + c.Settlements + c.Interest
}

// carry is what holding cash and shares pays: the market's rates and dividends, past ones included.
type carry struct {
	timeline.Terms
	rate, yield float64
}

// overnight is the zero rate from a date to the next: that of the curve's first point after it, if there is a curve.
func (c carry) overnight(date string) float64 {
	for _, p := range c.Curve {
		if string(p.Date) > date {
			return p.Rate
		}
	}
	return c.rate
}

// cash keeps the account from the first trade or fill, a calendar day at a time. Each night the balance earns
// e^(r/365) − 1, and the shares e^(q/365) − 1 of their last close. They are paid a dividend if held into its ex-date.
func (c carry) cash(f *facts, trades []followed) (cash Cash) {
	premiums, settlements, dividends := map[string]float64{}, map[string]float64{}, map[string]float64{}
	for _, t := range trades {
		premiums[string(t.Traded)] -= t.Quantity * t.Premium
		for _, p := range t.paid {
			settlements[p.date] += p.amount
		}
	}
	for _, d := range c.Dividends {
		dividends[string(d.Date)] += d.Amount
	}
	held, fills := 0.0, f.fills
	for t := timeOf(f.first()); ; t = t.Add(24 * time.Hour) {
		date := dateOf(t)
		cash.Premiums += premiums[date]
		cash.Settlements += settlements[date]
		cash.Dividends += held * dividends[date]
		for ; len(fills) > 0 && fills[0].Date.Equal(t); fills = fills[1:] {
			held += fills[0].Quantity
			cash.Fills -= fills[0].Quantity * fills[0].Price
			cash.Fees -= fills[0].Fee
		}
		if date == f.date() {
			return cash
		}
		row, _ := f.row(date)
		cash.Interest += cash.total() * math.Expm1(c.overnight(date)/365)
		cash.Dividends += held * f.prices.Close[row] * math.Expm1(c.yield/365)
	}
}

// returns gives the log-returns of the prices, without the drops for cash dividends, which no filter may see.
func (c carry) returns(f *facts) []float64 {
	returns := f.prices.LogReturns()
	for _, d := range c.Dividends {
		if row, found := f.row(string(d.Date)); found && row > 0 {
			returns[row-1] = math.Log(math.Exp(returns[row-1]) + d.Amount/f.prices.Close[row-1])
		}
	}
	return returns
}
