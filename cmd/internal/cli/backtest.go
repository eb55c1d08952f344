package cli

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// backtestFile is the page's name in the run folder.
const backtestFile = "backtest.html"

func init() {
	register(command{
		name:    "backtest",
		summary: "Hedge every window of a price history, and compare with the model",
		usage:   "-run DIR -prices FILE [-from DATE] [-to DATE] [-stride N] [-out FILE] [-json]",
		about:   "Prices before -from still warm the market's filter. Each window is scaled to the run's spot.",
		examples: []string{
			"deephedge backtest -run runs/mine -prices examples/prices.csv",
			"deephedge backtest -run runs/rs_put -prices sp500.csv -from 2010-04-01 -stride 60 -json",
		},
		define: func(flags *flag.FlagSet) action {
			b := &backtestCommand{prices: definePriceFlags(flags)}
			flags.StringVar(&b.dir, "run", "", "the finished run's folder, `DIR`")
			dateFlag(flags, &b.options.From, "from", "the earliest trade `DATE`, as YYYY-MM-DD")
			dateFlag(flags, &b.prices.To, "to", "the latest `DATE` of maturity")
			flags.IntVar(&b.options.Stride, "stride", 1, "start a window every `N` days")
			flags.StringVar(&b.out, "out", "", "write the HTML page to `FILE` (default "+backtestFile+" in the run folder)")
			flags.BoolVar(&b.json, "json", false, "print the result, with every window's errors, as JSON")
			return b.run
		},
	})
}

type backtestCommand struct {
	prices   *priceFlags
	options  deephedge.BacktestOptions
	dir, out string
	json     bool
}

func (b *backtestCommand) run(ctx context.Context, c *console) error {
	if b.options.Stride == 0 {
		return input.Errorf("-stride", "is 0; give a positive number of days")
	}
	page := cmp.Or(b.out, filepath.Join(b.dir, backtestFile))
	if !replaceable(page, 1024, func(head string) bool { return strings.Contains(head, "<title>Backtest of ") }) {
		return input.Errorf("-out", "%s exists and is not an earlier backtest's page; choose another name, or remove it", page)
	}
	run, prices, err := openWithPrices(b.dir, b.prices)
	if err != nil {
		return err
	}
	meter := newMeter(c)
	if c.width != nil { // seconds of work need no lines in a log
		b.options.Progress = func(done, total int) {
			meter.update(float64(done)/float64(total), fmt.Sprintf("windows %d/%d", done, total))
		}
	}
	b.options.To = b.prices.To
	result, err := run.Backtest(ctx, prices, b.options)
	meter.close()
	if err != nil {
		return asFlag(err, "stride", "from", "prices")
	}
	printed := c.printRecord(b.json, result, result.Data.String(), warning.Doubts(result.Warnings))
	switch err := writeOut(page, result.Page()); {
	case err == nil:
		c.logf("wrote %s", page)
	case b.out == "": // the run folder may well be read-only
		c.logf("warning: the page was not written (%v); give -out FILE", err)
	default:
		return err
	}
	return printed
}
