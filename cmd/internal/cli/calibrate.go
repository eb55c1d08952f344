package cli

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/calibrate"
	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
)

func init() {
	register(command{
		name:    "calibrate",
		summary: "Fit markets to prices or to option quotes, and write an experiment to train",
		usage:   "-prices FILE | -chain FILE [-model NAME|all] [-out FILE] [-json]",
		about: "-out writes a 60-day put, at the money at the last price, in the fitted market; of several, the best by BIC. " +
			"With -chain, the quotes give the date, spot, rates and dividends, and the dynamics too unless -prices does.",
		examples: []string{
			"deephedge calibrate -prices examples/prices.csv -model all",
			"deephedge calibrate -prices examples/prices.csv -model gjr_garch -initial today -out mine.yaml",
			"deephedge calibrate -prices export.xlsx -model regime_switching -regimes 2 -to 2019-12-31 -json",
			"deephedge calibrate -chain examples/chain.csv -model heston -out today.yaml -report smiles.html",
		},
		define: func(flags *flag.FlagSet) action {
			k := &calibrateCommand{prices: definePriceFlags(flags), chain: defineChainFlags(flags)}
			flags.StringVar(&k.options.Model, "model", "all", "fit the model `NAME`: black_scholes, merton, kou, gjr_garch, regime_switching, garch_bootstrap, or all to rank the first five; to a chain, heston, bates, local_vol or all")
			flags.IntVar(&k.options.Regimes, "regimes", 3, "fit `N` regimes")
			flags.IntVar(&k.options.DaysPerYear, "days-per-year", 260, "count `N` rows as a year; with -chain, the default is its calendar's")
			dateFlag(flags, &k.prices.From, "from", "use prices from `DATE`, as YYYY-MM-DD")
			dateFlag(flags, &k.prices.To, "to", "use prices up to and including `DATE`")
			flags.StringVar(&k.out, "out", "", "write an experiment to the YAML `FILE`")
			flags.StringVar(&k.initial, "initial", "stationary", "the experiment's starting `STATE`: stationary, or today for the filtered regime or variance")
			flags.Float64Var(&k.rate, "rate", 0.02, "the experiment's yearly interest `RATE`; with -chain there is no default, and put-call parity comes first")
			flags.BoolVar(&k.force, "force", false, "let -out replace a different experiment")
			flags.BoolVar(&k.json, "json", false, "print the fits as JSON")
			return k.run
		},
	})
}

type calibrateCommand struct {
	prices       *priceFlags
	chain        *chainFlags
	options      deephedge.CalibrateOptions
	out, initial string
	rate         float64
	force, json  bool
}

func (k *calibrateCommand) check() error {
	switch extension := strings.ToLower(filepath.Ext(k.out)); {
	case k.options.Regimes == 0:
		return input.Errorf("-regimes", "is 0; give at least 1")
	case k.options.DaysPerYear == 0:
		return input.Errorf("-days-per-year", "is 0; give the rows in a year, such as 252")
	case k.initial != "stationary" && k.initial != "today":
		return input.Unknown("-initial", "starting state", k.initial, []string{"stationary", "today"})
	case !(k.rate > -1 && k.rate < 1):
		return input.Errorf("-rate", "is %g; it is yearly, so write 2%% as 0.02", k.rate)
	case k.out != "" && extension != ".yaml" && extension != ".yml":
		return input.Errorf("-out", "is %q; the experiment is YAML, so give a name that ends in .yaml", k.out)
	}
	if err := k.chain.check(k.prices.file != ""); err != nil || k.quotesAlone() {
		return err
	}
	return asFlag(k.options.Validate(), "model", "regimes", "days_per_year")
}

func (k *calibrateCommand) quotesAlone() bool { return k.chain.file != "" && k.prices.file == "" }

// meter shows which model is being fitted.
func (k *calibrateCommand) meter(c *console) *meter {
	m := newMeter(c)
	if c.width != nil { // seconds of work need no lines in a log
		k.options.Progress = func(model string, done, total int) { m.update(float64(done)/float64(total), "fitting "+model) }
	}
	return m
}

func (k *calibrateCommand) run(ctx context.Context, c *console) error {
	if err := k.check(); err != nil {
		return err
	}
	if k.chain.file != "" {
		if err := k.readChain(); err != nil {
			return err
		}
	}
	if k.quotesAlone() {
		return k.fitChain(ctx, c)
	}
	k.prices.MinPrices = calibrate.MinReturns + 1
	prices, err := k.prices.read()
	if err != nil {
		return err
	}
	meter := k.meter(c)
	fits, err := deephedge.Calibrate(ctx, prices, k.options)
	meter.close()
	if err != nil {
		return err
	}
	// The fits are printed even if they cannot be saved, and saved even if they cannot be printed.
	printed := c.printRecord(k.json, fits, fits.Data.String(), fits.Warnings)
	if k.out == "" {
		return printed
	}
	text, err := fits.YAML(deephedge.FitChoice{Today: k.initial == "today", Rate: k.rate})
	if err != nil {
		return err
	}
	return cmp.Or(k.save(c, text, fmt.Sprintf("%s from its %s state", fits.Ranking[0], strings.Replace(k.initial, "today", "latest", 1))), printed)
}

// save writes an experiment, and says which market it has.
func (k *calibrateCommand) save(c *console, text, market string) error {
	holds := func(text string) bool {
		return replaceable(k.out, len(text)+1, func(old string) bool { return old == text })
	}
	if !k.force && !holds(text) {
		// A run may have been started from this file, and needs its format to be finished.
		line := func(format int) string { return fmt.Sprintf("\nformat: %d\n", format) }
		for format := 1; format < experiments.Format; format++ {
			if holds(strings.Replace(text, line(experiments.Format), line(format), 1)) {
				c.logf("kept %s, which holds this experiment in format %d; give -force to write the newest format", k.out, format)
				return nil
			}
		}
		return input.Errorf("-out", "%s exists and holds something else; choose another name, or give -force to replace it", k.out)
	}
	if err := writeOut(k.out, text); err != nil {
		return err
	}
	c.logf("wrote %s, with %s; train it with: deephedge train -exp %[1]s", k.out, market)
	return nil
}
