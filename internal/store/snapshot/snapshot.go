// Package snapshot opens one published generation of a project's index.
package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"tessera/internal/bitmap"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/schema/record"
)

// ErrOldFormat is returned for a project whose shards must be rebuilt by package upgrade.
var ErrOldFormat = errors.New("the index has an earlier format and must be upgraded")

// A Snapshot is one generation of a project's index. It is immutable, and remains readable until it is released,
// even if its shards are deleted.
type Snapshot struct {
	Generation int64
	Parts      []*Part

	store    *store.Store
	project  int64
	refCount atomic.Int32
	runs     func() []Run
	// lastIntactPeriod is the number of the time period in which IsIntact last succeeded.
	lastIntactPeriod atomic.Int64
}

// A Part is a shard and the set of its files that are live in a snapshot.
type Part struct {
	*shard.Shard
	Row  catalog.Shard
	Live bitmap.Bitmap

	file *openFile
}

// Load opens the current snapshot of a project, and updates *p to match it. A corrupt shard is withdrawn from the
// catalog and omitted.
func Load(ctx context.Context, st *store.Store, p *record.Project) (*Snapshot, error) {
	for {
		// The shard references may be newer than p.Generation, which only causes another Load.
		refs, err := st.Catalog.ListShardRefs(ctx, p.ID)
		if err != nil {
			return nil, err
		}
		rows := make([]catalog.Shard, len(refs))
		for i, l := range refs {
			rows[i] = l.Shard
		}
		s, err := Open(ctx, st, rows)
		if err != nil {
			return nil, err
		}
		if len(s.Parts) == len(refs) {
			s.project, s.Generation = p.ID, p.Generation
			for i, part := range s.Parts {
				part.Live = part.Live.Without(refs[i].Tombstones)
			}
			return s, nil
		}
		s.Release()
		*p, err = st.Catalog.GetProject(ctx, p.ID)
		if err != nil {
			return nil, err
		}
	}
}

// Open opens rows, in order and with every file live, as a snapshot without a project. Corrupt or missing shards are
// withdrawn and omitted.
func Open(ctx context.Context, st *store.Store, rows []catalog.Shard) (*Snapshot, error) {
	if slices.ContainsFunc(rows, func(row catalog.Shard) bool { return row.Format != shard.Format }) {
		return nil, ErrOldFormat
	}
	s := &Snapshot{store: st, Parts: make([]*Part, len(rows))}
	s.runs = sync.OnceValue(s.findRuns)
	s.Retain()
	err := ForEachParallel(len(rows), ChooseWorkerCount(len(rows)), func(_, i int) error {
		f, err := openShard(ctx, st, rows[i])
		if err != nil {
			return WithdrawIfCorrupt(ctx, st, rows[i].Key, err)
		}
		if err := f.verifyIfModified(rows[i].Size); err != nil {
			f.release()
			return WithdrawIfCorrupt(ctx, st, rows[i].Key, err)
		}
		s.Parts[i] = &Part{Shard: f.shard, Row: rows[i], Live: bitmap.Full(len(f.shard.Files)), file: f}
		return nil
	})
	s.Parts = slices.DeleteFunc(s.Parts, func(p *Part) bool { return p == nil })
	if err != nil {
		s.Release()
		return nil, err
	}
	return s, nil
}

// ModTime returns the modification time of the shard's file when it was last verified.
func (p *Part) ModTime() int64 {
	if p.file.id.store.Cache != nil {
		return p.Row.ModTime // each host's cached copy has a different modification time
	}
	return p.file.modTime.Load()
}

// WithdrawIfCorrupt removes all references to the shard at key if cause indicates that it is corrupt or missing, and
// otherwise returns cause. A garbage-collected shard has no references left. In a team, only this host's cached copy
// may be corrupt, and is then replaced instead.
func WithdrawIfCorrupt(ctx context.Context, st *store.Store, key string, cause error) error {
	if st.Cache != nil && errors.Is(cause, shard.ErrCorrupt) {
		cause = refetchShard(ctx, st, key)
	}
	if errors.Is(cause, fs.ErrNotExist) {
		cause = fmt.Errorf("%w: the file is missing", shard.ErrCorrupt)
	}
	if !errors.Is(cause, shard.ErrCorrupt) {
		return cause
	}
	reason := fmt.Sprintf("shard %s is %v", st.DescribeLocation(key), cause)
	if err := st.Catalog.WithdrawShard(ctx, key, reason); err != nil {
		return fmt.Errorf("%s, and cannot be withdrawn: %w", reason, err)
	}
	return nil
}

// IsIntact quickly checks that no shard file was modified or deleted since Load. A snapshot with many shards is
// checked at most ten times a second, because the check would cost more than a query. Reads verify checksums
// regardless.
func (s *Snapshot) IsIntact() bool {
	const maxAlwaysCheckedShards, period = 8, 100 * time.Millisecond
	now := time.Now().UnixNano() / int64(period)
	if len(s.Parts) > maxAlwaysCheckedShards && s.lastIntactPeriod.Load() == now {
		return true
	}
	if slices.ContainsFunc(s.Parts, func(p *Part) bool { return p.file.verifyIfModified(p.Row.Size) != nil }) {
		return false
	}
	s.lastIntactPeriod.Store(now)
	return true
}

// Verify verifies the checksums of every shard. It withdraws the corrupt ones, and returns an error that names them
// and wraps [shard.ErrCorrupt].
func (s *Snapshot) Verify(ctx context.Context) (err error) {
	for _, p := range s.Parts {
		if corruption := p.Verify(); corruption != nil {
			err = errors.Join(err, fmt.Errorf("shard %s is %w", s.store.DescribeLocation(p.Row.Key), corruption),
				WithdrawIfCorrupt(ctx, s.store, p.Row.Key, corruption))
		}
	}
	return err
}

// FindPart returns the part whose shard has the given key, or nil.
func (s *Snapshot) FindPart(key string) *Part {
	if i := slices.IndexFunc(s.Parts, func(p *Part) bool { return p.Row.Key == key }); i >= 0 {
		return s.Parts[i]
	}
	return nil
}

// LoadFileStats returns the project's stat metadata for p, or nil if a later generation no longer references that
// shard.
func (s *Snapshot) LoadFileStats(ctx context.Context, p *Part) (catalog.FileStats, error) {
	return s.store.Catalog.GetFileStats(ctx, s.project, p.Row.Key)
}

// Retain increments the snapshot's reference count.
func (s *Snapshot) Retain() { s.refCount.Add(1) }

// Release decrements the reference count that Load, Open or Retain incremented. At zero it closes the shards that no
// other snapshot uses.
func (s *Snapshot) Release() {
	if s.refCount.Add(-1) == 0 {
		for _, p := range s.Parts {
			p.file.release()
		}
	}
}
