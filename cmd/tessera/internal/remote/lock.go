package remote

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

// lockTimeout covers another process's refresh, including its two keystore requests.
const lockTimeout = dialTimeout + 2*keystoreTimeout

// keystoreMu complements the lock file, which synchronizes processes but not memory accesses within one.
var keystoreMu sync.RWMutex

// withWriteLock runs f with exclusive access to the user's keystore entries.
func withWriteLock(ctx context.Context, f func() error) error {
	return withLock(ctx, (*flock.Flock).TryLockContext, &keystoreMu, f)
}

// withReadLock runs f with shared access. Readers run concurrently, because a locked keystore blocks each for
// [keystoreTimeout].
func withReadLock(ctx context.Context, f func() error) error {
	return withLock(ctx, (*flock.Flock).TryRLockContext, keystoreMu.RLocker(), f)
}

func withLock(ctx context.Context, acquire func(*flock.Flock, context.Context, time.Duration) (bool, error), mu sync.Locker, f func() error) error {
	dir, err := ensureLockDir()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	lock := flock.New(filepath.Join(dir, "keystore.lock"))
	if _, err := acquire(lock, ctx, 20*time.Millisecond); err != nil {
		return fmt.Errorf("cannot lock %s: %w; stop any tessera process that hangs, and try again", lock.Path(), err)
	}
	defer lock.Close()
	mu.Lock()
	defer mu.Unlock()
	return f()
}
