// Package scratch creates temporary directories that are deleted even if their process is killed.
//
// The owner of a directory keeps a file lock on it. The operating system releases
// that lock when the process exits, which lets a later process delete the directory.
package scratch

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

const (
	namePrefix = ".tessera-scratch-"
	lockName   = "lock"
	// contentName is created after the lock is acquired, so a directory is never stale before its owner has locked it.
	contentName = "content"
)

// NewDir creates a private, empty directory below parent. The caller must call remove.
func NewDir(parent string) (dir string, remove func(), err error) {
	root, err := os.MkdirTemp(parent, namePrefix)
	if err != nil {
		return "", nil, err
	}
	dir, lock := filepath.Join(root, contentName), flock.New(filepath.Join(root, lockName))
	remove = func() { _ = errors.Join(os.RemoveAll(dir), lock.Close(), os.RemoveAll(root)) } // best effort
	_ = lock.Lock()                                                                          // without file locks, RemoveStale skips the directory
	if err := os.Mkdir(dir, 0o700); err != nil {
		remove()
		return "", nil, err
	}
	return dir, remove, nil
}

// RemoveStale deletes the temporary directories in parent whose process has exited, and reports whether it found any.
func RemoveStale(parent string) (found bool) {
	entries, _ := os.ReadDir(parent) // an unreadable parent fails the caller's next step
	for _, entry := range entries {
		root := filepath.Join(parent, entry.Name())
		if entry.IsDir() && strings.HasPrefix(entry.Name(), namePrefix) && isStale(root) {
			found = os.RemoveAll(root) == nil || found
		}
	}
	return found
}

func isStale(root string) bool {
	if _, err := os.Stat(filepath.Join(root, contentName)); err != nil {
		return false
	}
	lock := flock.New(filepath.Join(root, lockName), flock.SetFlag(os.O_RDWR))
	defer lock.Close()
	acquired, _ := lock.TryLock() // false after an error
	return acquired
}
