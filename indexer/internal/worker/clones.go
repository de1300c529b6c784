package worker

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"tessera/indexer/internal/clone"
	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
	"tessera/schema/record"
)

// maxFetches limits the pack files of a clone. Each fetch adds one.
const maxFetches = 100

// A cloneCache retains a worker's clones between jobs, so that the next fetch is incremental. Clones contain
// unmasked text, so none outlives its TTL, its project or the worker.
//
// They are stored in a subdirectory of parent that the worker has locked. Another worker deletes a crashed worker's
// directory, so a partially written clone is never used.
type cloneCache struct {
	git          *clone.Git
	parent, name string
	maxBytes     int64
	ttl          time.Duration
	unlock       func()

	mu   sync.Mutex
	idle map[int64]*cachedClone // by project
}

type cachedClone struct {
	*clone.Clone
	createdAt, lastUsedAt time.Time
	size                  int64
}

func openCloneCache(ctx context.Context, git *clone.Git, parent string, opts Options) (*cloneCache, error) {
	c := &cloneCache{git: git, parent: parent, name: rand.Text(), maxBytes: opts.MaxCloneBytes, ttl: opts.CloneTTL, idle: map[int64]*cachedClone{}}
	var err error
	c.unlock, err = lock.NewDirLocker(parent).Lock(ctx, c.name)
	return c, err
}

func (c *cloneCache) close() error {
	defer c.unlock()
	return c.removeDirectory(c.name)
}

func (c *cloneCache) removeDirectory(name string) error {
	dir := filepath.Join(c.parent, name)
	err := os.RemoveAll(dir)
	_ = os.Remove(dir + ".lock") // Windows cannot delete a held lock file
	return err
}

// acquire returns the project's cached clone, or a new one. The caller must release or remove it.
func (c *cloneCache) acquire(project int64) *cachedClone {
	c.mu.Lock()
	defer c.mu.Unlock()
	if cached := c.idle[project]; cached != nil {
		delete(c.idle, project)
		return cached
	}
	return &cachedClone{Clone: c.git.NewClone(filepath.Join(c.parent, c.name, rand.Text()), c.maxBytes), createdAt: time.Now()}
}

// release returns a clone to the cache, and evicts the least recently used clones that exceed the size limit.
func (c *cloneCache) release(project int64, cached *cachedClone) error {
	cached.lastUsedAt, cached.size = time.Now(), cached.MeasureSize()
	c.mu.Lock()
	isDuplicate := c.idle[project] != nil
	if !isDuplicate {
		c.idle[project] = cached
	}
	c.mu.Unlock()
	if isDuplicate {
		return cached.Remove()
	}
	return c.evict(nil)
}

// evict removes the clones of the given projects, expired clones, and those that exceed the size limit.
func (c *cloneCache) evict(projects []int64) (err error) {
	var evicted []*cachedClone
	var totalBytes int64
	c.mu.Lock()
	newestFirst := func(a, b int64) int { return c.idle[b].lastUsedAt.Compare(c.idle[a].lastUsedAt) }
	for _, id := range slices.SortedFunc(maps.Keys(c.idle), newestFirst) {
		cached := c.idle[id]
		if slices.Contains(projects, id) || totalBytes+cached.size > c.maxBytes || time.Since(cached.createdAt) >= c.ttl || cached.FetchCount >= maxFetches {
			evicted = append(evicted, cached)
			delete(c.idle, id)
		} else {
			totalBytes += cached.size
		}
	}
	c.mu.Unlock()
	for _, cached := range evicted {
		err = errors.Join(err, cached.Remove())
	}
	return err
}

// collectGarbage removes expired clones, those of removed projects, and those of crashed workers.
func (c *cloneCache) collectGarbage(ctx context.Context, db catalog.Projects) error {
	c.mu.Lock()
	removedIDs := slices.Collect(maps.Keys(c.idle))
	c.mu.Unlock()
	if len(removedIDs) > 0 {
		projects, err := db.ListProjectsByID(ctx, removedIDs)
		removedIDs = slices.DeleteFunc(removedIDs, func(id int64) bool {
			return err != nil || slices.ContainsFunc(projects, func(p record.Project) bool { return p.ID == id })
		})
	}
	err := c.evict(removedIDs)
	entries, _ := os.ReadDir(c.parent) // it may have been deleted
	for _, entry := range entries {
		name := strings.TrimSuffix(entry.Name(), ".lock")
		if name == c.name {
			continue
		}
		if unlock, lockErr := lock.NewDirLocker(c.parent).TryLock(ctx, name); lockErr == nil {
			err = errors.Join(err, c.removeDirectory(name))
			unlock()
		}
	}
	return err
}
