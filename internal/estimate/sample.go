package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/order"
	"github.com/deephedge-go/deephedge/models/risk"
)

// Sample is one hedge's losses, summarised.
type Sample struct {
	Risk, Mean, VaR Statistic
	CVaR99, CVaR999 Statistic
	Worst           float64
	// Slope is n times the risk's derivative in a path's loss.
	Slope func(path int) float64
}

// Summarise estimates the risk, the mean, the VaR at a level and the far tail. It
// overwrites scratch, which is as long as the losses.
func Summarise(m risk.Measure, level float64, losses []float32, scratch []float64) Sample {
	n := len(losses)
	of := func(f func(float64) float64) func(int) float64 {
		return func(p int) float64 { return f(float64(losses[p])) }
	}
	var mean Moments
	for p, x := range losses {
		scratch[p] = float64(x)
		mean.Add(scratch[p])
	}
	e := m.Estimate(scratch)
	s := Sample{
		Risk: Statistic{e.Value, n, of(e.Influence)}, Slope: of(e.Slope), Worst: floats.Max(scratch),
		Mean: Statistic{mean.Mean, n, func(p int) float64 { return float64(losses[p]) }},
	}
	s.VaR, s.CVaR99, s.CVaR999 = quantile(level, losses, scratch), tailMean(0.99, losses, scratch), tailMean(0.999, losses, scratch)
	return s
}

// quantile reorders sorted, which holds the losses in any order.
func quantile(level float64, losses []float32, sorted []float64) Statistic {
	// The count of losses below the true quantile is binomial, so the order statistics
	// one deviation either side of its rank are two standard errors apart.
	n := len(losses)
	rank, spread := order.Rank(level, n), int(math.Ceil(math.Sqrt(float64(n)*level*(1-level))))
	above := min(n, rank+spread)
	high := order.Select(sorted, above)
	value := order.Select(sorted[:above], rank)
	se := (high - order.Select(sorted[:rank], max(1, rank-spread))) / 2
	// A loss's influence depends only on which side of the quantile it lies. Its size gives that error.
	beyond := func(p int) float64 {
		if x := float64(losses[p]); x > value || x == value && value == high {
			return 1
		}
		return 0
	}
	size := 0.0
	if unit := (Statistic{0, n, beyond}).SE(); unit > 0 {
		size = se / unit
	}
	return Statistic{value, n, func(p int) float64 { return size * beyond(p) }}
}

// tailMean is the CVaR at a level. It reorders sorted likewise.
func tailMean(level float64, losses []float32, sorted []float64) Statistic {
	n, rank := len(losses), order.Rank(level, len(losses))
	threshold := order.Select(sorted, rank)
	excess := floats.Sum(sorted[rank:]) - float64(n-rank)*threshold
	return Statistic{threshold + excess/((1-level)*float64(n)), n, func(p int) float64 {
		if gap := float64(losses[p]) - threshold; gap > 0 {
			return gap / (1 - level)
		}
		return 0
	}}
}

// Control takes off the risk a control variate, whose true mean is zero. With regress it takes the
// multiple that leaves the least variance, which adds a bias of order 1/n, far below the error.
func (s *Sample) Control(gains []float32, regress bool) {
	control := Statistic{Paths: len(gains), Influence: func(p int) float64 { return float64(gains[p]) }}
	moments, multiple := control.moments(), 1.0
	if control.Value = moments.Mean; regress && moments.squares > 0 {
		product := 0.0
		for p, x := range gains {
			product += (float64(x) - moments.Mean) * s.Risk.Influence(p)
		}
		multiple = product / moments.squares
	}
	s.Risk = Combine(1, s.Risk, -multiple, control)
}

// Shift adds to every figure's error that of an estimated amount, such as a solved
// price, which moves each loss at lossRate and the risk at riskRate.
func (s *Sample) Shift(amount Statistic, lossRate, riskRate float64) {
	amount.Value = 0
	s.Risk = Combine(1, s.Risk, riskRate, amount)
	for _, figure := range []*Statistic{&s.Mean, &s.VaR, &s.CVaR99, &s.CVaR999} {
		*figure = Combine(1, *figure, lossRate, amount)
	}
}

// MeanSlope is the risk's derivative in a sure loss.
func (s *Sample) MeanSlope() float64 { return Statistic{0, s.Risk.Paths, s.Slope}.moments().Mean }
