package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg/draw"

	"github.com/deephedge-go/deephedge/simulate"
	"github.com/deephedge-go/deephedge/train"
)

// marketQuote sets the market's bid and ask beside the price, if the chain has the claim.
func (r Run) marketQuote() []headline {
	res := r.Outcome.Result
	q := res.Market
	if q == nil {
		return nil
	}
	where := "within them"
	if res.Price > q.Ask {
		where = brief(res.Price-q.Ask, 3) + " above the ask"
	} else if res.Price < q.Bid {
		where = brief(q.Bid-res.Price, 3) + " below the bid"
	}
	headlines := []headline{{"Market bid / ask", textCell(exact(q.Bid) + " / " + exact(q.Ask)), "our price is " + where}}
	if q.AskVol != nil {
		bid := absent
		if q.BidVol != nil {
			bid = fixed(100**q.BidVol, 2)
		}
		headlines = append(headlines, headline{"Market vol (%)", textCell(bid + " / " + fixed(100**q.AskVol, 2)), "of the bid and the ask"})
	}
	return headlines
}

func (r Run) listedTables() []table {
	return holdingsTables(r.Outcome.Result.Listed, r.Outcome.Result.Notional, "The baselines hold none.")
}

func (h Hedge) listedTables() []table {
	largest := 0.0
	for _, p := range h.Trade.Listed {
		largest = max(largest, math.Abs(p.Long), math.Abs(p.Short))
	}
	return holdingsTables(h.Trade.Listed, cmp.Or(largest, 1), "The portfolios' values leave them out until the claim matures.")
}

// holdingsTables says how many of each listed option to hold, to the thousandth of a typical number.
func holdingsTables(held []train.ListedPosition, typical float64, note string) []table {
	t := table{
		Title: "Listed options, held from day 0 to their expiry", Header: []string{"Option", "Strike", "Expiry", "Bid", "Ask", "Seller holds", "Buyer holds"},
		Note: "Options on one share each. They are bought at the ask, and negative ones are sold at the bid. " + note,
	}
	for _, p := range held {
		number := func(x float64) cell { return numberCell(x, brief(x, 7)) }
		units := func(x float64) cell { return fixedCell(x, 3+max(0, -exponent(typical, 1))) }
		t.add(textCell(p.Type), number(p.Strike), textCell(cmp.Or(p.Expiry, fmt.Sprintf("day %d", p.Days))), number(p.Bid), number(p.Ask), units(p.Short), units(p.Long))
	}
	if t.Rows == nil {
		return nil
	}
	return []table{t}
}

// marketQuotes returns the market's bid and ask, if any cell has them.
func (s Sweep) marketQuotes() []sweepQuantity {
	if slices.ContainsFunc(s.Cells, func(c SweepCell) bool { return c.Result != nil && c.Result.Market != nil }) {
		return []sweepQuantity{sweptBid, sweptAsk}
	}
	return nil
}

// drawMarket adds the volatilities of the market's bids and asks to a smile.
func drawMarket(p *panel, points []point) {
	var xs, bids, asks []float64
	for _, at := range points {
		if q := at.cells[0].Result.Market; q != nil {
			xs, bids, asks = append(xs, at.x), append(bids, 100**cmp.Or(q.BidVol, new(math.NaN()))), append(asks, 100**cmp.Or(q.AskVol, new(math.NaN())))
		}
	}
	p.glyphs("Market bid", xs, bids, draw.GlyphStyle{Color: ink, Radius: 2.5, Shape: draw.PlusGlyph{}})
	p.glyphs("Market ask", xs, asks, draw.GlyphStyle{Color: ink, Radius: 2.5, Shape: draw.CrossGlyph{}})
}

// listedProfit is what a side's listed options paid on each path less their premium, in maturity's money.
func (p *replay) listedProfit(side train.Side, paths *simulate.Paths) []float64 {
	profit := make([]float64, paths.Count)
	for k, option := range p.world.Listed {
		units := p.Outcome.Result.Listed[k].Short
		if side == train.Long {
			units = p.Outcome.Result.Listed[k].Long
		}
		floats.AddScaled(profit, units, paths.Listed[k])
		floats.AddConst(-p.world.Growth(p.world.Dates())*option.Premium(units), profit)
	}
	return profit
}
