package deephedge

import (
	"context"
	"reflect"
	"slices"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

// retargeted returns a joint sweep's cell as it would be at the strike, maturity, spot and
// level of another configuration, in its own market. Any other run it returns as it is.
func (r Result) retargeted(ctx context.Context, to *experiments.Resolved, threads int) (Result, error) {
	if rich := r.Networks.Scaling.Rich; rich == nil || rich.Span == nil {
		return r, nil
	}
	was, now, terms := r.resolved.Problem, to.Problem, map[string]any{}
	if a, ok := was.World.Claim.(claim.Struck); ok && reflect.TypeOf(a) == reflect.TypeOf(now.World.Claim) {
		if strike := now.World.Claim.(claim.Struck).StrikePrice(); strike != a.StrikePrice() {
			terms["claim.strike"] = strike
		}
	}
	if now.World.Days != was.World.Days {
		terms["claim.days"] = now.World.Days
	}
	if !slices.Equal(now.World.Spot, was.World.Spot) && len(now.World.Spot) == len(was.World.Spot) {
		terms["market.spot"] = now.World.Spot
	}
	a, wasCVaR := unwrap.As[risk.CVaR](was.Risk)
	if b, ok := unwrap.As[risk.CVaR](now.Risk); ok && wasCVaR && a != b {
		terms["risk.alpha"] = b.Alpha
	}
	if len(terms) == 0 {
		return r, nil
	}
	terms["name"] = "the networks of " + r.Name // a cell is named after its own terms
	config, err := r.resolved.Vary(nil)
	for key, value := range terms {
		if err == nil {
			err = config.Set(key, value)
		}
	}
	if err != nil {
		return r, err
	}
	resolved, err := config.Resolve()
	if err != nil {
		return r, err
	}
	s := resolved.Settings
	s.Threads = threads
	out, err := train.Retarget(ctx, r.Problem, resolved.Problem, r.Networks, s)
	if err != nil {
		return r, err
	}
	out.Result, out.Curves = r.Result, r.Curves
	moved := newResult(resolved, out, "")
	moved.Problem.Limits = resolved.Problem.Limits // the cell's own were sized for another contract
	return *moved, nil
}
