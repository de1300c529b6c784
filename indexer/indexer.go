// Package indexer registers projects and keeps their indexes up to date.
//
// An update reads only the changed files, applies the ignore rules, masks credentials, and publishes the result
// atomically. Any number of processes may index and search one data directory concurrently.
package indexer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"tessera/indexer/internal/update"
	"tessera/indexer/internal/watch"
	"tessera/internal/outline"
	"tessera/internal/store"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/schema"
	"tessera/schema/record"
)

// Options configure an [Indexer]. The zero value selects the defaults.
type Options struct {
	// MaxFileBytes is the size above which a file is skipped: 2 MiB by default, 256 MiB at most. A value from
	// `tessera config set` overrides it.
	MaxFileBytes int64
	// MaxWatches limits the inotify watches of a [Keeper]. A project that needs more is polled instead. The default
	// is the system's limit.
	MaxWatches int
	// Logger receives warnings, and errors from background work. By default they are discarded.
	Logger *slog.Logger
}

// An Indexer writes the indexes in a data directory. It is safe for concurrent use.
type Indexer struct {
	store      *store.Store
	writer     *update.Writer
	maxWatches int
}

// New returns an Indexer for an open data directory.
func New(dataDir *schema.Folder, opts Options) *Indexer {
	st := store.Unwrap(dataDir)
	return &Indexer{store: st, maxWatches: opts.MaxWatches, writer: &update.Writer{
		Store:        st,
		MaxFileBytes: opts.MaxFileBytes,
		Log:          cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)),
	}}
}

// UpdateOptions configure one update.
type UpdateOptions struct {
	// Full reads every file again, changed or not.
	Full bool
	// Progress, if not nil, is called after each file is read. Calls are serialized.
	Progress func(done, total int)
}

// A Report summarizes an update.
type Report struct {
	// Files is the number of files in the index. Indexed counts the files that this update added or changed, and
	// Removed those that it removed.
	Files, Indexed, Removed int
	// Reused counts the Indexed files that were already stored, for another checkout or branch.
	Reused int
	// Skipped counts the omitted files by reason. An ignored directory counts once.
	Skipped  map[string]int
	Warnings []string
}

// ErrNoLocalCheckout is wrapped by the error for updating a project whose files are on another host or at a git URL.
var ErrNoLocalCheckout = update.ErrNoLocalCheckout

// Update brings a project's index up to date, after waiting for any concurrent update of it. If it fails or ctx is
// cancelled, the previous index remains in use.
func (ix *Indexer) Update(ctx context.Context, id int64, opts UpdateOptions) (Report, error) {
	return ix.runAndReport(ctx, update.Job{Project: id, Full: opts.Full, Progress: opts.Progress})
}

func (ix *Indexer) runAndReport(ctx context.Context, job update.Job) (Report, error) {
	// A watcher in another process must also apply changed settings, which can include new directories.
	if project, err := ix.store.Catalog.GetProject(ctx, job.Project); err == nil && project.State == record.Outdated {
		watch.RequestScan(ix.store, job.Project)
	}
	result, err := ix.runAndCompact(ctx, job)
	if errors.Is(err, shard.ErrCorrupt) {
		result, err = ix.runAndCompact(ctx, job) // compaction detected the corrupt shard and withdrew it
	}
	if err != nil {
		return Report{}, err
	}
	_, snap, err := ix.writer.Load(ctx, job.Project)
	if err != nil {
		return Report{}, err
	}
	defer snap.Release()
	report := Report{
		Files: snap.CountFiles(), Indexed: result.Indexed, Reused: result.Reused, Removed: result.Removed,
		Warnings: result.Warnings, Skipped: map[string]int{},
	}
	return report, snapshot.RunGuarded(ctx, func() error {
		skips, err := snap.ListSkips(ctx)
		for _, skip := range skips {
			report.Skipped[skip.Reason]++
		}
		return err
	}, snap)
}

func (ix *Indexer) runAndCompact(ctx context.Context, job update.Job) (update.Result, error) {
	result, err := ix.writer.Run(ctx, job)
	if err != nil {
		return result, err
	}
	return result, ix.writer.Compact(ctx, job.Project)
}

// Remove unregisters a project and deletes the stored text that no other project references. It does not modify the
// project's directory.
func (ix *Indexer) Remove(ctx context.Context, id int64) error { return ix.writer.Remove(ctx, id) }

// Verify checks a project's whole index against its checksums. The error names any corrupt shard, which the next
// update rebuilds.
func (ix *Indexer) Verify(ctx context.Context, id int64) error {
	project, snap, err := ix.writer.Load(ctx, id)
	if err != nil {
		return err
	}
	defer snap.Release()
	if project.State == record.Corrupt {
		return errors.Join(fmt.Errorf("%w index: %s", shard.ErrCorrupt, project.StateReason), snap.Verify(ctx))
	}
	return snap.Verify(ctx)
}

// ListOutlinedLanguages returns the languages in which this build extracts symbols.
func ListOutlinedLanguages() []string { return outline.ListLanguages() }

// ListMissingLanguages returns the languages that this build cannot outline because it was built without cgo.
func ListMissingLanguages() []string { return outline.ListMissingLanguages() }
