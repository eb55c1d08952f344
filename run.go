package deephedge

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/deephedge-go/deephedge/internal/batch/job"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/train"
)

// Options says where and on what to run. None of it is part of the
// configuration, so a run may be resumed with other options. The zero value
// runs in memory, on every core.
type Options struct {
	// Dir is the run folder; "" writes nothing. A folder that holds the same run
	// is resumed, or just read if that run is finished. One that holds another
	// run, or that another run is using, is refused.
	Dir string
	// Device is "cpu" (the default), "cuda" or "cuda:N".
	Device string
	// Threads caps the threads; zero means all. The result does not depend on it.
	Threads int
	// CheckpointEvery is the time between checkpoints in Dir; zero means 30 seconds.
	CheckpointEvery time.Duration
	// SkipReport leaves report.html and the figures out of Dir.
	SkipReport bool

	// Progress, if set, is called often, from one goroutine at a time.
	Progress func(Progress)
	// Notice, if set, is told of keys that have no effect, and of what befalls the run
	// folder: a resumption, a damaged checkpoint, a report that could not be written.
	Notice func(string)
}

// Check reports the bad input that Run would refuse, without running or writing anything.
func (e *Experiment) Check(o Options) error {
	_, err := job.Prepare(e.config, job.Options(o))
	return err
}

// Run trains both sides and evaluates them on unseen paths. If ctx is cancelled
// it saves a checkpoint in Options.Dir, and returns an error that wraps ctx.Err.
func (e *Experiment) Run(ctx context.Context, o Options) (*Result, error) {
	j, err := job.Prepare(e.config, job.Options(o))
	if err != nil {
		return nil, err
	}
	for _, notice := range j.Notices {
		j.Notice(notice)
	}
	return runJob(ctx, j)
}

func runJob(ctx context.Context, j *job.Job) (r *Result, err error) {
	err = j.Run(ctx, func(outcome *train.Outcome) {
		r = newResult(j.Resolved, outcome, j.Dir)
		r.ensureReport(Options(j.Options))
	})
	return r, err
}

// ensureReport draws a result that is already safe on disk, so no failure here fails the run.
func (r *Result) ensureReport(o Options) {
	if o.SkipReport || r.Dir == "" || store.Exists(filepath.Join(r.Dir, store.ReportFile)) {
		return
	}
	warn := func(cause any) {
		o.Notice(fmt.Sprintf("warning: the result is saved, but its report is not: %v", cause))
	}
	defer func() {
		if cause := recover(); cause != nil { // the plotting library panics on data that it dislikes
			warn(cause)
		}
	}()
	if err := r.WriteReport(r.Dir); err != nil {
		warn(err)
	}
}
