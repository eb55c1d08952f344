package evaluate

import (
	"github.com/deephedge-go/deephedge/internal/estimate"
	"github.com/deephedge-go/deephedge/internal/plan"
	"github.com/deephedge-go/deephedge/simulate"
)

// Quantile is the learned hedges' result on the test paths whose draw of a parameter lies from From to To.
type Quantile struct {
	Parameter   string
	From, To    float64
	Paths       int
	Long, Short Loss
}

// byQuantile breaks the risks down by the fifths of each uncertain parameter's range.
func (e *judge) byQuantile(v *assessment) (all []Quantile) {
	const parts = 5
	u, ok := e.World.Uncertain()
	if !ok {
		return nil
	}
	part := make([][]uint8, len(u.Ranges)) // [range][path]
	for index := 0; index*simulate.BlockSize < e.paths; index++ {
		for _, shares := range e.World.TestDraws(e.settings.Seed, index) {
			for k, share := range shares {
				part[k] = append(part[k], uint8(parts*share))
			}
		}
	}
	for k, r := range u.Ranges {
		for i := range uint8(parts) {
			q := Quantile{Parameter: r.Key, From: u.Quantile(k, float64(i)/parts), To: u.Quantile(k, float64(i+1)/parts)}
			for side, into := range map[plan.Side]*Loss{plan.Long: &q.Long, plan.Short: &q.Short} {
				var losses []float32
				for p, loss := range v.learned[side] {
					if part[k][p] == i {
						losses = append(losses, loss)
					}
				}
				if q.Paths = len(losses); q.Paths > 1 {
					*into = lossOf(estimate.Summarise(e.Risk, e.Level(), losses, v.scratch[:q.Paths]))
				}
			}
			if q.Paths > 1 {
				all = append(all, q)
			}
		}
	}
	return all
}
