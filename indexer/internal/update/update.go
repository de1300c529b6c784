// Package update brings a project's index up to date with its directory, and compacts its shards.
package update

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"tessera/indexer/internal/clone"

	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/walk"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/internal/upgrade"
	"tessera/schema/record"
)

// Errors from Run.
var (
	// ErrBusy reports that another update of the project is running.
	ErrBusy = lock.ErrHeld
	// ErrNoLocalCheckout reports that this host does not have the project's files.
	ErrNoLocalCheckout = errors.New("the project's files are not on this host")
	// ErrUnrecorded marks a failure that could not be stored in the project's state.
	ErrUnrecorded = errors.New("the failure could not be recorded")
)

// A Writer changes the indexes in one data directory. It is safe for concurrent use.
type Writer struct {
	Store *store.Store
	// MaxFileBytes is the embedding program's limit, or 0. The store's setting overrides it.
	MaxFileBytes int64
	Log          *slog.Logger
}

// A Job is one update.
type Job struct {
	Project int64
	// Paths lists the files and directories to scan, relative to the root. Nil means all.
	Paths []string
	// Full reads even the files that have not changed.
	Full bool
	// NoWait makes the job return ErrBusy instead of waiting for another.
	NoWait bool
	// OnEnter is called before each directory is listed; see [walk.Tree].
	OnEnter func(dir string)
	// Progress is called as files are read. Calls are serialized.
	Progress func(done, total int)
	// Prepare is called first, under the project's lock.
	Prepare func(context.Context) error
	// Clone contains the files of a project from a git URL. Commit is the commit to index, or "" in an empty
	// repository.
	Clone  *clone.Clone
	Commit string
}

// A Result summarizes an update.
type Result struct {
	// Reused counts the Indexed files that were already stored.
	Indexed, Reused, Removed int
	Warnings                 []string
	// UnwatchedFiles lists the inputs of the update that can change without an event in the scanned directories.
	UnwatchedFiles []string
}

// Run executes a job. If it fails, the last published index remains, and the project's state records the cause. If
// git has removed the project's worktree, Run removes the project.
func (w *Writer) Run(ctx context.Context, job Job) (Result, error) {
	result, err := w.runLocked(ctx, job)
	if errors.Is(err, walk.ErrRootMissing) {
		if project, _ := w.Store.Catalog.GetProject(ctx, job.Project); checkout.IsRemoved(project) {
			removed := fmt.Errorf("project %d: %w, since git has removed its worktree", job.Project, catalog.ErrNotFound)
			return result, errors.Join(removed, w.Remove(ctx, job.Project))
		}
	}
	return result, err
}

func (w *Writer) runLocked(ctx context.Context, job Job) (result Result, err error) {
	unlock, err := w.Store.LockProject(ctx, job.Project, !job.NoWait)
	if err != nil {
		return result, w.recordFailure(ctx, job.Project, err)
	}
	defer unlock()
	if job.Prepare != nil {
		if err := job.Prepare(ctx); err != nil {
			return result, err
		}
	}
	// Withdrawing a corrupt shard takes no lock, nor does another project's merge, so both can race with an update.
	for range 5 {
		result, err = w.runAttempt(ctx, job)
		if !errors.Is(err, catalog.ErrConflict) && !errors.Is(err, shard.ErrCorrupt) {
			break
		}
	}
	return result, w.recordFailure(ctx, job.Project, errors.Join(err, w.Store.DeleteUnusedShards(ctx, job.Project)))
}

// recordFailure stores cause, if it is not nil, in the project's state, and returns the error to report.
func (w *Writer) recordFailure(ctx context.Context, project int64, cause error) error {
	if cause == nil || ctx.Err() != nil || errors.Is(cause, ErrBusy) || errors.Is(cause, ErrNoLocalCheckout) {
		return cause
	}
	state := record.Failed
	if errors.Is(cause, walk.ErrRootMissing) {
		state = record.Missing
	}
	switch err := w.Store.Catalog.SetState(ctx, project, state, catalog.DescribeFailure(cause)); {
	case errors.Is(err, catalog.ErrNotFound):
		return err // the project's removal is the root cause
	case err != nil:
		return fmt.Errorf("%w\n%w: %w", cause, ErrUnrecorded, err)
	}
	return cause
}

// Load opens a project's current snapshot, which the caller must release.
func (w *Writer) Load(ctx context.Context, id int64) (record.Project, *snapshot.Snapshot, error) {
	project, err := w.Store.Catalog.GetProject(ctx, id)
	if err != nil {
		return project, nil, fmt.Errorf("project %d: %w", id, err)
	}
	snap, err := upgrade.LoadSnapshot(ctx, w.Store, &project)
	return project, snap, err
}
