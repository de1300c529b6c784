package snapshot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"tessera/internal/store/blob"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
)

// An openFile is a reference-counted shard mapping. A process maps each shard once for all projects and generations.
type openFile struct {
	id    fileID
	shard *shard.Shard
	// modTime is the modification time at which the content was last verified. changeTime detects a write that
	// preserves modTime, which would go unnoticed in the sections that are verified only once.
	modTime, changeTime atomic.Int64
	isReplaced          atomic.Bool
	refCount            int // guarded by openFiles
}

type fileID struct {
	store *store.Store
	key   string
}

var openFiles = struct {
	sync.Mutex
	byID map[fileID]*openFile
}{byID: map[fileID]*openFile{}}

func openShard(ctx context.Context, st *store.Store, row catalog.Shard) (*openFile, error) {
	id := fileID{st, row.Key}
	if f := retainFile(id, nil); f != nil {
		return f, nil
	}
	f := &openFile{id: id}
	f.modTime.Store(row.ModTime)
	err := st.UseBlob(ctx, row.Key, func(local blob.File) error {
		f.changeTime.Store(local.ChangeTime)
		return RecoverFaults(func() (err error) {
			if f.shard, err = shard.Open(local.Path); err == nil && st.Cache != nil {
				err = f.verifyCachedCopy(local)
			}
			return err
		})
	})
	if errors.Is(err, errPanic) {
		err = fmt.Errorf("%w: the file was truncated while it was being opened", shard.ErrCorrupt)
	}
	if err != nil {
		return nil, err
	}
	registered := retainFile(id, f)
	if registered != f {
		_ = f.shard.Close() // unmapping a valid mapping does not fail
	}
	return registered, nil
}

// verifyCachedCopy verifies the entire file, because it was downloaded and not synced to disk.
func (f *openFile) verifyCachedCopy(local blob.File) error {
	f.modTime.Store(local.ModTime)
	err := f.shard.Verify()
	if err != nil {
		_ = f.shard.Close() // unmapping a valid mapping does not fail
	}
	return err
}

// refetchShard downloads a team's shard again for snapshots that are opened later. It returns an error if the object
// in the bucket is also corrupt.
func refetchShard(ctx context.Context, st *store.Store, key string) error {
	st.Cache.Discard(key)
	openFiles.Lock()
	if f := openFiles.byID[fileID{st, key}]; f != nil {
		f.isReplaced.Store(true)
		delete(openFiles.byID, f.id)
	}
	openFiles.Unlock()
	f, err := openShard(ctx, st, catalog.Shard{Key: key})
	if err == nil {
		f.release()
	}
	return err
}

// retainFile increments the reference count of the open file with the given id. If there is none, it registers
// opened, which may be nil.
func retainFile(id fileID, opened *openFile) *openFile {
	openFiles.Lock()
	defer openFiles.Unlock()
	f := cmp.Or(openFiles.byID[id], opened)
	if f != nil {
		f.refCount++
		openFiles.byID[id] = f
	}
	return f
}

func (f *openFile) release() {
	openFiles.Lock()
	defer openFiles.Unlock()
	f.refCount--
	if f.refCount == 0 {
		if !f.isReplaced.Load() {
			delete(openFiles.byID, f.id)
		}
		_ = f.shard.Close() // unmapping a valid mapping does not fail
	}
}

// verifyIfModified verifies the entire shard only if the file's timestamps have changed, as they do when the data
// directory is copied.
func (f *openFile) verifyIfModified(size int64) error {
	local, err := f.id.store.Blobs.Stat(f.id.key)
	switch {
	case f.isReplaced.Load():
		return shard.ErrCorrupt
	case f.id.store.Cache != nil && errors.Is(err, fs.ErrNotExist):
		return nil // the mapping remains valid after the file is evicted from the cache
	case err != nil:
		return err
	case local.Size != size:
		return fmt.Errorf("%w: the file has %d bytes, expected %d", shard.ErrCorrupt, local.Size, size)
	case local.ModTime == f.modTime.Load() && local.ChangeTime == f.changeTime.Load():
		return nil
	}
	if err := f.shard.Verify(); err != nil {
		return err
	}
	f.modTime.Store(local.ModTime)
	f.changeTime.Store(local.ChangeTime)
	return nil
}
