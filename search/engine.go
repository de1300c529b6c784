// Package search answers queries from published indexes: ranked search, grep, files, symbols and references.
//
// An [Engine] opens a [View] of some projects, and a View can read nothing else. Files outside it have no effect on
// results, scores or counts.
package search

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/snapshot"
	"tessera/internal/upgrade"
	"tessera/internal/util/errkind"
	"tessera/schema"
	"tessera/schema/record"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/omission"
)

// idleTimeout is how long a project's shards stay mapped after its last query.
const idleTimeout = 5 * time.Minute

// An Engine keeps shards open between queries. It is safe for concurrent use.
type Engine struct {
	store       *store.Store
	filterCache corpus.FilterCache
	graphCache  graph.Cache

	mu            sync.Mutex
	openProjects  map[int64]*openProject
	evictionTimer *time.Timer // runs while any project is open
	// mappedBytes is the total size of the open projects' shards.
	mappedBytes int64
}

type openProject struct {
	snapshot  *snapshot.Snapshot
	sizeBytes int64
	// lastUsedAt is the time of the last query. lastTouchedAt is the last time that use was reported to a team's
	// shard cache.
	lastUsedAt, lastTouchedAt time.Time
	// omissions caches the excluded paths of the update that ended at omissionsIndexedAt.
	omissions          []omission.Entry
	omissionsIndexedAt int64
}

// New returns an Engine that reads the indexes in dataDir.
func New(dataDir *schema.Folder) *Engine {
	e := &Engine{store: store.Unwrap(dataDir), openProjects: map[int64]*openProject{}}
	e.evictionTimer = time.AfterFunc(idleTimeout, e.evictIdle)
	return e
}

// Close releases the shards. Those that an open view uses stay mapped until it is closed.
func (e *Engine) Close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.evictionTimer.Stop()
	for id := range e.openProjects {
		e.evictProject(id)
	}
	return nil
}

func (e *Engine) evictProject(id int64) {
	e.openProjects[id].snapshot.Release()
	e.mappedBytes -= e.openProjects[id].sizeBytes
	delete(e.openProjects, id)
}

// evictIdle closes idle projects, because a mapped shard occupies disk space even after it is deleted.
func (e *Engine) evictIdle() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for id, p := range e.openProjects {
		if time.Since(p.lastUsedAt) >= idleTimeout {
			e.evictProject(id)
		}
	}
	if len(e.openProjects) > 0 {
		e.evictionTimer.Reset(idleTimeout)
	}
}

// A Scope defines what a [View] can read.
type Scope struct {
	// ProjectIDs lists the projects. Unknown IDs are ignored.
	ProjectIDs []int64
	// Paths, if not empty, contains the readable globs or directories, relative to each project's root.
	Paths []string
	// WorkDir is the caller's resolved working directory, if known. If several worktrees contain a file,
	// [View.Search] and the read methods prefer the worktree that contains WorkDir.
	WorkDir string
}

// View opens the latest published index of each project in scope. The caller must close it.
func (e *Engine) View(ctx context.Context, scope Scope) (*View, error) {
	rows, err := e.store.Catalog.ListProjectsByID(ctx, scope.ProjectIDs)
	if err != nil {
		return nil, err
	}
	v := &View{engine: e, filterCache: &e.filterCache, workDir: scope.WorkDir, requestedIDs: slices.Clone(scope.ProjectIDs), rows: rows}
	for _, row := range rows {
		snap, err := e.acquireSnapshot(ctx, &row)
		if errors.Is(err, catalog.ErrNotFound) {
			continue
		}
		if err != nil {
			v.Close()
			return nil, err
		}
		v.snapshots = append(v.snapshots, snap)
		v.corpus = append(v.corpus, corpus.NewProject(row, snap))
	}
	if err := v.restrictToPaths(ctx, scope.Paths); err != nil {
		v.Close()
		return nil, err
	}
	return v, nil
}

// acquireSnapshot returns a project's snapshot, which the caller must release. It returns ErrDamaged if loading it
// withdrew a corrupt shard.
func (e *Engine) acquireSnapshot(ctx context.Context, row *record.Project) (*snapshot.Snapshot, error) {
	previous := e.acquireCachedSnapshot(row.ID)
	if previous != nil {
		if previous.Generation == row.Generation && previous.IsIntact() {
			return previous, nil
		}
		defer previous.Release() // after the load, so that shared shards stay mapped
	}
	previousReason := row.StateReason
	snap, err := upgrade.LoadSnapshot(ctx, e.store, row)
	if err != nil {
		return nil, err
	}
	e.cacheSnapshot(row.ID, snap)
	if row.State == record.Corrupt && row.StateReason != previousReason {
		snap.Release()
		return nil, errkind.Errorf(ErrDamaged, "%s", row.StateReason)
	}
	return snap, nil
}

func (e *Engine) acquireCachedSnapshot(id int64) *snapshot.Snapshot {
	e.mu.Lock()
	defer e.mu.Unlock()
	p := e.openProjects[id]
	if p == nil {
		return nil
	}
	p.lastUsedAt = time.Now()
	if e.store.Cache != nil && p.lastUsedAt.Sub(p.lastTouchedAt) > time.Minute && len(p.snapshot.Parts) > 0 {
		p.lastTouchedAt = p.lastUsedAt
		e.store.Cache.Touch(p.snapshot.Parts[0].Row.Key)
	}
	p.snapshot.Retain()
	return p.snapshot
}

func (e *Engine) cacheSnapshot(id int64, snap *snapshot.Snapshot) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.openProjects) == 0 {
		e.evictionTimer.Reset(idleTimeout)
	}
	if e.openProjects[id] != nil {
		e.evictProject(id)
	}
	snap.Retain()
	p := &openProject{snapshot: snap, lastUsedAt: time.Now()}
	for _, part := range snap.Parts {
		p.sizeBytes += part.Row.Size
	}
	e.evictToFit(p.sizeBytes)
	e.openProjects[id], e.mappedBytes = p, e.mappedBytes+p.sizeBytes
}

// evictToFit closes the least recently used projects until sizeBytes more fit in a team's shard cache. A shard that
// the cache evicts still occupies disk space while it is mapped.
func (e *Engine) evictToFit(sizeBytes int64) {
	if e.store.Cache == nil || e.mappedBytes+sizeBytes <= e.store.Cache.Limit() {
		return
	}
	oldestFirst := slices.SortedFunc(maps.Keys(e.openProjects), func(a, b int64) int { return e.openProjects[a].lastUsedAt.Compare(e.openProjects[b].lastUsedAt) })
	for _, id := range oldestFirst {
		if e.mappedBytes+sizeBytes > e.store.Cache.Limit()/10*9 {
			e.evictProject(id)
		}
	}
}
