package report

import (
	"slices"
	"time"

	"gonum.org/v1/plot"

	"github.com/deephedge-go/deephedge/train"
)

// Figures draws each window's errors against its trade date, and their distribution.
func (b Backtest) Figures() []Figure { return []Figure{b.historyFigure(), b.tailFigure()} }

func (b Backtest) losses(key string, side train.Side) []float64 {
	losses := make([]float64, b.Result.Count)
	for i, w := range b.Result.Windows {
		losses[i] = ofSide(side, w.Errors[key].Short, w.Errors[key].Long)
	}
	return losses
}

func epochDay(date string) float64 {
	t, _ := time.Parse(time.DateOnly, date) // a result's dates are in this layout
	return float64(t.Unix() / 86400)
}

func (b Backtest) historyFigure() Figure {
	r := b.Result
	var starts, days, prices []float64
	for _, w := range r.Windows {
		starts = append(starts, epochDay(w.Start))
	}
	first, last := r.Windows[0].Start, r.Windows[r.Count-1].End
	for i, price := range b.Prices.Close {
		if day := b.Prices.Day(i); day >= first && day <= last {
			days, prices = append(days, epochDay(day)), append(prices, price)
		}
	}
	panels := []*panel{newPanel("Price", "", "")}
	panels[0].line("", days, prices, thin(ink))
	hedges := b.hedges()
	for _, side := range []train.Side{train.Short, train.Long} {
		p := newPanel(sideName(side)+" side", "", "Loss at maturity")
		if _, ok := r.Baselines[deltaKey]; ok {
			p.line(baselineName(deltaKey), starts, b.losses(deltaKey, side), thin(orange))
		}
		p.line(learnedName, starts, b.losses(hedges[0].key, side), thin(blue))
		_, model := hedges[0].side(side)
		p.horizontal("Model's "+varName(r.Model.VaRLevel)+", learned", model.VaR, dashed(ink))
		panels = append(panels, p)
	}
	for _, p := range panels {
		p.X.Tick.Marker = dateTicks{}
		p.limitX(epochDay(first), epochDay(last))
		if c := r.Calibration; c.LastDate > first && c.LastDate < last {
			p.vertical("End of calibration", epochDay(c.LastDate), dotted(ink))
		}
	}
	return newFigure("backtest_history", "Errors through time", "Each window's hedging error is drawn at its trade date.", 1, panels...)
}

func (b Backtest) tailFigure() Figure {
	var panels []*panel
	for _, side := range []train.Side{train.Short, train.Long} {
		p := newPanel(sideName(side)+" side", "Loss at maturity", "Share of windows")
		for i, h := range b.hedges() {
			losses := slices.Sorted(slices.Values(b.losses(h.key, side)))
			shares := make([]float64, len(losses))
			for k := range shares {
				shares[k] = float64(k+1) / float64(len(shares))
			}
			style := solid(blue)
			if h.key == deltaKey {
				style = solid(orange)
			} else if h.key == noHedgeKey {
				style = solid(grey)
			} else if i > 0 {
				style = solid(hue(i + 1))
			}
			p.line(h.name, losses, shares, style)
		}
		p.horizontal("VaR level", b.Result.Model.VaRLevel, dashed(ink))
		panels = append(panels, p)
	}
	return newFigure("backtest_distribution", "Distribution of the realised errors", "The share of windows that lost no more than each amount.", 2, panels...)
}

// dateTicks marks days, months or years on an axis of days since 1970.
type dateTicks struct{}

func (dateTicks) Ticks(low, high float64) []plot.Tick {
	const most = 9
	start := time.Unix(int64(low)*86400, 0).UTC()
	months, days, layout := 0, max(1, int(high-low)/5), time.DateOnly
	if high-low > 90 {
		for _, months = range []int{1, 3, 6, 12, 24, 60, 120, 600} {
			if (high-low)/(30.4*float64(months)) <= most {
				break
			}
		}
		years := max(1, months/12)
		start, days, layout = time.Date(start.Year()/years*years, 1, 1, 0, 0, 0, 0, time.UTC), 0, "2006-01"
		if months >= 12 {
			layout = "2006"
		}
	}
	var ticks []plot.Tick
	for t := start; float64(t.Unix()/86400) <= high; t = t.AddDate(0, months, days) {
		if x := float64(t.Unix() / 86400); x >= low {
			ticks = append(ticks, plot.Tick{Value: x, Label: t.Format(layout)})
		}
	}
	return ticks
}
