package job

import (
	"fmt"
	"strings"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

// Prepare is [New], but if the run in o.Dir was begun under an earlier format, it reads the
// configuration as that format did. So the command that began a run still finishes it.
func Prepare(config *experiments.Config, o Options) (*Job, error) {
	today, err := New(config, o)
	begun := earlierFormat(o.Dir, experiments.Format)
	if begun == 0 || err == nil && today.differences() == nil {
		return today, err
	}
	old := inFormat(config, begun, o)
	switch {
	case old == nil:
		return today, err
	case old.differences() != nil: // Run refuses it, and lists only the keys that the user changed
		if err == nil && today.Format == begun {
			return today, nil
		}
		return old, nil
	}
	kept := Kept(o.Dir, begun)
	if err == nil {
		kept += "; in a new folder these would differ:\n  " + strings.Join(today.differences(), "\n  ")
	}
	old.Notices = append(old.Notices, kept)
	return old, nil
}

// Kept is the notice that a folder stays in an earlier format.
func Kept(dir string, format int) string {
	return fmt.Sprintf("%s was begun under configuration format %d, and keeps the settings that it began with", dir, format)
}

// inWarmStartsFormat returns the job in the earlier format of its warm start, whose
// networks have that format's default shape, or nil if there is none.
func (j *Job) inWarmStartsFormat(config *experiments.Config) *Job {
	format := earlierFormat(j.WarmStart, j.Format)
	if format == 0 {
		return nil
	}
	old := inFormat(config, format, j.Options)
	if old != nil {
		old.Notices = append(old.Notices, fmt.Sprintf("train.warm_start is a run of configuration format %d, so this run has that format's defaults; "+
			"for today's, set the keys that shape the networks, such as network.hidden, as in that run's %s", format, store.ConfigFile))
	}
	return old
}

// earlierFormat returns the format of the run in dir if it is earlier than the one given, and else 0.
func earlierFormat(dir string, than int) int {
	status, _ := store.Inspect(dir, store.Identity{}) // a damaged folder is reported later
	if dir == "" || status.Format >= than {
		return 0
	}
	return status.Format
}

// inFormat returns nil if the configuration names another format, or is not sound in this one.
func inFormat(config *experiments.Config, format int, o Options) *Job {
	config = config.AsFormat(format)
	if resolved, err := config.Resolve(); err != nil || resolved.Format != format {
		return nil
	}
	if j, err := New(config, o); err == nil && j.Format == format {
		return j
	}
	return nil
}

// differences lists the keys in which the folder's run is not this one.
func (j *Job) differences() []string {
	status, _ := store.Inspect(j.Dir, j.Identity)
	return status.Differences
}
