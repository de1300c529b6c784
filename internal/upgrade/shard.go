package upgrade

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"tessera/internal/bitmap"
	"tessera/internal/extract"
	"tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
)

// A replacement is a legacy shard and the shard that was rebuilt from it.
type replacement struct {
	oldKey   string
	oldFiles []shard.LegacyFile
	newShard catalog.Shard
	// oldIndexes maps the index of each file in newShard to its index in oldFiles.
	oldIndexes []int
}

// rebuildShard replaces a legacy shard in every project that references it, and drops
// the files that none of them has. The new shard is stored under project.
func rebuildShard(ctx context.Context, st *store.Store, project int64, old catalog.Shard) error {
	refs, err := st.Catalog.ListRefsToShard(ctx, old.Key)
	if err != nil || len(refs) == 0 {
		return err
	}
	files, err := readShard(ctx, st, old)
	if st.Cache != nil && errors.Is(err, shard.ErrCorrupt) { // only the cached copy may be corrupt
		st.Cache.Discard(old.Key)
		files, err = readShard(ctx, st, old)
	}
	if err != nil {
		return snapshot.WithdrawIfCorrupt(ctx, st, old.Key, err)
	}
	live := bitmap.New(len(files))
	for _, ref := range refs {
		live.Or(bitmap.Full(len(files)).Without(ref.Tombstones))
	}

	r := &replacement{oldKey: old.Key, oldFiles: files}
	extractor := extract.New()
	defer extractor.Close()
	var builder shard.Builder
	for i := range live.All() {
		if err := ctx.Err(); err != nil {
			return err
		}
		source := extractor.BuildSource(files[i].Path, files[i].Text)
		if files[i].IsMasked {
			source.Flags |= shard.Masked
		}
		builder.Add(source)
		r.oldIndexes = append(r.oldIndexes, i)
	}
	if builder.Len() > 0 {
		image, err := builder.Finish()
		if err != nil {
			return err
		}
		if r.newShard, err = st.PutShard(ctx, project, image); err != nil {
			return err
		}
	}
	for {
		if err := r.publish(ctx, st.Catalog); !errors.Is(err, catalog.ErrConflict) {
			return err
		}
	}
}

func readShard(ctx context.Context, st *store.Store, row catalog.Shard) (files []shard.LegacyFile, err error) {
	err = st.UseBlob(ctx, row.Key, func(local blob.File) error {
		data, err := os.ReadFile(local.Path)
		if err == nil {
			files, err = shard.ReadLegacy(row.Format, data)
		}
		return cmp.Or(ctx.Err(), err)
	})
	return files, err
}

// publish moves all references from the old shard to the new one in one transaction. Only an
// upgrade modifies a reference to a legacy shard, so the set of live files cannot have grown.
func (r *replacement) publish(ctx context.Context, db catalog.Catalog) error {
	refs, err := db.ListRefsToShard(ctx, r.oldKey)
	if err != nil {
		return err
	}
	changes := make([]*catalog.Publication, len(refs))
	for i, ref := range refs {
		oldStats, err := db.GetFileStats(ctx, ref.Project, r.oldKey)
		if err != nil {
			return err
		}
		fileCount := len(r.oldIndexes)
		tombstones, stats := bitmap.New(fileCount), catalog.NewFileStats(fileCount)
		for newIndex, oldIndex := range r.oldIndexes {
			if bitmap.Bitmap(ref.Tombstones).Has(oldIndex) {
				tombstones.Add(newIndex)
			}
			readAt := cmp.Or(oldStats.Get(oldIndex).ReadAt, uint32(time.Unix(0, r.oldFiles[oldIndex].ReadAt).Unix()))
			stats.Set(newIndex, catalog.FileStat{ReadAt: readAt})
		}
		changes[i] = &catalog.Publication{Project: ref.Project, Generation: ref.Generation, Drop: []string{r.oldKey}}
		if tombstones.Count() < fileCount {
			changes[i].Put = []catalog.ShardRefUpdate{{Shard: r.newShard, Tombstones: bytes.TrimRight(tombstones, "\x00"), FileStats: stats}}
		}
	}
	return db.Publish(ctx, changes...)
}
