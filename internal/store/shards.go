package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"tessera/internal/store/blob"
	"tessera/internal/util/errkind"

	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
	"tessera/internal/store/shard"
)

// ShardSuffix is the suffix of every shard key.
const ShardSuffix = ".shard"

// LockProject acquires the update lock of project. If wait is false, it returns [lock.ErrHeld] instead of blocking.
func (s *Store) LockProject(ctx context.Context, project int64, wait bool) (unlock func(), err error) {
	if _, err := s.Catalog.GetProject(ctx, project); err != nil {
		return nil, fmt.Errorf("project %d: %w", project, err)
	}
	acquire := s.Locks.TryLock
	if wait {
		acquire = s.Locks.Lock
	}
	unlock, err = acquire(ctx, FormatProjectPrefix(project)+"update")
	if err != nil && ctx.Err() == nil && !errors.Is(err, lock.ErrHeld) {
		return nil, s.wrapWriteError(err)
	}
	return unlock, err
}

func (s *Store) wrapWriteError(err error) error {
	if s.IsTeam() {
		return err // the error already names the remedy
	}
	return fmt.Errorf("%w; check that the data directory %s is writable and that its disk has free space", err, s.Dir)
}

// PutShard stores image under the key prefix of project. The key does not change when other projects reference the
// shard. The caller must hold the project's lock until the shard is published.
func (s *Store) PutShard(ctx context.Context, project int64, image *shard.Image) (catalog.Shard, error) {
	key := FormatProjectPrefix(project) + strings.ToLower(rand.Text()) + ShardSuffix
	file, err := s.Blobs.Put(ctx, key, image)
	if err != nil {
		return catalog.Shard{}, s.wrapWriteError(err)
	}
	return catalog.Shard{Key: key, Format: shard.Format, Size: file.Size, ModTime: file.ModTime}, nil
}

// UseBlob calls open with the local file of a blob, and retries if the cache evicts the file in between.
func (s *Store) UseBlob(ctx context.Context, key string, open func(blob.File) error) error {
	const maxAttempts = 5
	for range maxAttempts {
		file, err := s.Blobs.Fetch(ctx, key)
		if err != nil {
			return err
		}
		if err := open(file); s.Cache == nil || !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return errkind.Errorf(catalog.ErrUnavailable, "this host's shard cache is too small for the request; increase TESSERA_CACHE_SIZE")
}

// DescribeLocation returns the path or URL of a blob, for messages.
func (s *Store) DescribeLocation(key string) string {
	if s.IsTeam() {
		return s.Bucket.String() + key
	}
	return filepath.Join(s.Dir, key)
}

const deletionLock = "sweep"

// BlockShardDeletion prevents all processes from deleting shards until release is called.
func (s *Store) BlockShardDeletion(ctx context.Context) (release func(), err error) {
	return s.Locks.Lock(ctx, deletionLock)
}

// DeleteUnusedShards deletes the unreferenced shards, and those that project wrote but never published. The caller
// must hold the project's lock, unless the project was removed. It does nothing during [Store.BlockShardDeletion],
// or in a team store, which uses [Store.CollectGarbage].
func (s *Store) DeleteUnusedShards(ctx context.Context, project int64) error {
	if s.IsTeam() {
		return nil
	}
	return s.runUnlessBlocked(ctx, func() error { return s.deleteUnusedShards(ctx, project) })
}

func (s *Store) deleteUnusedShards(ctx context.Context, project int64) error {
	publishedKeys, err := s.Catalog.ListShardKeys(ctx, FormatProjectPrefix(project))
	if err != nil {
		return err
	}
	storedKeys, err := s.Blobs.List(ctx, FormatProjectPrefix(project))
	if err != nil {
		return err
	}
	// Windows cannot delete a file that a reader has mapped; a later call retries.
	for _, key := range storedKeys {
		if _, found := slices.BinarySearch(publishedKeys, key); !found && strings.HasSuffix(key, ShardSuffix) {
			_ = s.Blobs.Delete(ctx, key)
		}
	}
	shards, err := s.Catalog.ListShardsToClean(ctx)
	var deletedKeys []string
	for _, row := range shards {
		if row.RefCount == 0 && s.Blobs.Delete(ctx, row.Key) == nil {
			deletedKeys = append(deletedKeys, row.Key)
		}
	}
	if deletedKeys == nil {
		return err
	}
	return s.Catalog.DeleteShardRows(ctx, deletedKeys)
}

// DeleteOrphanShards deletes the unpublished shards of the projects that are not in a local
// store's catalog, which an interrupted restore leaves. No update of a project would find them.
func (s *Store) DeleteOrphanShards(ctx context.Context) error {
	return s.runUnlessBlocked(ctx, func() error {
		// The blobs are listed first, so that a project that is added meanwhile keeps its shards.
		storedKeys, listErr := s.Blobs.List(ctx, ProjectsPrefix)
		projects, projectsErr := s.Catalog.ListProjectIDs(ctx)
		publishedKeys, err := s.Catalog.ListShardKeys(ctx, ProjectsPrefix)
		if err := cmp.Or(listErr, projectsErr, err); err != nil {
			return err
		}
		isRegistered := map[string]bool{}
		for _, id := range projects {
			isRegistered[FormatProjectPrefix(id)] = true
		}
		for _, key := range storedKeys {
			prefix, _ := path.Split(key)
			if _, found := slices.BinarySearch(publishedKeys, key); !found && !isRegistered[prefix] && strings.HasSuffix(key, ShardSuffix) {
				err = errors.Join(err, s.Blobs.Delete(ctx, key))
			}
		}
		return err
	})
}
