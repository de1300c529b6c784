package store

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
)

// GracePeriods specify how long a team's bucket retains a shard that no project references.
type GracePeriods struct {
	// Unreferenced lets readers finish. Unpublished lets a writer publish.
	Unreferenced, Unpublished time.Duration
}

// DefaultGracePeriods are used by [Store.CollectGarbageIfDue].
var DefaultGracePeriods = GracePeriods{Unreferenced: 10 * time.Minute, Unpublished: 24 * time.Hour}

// CollectGarbageIfDue runs a team's periodic maintenance. Every long-running process calls it, and a shared rate
// limit assigns each task to the first caller in its interval. It does nothing in a local store.
func (s *Store) CollectGarbageIfDue(ctx context.Context) error {
	if !s.IsTeam() {
		return nil
	}
	// A catalog that was rolled back must not decide which shards are deleted.
	err := s.Catalog.CheckHealth(ctx)
	if err != nil {
		return err
	}
	err = s.pruneCache(ctx, DefaultGracePeriods)
	for _, task := range []struct {
		name     string
		interval time.Duration
		run      func(context.Context, GracePeriods) error
	}{
		{"sync access revision", time.Minute / 2, func(ctx context.Context, _ GracePeriods) error { return s.Shared.SyncRevision(ctx) }},
		{"sweep shared state", time.Minute / 2, func(ctx context.Context, _ GracePeriods) error { return s.Shared.DeleteExpired(ctx) }},
		{"delete unlisted shards", time.Minute / 2, s.deleteUnreferenced},
		{"delete unpublished shards", 6 * time.Hour, s.deleteUnpublished},
	} {
		retryAfter, taskErr := s.Shared.CountEvent(ctx, catalog.Event{Key: task.name, MaxCount: 1, Period: task.interval})
		if taskErr == nil && retryAfter == 0 {
			taskErr = task.run(ctx, DefaultGracePeriods)
		}
		if err = errors.Join(err, taskErr); errors.Is(err, catalog.ErrLost) {
			break
		}
	}
	return err
}

// CollectGarbage deletes the shards whose grace period has expired, from the team's bucket and from this host's
// cache.
func (s *Store) CollectGarbage(ctx context.Context, grace GracePeriods) error {
	if !s.IsTeam() {
		return nil
	}
	return errors.Join(s.deleteUnreferenced(ctx, grace), s.deleteUnpublished(ctx, grace), s.pruneCache(ctx, grace))
}

func (s *Store) deleteUnreferenced(ctx context.Context, grace GracePeriods) error {
	return s.runUnlessBlocked(ctx, func() error {
		keys, err := s.Shared.ListUnreferencedShards(ctx, grace.Unreferenced)
		if err != nil {
			return err
		}
		return s.deleteShards(ctx, keys)
	})
}

func (s *Store) deleteUnpublished(ctx context.Context, grace GracePeriods) error {
	return s.runUnlessBlocked(ctx, func() error {
		keys, err := s.Bucket.ListOlderThan(ctx, grace.Unpublished)
		if err != nil {
			return err
		}
		keys, err = s.findUnknownKeys(ctx, slices.DeleteFunc(keys, func(key string) bool {
			return !strings.HasPrefix(key, ProjectsPrefix) || !strings.HasSuffix(key, ShardSuffix)
		}))
		if err != nil {
			return err
		}
		return s.deleteShards(ctx, keys)
	})
}

const keysPerQuery = 1000

func (s *Store) deleteShards(ctx context.Context, keys []string) error {
	for batch := range slices.Chunk(keys, keysPerQuery) {
		for _, key := range batch {
			if err := s.Blobs.Delete(ctx, key); err != nil {
				return err
			}
		}
		if err := s.Catalog.DeleteShardRows(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) pruneCache(ctx context.Context, grace GracePeriods) error {
	var keys []string
	for _, entry := range s.Cache.ListEntries() {
		if time.Since(entry.StoredAt) >= grace.Unreferenced { // a newer shard may be about to be published
			keys = append(keys, entry.Key)
		}
	}
	keys, err := s.findUnknownKeys(ctx, keys)
	for _, key := range keys {
		s.Cache.Discard(key)
	}
	return err
}

func (s *Store) findUnknownKeys(ctx context.Context, keys []string) (unknownKeys []string, _ error) {
	for batch := range slices.Chunk(keys, keysPerQuery) {
		batchResult, err := s.Shared.FindUnknownShards(ctx, batch)
		if err != nil {
			return nil, err
		}
		unknownKeys = append(unknownKeys, batchResult...)
	}
	return unknownKeys, nil
}

// runUnlessBlocked calls deleteShards, except during [Store.BlockShardDeletion].
func (s *Store) runUnlessBlocked(ctx context.Context, deleteShards func() error) error {
	unlock, err := s.Locks.TryLockShared(ctx, deletionLock)
	if errors.Is(err, lock.ErrHeld) {
		return nil
	}
	if err != nil {
		return s.wrapWriteError(err)
	}
	defer unlock()
	return deleteShards()
}
