package indexer

import (
	"context"

	"tessera/indexer/internal/watch"
)

// A Policy determines when a [Keeper] updates indexes. Under every policy it waits for a watcher in another process,
// and rebuilds corrupt shards.
type Policy int

// The policies.
const (
	// Watch applies file events as they arrive. One process watches each project, and another takes over when it
	// exits.
	Watch = Policy(watch.Watch)
	// Refresh scans a project at each Sync, unless some process watches it.
	Refresh = Policy(watch.Refresh)
	// Manual updates a project only when Follow is first called for it.
	Manual = Policy(watch.Manual)
)

// A Keeper keeps indexes fresh for a process that searches them. It is safe for concurrent use.
type Keeper struct{ keeper *watch.Keeper }

// NewKeeper returns a Keeper, which must be closed.
func (ix *Indexer) NewKeeper(policy Policy) *Keeper {
	return &Keeper{watch.NewKeeper(ix.writer, watch.Policy(policy), ix.maxWatches)}
}

// Follow starts to update the projects in the background and, under [Watch], to watch them. It does not block.
func (k *Keeper) Follow(ids ...int64) { k.keeper.Follow(ids...) }

// Sync waits until the projects' indexes reflect every write that returned before the call. It waits at most one
// second for background work, and then returns a note for each project that is still stale. Under [Watch] it also
// follows the projects from then on.
func (k *Keeper) Sync(ctx context.Context, ids []int64) (notes []string, err error) {
	return k.StartSync(ctx, ids)()
}

// StartSync is the asynchronous form of [Keeper.Sync]. The caller must call wait exactly once.
func (k *Keeper) StartSync(ctx context.Context, ids []int64) (wait func() (notes []string, err error)) {
	return k.keeper.StartSync(ctx, ids)
}

// IsWatched reports whether any process watches the project.
func (k *Keeper) IsWatched(id int64) bool { return k.keeper.IsWatched(id) }

// Close stops the background work and releases the watcher locks.
func (k *Keeper) Close() error { return k.keeper.Close() }
