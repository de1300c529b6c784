package watch

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"tessera/internal/store"
)

// A syncDir is the subdirectory of the data directory through which readers synchronize with a project's watcher.
//
// The watcher holds the lock file in it. For read-your-writes, a reader creates a cookie: an empty file in a
// directory that is watched along with the project. Events arrive in order, so a watcher that receives the cookie's
// event has received those of all earlier writes. It publishes them and deletes the cookie.
type syncDir string

func (k *Keeper) getSyncDir(project int64) syncDir {
	return syncDir(k.writer.Store.GetProjectDir(project))
}

func (d syncDir) getCookieDir() string { return filepath.Join(string(d), "cookies") }

func (d syncDir) getLockPath() string { return filepath.Join(string(d), "watch.lock") }

// tryLock returns the watcher lock, or nil if another process holds it.
func (d syncDir) tryLock() (*flock.Flock, error) {
	lock := flock.New(d.getLockPath())
	locked, err := lock.TryLock()
	if !locked {
		return nil, err
	}
	return lock, nil
}

// isWatched reports whether a process holds the lock. Its probe can make a concurrent tryLock fail; that caller then
// finds no watcher and retries.
func (d syncDir) isWatched() bool {
	probe := flock.New(d.getLockPath(), flock.SetFlag(os.O_RDONLY))
	acquired, err := probe.TryRLock()
	_ = probe.Unlock() // closing the file releases the lock in any case
	return !acquired && err == nil
}

func (d syncDir) newCookiePath() string { return filepath.Join(d.getCookieDir(), rand.Text()) }

func (d syncDir) createCookie(cookie string) error {
	// A hard link is several times cheaper than a new file, where the file system supports it.
	// Its target is never kept open or locked, because Windows cannot delete a link to an open file.
	template := filepath.Join(string(d), "cookie")
	if os.Link(template, cookie) == nil {
		return nil
	}
	if err := os.MkdirAll(d.getCookieDir(), 0o700); err != nil {
		return err
	}
	_ = os.WriteFile(template, nil, 0o600) // without it, the next cookie is a new file too
	return os.WriteFile(cookie, nil, 0o600)
}

// scanCookie is the name of a cookie that also requests a full scan.
const scanCookie = "scan"

// RequestScan makes a project's watcher, in any process, reload the project's path and settings and scan it.
func RequestScan(st *store.Store, project int64) {
	if dir := syncDir(st.GetProjectDir(project)); dir.isWatched() {
		// If the directory does not exist yet, the watcher is about to scan anyway.
		_ = os.WriteFile(filepath.Join(dir.getCookieDir(), scanCookie), nil, 0o600)
	}
}

func (d syncDir) listCookies() (names []string) {
	entries, _ := os.ReadDir(d.getCookieDir()) // a reader whose cookie is missed times out
	for _, entry := range entries {
		names = append(names, filepath.Join(d.getCookieDir(), entry.Name()))
	}
	return names
}

var errNoWatcher = errors.New("the watcher has exited")

// waitForCookie polls until the watcher deletes cookie. Otherwise it returns errNoWatcher or ctx's error.
func (d syncDir) waitForCookie(ctx context.Context, cookie string) error {
	const maxDelay = 2 * time.Millisecond
	for delay := 20 * time.Microsecond; ; delay = min(delay*3/2, maxDelay) {
		sleep(delay)
		if _, err := os.Lstat(cookie); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if ctx.Err() != nil || delay == maxDelay && !d.isWatched() {
			removeCookie(cookie)
			return cmp.Or(ctx.Err(), errNoWatcher)
		}
	}
}

// removeCookie ignores errors, because the watcher and the reader may both call it.
func removeCookie(cookie string) { _ = os.Remove(cookie) }
