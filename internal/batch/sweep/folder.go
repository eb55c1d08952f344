package sweep

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/report"
)

const (
	supersededDir = "superseded"
	failureFile   = "failure.txt" // in a cell's folder: why its last attempt failed
)

// tableFiles are made from the cells' results, and so may be replaced at will.
func tableFiles() []string {
	return []string{report.SweepPage, report.SweepCSV, report.SweepSeedsCSV, report.SweepPaperCSV, report.SweepMarkdown, report.SweepLaTeX}
}

// checkDir refuses a folder with files that a sweep would replace and that are not a sweep's.
func checkDir(dir string) error {
	if store.Exists(filepath.Join(dir, manifestFile)) {
		_, err := Read(dir)
		return err
	}
	if store.Exists(filepath.Join(dir, cellsDir, store.LockFile)) { // only the manifest is gone
		return nil
	}
	for _, name := range append(tableFiles(), store.ResultFile) {
		if store.Exists(filepath.Join(dir, name)) {
			return input.Errorf(dir, "is not a sweep's folder, and already has a %s; choose another folder", name)
		}
	}
	return nil
}

// Install locks dir and makes it this sweep's, with each cell's folder ready to run in.
func (m *Manifest) Install(dir string, notice func(string)) (unlock func(), err error) {
	data, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return nil, err
	}
	if unlock, err = store.Lock(filepath.Join(dir, cellsDir)); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, manifestFile)
	if old, _ := os.ReadFile(path); !bytes.Equal(old, append(data, '\n')) {
		if err = store.WriteFile(path, append(data, '\n')); err == nil {
			err = errors.Join(WriteTables(dir, nil), WriteFigures(dir, nil)) // they show other cells
		}
		if err != nil {
			unlock()
			return nil, err
		}
	}
	for _, c := range m.Cells {
		// What cannot be cleared away fails that cell alone, when it runs.
		if err := c.makeWay(dir, notice); err != nil {
			notice(fmt.Sprintf("warning: %s: %v", c.Name, err))
		}
	}
	return unlock, nil
}

// WriteTables writes these tables into dir. In a sweep's folder it removes the
// others, which are stale; elsewhere such a file may be the user's own.
func WriteTables(dir string, files map[string]string) error {
	ours := store.Exists(filepath.Join(dir, manifestFile))
	for _, name := range tableFiles() {
		var err error
		path := filepath.Join(dir, name)
		if content, ok := files[name]; ok {
			err = store.WriteFile(path, []byte(content))
		} else if ours {
			err = os.Remove(path)
		}
		if _, wanted := files[name]; err != nil && (wanted || !errors.Is(err, fs.ErrNotExist)) {
			return err
		}
	}
	return nil
}

// makeWay moves aside a run of another configuration, and brings back one of
// this configuration that was moved aside before. Nothing is deleted.
func (c Cell) makeWay(sweep string, notice func(string)) error {
	dir := c.Dir(sweep)
	_ = os.Remove(filepath.Join(dir, failureFile)) // the cell is about to be tried again
	status, err := store.Inspect(dir, c.identity)
	if err != nil || len(status.Differences) == 0 {
		return err
	}
	unlock, err := store.Lock(dir) // not from under a running process
	if err != nil {
		return err
	}
	unlock() // Windows cannot rename a folder with an open file
	shelf := filepath.Join(sweep, supersededDir, c.ID)
	aside, err := store.NewDir(shelf, "run")
	if err != nil {
		return err
	}
	if err := errors.Join(os.Remove(aside), os.Rename(dir, aside)); err != nil {
		return err
	}
	notice(fmt.Sprintf("%s has changed (%s); its old run is kept in %s", c.Name, status.Differences[0], aside))
	earlier, err := os.ReadDir(shelf)
	for _, entry := range earlier {
		old := filepath.Join(shelf, entry.Name())
		if status, err := store.Inspect(old, c.identity); err == nil && status.Begun && len(status.Differences) == 0 {
			notice(fmt.Sprintf("%s goes back to its run in %s", c.Name, old))
			return os.Rename(old, dir)
		}
	}
	return err
}

// Record leaves word of a failure in a cell's folder, for whichever process builds the tables. Without one it removes any such word.
func Record(ctx context.Context, cellDir string, err error) {
	if cellDir == "" {
		return
	}
	failure := filepath.Join(cellDir, failureFile)
	_ = os.Remove(failure)
	if err != nil && !Interrupted(ctx, err) && !errors.Is(err, store.ErrLocked) && os.MkdirAll(cellDir, 0o777) == nil {
		_ = store.WriteFile(failure, []byte(err.Error()+"\n")) // failing that, the cell still has no result
	}
}

// Failure returns why the last attempt in a cell's folder failed, if it did.
func Failure(cellDir string) (cause string, failed bool) {
	text, err := os.ReadFile(filepath.Join(cellDir, failureFile))
	return strings.TrimSpace(string(text)), err == nil
}

// ReportLink returns the address of a cell's report from the page in dir, or "" if it has none.
func ReportLink(dir, id string) string {
	if !store.Exists(filepath.Join(dir, cellsDir, id, store.ReportFile)) {
		return ""
	}
	return cellsDir + "/" + url.PathEscape(id) + "/" + store.ReportFile
}
