package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tessera/indexer/internal/update"
	"tessera/schema/record"
)

// syncTimeout limits how long a reader waits for background work.
const syncTimeout = time.Second

// A pendingSync is the operation that a reader waits for until a project's index is current.
type pendingSync struct {
	// cookie is deleted by a watcher in any process. scan and flush are requests to a worker in this process.
	cookie      string
	scan, flush *request
	// usesBarrier is true if this process is the watcher.
	usesBarrier bool
	// failed is true if a synchronous update failed and the project's state does not record it.
	failed bool
}

// StartSync starts to bring the projects up to date. The caller must call wait exactly once. It returns a note for
// each project that is still stale.
func (k *Keeper) StartSync(ctx context.Context, ids []int64) (wait func() (notes []string, err error)) {
	projects, err := k.db.ListProjectsByID(ctx, ids)
	if err != nil {
		return func() ([]string, error) { return nil, err }
	}
	pending := make([]pendingSync, len(projects))
	var electedWorkers []*worker
	for i := range projects {
		if w := k.findElectedWorker(projects[i].ID); w != nil && canRelyOnEvents(&projects[i]) {
			electedWorkers, pending[i].usesBarrier = append(electedWorkers, w), true
		} else {
			pending[i] = k.startSync(ctx, &projects[i])
		}
	}
	if electedWorkers == nil {
		return func() ([]string, error) { return k.finishSync(ctx, projects, pending, nil) }
	}
	b := k.newBarrier(electedWorkers)
	return func() ([]string, error) { return k.finishSync(ctx, projects, pending, k.awaitBarrier(ctx, b)) }
}

// finishSync waits for pending. flushes has one element for each project that uses the barrier, or is nil if the
// barrier timed out.
func (k *Keeper) finishSync(ctx context.Context, projects []record.Project, pending []pendingSync, flushes []*request) (notes []string, err error) {
	deadline, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	for i, p := range pending {
		switch {
		case p.usesBarrier && flushes == nil:
			pending[i] = k.startSync(ctx, &projects[i])
		case p.usesBarrier:
			pending[i].flush, flushes = flushes[0], flushes[1:]
		}
	}
	var staleIDs []int64
	for i, p := range pending {
		if p.flush != nil && !p.flush.wait(deadline) {
			p = pendingSync{failed: true}
			if deadline.Err() == nil { // the worker is no longer the watcher
				p = k.startSync(ctx, &projects[i])
			}
		}
		for p.cookie != "" {
			err := k.getSyncDir(projects[i].ID).waitForCookie(deadline, p.cookie)
			p = pendingSync{failed: err != nil}
			if errors.Is(err, errNoWatcher) {
				p = k.startSync(ctx, &projects[i])
			}
		}
		if p.failed || p.scan != nil && !p.scan.wait(deadline) {
			staleIDs = append(staleIDs, projects[i].ID)
		}
	}
	if staleIDs == nil || ctx.Err() != nil {
		return nil, ctx.Err()
	}
	projects, err = k.db.ListProjectsByID(ctx, staleIDs)
	for _, project := range projects {
		// Replies already have a note for a project whose first update is running.
		if project.State != record.Indexing {
			notes = append(notes, fmt.Sprintf(
				"The index of project %q is catching up, so the latest changes may be missing. Try again shortly.", project.Name))
		}
	}
	return notes, err
}

// canRelyOnEvents reports whether file events suffice to update p. A watcher is unaware of failures in other
// processes.
func canRelyOnEvents(p *record.Project) bool {
	return !p.OnOtherHost && (p.State == record.Ready || p.State == record.Indexing)
}

// startSync signals the project's watcher, or else updates the project as the policy permits.
func (k *Keeper) startSync(ctx context.Context, project *record.Project) pendingSync {
	if project.OnOtherHost {
		return pendingSync{}
	}
	id, dir := project.ID, k.getSyncDir(project.ID)
	var watched bool
	if k.policy == Watch {
		w, _ := k.ensureWorker(id)
		watched = w.tryElect()
	} else {
		watched = dir.isWatched()
	}
	if watched && project.State == record.Outdated {
		RequestScan(k.writer.Store, id)
	}
	if watched && canRelyOnEvents(project) {
		if cookie := dir.newCookiePath(); dir.createCookie(cookie) == nil {
			return pendingSync{cookie: cookie}
		}
	}
	if k.policy == Refresh && !watched {
		result, err := k.writer.Run(ctx, update.Job{Project: id, NoWait: true})
		if err == nil && result.Indexed+result.Removed > 0 {
			k.compactProject(ctx, id)
		}
		if !errors.Is(err, update.ErrBusy) {
			return pendingSync{failed: errors.Is(err, update.ErrUnrecorded)}
		}
	}
	if watched || k.policy != Manual || project.State == record.Corrupt {
		w, _ := k.ensureWorker(id)
		return pendingSync{scan: w.requestScan()}
	}
	return pendingSync{scan: k.findLastScan(id)}
}

// findLastScan returns the scan request that Follow made, or nil.
func (k *Keeper) findLastScan(id int64) *request {
	w := k.findWorker(id)
	if w == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.lastRequest
}

// A request lets callers wait for a worker's next batch.
type request struct {
	done chan struct{}
	// ok is set before done is closed. It is false if the index is stale and the project's state does not record
	// that.
	ok bool
}

func newRequest() *request { return &request{done: make(chan struct{})} }

// finish releases the goroutines that wait for r, which may be nil.
func (r *request) finish(ok bool) {
	if r != nil {
		r.ok = ok
		close(r.done)
	}
}

// wait reports whether the batch succeeded. A finished batch takes precedence over a cancelled ctx.
func (r *request) wait(ctx context.Context) bool {
	select {
	case <-r.done:
	case <-ctx.Done():
	}
	select {
	case <-r.done:
		return r.ok
	default:
		return false
	}
}
