package cli

import (
	"context"
	"flag"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/warning"
)

func init() {
	register(command{
		name:    "hedge",
		summary: "Follow a run's hedges along real prices, and say what to hold next",
		usage:   "-run DIR -prices FILE -start DATE|last [-json]",
		about: "The claim is scaled to the spot on the trade date, and earlier prices warm the market's filter.\n" +
			"With the file's last date as -start, it gives the first position of a claim traded at that close.",
		examples: []string{
			"deephedge hedge -run runs/mine -prices examples/prices.csv -start last",
			"deephedge hedge -run runs/mine -prices examples/prices.csv -start 2024-12-02 -json",
		},
		define: defineHedge,
	})
}

func defineHedge(flags *flag.FlagSet) action {
	file := definePriceFlags(flags)
	dir := flags.String("run", "", "the finished run's folder, `DIR`")
	start := flags.String("start", "", "the trade `DATE`, as YYYY-MM-DD, or last")
	dateFlag(flags, &file.From, "from", "leave out prices before `DATE`")
	dateFlag(flags, &file.To, "to", "leave out prices after `DATE`")
	asJSON := flags.Bool("json", false, "print the days and the next position as JSON")
	return func(ctx context.Context, c *console) (err error) {
		if err := required("start", *start, "the trade date as YYYY-MM-DD, or last"); err != nil {
			return err
		}
		var date time.Time
		if *start != "last" {
			if date, err = parseDate(*start); err != nil {
				return input.Errorf("-start", "is %q; %v, or last", *start, err)
			}
		}
		run, prices, err := openWithPrices(*dir, file)
		if err == nil {
			err = file.settle(&date, *start)
		}
		if err != nil {
			return err
		}
		hedge, err := run.Hedge(ctx, prices, date)
		if err != nil {
			return asFlag(err, "start")
		}
		return c.printRecord(*asJSON, hedge, hedge.Data.String(), warning.Doubts(hedge.Warnings))
	}
}

func openWithPrices(dir string, file *priceFlags) (*deephedge.Result, *deephedge.Prices, error) {
	if err := required("run", dir, "the folder of a finished run"); err != nil {
		return nil, nil, err
	}
	run, err := deephedge.Open(dir)
	if err != nil {
		return nil, nil, err
	}
	prices, err := file.read()
	return run, prices, err
}
