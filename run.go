package deephedge

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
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
	// Notice, if set, is told what befalls the run folder: a resumption, a damaged
	// checkpoint, a report that could not be written. None of it affects the result.
	Notice func(string)
}

// job is an experiment that is ready to run.
type job struct {
	Options
	resolved *experiments.Resolved
	settings train.Settings
	identity store.Identity
	// kept is the notice that the run keeps the settings of an earlier format, or "".
	kept string
}

// Check reports the bad input that Run would refuse, without running or writing anything.
func (e *Experiment) Check(o Options) error {
	_, err := e.prepare(o)
	return err
}

// Run trains both sides and evaluates them on unseen paths. If ctx is cancelled
// it saves a checkpoint in Options.Dir, and returns an error that wraps ctx.Err.
func (e *Experiment) Run(ctx context.Context, o Options) (*Result, error) {
	j, err := e.prepare(o)
	if err != nil {
		return nil, err
	}
	if j.Dir != "" {
		return j.runInFolder(ctx)
	}
	if j.kept != "" {
		j.Notice(j.kept)
	}
	outcome, err := train.Run(ctx, j.resolved.Problem, j.settings)
	if err != nil {
		return nil, err
	}
	return newResult(j.resolved, outcome, ""), nil
}

// prepare reads the experiment as the run in o.Dir was read when it began, if
// that was under an earlier format. So the command that began a run still finishes it.
func (e *Experiment) prepare(o Options) (*job, error) {
	today, err := newJob(e.config, o)
	status, _ := store.Inspect(o.Dir, store.Identity{}) // a damaged folder is reported later
	if o.Dir == "" || status.Format < 1 || status.Format >= experiments.Format || err == nil && today.differences() == nil {
		return today, err
	}
	old, oldErr := newJob(e.config.AsFormat(status.Format), o)
	if oldErr != nil || old.resolved.Format != status.Format || old.differences() != nil && err == nil && today.resolved.Format == status.Format {
		return today, err
	}
	old.kept = fmt.Sprintf("%s was begun under configuration format %d, and keeps the settings that it began with", o.Dir, status.Format)
	if err == nil {
		old.kept += "; in a new folder these would differ:\n  " + strings.Join(today.differences(), "\n  ")
	}
	return old, nil
}

// differences lists the keys in which the folder's run is not this one.
func (j *job) differences() []string {
	status, _ := store.Inspect(j.Dir, j.identity)
	return status.Differences
}

func newJob(config *experiments.Config, o Options) (*job, error) {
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
	j := &job{Options: o, resolved: resolved, settings: resolved.Settings, identity: store.Identity{Config: resolved.JSON}}
	s := &j.settings
	s.Device, s.SaveEvery = cmp.Or(o.Device, s.Device), cmp.Or(o.CheckpointEvery, s.SaveEvery)
	s.Threads, s.Progress = o.Threads, o.Progress
	if resolved.WarmStart != "" {
		if err := j.warmStart(resolved.WarmStart); err != nil {
			return nil, input.Errorf("train.warm_start", "%v", err)
		}
	}
	if err := train.Validate(resolved.Problem, *s); err != nil {
		if old := asWarmStart(config, resolved, o); old != nil {
			return old, nil
		}
		return nil, err
	}
	return j, nil
}

// asWarmStart returns the job that a configuration makes in the earlier format of its warm
// start, whose networks have that format's default shape, or nil if there is none.
func asWarmStart(config *experiments.Config, today *experiments.Resolved, o Options) *job {
	source, _ := store.Inspect(today.WarmStart, store.Identity{})
	if today.WarmStart == "" || source.Format < 1 || source.Format >= today.Format {
		return nil
	}
	config = config.AsFormat(source.Format)
	if resolved, err := config.Resolve(); err != nil || resolved.Format != source.Format {
		return nil
	}
	old, err := newJob(config, o)
	if err != nil {
		return nil
	}
	old.kept = fmt.Sprintf("train.warm_start is a run of configuration format %d, so this run has that format's defaults; "+
		"for today's, set the keys that shape the networks, such as network.hidden, as in that run's %s", source.Format, store.ConfigFile)
	return old
}

func (j *job) warmStart(dir string) error {
	outcome, _, err := store.Read(dir)
	if err != nil {
		return err
	}
	sum, err := store.Checksum(store.NetworkFiles(dir)...)
	j.settings.WarmStart, j.identity.Inputs = &outcome.Networks, map[string]string{"train.warm_start": sum}
	return err
}

func (j *job) runInFolder(ctx context.Context) (*Result, error) {
	// A finished run needs no lock, so it can be read from a folder that is read-only.
	status, err := store.Inspect(j.Dir, j.identity)
	if err = cmp.Or(err, status.Conflict(j.Dir)); err != nil {
		return nil, err
	}
	if j.kept != "" {
		j.Notice(j.kept)
	}
	if status.Finished {
		return j.stored()
	}
	folder, err := store.Acquire(j.Dir, j.identity, j.resolved.YAML)
	if err != nil {
		return nil, err
	}
	defer folder.Release()
	if folder.Finished() { // by another process, a moment ago
		return j.stored()
	}

	s := j.settings
	s.Save = folder.SaveCheckpoint
	if s.Resume, err = folder.LoadCheckpoint(j.Notice); err != nil {
		return nil, err
	}
	if s.Resume != nil {
		j.Notice(fmt.Sprintf("resuming %s from step %d of %d", j.Dir, s.Resume.Step, s.Steps))
	}
	outcome, err := train.Run(ctx, j.resolved.Problem, s)
	if err != nil {
		return nil, err
	}
	if err := folder.Finish(outcome); err != nil {
		return nil, err
	}
	_ = os.Remove(filepath.Join(j.Dir, store.ReportFile)) // of an earlier result that was deleted
	r := newResult(j.resolved, outcome, j.Dir)
	r.ensureReport(j.Options)
	return r, nil
}

// stored returns the folder's result, and makes up for a report that it lacks.
func (j *job) stored() (*Result, error) {
	outcome, _, err := store.Read(j.Dir)
	if err != nil {
		return nil, err
	}
	j.Notice(j.Dir + " holds this run, finished; its result follows")
	r := newResult(j.resolved, outcome, j.Dir)
	r.ensureReport(j.Options)
	return r, nil
}

// ensureReport draws a result that is already safe on disk, so no failure here fails the run.
func (r *Result) ensureReport(o Options) {
	if o.SkipReport || store.Exists(filepath.Join(r.Dir, store.ReportFile)) {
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
