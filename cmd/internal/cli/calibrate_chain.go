package cli

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
)

// chainFlags name a file of option quotes, and supply what it lacks.
type chainFlags struct {
	file, report string
	flags        *flag.FlagSet
	deephedge.ChainOptions
}

func defineChainFlags(flags *flag.FlagSet) *chainFlags {
	f := &chainFlags{flags: flags}
	flags.StringVar(&f.file, "chain", "", "read option quotes from `FILE`: Cboe's, yfinance's, or a table of expiry, strike, type, bid and ask")
	dateFlag(flags, &f.Date, "date", "the `DATE` of the quotes (default the file's)")
	flags.Float64Var(&f.Spot, "spot", 0, "the asset's `PRICE` when they were quoted (default the file's)")
	flags.StringVar(&f.Root, "root", "", "use the options of `ROOT`, such as SPXW (default the standard one, such as SPX)")
	flags.Var((*lowerCase)(&f.Exercise), "exercise", "the options' `STYLE`: american or european (default by their symbols, else european)")
	flags.Var((*lowerCase)(&f.Calendar), "calendar", "the exchange's `CALENDAR`: nyse, weekdays or every_day (default nyse for US symbols, else weekdays)")
	dateFlag(flags, &f.FirstExpiry, "first-expiry", "fit no expiry before `DATE` (default two weeks on)")
	dateFlag(flags, &f.LastExpiry, "last-expiry", "fit no expiry after `DATE` (default two years on)")
	flags.StringVar(&f.report, "report", "", "draw the fitted smiles over the bids and asks, in the HTML `FILE`")
	return f
}

// given returns the first of some flags that is on the command line, or "".
func (f *chainFlags) given(names string) (first string) {
	f.flags.Visit(func(g *flag.Flag) {
		if first == "" && strings.Contains(" "+names+" ", " "+g.Name+" ") {
			first = "-" + g.Name
		}
	})
	return first
}

// check refuses a flag that would have no effect.
func (f *chainFlags) check(history bool) error {
	forChain := f.given("date spot root exercise calendar first-expiry last-expiry report")
	forHistory := f.given("column date-column ticker ticker-column timezone returns resample regimes from to initial")
	switch {
	case f.file == "" && !history:
		return input.Errorf("-prices", "is required; give a file of daily prices, or -chain and a file of option quotes")
	case f.file == "" && forChain != "":
		return input.Errorf(forChain, "is for option quotes; give -chain too, or leave it out")
	case !history && forHistory != "":
		return input.Errorf(forHistory, "is for a history; give -prices too, or leave it out")
	case f.report == "":
	case history:
		return input.Errorf("-report", "draws the smiles fitted to a chain, and with -prices none are; leave one of them out")
	case !replaceable(f.report, 1024, func(head string) bool { return strings.Contains(head, "<title>Markets fitted to option quotes") }):
		return input.Errorf("-report", "%s exists and is not an earlier page of smiles; choose another name, or remove it", f.report)
	}
	return nil
}

// readChain puts the chain in the options. The flags on a file's encoding and spelling are the history's, if there is one.
func (k *calibrateCommand) readChain() (err error) {
	o := k.chain.ChainOptions
	if k.chain.given("rate") != "" {
		o.Rate = &k.rate
	}
	if k.chain.given("days-per-year") == "" {
		k.options.DaysPerYear = 0
	}
	if p := k.prices; k.quotesAlone() {
		o.DateFormat, o.Decimal, o.Encoding, o.Sheet = p.DateFormat, p.Decimal, p.Encoding, p.Sheet
	}
	k.options.Chain, err = deephedge.ReadChain(k.chain.file, o)
	return err
}

func (k *calibrateCommand) fitChain(ctx context.Context, c *console) error {
	meter := k.meter(c)
	fits, err := deephedge.CalibrateChain(ctx, k.options.Chain, k.options)
	meter.close()
	if err != nil {
		return asFlag(err, "model", "days_per_year")
	}
	failed := c.printRecord(k.json, fits, fits.Chain.String(), fits.Warnings)
	if page := k.chain.report; page != "" {
		err := writeOut(page, fits.Page())
		if e, ok := errors.AsType[*input.Error](err); ok {
			err = input.Errorf("-report", "%s", e.Problem)
		} else if err == nil {
			c.logf("wrote %s", page)
		}
		failed = cmp.Or(err, failed)
	}
	if k.out == "" {
		return failed
	}
	text, err := fits.YAML("")
	if err != nil {
		return err
	}
	return cmp.Or(k.save(c, text, fmt.Sprintf("%s and a drift of %g", fits.Ranking[0], fits.Chain.Drift(fits.DaysPerYear))), failed)
}
