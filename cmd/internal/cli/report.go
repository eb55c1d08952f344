package cli

import (
	"context"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

const defaultExportPaths = 1000

func init() {
	register(command{
		name:    "report",
		summary: "Rebuild a run's report and figures, or export its hedges as CSV",
		usage:   "-run DIR [-csv FILE [-paths N|all]]",
		about: "Without -csv it writes report.html and figures/*.svg into the run's or sweep's folder, and prints the summary.\n" +
			"With -csv it writes that file alone: both sides' positions and errors, a row for each test path and date.",
		examples: []string{
			"deephedge report -run runs/rs_put",
			"deephedge report -run runs/rs_put -csv hedges.csv -paths 5000",
		},
		define: defineReport,
	})
}

func defineReport(flags *flag.FlagSet) action {
	dir := flags.String("run", "", "the finished run's or the sweep's folder, `DIR`")
	file := flags.String("csv", "", "export positions and errors to `FILE`")
	paths := flags.String("paths", "", fmt.Sprintf("export the first `N` test paths, or all (default at most %d)", defaultExportPaths))
	threads := flags.Int("threads", 0, "use at most `N` threads (default all)")
	return func(ctx context.Context, c *console) error {
		if err := required("run", *dir, "the folder of a finished run"); err != nil {
			return err
		}
		if *file == "" && *paths != "" {
			return input.Errorf("-paths", "applies to an export; add -csv FILE")
		}
		if *threads < 0 {
			return input.Errorf("-threads", "is %d; give a positive number, or 0 for all", *threads)
		}
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(min(*threads, runtime.NumCPU()))) // 0 changes nothing
		if holdsSweep(*dir) {
			return reportSweep(c, *dir, *file)
		}
		result, err := deephedge.Open(*dir)
		if err != nil {
			return err
		}
		if *file != "" {
			return exportHedges(ctx, c, result, *file, *paths)
		}
		if err := result.WriteReport(*dir); err != nil {
			return err
		}
		c.logf("wrote %s, and its figures in %s", filepath.Join(*dir, store.ReportFile), filepath.Join(*dir, store.FiguresDir))
		return c.print(result.String())
	}
}

func reportSweep(c *console, dir, file string) error {
	if file != "" {
		return input.Errorf("-csv", "exports one run's hedges, and %s is a sweep; give the folder of one of its cells", dir)
	}
	cells, err := deephedge.OpenSweep(dir)
	if err != nil {
		return err
	}
	if err := cells.WriteTables(dir); err != nil {
		return err
	}
	c.logf("wrote %s, with its tables and figures beside it", filepath.Join(dir, store.ReportFile))
	return c.print(cells.String())
}

func exportHedges(ctx context.Context, c *console, result *deephedge.Result, file, paths string) error {
	count, err := exportCount(paths, result.TestPaths)
	if err != nil {
		return err
	}
	// A slip must not destroy a run's training.csv, or a file of prices.
	const header = "path,date,day,growth,"
	if !replaceable(file, len(header), func(head string) bool { return head == header }) {
		return input.Errorf("-csv", "%s exists and is not an earlier export; choose another name, or remove it", file)
	}
	c.logf("writing %d of the %d test paths to %s", count, result.TestPaths, file)
	begun := false
	err = store.Write(file, func(w io.Writer) error {
		begun = true
		return result.Report().WriteCSV(ctx, w, count)
	})
	if err != nil && !begun {
		return input.Errorf("-csv", "%v", err)
	}
	return err
}

func exportCount(paths string, available int) (int, error) {
	switch paths {
	case "":
		return min(defaultExportPaths, available), nil
	case "all":
		return available, nil
	}
	count, err := strconv.Atoi(paths)
	if err != nil || count < 1 || count > available {
		return 0, input.Errorf("-paths", "is %q; give a whole number from 1 to the run's %d test paths, or all", paths, available)
	}
	return count, nil
}
