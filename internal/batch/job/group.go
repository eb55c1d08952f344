package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/train"
)

// Shares reports why the job cannot share networks with another or, given itself, with any.
func (j *Job) Shares(other *Job) error {
	return train.Joint{Problems: []train.Problem{other.Problem, j.Problem}}.Validate(j.settings)
}

// RunGroup trains jobs jointly, with checkpoints in dir unless that is "", and passes each one's outcome to done
// as [Job.Run] does. Calls to done may overlap. If another process is at work in dir, it waits for that one.
func RunGroup(ctx context.Context, dir string, jobs []*Job, done func(job int, o *train.Outcome)) error {
	lead := jobs[0]
	s, joint := lead.settings, train.Joint{Skip: make([]bool, len(jobs))}
	joint.Done = func(i int, o *train.Outcome) error { return jobs[i].keep(o, func(o *train.Outcome) { done(i, o) }) }
	for _, j := range jobs {
		joint.Problems = append(joint.Problems, j.Problem)
	}
	if dir == "" {
		return joint.Run(ctx, s)
	}
	folder, err := await(ctx, dir, lead)
	if err != nil {
		return err
	}
	defer folder.Release()
	for i, j := range jobs {
		status, err := store.Inspect(j.Dir, j.Identity)
		if err = cmp.Or(err, status.Conflict(j.Dir)); err != nil {
			return err
		}
		if joint.Skip[i] = status.Finished; status.Finished {
			outcome, _, err := store.Read(j.Dir)
			if err != nil {
				return err
			}
			done(i, outcome)
		}
	}
	if !slices.Contains(joint.Skip, false) {
		return nil
	}
	if err := lead.resume(folder, dir, &s); err != nil {
		return err
	}
	return joint.Run(ctx, s)
}

// await takes a group's folder once no other process holds it. The last checkpoint stays there, for cells that are tested later.
func await(ctx context.Context, dir string, lead *Job) (*store.Folder, error) {
	for told := false; ; told = true {
		folder, err := store.Acquire(dir, lead.Identity, lead.YAML)
		if !errors.Is(err, store.ErrLocked) {
			return folder, err
		}
		if !told {
			lead.Notice(fmt.Sprintf("another process is training the networks in %s; waiting for it", dir))
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Second):
		}
	}
}

// keep stores an outcome that was trained elsewhere.
func (j *Job) keep(outcome *train.Outcome, done func(*train.Outcome)) error {
	if j.Dir == "" {
		done(outcome)
		return nil
	}
	folder, err := store.Acquire(j.Dir, j.Identity, j.YAML)
	if err != nil {
		return err
	}
	defer folder.Release()
	return j.finish(folder, outcome, done)
}

// resume makes s save its checkpoints in a folder, and start from the last one there.
func (j *Job) resume(folder *store.Folder, dir string, s *train.Settings) (err error) {
	s.Save = folder.SaveCheckpoint
	if s.Resume, err = folder.LoadCheckpoint(j.Notice); s.Resume != nil {
		j.Notice(fmt.Sprintf("resuming %s from step %d of %d", dir, s.Resume.Step, s.Steps))
	}
	return err
}

func (j *Job) finish(folder *store.Folder, outcome *train.Outcome, done func(*train.Outcome)) error {
	if err := folder.Finish(outcome); err != nil {
		return err
	}
	_ = os.Remove(filepath.Join(j.Dir, store.ReportFile)) // of an earlier result that was deleted
	done(outcome)
	return nil
}
