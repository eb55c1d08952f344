package cli

import (
	"context"
	"flag"
	"os"
	"path/filepath"

	"github.com/deephedge-go/deephedge"
)

func init() {
	register(command{
		name:     "show",
		summary:  "Print a finished run, or a sweep as it stands, and change nothing",
		usage:    "-run DIR [-json]",
		examples: []string{"deephedge show -run runs/rs_put", "deephedge show -run runs/paper-sweep -json"},
		define:   defineShow,
	})
}

func holdsSweep(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "sweep.json"))
	return err == nil
}

func defineShow(flags *flag.FlagSet) action {
	dir := flags.String("run", "", "the run's or the sweep's folder, `DIR`")
	asJSON := flags.Bool("json", false, "print JSON, as train or sweep does")
	return func(_ context.Context, c *console) error {
		if err := required("run", *dir, "the folder of a finished run, or of a sweep"); err != nil {
			return err
		}
		if holdsSweep(*dir) {
			cells, err := deephedge.OpenSweep(*dir)
			if err != nil {
				return err
			}
			if !*asJSON {
				return c.print(cells.String())
			}
			return (&sweepCommand{json: true}).printTables(c, cells)
		}
		result, err := deephedge.Open(*dir)
		if err != nil {
			return err
		}
		return c.printResult(result, *asJSON)
	}
}
