// Package worker updates the projects that come from a git URL.
//
// Each such project is a recurring job. A worker claims a job with a lease, which it renews while it runs, so a
// crashed worker's job becomes due again. Workers do not communicate, and any worker can claim any job.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"sync"
	"time"

	"tessera/indexer/internal/clone"
	"tessera/indexer/internal/update"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
)

// The defaults of [Options].
const (
	DefaultJobs          = 16
	DefaultTimeout       = 15 * time.Minute
	DefaultMaxCloneBytes = 4 << 30
	DefaultCloneTTL      = time.Hour
)

// Options configure a worker. Package indexer documents the fields.
type Options struct {
	Jobs          int
	Timeout       time.Duration
	MaxCloneBytes int64
	CloneTTL      time.Duration
	OnJobDone     func(Report)
}

// A Report is the result of one job.
type Report struct {
	// Updated is false if the repository had not changed.
	Updated  bool
	Duration time.Duration
	Err      error
}

const (
	claimInterval = 200 * time.Millisecond
	gcInterval    = 2 * time.Second
	// A job whose lease is not renewed for leaseTTL passes to another worker. That is safe even if the first worker
	// is only slow, because it cannot start an update without the lease.
	leaseTTL      = 4 * time.Second
	renewInterval = time.Second
	// maxUpdates limits concurrent updates, because each uses every core and considerable memory.
	maxUpdates = 4
)

type worker struct {
	Options
	writer          *update.Writer
	db              catalog.Catalog
	git             *clone.Git
	clones          *cloneCache
	updateSemaphore chan struct{}
}

func newWorker(ctx context.Context, writer *update.Writer, opts Options) (*worker, error) {
	opts.Jobs = cmp.Or(max(opts.Jobs, 0), DefaultJobs)
	opts.Timeout = cmp.Or(opts.Timeout, DefaultTimeout)
	opts.MaxCloneBytes = cmp.Or(opts.MaxCloneBytes, DefaultMaxCloneBytes)
	opts.CloneTTL = cmp.Or(opts.CloneTTL, DefaultCloneTTL)
	environ := os.Environ()
	if writer.Store.IsTeam() {
		environ = settings.RemoveStoreCredentials(environ)
	}
	git, err := clone.FindGit(environ)
	if err != nil {
		return nil, err
	}
	clones, err := openCloneCache(ctx, git, filepath.Join(writer.Store.Dir, "clones"), opts)
	return &worker{opts, writer, writer.Store.Catalog, git, clones, make(chan struct{}, maxUpdates)}, err
}

// Run claims jobs until ctx is cancelled. It returns an error only if it cannot start.
func Run(ctx context.Context, writer *update.Writer, opts Options) error {
	w, err := newWorker(ctx, writer, opts)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	running.Go(func() { w.runGarbageCollection(ctx) })
	// Retries have separate slots, so that unresponsive remotes do not block the others.
	running.Go(func() { w.claimAndRunJobs(ctx, w.Jobs, false) })
	running.Go(func() { w.claimAndRunJobs(ctx, (w.Jobs+1)/2, true) })
	running.Wait()
	return w.clones.close()
}

// claimAndRunJobs runs up to freeSlots jobs concurrently: retries of failed jobs if retriesOnly is true, and
// otherwise all other jobs.
func (w *worker) claimAndRunJobs(ctx context.Context, freeSlots int, retriesOnly bool) {
	var running sync.WaitGroup
	defer running.Wait()
	done := make(chan struct{}, freeSlots)
	lastClaimFailed := false
	for ctx.Err() == nil {
		var jobs []catalog.Job
		var err error
		if freeSlots > 0 {
			jobs, err = w.db.ClaimJobs(ctx, catalog.JobClaim{Lease: rand.Text(), LeaseTTL: leaseTTL, Limit: freeSlots, RetriesOnly: retriesOnly})
		}
		if err != nil && !lastClaimFailed && !retriesOnly && ctx.Err() == nil {
			w.writer.Log.Error("cannot claim jobs; retrying", "error", err)
		}
		lastClaimFailed, freeSlots = err != nil, freeSlots-len(jobs)
		for _, job := range jobs {
			running.Go(func() {
				w.runJob(ctx, job)
				done <- struct{}{}
			})
		}
		select {
		case <-ctx.Done():
		case <-time.After(claimInterval):
		case <-done:
			freeSlots++
		}
	}
}

func (w *worker) runGarbageCollection(ctx context.Context) {
	const storeGCInterval = time.Minute
	var lastStoreGC time.Time
	for {
		if err := w.clones.collectGarbage(ctx, w.db); err != nil {
			w.writer.Log.Warn("cannot delete a clone", "error", err)
		}
		if time.Since(lastStoreGC) > storeGCInterval {
			if err := w.writer.Store.CollectGarbageIfDue(ctx); err != nil && ctx.Err() == nil {
				w.writer.Log.Warn("cannot delete unused shards", "error", err)
			}
			lastStoreGC = time.Now()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(gcInterval):
		}
	}
}
