package store

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// snapshot returns the content of each file in dir but the lock.
func snapshot(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, e := range entries {
		if e.Name() != LockFile {
			files[e.Name()] = string(read(t, filepath.Join(dir, e.Name())))
		}
	}
	return files
}

func wantBadInput(t *testing.T, err error, words ...string) {
	t.Helper()
	if !input.Is(err) {
		t.Fatalf("got %v, want bad input", err)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a")
	must(t, WriteFile(path, []byte("old")))
	err := Write(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<16))
		return syscall.ENOSPC
	})
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "free some space") {
		t.Errorf("got %v", err)
	}
	if files := snapshot(t, dir); len(files) != 1 || files["a"] != "old" {
		t.Errorf("the folder holds %q", files)
	}
}

func TestWriteRemovesWhatAKilledWriterLeft(t *testing.T) {
	dir := t.TempDir()
	left, err := stage(filepath.Join(dir, "a"), content(nil))
	must(t, err)
	other, err := stage(filepath.Join(dir, "b"), content(nil))
	must(t, err)
	must(t, WriteFile(filepath.Join(dir, "a"), nil))
	if Exists(left) || !Exists(other) {
		t.Errorf("the folder holds %v", snapshot(t, dir))
	}
}

func TestWriteOutlastsAnotherWriterOfItsFile(t *testing.T) {
	path, overtaken := filepath.Join(t.TempDir(), "a"), false
	must(t, Write(path, func(w io.Writer) error {
		if !overtaken {
			overtaken = true
			must(t, WriteFile(path, []byte("quick")))
		}
		return content([]byte("slow"))(w)
	}))
	if got := string(read(t, path)); got != "slow" {
		t.Errorf("the file holds %q", got)
	}
}

func TestWriteFollowsALink(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must(t, WriteFile(target, []byte("old")))
	if err := os.Symlink(target, link); err != nil {
		t.Skip(err)
	}
	must(t, WriteFile(link, []byte("new")))
	if got := string(read(t, target)); got != "new" {
		t.Errorf("the target holds %q", got)
	}
	if WriteFile(dir, nil) == nil {
		t.Error("a folder was replaced")
	}
}

func TestLock(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	unlock, err := Lock(dir)
	must(t, err)
	leftover, err := stage(filepath.Join(dir, "x"), content(nil))
	must(t, err)
	_, err = Lock(dir)
	wantBadInput(t, err, dir, "another process")
	if !errors.Is(err, ErrLocked) || !Exists(leftover) {
		t.Errorf("got %v, and the holder's file exists: %v", err, Exists(leftover))
	}
	unlock()
	unlock, err = Lock(dir)
	must(t, err)
	defer unlock()
	if Exists(leftover) {
		t.Error("a dead process's temporary file is still there")
	}
	_, err = Lock(filepath.Join(dir, LockFile, "below a file"))
	wantBadInput(t, err, "cannot write")
}

func TestNewDirNeverReuses(t *testing.T) {
	parent := t.TempDir()
	var got []string
	for _, name := range []string{"put", "put", "../<b> $(x)", "", "..", strings.Repeat("é", 300)} {
		dir, err := NewDir(parent, name)
		must(t, err)
		got = append(got, strings.TrimPrefix(dir, parent+string(filepath.Separator)))
	}
	if want := []string{"put", "put-2", "b-x", "run", "run-2", strings.Repeat("é", 48)}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
