package cli

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"

	"github.com/deephedge-go/deephedge"
)

func init() {
	register(command{
		name:    "bound",
		summary: "Certify how far a run's hedges are from the best, and bracket the true price",
		usage:   "-run DIR [-effort X] [-threads N] [-json]",
		about: `It takes CVaR, and one asset hedged with its stock within finite limits, under black_scholes,
merton, gjr_garch or regime_switching. It stores bound.json in the run folder and changes no other file.
A stored bound is printed again, unless -effort asks for another.`,
		examples: []string{
			"deephedge bound -run runs/rs_put",
			"deephedge bound -run runs/rs_put -effort 4 -json",
		},
		define: defineBound,
	})
}

func defineBound(flags *flag.FlagSet) action {
	var o deephedge.BoundOptions
	dir := flags.String("run", "", "the finished run's folder, `DIR`")
	effortFlag(flags, &o.Effort, "effort", "do `X` times the usual work, from 0.01 to 100; less is looser, and any is valid (default 1)")
	flags.IntVar(&o.Threads, "threads", 0, "use at most `N` threads (default all); the result does not depend on it")
	asJSON := flags.Bool("json", false, "print the ranges as JSON")
	return func(ctx context.Context, c *console) error {
		if err := required("run", *dir, "the folder of a finished run"); err != nil {
			return err
		}
		run, err := deephedge.Open(*dir)
		if err != nil {
			return err
		}
		b, err := boundWithProgress(ctx, c, run, o)
		if err != nil {
			return err
		}
		if !*asJSON {
			return c.print(b.String())
		}
		c.logDoubts(b.Warnings)
		return c.printJSON(b)
	}
}

func effortFlag(flags *flag.FlagSet, effort *float64, name, usage string) {
	flags.Func(name, usage, func(text string) (err error) {
		if *effort, err = strconv.ParseFloat(text, 64); err != nil || !(*effort >= 0.01 && *effort <= 100) {
			return errors.New("give a number from 0.01 to 100, where 1 is the usual work")
		}
		return nil
	})
}

// boundFlags are -bound and -bound-effort, of the commands that train.
type boundFlags struct {
	wanted bool
	effort float64
}

func defineBoundFlags(flags *flag.FlagSet) *boundFlags {
	f := new(boundFlags)
	flags.BoolVar(&f.wanted, "bound", false, "after training, certify how far the hedges are from the best, as \"deephedge bound\" does")
	effortFlag(flags, &f.effort, "bound-effort", "like -bound, with `X` times the usual work")
	return f
}

// options returns nil if no bound is wanted.
func (f *boundFlags) options(run *deephedge.Options) *deephedge.BoundOptions {
	if !f.wanted && f.effort == 0 {
		return nil
	}
	return &deephedge.BoundOptions{Effort: f.effort, Threads: run.Threads, Report: !run.SkipReport}
}

// boundWithProgress bounds a run behind a progress bar.
func boundWithProgress(ctx context.Context, c *console, run *deephedge.Result, o deephedge.BoundOptions) (*deephedge.Bound, error) {
	meter := newMeter(c)
	defer meter.close()
	o.Notice = meter.note
	o.Progress = func(phase string, fraction float64) {
		detail := "bound: fitting the curves"
		if phase == "certify" {
			detail = "bound: following fresh paths"
		}
		meter.update(fraction, detail)
	}
	b, err := run.Bound(ctx, o)
	return b, asFlag(err, "threads")
}

// printBounded bounds a run that has just been trained, and prints both. As JSON,
// the bound is one more field of the result.
func (c *console) printBounded(ctx context.Context, run *deephedge.Result, o deephedge.BoundOptions, asJSON bool) error {
	b, err := boundWithProgress(ctx, c, run, o)
	if err != nil {
		return err
	}
	if !asJSON {
		both := run.Report()
		both.Bound = &b.Result
		return c.print(both.Summary())
	}
	c.logDoubts(slices.Concat(run.Warnings, b.Warnings))
	result, err := json.Marshal(run)
	if err != nil {
		return err
	}
	ranges, err := json.Marshal(b)
	if err != nil {
		return err
	}
	return c.printJSON(json.RawMessage(fmt.Sprintf(`%s,"bound":%s}`, result[:len(result)-1], ranges)))
}
