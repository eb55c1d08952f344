package store

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// tempSuffix ends the name of a file that is still being written.
const tempSuffix = ".deephedge-tmp"

// WriteFile replaces the file at path with data, atomically: after a failure or
// a crash, path holds either all of the old content or all of the new.
func WriteFile(path string, data []byte) error {
	return Write(path, content(data))
}

// Write is [WriteFile] for content that fill produces bit by bit. It may call fill more than once.
func Write(path string, fill func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it is not an ordinary file", path)
	}
	removeTemps(filepath.Dir(path), tempPrefix(path))
	for retries := 100; ; retries-- {
		temp, err := stage(path, fill)
		if err != nil {
			return err
		}
		// The temporary file is gone if another writer of this path took it for a killed one's.
		if err := publish(temp, path); !errors.Is(err, fs.ErrNotExist) || retries == 0 {
			return err
		}
	}
}

// tempPrefix starts the names of a path's temporary files. It is short however long the path's own name is.
func tempPrefix(path string) string { return "." + checksum([]byte(filepath.Base(path)))[:8] + "-" }

// removeTemps removes the temporary files that a killed process left in dir, if their names start with prefix.
func removeTemps(dir, prefix string) {
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), prefix) && strings.HasSuffix(e.Name(), tempSuffix) {
			_ = os.Remove(filepath.Join(dir, e.Name()))
		}
	}
}

func content(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// stage writes a durable temporary file beside path and returns its name.
func stage(path string, fill func(io.Writer) error) (string, error) {
	temp := filepath.Join(filepath.Dir(path), tempPrefix(path)+rand.Text()+tempSuffix)
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return "", writeError(path, err)
	}
	w := bufio.NewWriter(f)
	if err = fill(w); err == nil {
		err = w.Flush()
	}
	if err == nil {
		err = f.Sync()
	}
	if closed := f.Close(); err == nil {
		err = closed
	}
	if err != nil {
		_ = os.Remove(temp)
		return "", writeError(path, err)
	}
	return temp, nil
}

// publish gives a staged file its name.
func publish(temp, path string) error {
	if err := os.Rename(temp, path); err != nil {
		_ = os.Remove(temp)
		return writeError(path, err)
	}
	// Some systems cannot sync a folder; the rename is atomic all the same.
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}

func writeError(path string, err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("cannot write %s: %w; what was saved before is intact, so free some space and try again", path, cause(err))
	}
	return fmt.Errorf("cannot write %s: %w", path, cause(err))
}

// cause strips the operation and the file's name from an error of package os.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
