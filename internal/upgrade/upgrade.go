// Package upgrade rebuilds the shards of earlier formats from their stored text.
//
// The text of each live file is masked, outlined and analyzed again, so no project's
// directory is needed. Each shard is replaced in its own transaction, so a crash loses
// only the shards being built. Stat metadata is dropped, so the next update compares
// every file with the one on disk, which restores text that an earlier release masked wrongly.
package upgrade

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/schema/record"
)

// LoadSnapshot is [snapshot.Load], but first upgrades the project if necessary. The caller must not hold the project's lock.
func LoadSnapshot(ctx context.Context, st *store.Store, p *record.Project) (*snapshot.Snapshot, error) {
	snap, err := snapshot.Load(ctx, st, p)
	if !errors.Is(err, snapshot.ErrOldFormat) {
		return snap, err
	}
	if err := lockAndRebuildProject(ctx, st, p.ID); err != nil {
		return nil, fmt.Errorf("the upgrade of project %q to index format %d is incomplete, and resumes on the next call: %w", p.Name, shard.Format, err)
	}
	*p, err = st.Catalog.GetProject(ctx, p.ID)
	if err != nil {
		return nil, err
	}
	return snapshot.Load(ctx, st, p)
}

// RebuildStore upgrades all projects, including those that are never queried or updated, and masks
// the stored call arguments again. It finds legacy shards by the purge mark that the catalog's
// migration sets, so it is cheap when there are none. The caller must not hold any project's lock.
func RebuildStore(ctx context.Context, st *store.Store) error {
	rows, err := st.Catalog.ListShardsToClean(ctx)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.Format == shard.Format {
			continue
		}
		refs, err := st.Catalog.ListRefsToShard(ctx, row.Key)
		if len(refs) > 0 {
			err = lockAndRebuildProject(ctx, st, refs[0].Project)
		}
		if err != nil && !errors.Is(err, catalog.ErrNotFound) { // the project may have been removed concurrently
			return fmt.Errorf("upgrading a shard from format %d to %d: %w", row.Format, shard.Format, err)
		}
	}
	return RemaskArguments(ctx, st.Catalog)
}

func lockAndRebuildProject(ctx context.Context, st *store.Store, project int64) error {
	unlock, err := st.LockProject(ctx, project, true)
	if err != nil {
		return err
	}
	defer unlock()
	return RebuildProject(ctx, st, project)
}

// RebuildProject rebuilds and deletes a project's legacy shards. Other projects that
// share one of them move to the new shard too. The caller must hold the project's lock.
func RebuildProject(ctx context.Context, st *store.Store, project int64) error {
	refs, err := st.Catalog.ListShardRefs(ctx, project)
	if err != nil {
		return err
	}
	refs = slices.DeleteFunc(refs, func(l catalog.ShardRef) bool { return l.Format == shard.Format })
	if slices.ContainsFunc(refs, func(l catalog.ShardRef) bool { return l.RefCount > 1 }) {
		// Without this lock, worktrees that start together would each rebuild their shared shards.
		unlock, err := st.Locks.Lock(ctx, "upgrade")
		if err != nil {
			return err
		}
		defer unlock()
	}
	const maxWorkers = 8 // each keeps a shard in memory
	var workers errgroup.Group
	workers.SetLimit(min(runtime.GOMAXPROCS(0), maxWorkers))
	for _, ref := range refs {
		workers.Go(func() error {
			return snapshot.RecoverFaults(func() error { return rebuildShard(ctx, st, project, ref.Shard) })
		})
	}
	return errors.Join(workers.Wait(), st.DeleteUnusedShards(ctx, project))
}
