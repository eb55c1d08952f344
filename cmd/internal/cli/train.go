package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/warning"
)

// runsDir holds the run folders that -out does not name.
const runsDir = "runs"

func init() {
	register(command{
		name:    "train",
		summary: "Train both hedges of an experiment and print its equal risk price",
		usage:   "-exp NAME|FILE [-preset NAME] [-set key=value]... [-out DIR] [-bound] [-json]",
		about: `Later sources win: the defaults, the experiment, the preset, DEEPHEDGE_* variables, -set.
The same command with the same -out resumes an interrupted run, or prints a finished one.`,
		examples: []string{
			"deephedge train -exp rs_put",
			"deephedge train -exp bsm_put -preset quick -set claim.strike=90 -set risk.alpha=0.99",
			"deephedge train -exp rs_put -print-config > mine.yaml",
			"deephedge train -exp mine.yaml -out runs/mine -json",
		},
		define: func(flags *flag.FlagSet) action {
			t := &trainCommand{config: defineConfigFlags(flags), options: defineRunFlags(flags), bound: defineBoundFlags(flags)}
			flags.StringVar(&t.experiment, "exp", "", "the `NAME` of a built-in experiment (see \"deephedge list\"), or a YAML, TOML or JSON file")
			flags.StringVar(&t.options.Dir, "out", "", "keep the run in `DIR` (default a new folder under "+runsDir+")")
			flags.BoolVar(&t.json, "json", false, "print the result as JSON")
			flags.BoolVar(&t.printConfig, "print-config", false, "check the configuration, print it with every default, and stop")
			return t.run
		},
	})
}

type trainCommand struct {
	experiment        string
	config            *configFlags
	options           *deephedge.Options
	bound             *boundFlags
	json, printConfig bool
}

func (t *trainCommand) run(ctx context.Context, c *console) error {
	if err := required("exp", t.experiment, `an experiment such as rs_put (see "deephedge list"), or a file`); err != nil {
		return err
	}
	if t.printConfig && t.json {
		return input.Errorf("-print-config", "prints YAML, so it cannot be combined with -json")
	}
	experiment, err := t.config.loader(c).Load(t.experiment)
	if err != nil {
		return err
	}
	if err := experiment.Override(t.config.overrides()...); err != nil {
		return err
	}
	if t.printConfig {
		text, err := experiment.YAML()
		if err != nil {
			return err
		}
		return c.print(text)
	}
	bound := t.bound.options(t.options)
	if bound != nil {
		if err := experiment.CheckBound(*bound); err != nil {
			return err
		}
	}
	result, err := t.train(ctx, c, experiment)
	if err != nil {
		return err
	}
	if bound != nil {
		err = c.printBounded(ctx, result, *bound, t.json)
	} else {
		err = c.printResult(result, t.json)
	}
	c.logf("saved in %s", result.Dir)
	return err
}

func (t *trainCommand) train(ctx context.Context, c *console, experiment *deephedge.Experiment) (*deephedge.Result, error) {
	o := *t.options
	resume := "run the same command again"
	if o.Dir == "" {
		err := experiment.Check(o) // bad input leaves no folder behind
		if err == nil {
			o.Dir, err = store.NewDir(runsDir, experiment.Name())
		}
		if err != nil {
			return nil, err
		}
		defer removeIfUnused(o.Dir)
		resume += " with -out " + o.Dir
	}
	meter := newMeter(c)
	defer meter.close()
	o.Notice = meter.note
	announced := false
	o.Progress = func(p deephedge.Progress) {
		if !announced { // now that the folder is ours, and before anything can kill the run
			meter.note(fmt.Sprintf("training %s in %s", experiment.Name(), o.Dir))
			announced = true
		}
		meter.update(p.Fraction, describeProgress(p))
	}
	result, err := experiment.Run(ctx, o)
	if errors.Is(err, context.Canceled) {
		return nil, fmt.Errorf("%w; to resume, %s", context.Cause(ctx), resume)
	}
	return result, err
}

func describeProgress(p deephedge.Progress) string {
	if p.Phase == "train" {
		return fmt.Sprintf("step %d/%d  long %.4g  short %.4g", p.Done, p.Total, p.Long, p.Short)
	}
	return fmt.Sprintf("%s paths %d/%d", p.Phase, p.Done, p.Total)
}

// removeIfUnused removes a folder that this process made, if the run saved nothing in it.
func removeIfUnused(dir string) {
	if entries, err := os.ReadDir(dir); err == nil && len(entries) == 1 && entries[0].Name() == store.LockFile {
		_ = os.Remove(filepath.Join(dir, store.LockFile))
	}
	_ = os.Remove(dir)
}

// printResult prints a summary, or JSON with its warnings repeated on stderr.
func (c *console) printResult(result *deephedge.Result, asJSON bool) error {
	if !asJSON {
		return c.print(result.String())
	}
	c.logDoubts(result.Warnings)
	return c.printJSON(result)
}

// logDoubts repeats on stderr the warnings that cast doubt on a result's figures.
func (c *console) logDoubts(warnings []string) {
	for _, w := range warning.Doubts(warnings) {
		c.logf("warning: %s", w)
	}
}
