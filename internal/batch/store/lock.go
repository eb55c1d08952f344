package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode"

	"github.com/gofrs/flock"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// LockFile outlives its lock: if it were removed, two processes could lock two different files.
const LockFile = ".lock"

// ErrLocked means that another process, or another run of this one, holds a folder.
var ErrLocked = errors.New("another process is working in this folder")

// Lock creates dir if need be, proves that it can be written, and keeps others
// out until unlock is called or the process ends, however it ends.
func Lock(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, unwritable(dir, err)
	}
	// Locks over NFS need the file to be open for writing.
	lock := flock.New(filepath.Join(dir, LockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	held, err := lock.TryLock()
	if err != nil {
		return nil, lockFailure(dir, err)
	}
	if !held {
		return nil, &lockedError{dir}
	}
	unlock = func() { _ = lock.Unlock() }
	removeTemps(dir, "")
	probe, err := stage(filepath.Join(dir, "probe"), content([]byte{0}))
	if err != nil {
		unlock()
		return nil, unwritable(dir, errors.Unwrap(err))
	}
	_ = os.Remove(probe)
	return unlock, nil
}

// lockedError is both bad input and ErrLocked.
type lockedError struct{ dir string }

func (e *lockedError) Error() string {
	return fmt.Sprintf("%s: %v; wait for it to end, or choose another folder", e.dir, ErrLocked)
}

func (e *lockedError) Unwrap() []error { return []error{ErrLocked, &input.Error{Problem: e.Error()}} }

// errKernelUnsupported is Linux's internal ENOTSUPP, which Cray's DVS lets out.
const errKernelUnsupported = syscall.Errno(524)

// lockFailure tells a file system that has no locks from one that cannot be written.
// Lustre without its flock option gives ENOSYS, and NFS without its lock service ENOLCK.
func lockFailure(dir string, err error) error {
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, errKernelUnsupported) {
		return input.Errorf(dir, "its file system does not support flock (%v), which keeps two processes from writing one run; "+
			"choose a folder on another file system, or ask for this one to be mounted with locks (on Lustre, -o flock)", cause(err))
	}
	return unwritable(dir, err)
}

func unwritable(dir string, err error) error {
	return input.Errorf(dir, "cannot write to this folder (%v); choose another", cause(err))
}

// NewDir creates a folder under parent that did not exist: parent/name, else
// parent/name-2 and so on. Name may be any text.
func NewDir(parent, name string) (string, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", unwritable(parent, err)
	}
	base := filepath.Join(parent, Slug(name))
	for n, dir := 2, base; ; n++ {
		err := os.Mkdir(dir, 0o777)
		if err == nil {
			return dir, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", unwritable(parent, err)
		}
		dir = fmt.Sprintf("%s-%d", base, n)
	}
}

// Slug turns any text into a file name that needs no quoting.
func Slug(name string) string {
	const longest = 48 // letters, so at most 192 bytes
	words := strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.", r)
	})
	letters := []rune(strings.Join(words, "-"))
	slug := strings.Trim(string(letters[:min(len(letters), longest)]), "-.")
	if !filepath.IsLocal(slug) { // empty, or a device on Windows
		return "run"
	}
	return slug
}
