package store_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"testing"

	"tessera/internal/fixture/servers"

	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/internal/store/lock"
	"tessera/schema"
)

var must = fixture.Must

// An opener opens the same store on each call, as separate processes would.
type opener func() *store.Store

// backends create an empty store of each kind. The conformance tests run on all of them.
var backends = map[string]func(*testing.T) opener{
	"local": func(t *testing.T) opener {
		dir := t.TempDir()
		return func() *store.Store {
			dataDir, err := schema.Open(dir)
			must(t, err)
			t.Cleanup(func() { must(t, dataDir.Close()) })
			return store.Unwrap(dataDir)
		}
	},
	"team": func(t *testing.T) opener { return newHostOpener(t, newTeam(t)) },
}

func newTeam(t *testing.T) schema.Team {
	return schema.Team{DatabaseURL: servers.NewDatabase(t), ShardURL: servers.NewBucket(t)}
}

// newHostOpener returns an opener that uses a new data directory on each call.
func newHostOpener(t *testing.T, team schema.Team) opener {
	return func() *store.Store {
		dataDir, err := team.Open(t.Context(), t.TempDir())
		must(t, err)
		t.Cleanup(func() { must(t, dataDir.Close()) })
		return store.Unwrap(dataDir)
	}
}

func forEachBackend(t *testing.T, test func(*testing.T, opener)) {
	for name, create := range backends {
		t.Run(name, func(t *testing.T) { test(t, create(t)) })
	}
}

// runConcurrently calls body concurrently on n separately opened stores.
func runConcurrently(open opener, n int, body func(i int, s *store.Store)) {
	var group sync.WaitGroup
	start := make(chan struct{})
	for i := range n {
		s := open()
		group.Go(func() {
			<-start
			body(i, s)
		})
	}
	close(start)
	group.Wait()
}

func assertErrorIs(t *testing.T, actual, expected error) {
	t.Helper()
	if !errors.Is(actual, expected) {
		t.Errorf("error = %v, expected %v", actual, expected)
	}
}

func TestBlobsAreSharedListedAndDeleted(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, writer, reader := t.Context(), open().Blobs, open().Blobs
		for _, key := range []string{"a/1/x", "a/1/y", "a/10/x", "b/x"} {
			_, err := writer.Put(ctx, key, bytes.NewBufferString("text of "+key))
			must(t, err)
		}
		file, err := reader.Fetch(ctx, "a/1/y")
		must(t, err)
		if text, _ := os.ReadFile(file.Path); string(text) != "text of a/1/y" || file.Size != int64(len(text)) {
			t.Errorf("fetched %q as %+v", text, file)
		}
		must(t, errors.Join(writer.Delete(ctx, "a/1/x"), writer.Delete(ctx, "a/1/x")))
		_, err = reader.Fetch(ctx, "a/1/x")
		assertErrorIs(t, err, fs.ErrNotExist)
		for prefix, expected := range map[string][]string{"a/": {"a/1/y", "a/10/x"}, "a/1/": {"a/1/y"}, "c/": nil} {
			keys, err := reader.List(ctx, prefix)
			must(t, err)
			fixture.AssertElements(t, prefix, keys, expected...)
		}
	})
}

func TestExclusiveLockHasOneHolder(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, firstLocker, secondLocker := t.Context(), open().Locks, open().Locks
		unlock, err := firstLocker.Lock(ctx, "a/update")
		must(t, err)
		for _, locks := range []lock.Locker{firstLocker, secondLocker} {
			_, err = locks.TryLock(ctx, "a/update")
			assertErrorIs(t, err, lock.ErrHeld)
		}
		_, err = secondLocker.TryLockShared(ctx, "a/update")
		assertErrorIs(t, err, lock.ErrHeld)
		cancelledCtx, cancel := context.WithCancel(ctx)
		go cancel()
		_, err = secondLocker.Lock(cancelledCtx, "a/update")
		assertErrorIs(t, err, context.Canceled)

		unlockOther, err := secondLocker.TryLock(ctx, "b/update")
		must(t, err)
		unlockOther()
		go unlock()
		unlockSecond, err := secondLocker.Lock(ctx, "a/update")
		must(t, err)
		unlockSecond()
	})
}

func TestSharedLockBlocksOnlyExclusiveLock(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		for range 2 {
			unlock, err := open().Locks.TryLockShared(t.Context(), "sweep")
			must(t, err)
			defer unlock()
		}
		_, err := open().Locks.TryLock(t.Context(), "sweep")
		assertErrorIs(t, err, lock.ErrHeld)
	})
}
