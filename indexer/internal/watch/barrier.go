package watch

import (
	"context"
	"time"
)

// A barrier makes this process's watchers publish all earlier writes. They share one event queue, so one cookie
// serves all of them, and no polling is needed.
type barrier struct {
	workers []*worker
	cookie  string
	// requests has one element for each worker, after passed is closed.
	requests []*request
	passed   chan struct{}
}

// barrierTimeout limits the wait for a barrier's event, which never arrives if its worker has not yet added its
// watches, or has just lost them.
const barrierTimeout = 5 * time.Millisecond

func (k *Keeper) newBarrier(workers []*worker) *barrier {
	cookie := workers[0].dir.newCookiePath()
	b := &barrier{workers: workers, cookie: cookie, passed: make(chan struct{})}
	k.barriers.Store(cookie, b)
	_ = workers[0].dir.createCookie(cookie) // on failure the wait times out
	return b
}

// passBarrier reports whether cookie belongs to a barrier, and if so releases that barrier.
func (k *Keeper) passBarrier(cookie string) bool {
	found, ok := k.barriers.LoadAndDelete(cookie)
	if !ok {
		return false
	}
	b := found.(*barrier)
	for _, w := range b.workers {
		b.requests = append(b.requests, w.requestFlush())
	}
	close(b.passed)
	removeCookie(cookie)
	return true
}

// awaitBarrier returns the flush requests, or nil after a timeout.
func (k *Keeper) awaitBarrier(ctx context.Context, b *barrier) []*request {
	select {
	case <-b.passed:
		return b.requests
	case <-time.After(barrierTimeout):
	case <-ctx.Done():
	}
	k.barriers.Delete(b.cookie)
	removeCookie(b.cookie)
	return nil
}

// requestFlush makes the worker process its queued batch without debouncing.
func (w *worker) requestFlush() *request {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.nextBatch.flush == nil {
		w.nextBatch.flush = newRequest()
		if w.stopped {
			w.nextBatch.flush.finish(false)
		}
	}
	notifyChannel(w.workQueued)
	return w.nextBatch.flush
}

// findElectedWorker returns the project's worker if it holds the watcher lock, or else nil.
func (k *Keeper) findElectedWorker(id int64) *worker {
	w := k.findWorker(id)
	if w == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lock == nil {
		return nil
	}
	return w
}
