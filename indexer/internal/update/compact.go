package update

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"

	"tessera/internal/bitmap"
	"tessera/internal/store/catalog"
	"tessera/internal/store/snapshot"
	"tessera/internal/upgrade"
)

// Compaction is size-tiered: fanIn shards of one tier are merged, and each tier is fanIn times larger than the
// previous one. A file is therefore rewritten only a few times, and a project has few small shards.
const (
	fanIn          = 4
	firstTierBytes = 64 << 10
	tierCount      = 4 // shards of 4 MiB and more are not merged
	// maxDeadFraction limits the disk space and query time that superseded files cost.
	maxDeadFraction = 0.2
)

// Compact runs after an update of a project. It removes the worktrees that its repository no longer lists, purges
// the marked shards, merges small shards, and rewrites those with too much tombstoned text. It holds the update lock
// only to publish, so updates are not blocked.
func (w *Writer) Compact(ctx context.Context, project int64) error {
	if err := w.removeDeletedWorktrees(ctx, project); err != nil {
		return err
	}
	if err := w.purgeShards(ctx); err != nil {
		return err
	}
	for {
		_, snap, err := w.Load(ctx, project)
		if err != nil {
			return err
		}
		var inputs []mergeInput
		err = snapshot.RunGuarded(ctx, func() (err error) {
			inputs, err = w.selectMergeInputs(ctx, snap)
			if inputs == nil {
				return err
			}
			return w.mergeShards(ctx, project, inputs)
		}, snap)
		snap.Release()
		if inputs == nil || err != nil && !errors.Is(err, catalog.ErrConflict) {
			return err
		}
	}
}

// A mergeInput is a shard to be merged, with the set of its files that any project references.
type mergeInput struct {
	*snapshot.Part
	referenced bitmap.Bitmap
}

func findReferencedFiles(listings []catalog.ShardRef, fileCount int) bitmap.Bitmap {
	all, referenced := bitmap.Full(fileCount), bitmap.New(fileCount)
	for _, l := range listings {
		referenced.Or(all.Without(l.Tombstones))
	}
	return referenced
}

// classify returns the tier of the referenced files' total size, and whether unreferenced text exceeds
// maxDeadFraction.
func (in mergeInput) classify() (tier int, exceedsDeadLimit bool) {
	var referencedBytes, totalBytes int
	for file := range in.Files {
		size := int(in.Files[file].Size) + 1
		totalBytes += size
		if in.referenced.Has(file) {
			referencedBytes += size
		}
	}
	return (bits.Len(uint(referencedBytes/firstTierBytes)) + 1) / 2, totalBytes > firstTierBytes && float64(totalBytes-referencedBytes) > maxDeadFraction*float64(totalBytes)
}

// selectMergeInputs never merges shared shards with a project's private ones, so that an edit in one worktree does
// not affect the others.
func (w *Writer) selectMergeInputs(ctx context.Context, snap *snapshot.Snapshot) ([]mergeInput, error) {
	type class struct {
		tier   int
		shared bool
	}
	classes := map[class][]mergeInput{}
	for _, part := range snap.Parts {
		in, shared := mergeInput{part, part.Live}, part.Row.RefCount > 1
		tier, exceedsDeadLimit := in.classify()
		if shared && (exceedsDeadLimit || tier < tierCount) {
			listings, err := w.Store.Catalog.ListRefsToShard(ctx, part.Row.Key)
			if err != nil {
				return nil, err
			}
			in.referenced = findReferencedFiles(listings, len(part.Files))
			tier, exceedsDeadLimit = in.classify()
		}
		if exceedsDeadLimit {
			return []mergeInput{in}, nil
		}
		c := class{tier, shared}
		classes[c] = append(classes[c], in)
		if tier < tierCount && len(classes[c]) == fanIn {
			return classes[c], nil
		}
	}
	return nil, nil
}

// purgeShards rewrites each marked shard, of any project, without the text that no project references.
func (w *Writer) purgeShards(ctx context.Context) error {
	if err := upgrade.RebuildStore(ctx, w.Store); err != nil {
		return err
	}
	for {
		rows, err := w.Store.Catalog.ListShardsToClean(ctx)
		rows = slices.DeleteFunc(rows, func(row catalog.Shard) bool { return row.RefCount == 0 })
		if err != nil || len(rows) == 0 {
			return err
		}
		for _, row := range rows {
			// After a conflict, or the removal of a project that referenced the shard, the next iteration retries.
			err := cmp.Or(ctx.Err(), w.purgeShard(ctx, row))
			if err != nil && !errors.Is(err, catalog.ErrConflict) && !errors.Is(err, catalog.ErrNotFound) {
				return err
			}
		}
	}
}

func (w *Writer) purgeShard(ctx context.Context, row catalog.Shard) error {
	listings, err := w.Store.Catalog.ListRefsToShard(ctx, row.Key)
	if err != nil || len(listings) == 0 {
		return err
	}
	snap, err := snapshot.Open(ctx, w.Store, []catalog.Shard{row})
	if err != nil {
		return err
	}
	defer snap.Release()
	if len(snap.Parts) == 0 {
		return nil
	}
	part := snap.Parts[0]
	if referenced := findReferencedFiles(listings, len(part.Files)); referenced.Count() < len(part.Files) {
		return snapshot.RunGuarded(ctx, func() error { return w.mergeShards(ctx, listings[0].Project, []mergeInput{{part, referenced}}) }, snap)
	}
	// Clear the mark only if no project has dropped a file since the references were read.
	changes := make([]*catalog.Publication, len(listings))
	for i, l := range listings {
		changes[i] = &catalog.Publication{Project: l.Project, Generation: l.Generation}
	}
	changes[0].Purged = []string{row.Key}
	return w.Store.Catalog.Publish(ctx, changes...)
}
