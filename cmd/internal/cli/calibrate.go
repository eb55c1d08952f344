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
		summary: "Fit markets to a file of prices, and write an experiment to train",
		usage:   "-prices FILE [-model NAME|all] [-from DATE] [-to DATE] [-out FILE] [-json]",
		about:   "-out writes a 60-day put, at the money at the last price, in the fitted market; of several, the best by BIC.",
		examples: []string{
			"deephedge calibrate -prices examples/prices.csv -model all",
			"deephedge calibrate -prices examples/prices.csv -model gjr_garch -initial today -out mine.yaml",
			"deephedge calibrate -prices export.xlsx -model regime_switching -regimes 2 -to 2019-12-31 -json",
		},
		define: func(flags *flag.FlagSet) action {
			k := &calibrateCommand{prices: definePriceFlags(flags)}
			flags.StringVar(&k.options.Model, "model", "all", "fit the model `NAME`: black_scholes, merton, kou, gjr_garch, regime_switching, garch_bootstrap, or all to rank the first five")
			flags.IntVar(&k.options.Regimes, "regimes", 3, "fit `N` regimes")
			flags.IntVar(&k.options.DaysPerYear, "days-per-year", 260, "count `N` rows as a year")
			dateFlag(flags, &k.prices.From, "from", "use prices from `DATE`, as YYYY-MM-DD")
			dateFlag(flags, &k.prices.To, "to", "use prices up to and including `DATE`")
			flags.StringVar(&k.out, "out", "", "write an experiment to the YAML `FILE`")
			flags.StringVar(&k.initial, "initial", "stationary", "the experiment's starting `STATE`: stationary, or today for the filtered regime or variance")
			flags.Float64Var(&k.rate, "rate", 0.02, "the experiment's yearly interest `RATE`")
			flags.BoolVar(&k.force, "force", false, "let -out replace a different experiment")
			flags.BoolVar(&k.json, "json", false, "print the fits as JSON")
			return k.run
		},
	})
}

type calibrateCommand struct {
	prices       *priceFlags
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
	return asFlag(k.options.Validate(), "model", "regimes", "days_per_year")
}

func (k *calibrateCommand) run(ctx context.Context, c *console) error {
	if err := k.check(); err != nil {
		return err
	}
	k.prices.MinPrices = calibrate.MinReturns + 1
	prices, err := k.prices.read()
	if err != nil {
		return err
	}
	meter := newMeter(c)
	if c.width != nil { // seconds of work need no lines in a log
		k.options.Progress = func(model string, done, total int) { meter.update(float64(done)/float64(total), "fitting "+model) }
	}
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
	return cmp.Or(k.save(c, fits), printed)
}

func (k *calibrateCommand) save(c *console, fits *deephedge.Calibration) error {
	text, err := fits.YAML(deephedge.FitChoice{Today: k.initial == "today", Rate: k.rate})
	if err != nil {
		return err
	}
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
	c.logf("wrote %s, with %s from its %s state; train it with: deephedge train -exp %[1]s",
		k.out, fits.Ranking[0], strings.Replace(k.initial, "today", "latest", 1))
	return nil
}
