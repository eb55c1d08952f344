package train

import "github.com/deephedge-go/deephedge/internal/evaluate"

// Quantile is the learned hedges' result on the test paths whose draw of an
// uncertain parameter lies in one fifth of its range, from From to To.
type Quantile struct {
	Parameter string   `json:"parameter"`
	From      float64  `json:"from"`
	To        float64  `json:"to"`
	Paths     int      `json:"paths"`
	Long      Exposure `json:"long"`
	Short     Exposure `json:"short"`
}

func quantilesOf(found []evaluate.Quantile) (all []Quantile) {
	for _, q := range found {
		all = append(all, Quantile{q.Parameter, q.From, q.To, q.Paths, exposureOf(q.Long), exposureOf(q.Short)})
	}
	return all
}
