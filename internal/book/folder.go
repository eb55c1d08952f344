package book

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
)

// format is the version of a book's folder.
const format = 1

// The parts of a book's folder.
const (
	markFile    = "position.json" // marks the folder as a book's
	daysDir     = "days"          // DATE.json
	replacedDir = "replaced"      // DATE.N.json, from 1
	runsDir     = "runs"
)

// record is a day's file.
type record struct {
	Format int `json:"format"`
	Day
	Facts    string          `json:"facts"` // their digest
	Basis    basis           `json:"basis"`
	Settings json.RawMessage `json:"settings"`
}

func (r *record) runName() string {
	if r == nil {
		return ""
	}
	return r.Run
}

// folder is a book's folder, locked. With no dir it is empty, and keeps nothing.
type folder struct {
	dir    string
	dates  []string // rising
	unlock func()
}

func (f *folder) path(names ...string) string {
	return filepath.Join(append([]string{f.dir}, names...)...)
}

func openFolder(dir string) (_ *folder, err error) {
	f := &folder{dir: dir, unlock: func() {}}
	if dir == "" {
		return f, nil
	}
	err = readVersioned(f.path(markFile), new(struct{}))
	fresh := errors.Is(err, fs.ErrNotExist)
	if err != nil && !fresh {
		return nil, err
	}
	for _, name := range []string{daysDir, replacedDir, store.ReportFile, store.ConfigFile} {
		if fresh && store.Exists(f.path(name)) {
			return nil, input.Errorf(dir, "is no book's folder, and has a %s of its own; choose another", name)
		}
	}
	if f.unlock, err = store.Lock(dir); err != nil {
		return nil, err
	}
	if fresh {
		if err := f.put(markFile, fmt.Appendf(nil, "{\"format\": %d}\n", format)); err != nil {
			f.unlock()
			return nil, err
		}
	}
	entries, _ := os.ReadDir(f.path(daysDir)) // there is none before the first day
	for _, e := range entries {
		if date, ok := strings.CutSuffix(e.Name(), ".json"); ok && !timeOf(date).IsZero() {
			f.dates = append(f.dates, date)
		}
	}
	return f, nil
}

// around returns the stored dates before and after one.
func (f *folder) around(date string) (earlier, later []string) {
	for _, d := range f.dates {
		if d < date {
			earlier = append(earlier, d)
		} else if d > date {
			later = append(later, d)
		}
	}
	return earlier, later
}

func readVersioned[T any](path string, into *T) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var head struct{ Format int }
	if err == nil {
		err = json.Unmarshal(data, &head)
	}
	if newer := store.CheckFormat(path, head.Format, format); newer != nil {
		return newer
	}
	if err == nil && head.Format < 1 {
		err = errors.New("it has no format version")
	}
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return input.Errorf(path, "cannot be read (%v); restore it, or move it out of the folder", err)
	}
	return nil
}

// read returns nil for a day that is not stored.
func (f *folder) read(date string) (*record, error) {
	if f.dir == "" {
		return nil, nil
	}
	r := new(record)
	err := readVersioned(f.path(daysDir, date+".json"), r)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return r, err
}

// write stores a day, and reports whether that changed anything. A record that it replaces is kept.
func (f *folder) write(r *record, notice func(string)) (bool, error) {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil || f.dir == "" {
		return false, err
	}
	name := filepath.Join(daysDir, r.Date+".json")
	old, err := os.ReadFile(f.path(name))
	if data = append(data, '\n'); bytes.Equal(old, data) {
		return false, nil
	}
	for n := 1; err == nil; n++ {
		if kept := filepath.Join(replacedDir, fmt.Sprintf("%s.%d.json", r.Date, n)); !store.Exists(f.path(kept)) {
			if err := f.put(kept, old); err != nil {
				return false, err
			}
			notice(fmt.Sprintf("%s is stated anew; its earlier record is %s", r.Date, f.path(kept)))
			break
		}
	}
	return true, f.put(name, data)
}

// put writes a file, unless it has this content already.
func (f *folder) put(name string, data []byte) error {
	if old, err := os.ReadFile(f.path(name)); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(f.path(name)), 0o777); err != nil {
		return err
	}
	return store.WriteFile(f.path(name), data)
}
