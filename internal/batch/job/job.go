// Package job makes a configuration ready to run, in the format that its folder or
// its warm start needs, and runs it in memory or in that folder.
package job

import (
	"cmp"
	"context"
	"time"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/train"
)

// Options has the fields of deephedge.Options, which explains them.
type Options struct {
	Dir, Device     string
	Threads         int
	CheckpointEvery time.Duration
	SkipReport      bool
	Progress        func(train.Progress)
	Notice          func(string)
}

// Job is a configuration that is ready to run. Its Notice is never nil.
type Job struct {
	Options
	*experiments.Resolved // whose Notices also say if the job keeps an earlier format
	Identity              store.Identity

	settings train.Settings // with the options and the warm start
}

// New checks a configuration and its options. It ignores what Dir holds.
func New(config *experiments.Config, o Options) (*Job, error) {
	if o.Threads < 0 {
		return nil, input.Errorf("threads", "is %d; give a positive number, or 0 for all", o.Threads)
	}
	if o.CheckpointEvery < 0 {
		return nil, input.Errorf("checkpoint-every", "is %v; give a positive interval, such as 30s", o.CheckpointEvery)
	}
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	resolved, err := config.Resolve()
	if err != nil {
		return nil, err
	}
	j := &Job{Options: o, Resolved: resolved, Identity: store.Identity{Config: resolved.JSON}, settings: resolved.Settings}
	s := &j.settings
	s.Device, s.SaveEvery = cmp.Or(o.Device, s.Device), cmp.Or(o.CheckpointEvery, s.SaveEvery)
	s.Threads, s.Progress = o.Threads, o.Progress
	if err := j.readWarmStart(); err != nil {
		return nil, input.Errorf("train.warm_start", "%v", err)
	}
	if err := train.Validate(j.Problem, *s); err != nil {
		if old := j.inWarmStartsFormat(config); old != nil {
			return old, nil
		}
		return nil, err
	}
	return j, nil
}

func (j *Job) readWarmStart() error {
	if j.WarmStart == "" {
		return nil
	}
	outcome, _, err := store.Read(j.WarmStart)
	if err != nil {
		return err
	}
	sum, err := store.Checksum(store.NetworkFiles(j.WarmStart)...)
	j.settings.WarmStart, j.Identity.Inputs = &outcome.Networks, map[string]string{"train.warm_start": sum}
	return err
}

// Run trains the job, resumes it, or reads its stored result. It passes the outcome
// to done, which may add files to the folder before the lock is released.
func (j *Job) Run(ctx context.Context, done func(*train.Outcome)) error {
	if j.Dir == "" {
		outcome, err := train.Run(ctx, j.Problem, j.settings)
		if err == nil {
			done(outcome)
		}
		return err
	}
	// A finished run needs no lock, so it can be read from a folder that is read-only.
	status, err := store.Inspect(j.Dir, j.Identity)
	if err = cmp.Or(err, status.Conflict(j.Dir)); err != nil {
		return err
	}
	if status.Finished {
		return j.stored(done)
	}
	folder, err := store.Acquire(j.Dir, j.Identity, j.YAML)
	if err != nil {
		return err
	}
	defer folder.Release()
	if folder.Finished() { // by another process, a moment ago
		return j.stored(done)
	}

	s := j.settings
	if err := j.resume(folder, j.Dir, &s); err != nil {
		return err
	}
	outcome, err := train.Run(ctx, j.Problem, s)
	if err != nil {
		return err
	}
	return j.finish(folder, outcome, done)
}

func (j *Job) stored(done func(*train.Outcome)) error {
	outcome, _, err := store.Read(j.Dir)
	if err == nil {
		store.Tidy(j.Dir)
		j.Notice(j.Dir + " holds this run, finished; its result follows")
		done(outcome)
	}
	return err
}
