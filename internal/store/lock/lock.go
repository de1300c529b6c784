// Package lock provides mutual exclusion between the processes that share a store.
package lock

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrHeld reports that a lock is held by another caller.
var ErrHeld = errors.New("the lock is held")

// A Locker provides named locks. A lock is released when its process exits, and also excludes other goroutines of
// that process.
type Locker interface {
	// Lock blocks until it acquires the lock or ctx is done.
	Lock(ctx context.Context, name string) (unlock func(), err error)
	// TryLock returns ErrHeld instead of blocking.
	TryLock(ctx context.Context, name string) (unlock func(), err error)
	// TryLockShared is like TryLock, but acquires a shared lock, which conflicts only with exclusive ones.
	TryLockShared(ctx context.Context, name string) (unlock func(), err error)
}

// NewDirLocker returns a Locker that uses file locks below dir.
func NewDirLocker(dir string) Locker { return dirLocker(dir) }

type dirLocker string

func (d dirLocker) Lock(ctx context.Context, name string) (func(), error) {
	return d.acquireLock(name, func(f *flock.Flock) (bool, error) { return f.TryLockContext(ctx, 2*time.Millisecond) })
}

func (d dirLocker) TryLock(_ context.Context, name string) (func(), error) {
	return d.acquireLock(name, (*flock.Flock).TryLock)
}

func (d dirLocker) TryLockShared(_ context.Context, name string) (func(), error) {
	return d.acquireLock(name, (*flock.Flock).TryRLock)
}

func (d dirLocker) acquireLock(name string, tryLock func(*flock.Flock) (bool, error)) (func(), error) {
	file := flock.New(filepath.Join(string(d), name+".lock"))
	if err := os.MkdirAll(filepath.Dir(file.Path()), 0o700); err != nil {
		return nil, err
	}
	switch locked, err := tryLock(file); {
	case err != nil:
		return nil, err
	case !locked:
		return nil, ErrHeld
	}
	return func() { _ = file.Unlock() }, nil // on failure, the lock is released at process exit
}
