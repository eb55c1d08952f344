package bound

import (
	"math"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/models/market"
	"github.com/deephedge-go/deephedge/models/risk"
	"github.com/deephedge-go/deephedge/train"
)

func (s Settings) validate() error {
	if s.Effort != 0 && !(s.Effort >= 0.01 && s.Effort <= 100) {
		return input.Errorf("effort", "is %g; give a number from 0.01 to 100, where 1 is the default", s.Effort)
	}
	if s.Threads < 0 {
		return input.Errorf("threads", "is %d; give a positive number, or 0 for all", s.Threads)
	}
	return nil
}

// checkScope refuses, by configuration key, a problem that the proof does not cover.
func checkScope(p train.Problem) error {
	w := &p.World
	if err := w.Validate(); err != nil {
		return err
	}
	measure, isCVaR := cvar(p.Risk)
	if !isCVaR {
		return input.Errorf("risk.measure", "the bound is for cvar alone; train with risk.measure=cvar")
	}
	if err := measure.Validate(); err != nil {
		return input.Under("risk", err)
	}
	if n := w.Market.Assets(); n != 1 {
		return input.Errorf("market.model", "the bound is for one asset, and this market has %d", n)
	}
	if _, ok := w.Uncertain(); ok {
		return input.Errorf("market.uncertain", "the bound needs the law of tomorrow's return, which here depends on a draw that the hedge must infer from the whole path; train without it")
	}
	if _, ok := w.Market.(market.Branching); !ok {
		return input.Errorf("market.model", "the bound needs the law of tomorrow's return, which this market does not give; "+
			"use black_scholes, merton, gjr_garch or regime_switching, or implement market.Branching")
	}
	if w.EndsEarly() {
		return input.Errorf("claim.type", "the bound is for claims that run to maturity, and this one can end early, by exercise, a call or a knock-out")
	}
	if w.Today != nil {
		return input.Errorf("market.spot", "the bound is for paths that start at the spot; leave World.Today nil")
	}
	if names := append(w.InstrumentNames(), w.ListedNames()...); len(names) != 1 || w.Stocks() == nil {
		return input.Errorf("hedge.instruments", "the bound is for a hedge with the stock alone, and this one trades %s", strings.Join(names, ", "))
	}
	if len(p.Limits) != 1 || math.IsInf(p.Limits[0].Lower, 0) || math.IsInf(p.Limits[0].Upper, 0) {
		return input.Errorf("hedge.limit", "the bound needs a finite lower and upper limit on the position; train with one, such as hedge.limit=2")
	}
	if limit := p.Limits[0]; !(limit.Lower <= limit.Upper) {
		return input.Errorf("hedge.limit", "the lower limit, %g, is above the upper, %g", limit.Lower, limit.Upper)
	}
	return nil
}

// cvar matches the type exactly: a measure that merely embeds CVaR may be another.
func cvar(m risk.Measure) (risk.CVaR, bool) { return unwrap.As[risk.CVaR](m) }
