// Package store keeps runs on disk: their folders, checkpoints, networks and
// results. docs/architecture.md describes the files.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/train"
)

// Format is the version of the run folder and of each file in it.
const Format = 1

// The files of a run folder.
const (
	ResultFile = "result.json"
	ConfigFile = "config.yaml"
	ReportFile = "report.html"
	FiguresDir = "figures"

	identityFile   = "run.json"
	curveFile      = "training.csv"
	checkpointFile = "checkpoint.json"
	previousFile   = "checkpoint.previous.json"
)

var sides = []train.Side{train.Long, train.Short, train.NoClaim}

// Folder is a run folder that this process holds.
type Folder struct {
	dir      string
	identity Identity
	fresh    bool // this process began the run
	unlock   func()
}

// Acquire locks dir for the run with this identity, beginning it if the folder
// holds none. It refuses a folder with another run, or with files that a run
// would replace. The caller must call Release.
func Acquire(dir string, id Identity, configYAML []byte) (*Folder, error) {
	unlock, err := Lock(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, identity: id, unlock: unlock}
	if err := f.begin(configYAML); err != nil {
		f.Release()
		return nil, err
	}
	return f, nil
}

func (f *Folder) begin(configYAML []byte) error {
	status, err := Inspect(f.dir, f.identity)
	if err != nil {
		return err
	}
	if err := status.Conflict(f.dir); err != nil {
		return err
	}
	if !status.Begun {
		names := []string{ResultFile, ConfigFile, ReportFile, FiguresDir, curveFile, checkpointFile, previousFile}
		for _, side := range sides {
			names = append(names, networkFile(side))
		}
		for _, name := range names {
			if f.has(name) {
				return input.Errorf(f.dir, "is not a run folder, and a run would replace its %s; choose another folder", name)
			}
		}
		data, err := indented(identityRecord{Format: Format, Identity: f.identity})
		if err != nil {
			return err
		}
		if err := WriteFile(f.path(identityFile), data); err != nil {
			return err
		}
		f.fresh = true
	}
	if f.has(ConfigFile) {
		return nil
	}
	return WriteFile(f.path(ConfigFile), configYAML)
}

// Release lets others in. A run that began here and saved nothing is forgotten,
// so that the folder is free for a corrected configuration.
func (f *Folder) Release() {
	if f.fresh && !f.has(ResultFile) && !f.has(checkpointFile) && !f.has(previousFile) && !f.has(networkFile(train.Long)) {
		_ = os.Remove(f.path(ConfigFile))
		_ = os.Remove(f.path(identityFile))
	}
	f.unlock()
}

// Finished reports whether the folder holds the run's result.
func (f *Folder) Finished() bool { return f.has(ResultFile) }

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f *Folder) has(name string) bool { return Exists(f.path(name)) }

// Exists reports whether anything has this name.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func indented(v any) ([]byte, error) {
	data, err := json.MarshalIndent(v, "", "  ")
	return append(data, '\n'), err
}

// errDamaged marks a file that is not as it was written.
var errDamaged = errors.New("is damaged")

// CheckFormat refuses a version of a stored format that is above the newest one known.
func CheckFormat(path string, version, newest int) error {
	if version > newest {
		return input.Errorf(path, "has format %d, from a newer deephedge; this one reads up to format %d, so upgrade it", version, newest)
	}
	return nil
}

// readJSON decodes a versioned file. The version is read first, as nothing else
// can be assumed of a newer file.
func readJSON(path string, newest int, v any) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err != nil {
		return input.Errorf(path, "cannot be read: %v", cause(err))
	}
	var head struct{ Format int }
	if err := json.Unmarshal(data, &head); err != nil {
		return fmt.Errorf("%w (%w)", errDamaged, err)
	}
	if head.Format < 1 {
		return fmt.Errorf("%w (it has no format version)", errDamaged)
	}
	if err := CheckFormat(path, head.Format, newest); err != nil {
		return err
	}
	if err := json.Unmarshal(data, v); err != nil {
		return fmt.Errorf("%w (%w)", errDamaged, err)
	}
	return nil
}
