package market

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// rounding is how far printed probabilities may sum from 1: enough for a few
// entries with three decimals, and well short of a slip in the second.
const rounding = 0.002 + 1e-12

// checkLaw reports what keeps p from being a law on n regimes.
func checkLaw(key string, p []float64, n int, hint string) error {
	if len(p) != n {
		return input.Errorf(key, "has %d values but mu has %d; give one probability for each regime", len(p), n)
	}
	for j, x := range p {
		if err := input.Between(fmt.Sprintf("%s[%d]", key, j), x, 0, 1, "a probability"); err != nil {
			return err
		}
	}
	if sum := floats.Sum(p); math.Abs(sum-1) > rounding {
		return input.Errorf(key, "must sum to 1 but sums to %.6g%s", sum, hint)
	}
	return nil
}

// normalised returns a copy of p that sums to 1. It adds in order, since the
// last bit of floats.Sum depends on where p lies in memory.
func normalised(p []float64) []float64 {
	sum := 0.0
	for _, x := range p {
		sum += x
	}
	out := make([]float64, len(p))
	for i, x := range p {
		out[i] = x / sum
	}
	return out
}

// pick returns the outcome in whose share of the law p the draw u falls,
// leaving out the outcome skip. It never returns one of probability zero.
func pick(p []float64, skip int, u float64) int {
	last := skip
	for j, chance := range p {
		if j == skip || chance == 0 {
			continue
		}
		last = j
		if u -= chance; u < 0 {
			break
		}
	}
	return last
}

// recurrent returns the states that every state can reach. The chain has a
// single stationary law, which lives on them, unless there are none.
func recurrent(transition [][]float64) []int {
	n := len(transition)
	reach := make([]uint64, n) // bit j of reach[i]: i leads to j
	for i, row := range transition {
		reach[i] = 1 << i
		for j, chance := range row {
			if chance > 0 {
				reach[i] |= 1 << j
			}
		}
	}
	for via := range n {
		for i := range n {
			if reach[i]>>via&1 == 1 {
				reach[i] |= reach[via]
			}
		}
	}
	var states []int
	for j := range n {
		if !slices.ContainsFunc(reach, func(r uint64) bool { return r>>j&1 == 0 }) {
			states = append(states, j)
		}
	}
	return states
}

// stationary returns the stationary law by the elimination of Grassmann, Taksar
// and Heyman (1985). It never subtracts, so regimes that are almost never left
// cost no accuracy.
func stationary(transition [][]float64) []float64 {
	states := recurrent(transition)
	n := len(states)
	p := rows(n, n)
	for i, from := range states {
		for j, to := range states {
			p[i][j] = transition[from][to]
		}
	}
	exit := make([]float64, n) // from state k to those before it, once the later ones are censored
	for k := n - 1; k > 0; k-- {
		for _, chance := range p[k][:k] {
			exit[k] += chance
		}
		exit[k] = max(exit[k], math.SmallestNonzeroFloat64)
		for i := range k {
			for j := range k {
				p[i][j] += p[i][k] * (p[k][j] / exit[k])
			}
		}
	}
	law := make([]float64, len(transition))
	law[states[0]] = 1
	for k := 1; k < n; k++ {
		entry := 0.0
		for i := range k {
			entry += law[states[i]] * p[i][k]
		}
		for i := range k {
			law[states[i]] *= exit[k] / (entry + exit[k])
		}
		law[states[k]] = entry / (entry + exit[k])
	}
	return law
}
