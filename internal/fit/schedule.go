package fit

import "math"

// Schedule is the share of the learning rate that a step uses. It rises from
// zero over the warm-up and, with cosine, falls back to zero at the last step.
func Schedule(step, warmup, steps int, cosine bool) float64 {
	share := min(1, float64(step+1)/float64(warmup+1))
	if cosine {
		share *= (1 + math.Cos(math.Pi*float64(step)/float64(steps))) / 2
	}
	return share
}
