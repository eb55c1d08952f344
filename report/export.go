package report

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/simulate"
)

// WriteCSV streams both sides' positions and errors on the first paths of the
// test set, or on all of it if paths is zero. There is a row for each path and
// date 0 to N, with numbers in full, so that the file alone gives each error:
//
//	error = ±payoff − growth_N (value_0 + Σ_n Σ_i position_ni gain_ni − Σ_n cost_n / growth_n)
//
// with + for the short side, and less the column SIDE_listed if there is one. Gains are discounted to day 0; the rest is in its date's money.
func (r Run) WriteCSV(ctx context.Context, w io.Writer, paths int) error {
	all := r.Outcome.Result.TestPaths
	if paths < 0 || paths > all {
		return input.Errorf("paths", "is %d, but the run has %s test paths; ask for no more than those", paths, grouped(all))
	}
	if paths == 0 {
		paths = all
	}
	p, err := r.newReplay(nil)
	if err != nil {
		return err
	}
	out := csv.NewWriter(w)
	err = p.eachBlock(ctx, paths, func(first int, block *simulate.Paths) error {
		columns, err := p.columns(block)
		if err != nil {
			return err
		}
		return writeBlock(out, columns, first, block.Count, p.world.TradingDays())
	})
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

// column is one block's share of a CSV column. A date without values is left blank.
type column struct {
	name   string
	values [][]float64 // [date 0..N][path]
}

// columns replays a block.
func (p *replay) columns(paths *simulate.Paths) ([]column, error) {
	last, instruments := p.world.Dates(), p.world.InstrumentNames()
	growth := make([][]float64, last+1)
	for n := range growth {
		growth[n] = slices.Repeat([]float64{p.world.Growth(n)}, paths.Count)
	}
	var columns []column
	daily := func(name string, x [][]float64) { columns = append(columns, column{name, x}) }
	final := func(name string, x []float64) { daily(name, append(make([][]float64, last), x)) }
	each := func(prefix string, names []string, x [][][]float64) {
		for i, name := range names {
			rows := make([][]float64, last+1)
			for n := range x {
				rows[n] = x[n][i]
			}
			daily(prefix+oneLine(name), rows)
		}
	}

	assets := []string{""}
	if len(p.world.Spot) > 1 {
		assets = nil
		for a := range p.world.Spot {
			assets = append(assets, fmt.Sprintf("_%d", a+1))
		}
	}
	daily("growth", growth)
	each("spot", assets, paths.Spot)
	each("state_", p.world.Features(), paths.State)
	each("price_", instruments, paths.Price)
	each("gain_", instruments, paths.Gain)
	final("payoff", paths.Payoff)
	for _, side := range bothSides() {
		ledger, err := p.hedgers[hedge{side: side}].Replay(paths)
		if err != nil {
			return nil, err
		}
		each(string(side)+"_position_", instruments, ledger.Position)
		daily(string(side)+"_cost", ledger.Cost)
		daily(string(side)+"_value", ledger.Value)
		if len(p.world.Listed) > 0 {
			final(string(side)+"_listed", p.listedProfit(side, paths))
		}
		final(string(side)+"_error", ledger.Error)
	}
	return columns, nil
}

func writeBlock(out *csv.Writer, columns []column, first, count int, days []int) error {
	record := []string{"path", "date", "day"}
	if first == 0 {
		for _, c := range columns {
			record = append(record, c.name)
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	for path := range count {
		for date, day := range days {
			record = append(record[:0], strconv.Itoa(first+path), strconv.Itoa(date), strconv.Itoa(day))
			for _, c := range columns {
				if x := c.values[date]; x != nil {
					record = append(record, exact(x[path]))
				} else {
					record = append(record, "")
				}
			}
			if err := out.Write(record); err != nil {
				return err
			}
		}
	}
	return nil
}
