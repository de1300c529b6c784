// Package watch keeps indexes fresh: it elects one watcher for each project, converts file events to updates, and
// lets any process wait for them.
package watch

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"time"

	"tessera/indexer/internal/update"
	"tessera/internal/store/catalog"
)

// A Policy determines when a Keeper updates a project. Package indexer documents the values.
type Policy int

// The policies.
const (
	Watch Policy = iota
	Refresh
	Manual
)

// A Keeper runs a worker for each project that its process follows.
type Keeper struct {
	policy     Policy
	maxWatches int
	writer     *update.Writer
	db         catalog.Projects

	ctx        context.Context // cancelled by Close
	cancel     context.CancelFunc
	goroutines sync.WaitGroup
	// updateSemaphore limits concurrent updates, because each uses every core and considerable memory.
	updateSemaphore chan struct{}
	// freeMemoryTimer returns memory to the OS after indexing. The runtime would retain it for minutes.
	freeMemoryTimer *time.Timer
	// barriers maps a cookie's path to its pending *barrier.
	barriers sync.Map

	mu       sync.Mutex
	workers  map[int64]*worker
	notifier *notifier // created at the first election, because inotify instances are limited for each user
}

// NewKeeper returns a Keeper that follows no project yet. maxWatches is 0 for the system's limit.
func NewKeeper(writer *update.Writer, policy Policy, maxWatches int) *Keeper {
	k := &Keeper{
		policy: policy, maxWatches: maxWatches, writer: writer, db: writer.Store.Catalog,
		updateSemaphore: make(chan struct{}, 4), workers: map[int64]*worker{},
		freeMemoryTimer: time.AfterFunc(time.Hour, debug.FreeOSMemory),
	}
	k.freeMemoryTimer.Stop()
	k.ctx, k.cancel = context.WithCancel(context.Background())
	return k
}

// Follow starts a worker for each project that has none and whose directory is on this host.
func (k *Keeper) Follow(ids ...int64) {
	projects, _ := k.db.ListProjectsByID(k.ctx, ids) // on failure, each worker reports the error
	isOnOtherHost := map[int64]bool{}
	for _, p := range projects {
		isOnOtherHost[p.ID] = p.OnOtherHost
	}
	for _, id := range ids {
		if isOnOtherHost[id] {
			continue
		}
		// The elected process scans in any case, and the others need not.
		if w, isNew := k.ensureWorker(id); isNew && (k.policy != Watch || !w.tryElect()) {
			w.requestScan()
		}
	}
}

func (k *Keeper) ensureWorker(id int64) (_ *worker, isNew bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if w := k.workers[id]; w != nil {
		return w, false
	}
	w := &worker{
		Keeper: k, id: id, dir: k.getSyncDir(id), stopped: k.ctx.Err() != nil,
		workQueued: make(chan struct{}, 1), compactionNeeded: make(chan struct{}, 1), unwatchedFiles: fingerprints{},
	}
	if !w.stopped {
		k.workers[id] = w
		k.goroutines.Go(w.runCompaction)
		k.goroutines.Go(func() {
			w.run(k.ctx)
			k.mu.Lock()
			defer k.mu.Unlock()
			delete(k.workers, id)
		})
	}
	return w, true
}

// findWorker returns nil if the project has no worker.
func (k *Keeper) findWorker(id int64) *worker {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.workers[id]
}

func (k *Keeper) ensureNotifier() (_ *notifier, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.notifier == nil {
		if err := k.ctx.Err(); err != nil {
			return nil, err
		}
		k.notifier, err = newNotifier(k.maxWatches)
	}
	return k.notifier, err
}

// IsWatched reports whether any process watches the project.
func (k *Keeper) IsWatched(id int64) bool { return k.getSyncDir(id).isWatched() }

func (k *Keeper) compactProject(ctx context.Context, id int64) {
	if err := k.writer.Compact(ctx, id); err != nil && ctx.Err() == nil && !errors.Is(err, catalog.ErrNotFound) {
		k.writer.Log.Error("cannot merge shards", "project", id, "error", err)
	}
}

// Close stops the workers, which release their locks.
func (k *Keeper) Close() error {
	k.mu.Lock()
	k.cancel()
	notifier := k.notifier
	k.mu.Unlock()
	k.goroutines.Wait()
	k.freeMemoryTimer.Stop()
	if notifier == nil {
		return nil
	}
	return notifier.close()
}
