package cli

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/warning"
)

func init() {
	register(command{
		name:    "position",
		summary: "Give today's trade, profit and remaining risk for a live book",
		usage:   "-book FILE -prices FILE [-asof DATE] [-out DIR] [-json]",
		about: "A book is a configuration with a list of trades and a file of fills. Its open trades are hedged as one claim.\n" +
			"The folder keeps each day's result and a page of charts, and a later day starts from the last one's networks.",
		examples: []string{"deephedge position -book examples/book.yaml -prices examples/prices.csv -asof 2024-12-02"},
		define:   definePosition,
	})
}

func definePosition(flags *flag.FlagSet) action {
	file, config := definePriceFlags(flags), defineConfigFlags(flags)
	flags.Lookup("column").Usage = "the prices' column, by `NAME` or number (default the unadjusted close)"
	path := flags.String("book", "", "the book's `FILE`")
	fills := flags.String("fills", "", "read the fills from `FILE`, and not from the book's own")
	dateFlag(flags, &file.To, "asof", "state the close of `DATE` (default the last), and read nothing later")
	o := deephedge.BookOptions{Device: "cpu"}
	flags.StringVar(&o.Dir, "out", "", "keep the days in `DIR` (default runs/NAME, beside the book)")
	flags.Var((*lowerCase)(&o.Device), "device", "train and test on `DEVICE`: cpu, cuda or cuda:N")
	flags.IntVar(&o.Threads, "threads", 0, "use at most `N` threads (default all); the result does not depend on it")
	asJSON := flags.Bool("json", false, "print the day and the history as JSON")
	return func(ctx context.Context, c *console) error {
		if err := required("book", *path, "a file of trades"); err != nil {
			return err
		}
		book, err := config.loader(c).LoadBook(*path)
		if err == nil {
			err = book.Experiment.Override(config.overrides()...)
		}
		if err != nil {
			return err
		}
		prices, err := file.readQuoted()
		if err != nil {
			return err
		}
		if *fills != "" {
			book.FillsFile = experiments.FillsFile{File: *fills}
		}
		o.Dir = cmp.Or(o.Dir, filepath.Join(filepath.Dir(*path), runsDir, store.Slug(book.Experiment.Name())))
		meter := newMeter(c)
		o.AsOf, o.Now, o.Notice = file.To, time.Now(), meter.note
		o.Progress = func(p deephedge.Progress) { meter.update(p.Fraction, describeProgress(p)) }
		s, err := book.Position(ctx, prices, o)
		if meter.close(); errors.Is(err, context.Canceled) {
			return fmt.Errorf("%w; to resume, run the same command again", context.Cause(ctx))
		} else if err != nil {
			return asFlag(err, "asof", "prices")
		}
		err = c.printRecord(*asJSON, s, s.Data.String(), warning.Doubts(s.Warnings))
		c.logf("saved in %s", o.Dir)
		return err
	}
}

// readQuoted is read, but takes the close in place of an adjusted one that was not asked for.
func (f *priceFlags) readQuoted() (*deephedge.Prices, error) {
	prices, err := f.read()
	if err == nil && f.Column == "" && strings.Contains(strings.ToLower(prices.Source.Column), "adj") {
		o := f.ReadOptions
		o.Column = "Close"
		if quoted, err := deephedge.ReadPrices(f.file, o); err == nil {
			return quoted, nil
		}
	}
	return prices, err
}
