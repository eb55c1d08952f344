package simulate

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"github.com/deephedge-go/deephedge/internal/base/parallel"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/claim"
)

// round is the number of blocks whose moments are held at a time.
const round = 512

// payoffMoments merges the blocks in their own order, whichever thread made them.
func (w *World) payoffMoments(ctx context.Context, seed uint64, paths, threads int) (moments, error) {
	if w.Exercise != nil {
		w = new(*w)
		w.Exercise = w.Exercise.WithHaircut(0)
	}
	blocks := (paths-1)/BlockSize + 1
	if threads < 1 {
		threads = runtime.GOMAXPROCS(0)
	}
	workers := make([]payoffs, min(threads, blocks, round))
	for i := range workers {
		workers[i] = payoffs{newWalk(w, BlockSize), matrix(len(w.Spot), BlockSize), matrix(1+len(w.Spot), BlockSize), matrix(len(w.Spot), BlockSize)}
	}
	var total moments
	parts, errs := make([]moments, round), make([]error, round)
	for first := 0; first < blocks; first += round {
		n := min(round, blocks-first)
		err := parallel.Do(ctx, len(workers), n, func(worker, i int) error {
			parts[i], errs[i] = workers[worker].block(seed, first+i, min(BlockSize, paths-(first+i)*BlockSize))
			return nil
		})
		if err != nil {
			return moments{}, err
		}
		for i, part := range parts[:n] {
			if errs[i] != nil {
				return moments{}, errs[i]
			}
			total.merge(part)
		}
	}
	return total, nil
}

// payoffs simulates the Pricing stream with no features and no instruments.
type payoffs struct {
	walk   *walk
	spot   [][]float64
	sample [][]float64 // the payoff, then each asset's control variate (S e^((q − r)t) + its cash dividends, discounted likewise)/S₀ − 1
	cash   [][]float64 // the dividends' part of that
}

func (p payoffs) block(seed uint64, index, count int) (moments, error) {
	w := p.walk.world
	if err := p.walk.start(seed, Pricing, index, p.spot); err != nil {
		return moments{}, err
	}
	tracker, err := p.walk.follow()
	if err != nil {
		return moments{}, err
	}
	// A discounted price that is stopped when the claim ends keeps its mean, and follows the payoff more closely.
	var ends []int
	ender, _ := tracker.(claim.Ender)
	line, early := w.Timeline(), w.EndsEarly()
	deflator := func(asset, day int) float64 {
		return math.Exp(-line.FlatCarry(asset, 0, day)*line.Dt*float64(day)) / w.today()[asset]
	}
	for _, row := range p.cash {
		clear(row)
	}
	for day := 1; day <= w.Days; day++ {
		p.walk.step(p.spot)
		tracker.Observe(day, p.spot)
		for asset, paid := range p.walk.cash() {
			vec.AddScaled(p.cash[asset], paid, deflator(asset, day))
		}
		if early {
			ends = ender.EndDays()
		} else if day < w.Days {
			continue
		}
		for asset, spot := range p.spot {
			scale := deflator(asset, day)
			for path, x := range spot {
				if !early || ends[path] == day {
					p.sample[1+asset][path] = scale*x - 1 + p.cash[asset][path]
				}
			}
		}
	}
	tracker.Payoff(p.sample[0])
	for asset, spot := range p.spot {
		err := cmp.Or(nonFinite(spot[:count], "the market", "price", w.Days, index),
			nonFinite(p.walk.logSpot[asset][:count], "the market", "log_spot", w.Days, index))
		if err != nil {
			return moments{}, err
		}
	}
	if err := nonFinite(p.sample[0][:count], "the claim", "payoff", w.Days, index); err != nil {
		return moments{}, err
	}
	return momentsOf(p.sample, count), nil
}
