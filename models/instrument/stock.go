package instrument

import (
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Stock is one share of an asset. Its yield buys more of it until the next trading
// date, so a share held for τ years brings in S e^(qτ). Its cash dividends go to the bank.
type Stock struct {
	Asset int `json:"asset,omitempty"` // counted from 0
}

// Validate implements [Instrument].
func (k Stock) Validate(s Setting) error { return s.checkAsset(k.Asset) }

// Terms implements [Instrument].
func (k Stock) Terms(s Setting) Terms { return Terms{Name: s.name("stock", k.Asset)} }

// Start implements [Instrument].
func (k Stock) Start(s Setting, paths int) Quoter {
	q := &stockQuoter{asset: k.Asset, line: s.Timeline()}
	if q.line.PaysCash(k.Asset) {
		return &payingQuoter{q, make([]float64, paths)}
	}
	return q
}

type stockQuoter struct {
	asset, last int
	line        timeline.Timeline
}

func (k *stockQuoter) Quote(o Observation, q Quote) {
	copy(q.Price, o.Spot[k.asset])
	vec.Linear(q.Proceeds, q.Price, k.line.Shares(k.asset, k.last, o.Day), 0)
	k.last = o.Day
}

// payingQuoter adds the cash dividends.
type payingQuoter struct {
	*stockQuoter
	cash []float64 // paid since the last trading date, in that date's money
}

func (k *payingQuoter) Observe(o Observation) {
	if o.Cash != nil {
		vec.AddScaled(k.cash, o.Cash[k.asset], k.line.Shares(k.asset, k.last, o.Day)*k.line.Discount(k.last, o.Day))
	}
}

func (k *payingQuoter) Quote(o Observation, q Quote) {
	interest := k.line.Interest(k.last, o.Day)
	k.stockQuoter.Quote(o, q)
	vec.AddScaled(q.Proceeds, k.cash, interest)
	clear(k.cash)
}
