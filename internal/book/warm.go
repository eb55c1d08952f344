package book

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/hedge"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/train"
)

// networks returns the last day's networks, made over for today's claim, or nil if there are none that fit.
func (k *keeper) networks(ctx context.Context, d *day, r *experiments.Resolved) (*train.Networks, error) {
	if k.last == nil {
		return nil, nil
	}
	afresh := func(why string) (*train.Networks, error) {
		k.Notice(fmt.Sprintf("training %s in full, as the networks of %s cannot be used: %s", d.date(), k.last.Date, why))
		return nil, nil
	}
	old, _, err := store.Read(k.path(k.last.Run))
	if err != nil {
		return afresh(err.Error())
	}
	m, err := plan.New(plan.Problem(r.Problem))
	if err == nil {
		err = m.FitRule(ctx, nil, k.Threads)
	}
	if err != nil {
		return nil, err
	}
	pilot, err := m.RunPilot(ctx, r.Settings.Seed)
	if err != nil {
		return nil, err
	}
	scaling := m.Scaling
	if r.Settings.RichInputs {
		if scaling, err = m.RichScaling(ctx, []*plan.Case{m}, pilot, r.Settings.Seed); err != nil {
			return nil, err
		}
	} else if r.Settings.ScaleInputs {
		scaling = pilot.Scaling(m)
	}
	if (scaling.Rich == nil) != (old.Networks.Scaling.Rich == nil) {
		return afresh("train.rich_inputs has changed")
	}
	m = m.WithScaling(scaling)
	from, to := inputsOf(plan.Scaling(old.Networks.Scaling), k.last.Basis, k.last.Spot), inputsOf(scaling, d.basis, d.spot())
	n := &train.Networks{Scaling: train.Scaling(m.Scaling), Weights: map[train.Side][]policy.Tensor{}}
	for _, side := range []train.Side{train.Long, train.Short} {
		_, dense := unwrap.As[policy.Network](m.Policy(plan.Side(side)))
		_, lstm := unwrap.As[policy.LSTM](m.Policy(plan.Side(side)))
		was := train.Long
		if (side == d.basis.Side) == (k.last.Basis.Side == train.Short) { // our network stays ours
			was = train.Short
		}
		tensors := old.Networks.Weights[was]
		if (dense || lstm) && tensors[0].Rows >= len(from) {
			tensors = rewire(tensors, from, to)
		}
		if !slices.EqualFunc(tensors, hedge.Tensors(m, plan.Side(side)), func(a, b policy.Tensor) bool { return a.Rows == b.Rows && a.Cols == b.Cols }) {
			return afresh("they have another shape")
		}
		n.Weights[side] = tensors
	}
	return n, nil
}

// netInput is a network's input (x − centre)/spread, where the quantity x and its name mean the same on every day.
type netInput struct {
	name           string
	centre, spread float64
}

var (
	legFeature = regexp.MustCompile(`^leg_(\d+)_(.*)`)
	fromSpot   = regexp.MustCompile(`log_(?:spot|average|maximum|minimum)$`) // over the day's own spot
)

func inputsOf(s plan.Scaling, b basis, spot float64) (inputs []netInput) {
	for i, name := range s.Features {
		in := netInput{name, s.Centre[i], s.Spread[i]}
		if name == "log_spot" && s.Rich != nil && b.Strike > 0 {
			in.centre += math.Log(b.Strike)
		} else if fromSpot.MatchString(name) {
			in.centre += math.Log(spot)
		}
		if match := legFeature.FindStringSubmatch(name); match != nil {
			if n, _ := strconv.Atoi(match[1]); n >= 1 && n <= len(b.Legs) {
				in.name = b.Legs[n-1] + " " + match[2]
			}
		}
		inputs = append(inputs, in)
	}
	if inputs = append(inputs, netInput{"value", 0, s.Value}); s.Previous {
		inputs = append(inputs, netInput{"previous", 0, s.Position[0]})
	}
	return inputs
}

// rewire gives a network other inputs, and keeps the function that it is of those which both lists have.
// A new input starts with no weight, and one that is gone is held at its centre.
func rewire(tensors []policy.Tensor, from, to []netInput) []policy.Tensor {
	tensors = slices.Clone(tensors)
	old, width := tensors[0], tensors[0].Cols
	weights, bias := make([]float32, len(to)*width), slices.Clone(tensors[1].Data)
	for i, in := range to {
		j := slices.IndexFunc(from, func(f netInput) bool { return f.name == in.name })
		for unit := 0; j >= 0 && unit < width; unit++ {
			slope := float64(old.Data[j*width+unit]) / from[j].spread
			weights[i*width+unit] = float32(slope * in.spread)
			bias[unit] += float32(slope * (in.centre - from[j].centre))
		}
	}
	tensors[0].Data = append(weights, old.Data[len(from)*width:]...) // an LSTM's rows for its cells
	tensors[0].Rows, tensors[1].Data = len(tensors[0].Data)/width, bias
	return tensors
}
