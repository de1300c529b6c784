package worker

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"tessera/indexer/internal/clone"
	"tessera/indexer/internal/update"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// pollTimeout limits the request for a branch's commit, which a healthy server answers quickly.
const pollTimeout = 30 * time.Second

var errLeaseLost = errors.New("the job's lease passed to another worker, or its project was removed")

// runJob runs a job and records its outcome. If recording fails, the lease expires and the job is due again.
func (w *worker) runJob(ctx context.Context, job catalog.Job) {
	startTime := time.Now()
	project, err := w.db.GetProject(ctx, job.Project)
	if err != nil {
		return
	}
	log := w.writer.Log.With("project", project.Name)
	leaseCtx, release := w.keepLeaseAlive(ctx, job)
	branch, updated, err := w.syncProject(leaseCtx, job, project)
	release()

	outcome := catalog.JobOutcome{Branch: branch, NextDelay: project.Remote.PollInterval - time.Since(startTime)}
	if err != nil {
		outcome.Failure = strings.ToValidUTF8(catalog.DescribeFailure(err), "?")
		outcome.NextDelay = computeBackoff(project.Remote.FailureCount, project.Remote.PollInterval)
	}
	if limit, ok := errors.AsType[*clone.RateLimitError](err); ok {
		err = errors.Join(err, w.db.DelayJobs(ctx, clone.ExtractHostPrefix(project.Remote.URL), limit.RetryAfter))
	}
	if ctx.Err() != nil {
		return
	}
	switch finishErr := w.db.FinishJob(ctx, job, outcome); {
	case errors.Is(finishErr, catalog.ErrNotFound):
		w.cleanUpIfRemoved(ctx, project.ID)
		return
	case err != nil || finishErr != nil:
		err = errors.Join(err, finishErr)
		log.Warn("job failed", "failures", project.Remote.FailureCount+1, "error", err)
	case updated:
		log.Info("updated", "branch", branch, "seconds", time.Since(startTime).Seconds())
	}
	if w.OnJobDone != nil {
		w.OnJobDone(Report{Updated: updated && err == nil, Duration: time.Since(startTime), Err: err})
	}
}

// computeBackoff returns the delay before a retry. It doubles from one second, up to 30 intervals or 10 minutes.
// Jitter spreads the retries of jobs that failed in the same outage.
func computeBackoff(earlierFailures int, interval time.Duration) time.Duration {
	maxDelay := max(interval, min(30*interval, 10*time.Minute))
	delay := min(time.Second<<min(earlierFailures, 30), maxDelay)
	return delay + rand.N(delay/4)
}

// keepLeaseAlive renews a job's lease until release is called. The context is cancelled if the lease is lost or the
// job times out.
func (w *worker) keepLeaseAlive(ctx context.Context, job catalog.Job) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	deadline := time.After(w.Timeout)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-deadline:
				cancel(fmt.Errorf("the job was stopped after %v; if the repository is that large, increase the workers' --timeout", w.Timeout))
			case <-time.After(renewInterval):
				// Other errors are ignored: during an outage no other worker can claim the job either.
				if err := w.renewLease(ctx, job); errors.Is(err, errLeaseLost) {
					cancel(err)
				}
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}

func (w *worker) renewLease(ctx context.Context, job catalog.Job) error {
	err := w.db.RenewJob(ctx, job, leaseTTL)
	if errors.Is(err, catalog.ErrNotFound) {
		return errLeaseLost
	}
	return err
}

// syncProject updates a project to the tip of its branch, and returns the branch's name.
func (w *worker) syncProject(ctx context.Context, job catalog.Job, p record.Project) (branch string, updated bool, err error) {
	// Validate again: a backup, or anything else that writes the catalog, must not run commands as the worker.
	if err := clone.Validate(p.Remote.URL, p.Remote.Branch); err != nil {
		return "", false, err
	}
	pollCtx, cancel := context.WithTimeoutCause(ctx, pollTimeout, fmt.Errorf("the remote did not answer within %v", pollTimeout))
	defer cancel()
	tip, err := w.git.FetchTip(pollCtx, p.Remote.URL, p.Remote.Branch, p.Remote.FetchedBranch)
	if err != nil || tip.Commit == p.Commit && p.State == record.Ready && !job.Full {
		return tip.Branch, false, err
	}
	for {
		cached := w.clones.acquire(p.ID)
		isNew := cached.FetchCount == 0
		err := w.fetchAndIndex(ctx, job, p, cached.Clone, tip)
		if err == nil {
			return tip.Branch, true, errors.Join(w.clones.release(p.ID, cached), w.writer.Compact(ctx, p.ID))
		}
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = context.Cause(ctx)
		}
		// The cached clone may be corrupt, so retry once with a new clone.
		err = errors.Join(err, cached.Remove())
		if _, isRateLimited := errors.AsType[*clone.RateLimitError](err); isNew || isRateLimited || ctx.Err() != nil {
			return "", false, err
		}
	}
}

func (w *worker) fetchAndIndex(ctx context.Context, job catalog.Job, p record.Project, c *clone.Clone, tip clone.Tip) error {
	commit, err := c.Fetch(ctx, p.Remote.URL, tip)
	if err != nil {
		return err
	}
	select {
	case w.updateSemaphore <- struct{}{}:
		defer func() { <-w.updateSemaphore }()
	case <-ctx.Done():
		return ctx.Err()
	}
	_, err = w.writer.Run(ctx, update.Job{
		Project: p.ID, Full: job.Full, Clone: c, Commit: commit,
		// A worker that was suspended must not overwrite a newer commit.
		Prepare: func(ctx context.Context) error { return w.renewLease(ctx, job) },
	})
	return err
}

// cleanUpIfRemoved deletes the data that a job stored after its project was removed.
func (w *worker) cleanUpIfRemoved(ctx context.Context, project int64) {
	if _, err := w.db.GetProject(ctx, project); !errors.Is(err, catalog.ErrNotFound) {
		return
	}
	if err := errors.Join(w.clones.evict([]int64{project}), w.writer.Store.DeleteUnusedShards(ctx, project), w.writer.Remove(ctx)); err != nil {
		w.writer.Log.Warn("cannot clean up after a removed project", "project", project, "error", err)
	}
}
