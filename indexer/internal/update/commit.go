package update

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"tessera/internal/bitmap"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
)

// A change is the new content of a path. It does not reference a shard, because another project's merge can move a
// file before the change is published.
type change struct {
	path      string
	isDeleted bool
	hash      shard.Hash
	fileStat  catalog.FileStat
}

// commit publishes the pending changes and new shards, together with the contents of p. It returns ErrConflict only
// if the update must restart.
func (u *updater) commit(ctx context.Context, p catalog.Publication) error {
	built, err := snapshot.Open(ctx, u.Store, u.built)
	if err != nil {
		return err
	}
	defer built.Release()
	slices.SortFunc(u.pending, func(a, b change) int { return strings.Compare(a.path, b.path) })
	for {
		p.Project, p.Generation = u.project.ID, u.index.Generation
		e, err := u.applyChanges(ctx, built)
		if err != nil {
			return err
		}
		p.Put, p.Drop = e.listChanges()
		p.Purge = nil
		for _, part := range slices.Concat(u.index.Parts, u.siblings.Parts) {
			if u.shouldPurge != nil && u.shouldPurge(part) {
				p.Purge = append(p.Purge, part.Row.Key)
			}
		}
		err = u.Store.Catalog.Publish(ctx, &p)
		if !errors.Is(err, catalog.ErrConflict) {
			u.pending, u.built, u.expectedFileCount = nil, nil, u.expectedFileCount+e.fileCountDelta
			return err
		}
		if err := u.reload(ctx); err != nil {
			return err
		}
	}
}

// applyChanges sets a tombstone on each changed file, and then references the first stored copy of its new text.
func (u *updater) applyChanges(ctx context.Context, built *snapshot.Snapshot) (*edit, error) {
	e := &edit{updater: u, drafts: map[string]*draft{}}
	path := func(c change) string { return c.path }
	for _, part := range u.index.Parts {
		// Record the new modification time. Otherwise a copied data directory would be fully verified at every load.
		if part.ModTime() != part.Row.ModTime {
			e.getDraft(ctx, part)
		}
		for _, file := range intersectPaths(u.pending, path, part.Shard) {
			if part.Live.Has(file) {
				e.getDraft(ctx, part).live.Remove(file)
				e.fileCountDelta--
			}
		}
	}
	additions := slices.DeleteFunc(slices.Clone(u.pending), func(c change) bool { return c.isDeleted })
	resolved := bitmap.New(len(additions))
	for _, part := range slices.Concat(built.Parts, u.siblings.Parts, u.index.Parts) {
		for i, file := range intersectPaths(additions, path, part.Shard) {
			if !resolved.Has(i) && part.Files[file].Hash == additions[i].hash {
				d := e.getDraft(ctx, part)
				d.live.Add(file)
				d.fileStats.Set(file, additions[i].fileStat)
				resolved.Add(i)
			}
		}
	}
	if resolved.Count() < len(additions) {
		return nil, catalog.ErrConflict // a merge dropped a text that was to be reused
	}
	e.fileCountDelta += len(additions)
	return e, e.err
}

// An edit contains the shard references that a commit changes.
type edit struct {
	*updater
	drafts         map[string]*draft // by shard key
	fileCountDelta int
	err            error
}

// A draft is a shard reference that is being modified.
type draft struct {
	shard     catalog.Shard
	fileCount int
	live      bitmap.Bitmap
	fileStats catalog.FileStats
}

func newDraft(row catalog.Shard, fileCount int) *draft {
	return &draft{shard: row, fileCount: fileCount, live: bitmap.New(fileCount), fileStats: catalog.NewFileStats(fileCount)}
}

func (d *draft) toPut() catalog.ShardRefUpdate {
	dead := bitmap.Full(d.fileCount).Without(d.live)
	return catalog.ShardRefUpdate{Shard: d.shard, Tombstones: bytes.TrimRight(dead, "\x00"), FileStats: d.fileStats}
}

// getDraft returns the project's mutable reference to a shard, which may have no live files.
func (e *edit) getDraft(ctx context.Context, part *snapshot.Part) *draft {
	key := part.Row.Key
	if d := e.drafts[key]; d != nil {
		return d
	}
	d := newDraft(part.Row, len(part.Files))
	d.shard.ModTime = part.ModTime()
	if own := e.index.FindPart(key); own != nil {
		fileStats, err := e.index.LoadFileStats(ctx, own)
		e.err = errors.Join(e.err, err)
		copy(d.fileStats, fileStats)
		copy(d.live, own.Live)
	}
	e.drafts[key] = d
	return d
}

func (e *edit) listChanges() (put []catalog.ShardRefUpdate, drop []string) {
	for key, d := range e.drafts {
		if !d.live.IsEmpty() {
			put = append(put, d.toPut())
		} else {
			drop = append(drop, key)
		}
	}
	return put, drop
}

// intersectPaths yields the index of each item whose path is in the shard s, and its file index in s. The items are
// sorted by path, so each side can seek to the other's next path.
func intersectPaths[T any](items []T, path func(T) string, s *shard.Shard) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for i := 0; i < len(items); {
			file, found := s.Seek(path(items[i]))
			switch {
			case file == len(s.Files):
				return
			case !found:
				i, _ = slices.BinarySearchFunc(items, s.Path(file), func(item T, p string) int { return strings.Compare(path(item), p) })
			case !yield(i, file):
				return
			default:
				i++
			}
		}
	}
}
