// Package bound brackets the least CVaR that any hedge can reach.
//
// A trained hedge gives an upper bound on that risk. For a lower one, take any
// martingale p with values in [0, 1] and p₀ = 1 − α. In discounted money, every
// hedge of the liability X with positions from a to b shares has
//
//	(1 − α) CVaR ≥ E[p_N X] − Σₙ E max(a dₙ, b dₙ),   dₙ = Eₙ[pₙ₊₁ Gₙ],
//
// where Gₙ is one share's gain over period n. The best pₙ is the probability that
// the best hedge ends in the tail. [Compute] fits that probability backwards from
// maturity, as a curve in the hedger's capital, and then follows fresh paths
// forwards, making it an exact martingale as it goes. A poor fit makes the bound
// loose, never wrong. docs/method.md has the proof.
package bound

import (
	"context"
	"errors"
	"math"

	"github.com/deephedge-go/deephedge/train"
)

// Settings says how hard to work. The zero value is the default.
type Settings struct {
	// Effort multiplies the work, from 0.01 to 100; zero means 1. Less of it
	// loosens the bound. The bound is valid at any effort.
	Effort float64
	// Threads caps the threads; zero means all. The result does not depend on it.
	Threads int
	// Progress, if set, is called from one goroutine at a time, with the phase,
	// "fit" or "certify", and the fraction of the whole work that is done.
	Progress func(phase string, fraction float64)
}

// Compute brackets the optimal risks of a problem, given the result of a run on
// it and that run's seed. It refuses what [Check] refuses.
func Compute(ctx context.Context, problem train.Problem, run train.Result, seed uint64, s Settings) (*Result, error) {
	p, err := newPlan(problem, seed, s)
	if err != nil {
		return nil, err
	}
	curves, err := p.fit(ctx)
	if err != nil {
		return nil, err
	}
	sides, err := p.certify(ctx, curves)
	if err != nil {
		return nil, err
	}
	for _, side := range sides {
		if sum := side.lower.Value + side.lower.SE + side.upper.Value + side.upper.SE; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, errors.New("the bound is not finite: prices or payoffs overflow on extreme paths of this market")
		}
	}
	return p.result(run, sides), nil
}

// Check reports why a problem cannot be bounded with these settings, in a few
// milliseconds. Its limits must be the ones in force.
func Check(problem train.Problem, s Settings) error {
	_, err := newPlan(problem, 0, s)
	return err
}
