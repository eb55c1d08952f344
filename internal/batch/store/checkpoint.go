package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/train"
)

// damagedSuffix is added to the name of a checkpoint that failed its checksum.
const damagedSuffix = ".damaged"

type checkpointRecord struct {
	Format int             `json:"format"`
	Run    string          `json:"run"`    // the digest of its Identity
	SHA256 string          `json:"sha256"` // of Run followed by State
	State  json.RawMessage `json:"state"`
}

func (r checkpointRecord) sum() string { return checksum(append([]byte(r.Run), r.State...)) }

// SaveCheckpoint stores c and keeps the checkpoint before it. Neither old file
// is touched until the new one is safely on disk.
func (f *Folder) SaveCheckpoint(c *train.Checkpoint) error {
	state, err := json.Marshal(c)
	if err != nil {
		return fmt.Errorf("encoding the checkpoint: %w", err)
	}
	record := checkpointRecord{Format: Format, Run: f.identity.digest(), State: state}
	record.SHA256 = record.sum()
	data, err := json.Marshal(record)
	if err != nil {
		return fmt.Errorf("encoding the checkpoint: %w", err)
	}
	path := f.path(checkpointFile)
	temp, err := stage(path, content(append(data, '\n')))
	if err != nil {
		return err
	}
	if err := os.Rename(path, f.path(previousFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		_ = os.Remove(temp)
		return writeError(f.path(previousFile), err)
	}
	return publish(temp, path)
}

// LoadCheckpoint returns the newest sound checkpoint, or nil if there is none.
// It sets a damaged one aside, and tells warn.
func (f *Folder) LoadCheckpoint(warn func(string)) (*train.Checkpoint, error) {
	for _, try := range []struct{ name, next string }{{checkpointFile, "the checkpoint before it"}, {previousFile, "the start"}} {
		path := f.path(try.name)
		c, err := f.readCheckpoint(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if !errors.Is(err, errDamaged) {
			return c, err
		}
		if err := os.Rename(path, path+damagedSuffix); err != nil {
			return nil, writeError(path+damagedSuffix, err)
		}
		if !f.has(previousFile) {
			try.next = "the start"
		}
		warn(fmt.Sprintf("warning: %s %v; it is kept as %s, and training goes back to %s", path, err, try.name+damagedSuffix, try.next))
	}
	return nil, nil
}

func (f *Folder) readCheckpoint(path string) (*train.Checkpoint, error) {
	var record checkpointRecord
	if err := readJSON(path, Format, &record); err != nil {
		return nil, err
	}
	if record.SHA256 != record.sum() {
		return nil, fmt.Errorf("%w (its checksum is wrong)", errDamaged)
	}
	if record.Run != f.identity.digest() {
		return nil, input.Errorf(path, "belongs to a run with a different configuration; move it out of this folder")
	}
	c := new(train.Checkpoint)
	if err := json.Unmarshal(record.State, c); err != nil {
		return nil, fmt.Errorf("%w (%w)", errDamaged, err)
	}
	return c, nil
}
