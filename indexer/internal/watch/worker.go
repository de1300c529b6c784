package watch

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
	"github.com/gofrs/flock"

	"tessera/internal/lang"
	"tessera/internal/store/catalog"
)

const (
	// Events are debounced for debounceDelay, up to a total of maxDebounce. A waiting reader ends the delay
	// immediately.
	debounceDelay = 100 * time.Millisecond
	maxDebounce   = time.Second
	// maxPaths is the number of changed paths above which a full scan is cheaper.
	maxPaths = 4096

	electionInterval = 2 * time.Second
	pollInterval     = 30 * time.Second // while polling, or after a failed update
)

// A worker updates one project for this process. It is the project's watcher while it holds the lock.
type worker struct {
	*Keeper
	id                           int64
	dir                          syncDir
	workQueued, compactionNeeded chan struct{}

	mu               sync.Mutex
	nextBatch        batch
	lastRequest      *request
	lock             *flock.Flock
	root             string
	nextElectionTime time.Time // set after watching has failed
	stopped          bool

	// The remaining fields belong to the goroutine of run.
	failed         bool
	notifier       *notifier // set while the project is watched
	rootInfo       os.FileInfo
	unwatchedFiles fingerprints // of the inputs that no watch covers
	overflowNote   string
}

// A batch is the work that was queued since the last update started.
type batch struct {
	paths map[string]bool
	// fullScan requests a scan of the whole project.
	fullScan, overflowed bool
	cookies              []string
	// request waits for a scan. flush waits for the batch as it is, and fails if the worker is no longer the
	// watcher.
	request, flush *request
}

func (w *worker) enqueue(modify func(*batch)) {
	w.mu.Lock()
	modify(&w.nextBatch)
	w.mu.Unlock()
	notifyChannel(w.workQueued)
}

// requestScan queues a scan of the whole project.
func (w *worker) requestScan() *request {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.requestScanLocked()
}

func (w *worker) requestScanLocked() *request {
	if w.nextBatch.request == nil {
		w.lastRequest = newRequest()
		w.nextBatch.fullScan, w.nextBatch.request = true, w.lastRequest
		if w.stopped {
			w.lastRequest.finish(false)
		}
	}
	notifyChannel(w.workQueued)
	return w.lastRequest
}

// tryElect takes the watcher lock if it is free, and reports whether any process now holds it.
func (w *worker) tryElect() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lock != nil {
		return true
	}
	if !hasReliableEvents || w.stopped || time.Now().Before(w.nextElectionTime) {
		return w.dir.isWatched()
	}
	lock, err := w.dir.tryLock()
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := w.db.GetProject(w.ctx, w.id); errors.Is(err, catalog.ErrNotFound) {
			w.requestScanLocked() // the scan gets the same error and stops the worker
			return false
		}
		_ = os.MkdirAll(string(w.dir), 0o700) // on failure, tryLock fails too
		lock, err = w.dir.tryLock()
	}
	if lock != nil {
		w.lock = lock
		w.requestScanLocked()
	}
	return err == nil
}

// stopWatching releases the watches and the lock, and skips elections before retryTime.
func (w *worker) stopWatching(retryTime time.Time) {
	if w.notifier != nil {
		w.notifier.releaseWatches(w, nil)
		w.notifier = nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lock != nil {
		_ = w.lock.Unlock() // at worst the lock is released at process exit
	}
	w.lock, w.nextElectionTime = nil, retryTime
}

// handleEvent queues the event's path for the next update.
func (w *worker) handleEvent(event fsnotify.Event) {
	isCookie := filepath.Dir(event.Name) == w.dir.getCookieDir()
	if isCookie && (!event.Has(fsnotify.Create) || w.passBarrier(event.Name)) {
		return
	}
	changesRules := slices.Contains([]string{".gitignore", ".tesseraignore", ".git"}, filepath.Base(event.Name)) ||
		lang.IsManifest(filepath.Base(event.Name)) && event.Has(fsnotify.Create|fsnotify.Remove|fsnotify.Rename)
	w.enqueue(func(b *batch) {
		rel, err := filepath.Rel(w.root, event.Name)
		switch {
		case isCookie:
			b.cookies = append(b.cookies, event.Name)
			b.fullScan = b.fullScan || filepath.Base(event.Name) == scanCookie
		case err != nil, !filepath.IsLocal(rel), rel == ".", event.Name == w.dir.getCookieDir(), changesRules, len(b.paths) >= maxPaths:
			b.fullScan = true
		case b.paths == nil:
			b.paths = map[string]bool{filepath.ToSlash(rel): true}
		default:
			b.paths[filepath.ToSlash(rel)] = true
		}
	})
}

// run processes batches until ctx is cancelled or the project is removed.
func (w *worker) run(ctx context.Context) {
	for w.waitForWork(ctx) {
		w.mu.Lock()
		b, elected := w.nextBatch, w.lock != nil
		w.nextBatch = batch{}
		w.mu.Unlock()
		if err := w.processBatch(ctx, &b, elected); isProjectUnavailable(err) {
			break
		}
	}
	w.mu.Lock()
	w.stopped = true
	w.nextBatch.request.finish(false)
	w.nextBatch.flush.finish(false)
	w.mu.Unlock()
	w.stopWatching(time.Time{})
	close(w.compactionNeeded)
}

// waitForWork returns false if ctx is cancelled first. A healthy watcher sets no timer.
func (w *worker) waitForWork(ctx context.Context) bool {
	var retry <-chan time.Time
	for {
		w.mu.Lock()
		elected, cannotWatch := w.lock != nil, !hasReliableEvents || !w.nextElectionTime.IsZero()
		w.mu.Unlock()
		var election <-chan time.Time
		if w.policy == Watch && !elected && hasReliableEvents {
			election = time.After(electionInterval)
		}
		if w.policy == Watch && retry == nil && (w.failed || cannotWatch && !elected) {
			retry = time.After(pollInterval)
		}
		select {
		case <-ctx.Done():
			return false
		case <-w.workQueued:
			w.debounce(ctx)
			return ctx.Err() == nil
		case <-election:
			w.tryElect()
		case <-retry:
			retry = nil
			if elected || !w.dir.isWatched() {
				w.requestScan()
			}
		}
	}
}

// debounce waits until events stop arriving.
func (w *worker) debounce(ctx context.Context) {
	for deadline := time.Now().Add(maxDebounce); time.Now().Before(deadline); {
		w.mu.Lock()
		hasWaitingReader := len(w.nextBatch.cookies) > 0 || w.nextBatch.request != nil || w.nextBatch.flush != nil
		w.mu.Unlock()
		if hasWaitingReader {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(debounceDelay):
			return
		case <-w.workQueued:
		}
	}
}

// runCompaction merges shards after updates, so that the next update is not blocked.
func (w *worker) runCompaction() {
	for range w.compactionNeeded {
		w.compactProject(w.ctx, w.id)
		w.freeMemoryTimer.Reset(time.Second)
	}
}
