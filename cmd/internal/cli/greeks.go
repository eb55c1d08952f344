package cli

import (
	"context"
	"flag"
	"fmt"
	"strings"

	"github.com/deephedge-go/deephedge"
)

func init() {
	register(command{
		name:    "greeks",
		summary: "Give the price's sensitivities to the spot, the rate and the market",
		usage:   "-run DIR [-only NAMES] [-paths N] [-json]",
		about: "The stored hedges are run on bumped markets, on common paths, and are not trained again.\n" +
			"The risk-neutral sensitivities stand beside them. The run is not changed.",
		examples: []string{
			"deephedge greeks -run runs/rs_put",
			"deephedge greeks -run runs/rs_put -only delta,vega -paths 1000000 -json",
		},
		define: defineGreeks,
	})
}

func defineGreeks(flags *flag.FlagSet) action {
	var o deephedge.GreeksOptions
	dir := flags.String("run", "", "the finished run's folder, `DIR`")
	only := flags.String("only", "", "these parameters or Greeks alone: `NAMES` such as delta,vega,mu,market.params.rho (default all)")
	flags.IntVar(&o.Paths, "paths", 0, "use `N` paths for each bump (default the run's test paths, at most 100000)")
	flags.IntVar(&o.Threads, "threads", 0, "use at most `N` threads (default all); the result does not depend on it")
	asJSON := flags.Bool("json", false, "print the sensitivities as JSON")
	return func(ctx context.Context, c *console) error {
		if err := required("run", *dir, "the folder of a finished run"); err != nil {
			return err
		}
		run, err := deephedge.Open(*dir)
		if err != nil {
			return err
		}
		o.Only = strings.FieldsFunc(*only, func(r rune) bool { return r == ',' || r == ' ' })
		meter := newMeter(c)
		o.Progress = func(done, total int) {
			meter.update(float64(done)/float64(total), fmt.Sprintf("parameters %d/%d", done, total))
		}
		result, err := run.Greeks(ctx, o)
		meter.close()
		if err != nil {
			return asFlag(err, "only", "paths", "threads")
		}
		if !*asJSON {
			return c.print(result.String())
		}
		c.logDoubts(result.Warnings)
		return c.printJSON(result)
	}
}
