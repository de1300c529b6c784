package update

import (
	"context"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"tessera/indexer/internal/walk"
	"tessera/internal/extract"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
)

const (
	// Opening the shards of siblingsPerFile siblings costs about as much as indexing one file. An edit in one of
	// fifty worktrees therefore does not search the others, but a branch switch does.
	siblingsPerFile = 8
	// largeBuildBytes is the text size above which a build waits for siblings that may be indexing the same files.
	largeBuildBytes = 2 << 20
)

// storeChangedFiles adds the text of each changed file to the index, reusing a stored copy if one exists.
func (u *updater) storeChangedFiles(ctx context.Context, pl *plan) error {
	if len(pl.changed) == 0 {
		return nil
	}
	siblings, err := u.Store.Catalog.ListSiblings(ctx, u.project.ID)
	if err != nil {
		return err
	}
	isFirstUpdate, changedCount := u.project.IndexedAt == 0, len(pl.changed)
	u.useSiblings = len(siblings) > 0 && (isFirstUpdate || u.job.Full || changedCount*siblingsPerFile >= len(siblings))
	if err := u.reuseStoredFiles(ctx, pl); err != nil {
		return err
	}
	if u.project.Origin != "" && (isFirstUpdate && len(pl.changed) == changedCount || sumSizes(pl.changed) >= largeBuildBytes) {
		// Serialize checkouts that start together, so that only the first builds their common files.
		lockOwnerID := u.project.ID
		if len(siblings) > 0 {
			lockOwnerID = min(lockOwnerID, siblings[0].ID)
		}
		unlock, err := u.Store.Locks.Lock(ctx, store.FormatProjectPrefix(lockOwnerID)+"build")
		if err != nil {
			return err
		}
		u.unlockBuild, u.useSiblings = unlock, true
		if err := u.reuseStoredFiles(ctx, pl); err != nil {
			return err
		}
	}
	return u.buildShards(ctx, pl)
}

// reuseStoredFiles removes from pl.changed the files whose path and text are already stored.
func (u *updater) reuseStoredFiles(ctx context.Context, pl *plan) error {
	if err := u.loadSiblings(ctx); err != nil {
		return err
	}
	parts := u.siblings.Parts
	if !u.job.Full {
		parts = slices.Concat(parts, slices.DeleteFunc(slices.Clone(u.index.Parts), func(p *snapshot.Part) bool { return u.siblings.FindPart(p.Row.Key) != nil }))
	}
	copies := make([][]*shard.File, len(pl.changed))
	for _, part := range parts {
		for i, file := range intersectPaths(pl.changed, func(f walk.File) string { return f.Path }, part.Shard) {
			if f := &part.Files[file]; !u.job.Full || f.Flags&shard.ParseTimedOut == 0 {
				copies[i] = append(copies[i], f)
			}
		}
	}
	found := make([]*change, len(pl.changed))
	const filesPerTask = 128
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for start := 0; start < len(found); start += filesPerTask {
		group.Go(func() error {
			return snapshot.RecoverFaults(func() error {
				x := u.newReader()
				for i := start; i < min(start+filesPerTask, len(found)) && ctx.Err() == nil; i++ {
					found[i] = matchStoredCopy(x, &pl.changed[i], copies[i])
				}
				return ctx.Err()
			})
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	remaining := pl.changed[:0]
	for i, c := range found {
		if c == nil {
			remaining = append(remaining, pl.changed[i])
			continue
		}
		if old, ok := pl.stale[c.path]; !ok || old.file.Hash != c.hash || u.job.Full {
			u.result.Indexed++
			u.result.Reused++
		} else {
			c.fileStat.ReadAt = old.fileStat.ReadAt
		}
		delete(pl.stale, c.path)
		u.pending = append(u.pending, *c)
	}
	pl.changed = remaining
	return nil
}

// matchStoredCopy returns a change that references the copy with the same text as f, or nil.
func matchStoredCopy(x *reader, f *walk.File, copies []*shard.File) *change {
	if copies == nil {
		return nil
	}
	startTime := time.Now()
	text, err := x.readText(f)
	if err != nil {
		return nil // the build gets the same error and handles it
	}
	// Masking costs several times as much as hashing, and leaves most files unchanged.
	hash := shard.HashText(text.Bytes)
	if !slices.ContainsFunc(copies, func(c *shard.File) bool { return c.Hash == hash && c.Flags&shard.Masked == 0 }) {
		hash = shard.HashText(extract.MaskText(f.Path, text.Bytes))
	}
	if !slices.ContainsFunc(copies, func(c *shard.File) bool {
		return c.Hash == hash && (c.Flags&shard.InvalidBytes != 0) == text.HasInvalidBytes
	}) {
		return nil
	}
	return &change{path: f.Path, hash: hash, fileStat: newFileStat(f, startTime)}
}

// newFileStat omits the metadata hash if the file could be modified after readAt without a change to its metadata.
func newFileStat(f *walk.File, readAt time.Time) catalog.FileStat {
	fileStat := catalog.FileStat{ReadAt: uint32(readAt.Unix())}
	if f.IsStatReliable(readAt.UnixNano()) {
		fileStat.Digest = f.StatHash
	}
	return fileStat
}
