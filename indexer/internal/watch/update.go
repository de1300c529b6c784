package watch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"tessera/indexer/internal/update"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
)

// processBatch runs the update that b requires, and then releases the waiting readers. They detect a failure through
// the project's state.
func (w *worker) processBatch(ctx context.Context, b *batch, elected bool) error {
	b.fullScan = b.fullScan || w.failed || elected && w.hasUnwatchedChange()
	if b.overflowed {
		w.overflowNote = "File events overflowed at " + time.Now().UTC().Format(time.RFC3339) + ", and a rescan caught up."
	}
	var err error
	if b.fullScan || len(b.paths) > 0 {
		err = w.runUpdate(ctx, b, elected)
		if err != nil && !w.failed && ctx.Err() == nil && !isProjectUnavailable(err) {
			w.writer.Log.Error("cannot update the index", "project", w.id, "error", err)
		}
		w.failed = err != nil
	}
	ok := ctx.Err() == nil && !errors.Is(err, update.ErrUnrecorded)
	b.request.finish(ok)
	// A worker that lost the lock may have missed events, so its readers must retry.
	b.flush.finish(ok && elected)
	if ok && elected {
		for _, cookie := range b.cookies {
			removeCookie(cookie)
		}
	}
	return err
}

// isProjectUnavailable reports whether err means that the project was removed, or moved to another host.
func isProjectUnavailable(err error) bool {
	return errors.Is(err, catalog.ErrNotFound) || errors.Is(err, update.ErrNoLocalCheckout)
}

// hasUnwatchedChange reports whether the project's directory was replaced, or an unwatched input changed.
func (w *worker) hasUnwatchedChange() bool {
	info, err := os.Lstat(w.root)
	return err != nil || !os.SameFile(w.rootInfo, info) || w.unwatchedFiles.hasChanged()
}

func (w *worker) runUpdate(ctx context.Context, b *batch, elected bool) error {
	job := update.Job{Project: w.id}
	if !b.fullScan {
		job.Paths = slices.Collect(maps.Keys(b.paths))
	}
	watches := &watchSet{worker: w, added: map[string]bool{}}
	if elected {
		job.OnEnter = watches.addWatch
	}
	if elected && b.fullScan {
		if err := w.startWatching(ctx, watches); err != nil {
			return err
		}
		// Cookies that predate the watch, or whose events were lost, also predate this scan.
		b.cookies = append(b.cookies, w.dir.listCookies()...)
	}
	select {
	case w.updateSemaphore <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	if b.fullScan {
		w.unwatchedFiles.refresh()
	}
	startTime := time.Now()
	result, err := w.writer.Run(ctx, job)
	<-w.updateSemaphore
	switch {
	case !elected || ctx.Err() != nil:
	case watches.err != nil:
		err = errors.Join(err, w.fallBackToScans(ctx, watches.err))
	case b.fullScan && err == nil:
		w.notifier.releaseWatches(w, watches.added)
		err = w.db.SetWatchWarning(ctx, w.id, w.overflowNote)
	}
	if err != nil {
		return err
	}
	w.unwatchedFiles.addFiles(result.UnwatchedFiles, startTime)
	if b.fullScan {
		w.unwatchedFiles = w.unwatchedFiles.selectFiles(result.UnwatchedFiles)
	}
	notifyChannel(w.compactionNeeded)
	return nil
}

// A watchSet adds the watches for one update, and records the first error.
type watchSet struct {
	worker *worker

	mu    sync.Mutex
	added map[string]bool
	err   error
}

func (s *watchSet) addWatch(dir string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.added[dir], s.err = true, s.worker.notifier.addWatch(s.worker, dir)
	}
}

// startWatching prepares for a scan that watches every directory. It stores a failure to watch in watches.err.
func (w *worker) startWatching(ctx context.Context, watches *watchSet) error {
	project, err := w.db.GetProject(ctx, w.id)
	if err != nil || project.OnOtherHost { // the update reports that
		return err
	}
	w.mu.Lock()
	w.root = project.Path
	w.mu.Unlock()
	values, err := settings.Load(ctx, w.writer.Store.Catalog)
	if err != nil {
		return err
	}
	if !values.UsesFileEvents() {
		watches.err = fmt.Errorf("%w: the setting %s is false", errUnreliableEvents, settings.FileEvents.Name)
		return nil
	}
	w.notifier, watches.err = w.ensureNotifier()
	if watches.err == nil {
		info, _ := os.Lstat(project.Path) // the update reports a missing directory
		if w.rootInfo != nil && !os.SameFile(w.rootInfo, info) {
			for other := range w.notifier.removeTree(project.Path) {
				other.requestScan()
			}
		}
		w.rootInfo = info
		watches.err = os.MkdirAll(w.dir.getCookieDir(), 0o700)
		watches.addWatch(w.dir.getCookieDir())
	}
	return nil
}

// fallBackToScans stops watching a project that cannot be watched completely, and records the cause for `status`.
func (w *worker) fallBackToScans(ctx context.Context, cause error) error {
	w.stopWatching(time.Now().Add(10 * time.Minute))
	note := fmt.Sprintf("Not watched (%v), so the project is rescanned before each query.", cause)
	if !errors.Is(cause, errUnreliableEvents) {
		w.writer.Log.Warn("cannot watch, so rescanning instead", "project", w.id, "error", cause)
		note += " Ignore more directories, or raise the fs.inotify limits."
	}
	return w.db.SetWatchWarning(ctx, w.id, note)
}
