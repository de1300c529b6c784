package indexer_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"

	"tessera/indexer"
	storage "tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/catalog"
	"tessera/schema"
	"tessera/schema/record"
)

var errKilled = errors.New("killed")

// A crashInjector permits a number of writes. Later writes fail, as if the process had been killed.
type crashInjector struct{ remainingWrites atomic.Int64 }

func (f *crashInjector) tryWrite(write func() error) error {
	if f.remainingWrites.Add(-1) < 0 {
		return errKilled
	}
	return write()
}

type crashingCatalog struct {
	catalog.Catalog
	*crashInjector
}

func (c crashingCatalog) Publish(ctx context.Context, changes ...*catalog.Publication) error {
	return c.tryWrite(func() error { return c.Catalog.Publish(ctx, changes...) })
}

func (c crashingCatalog) RemoveProject(ctx context.Context, id int64) error {
	return c.tryWrite(func() error { return c.Catalog.RemoveProject(ctx, id) })
}

func (c crashingCatalog) DeleteShardRows(ctx context.Context, keys []string) error {
	return c.tryWrite(func() error { return c.Catalog.DeleteShardRows(ctx, keys) })
}

func (crashingCatalog) SetState(context.Context, int64, record.State, string) error {
	return errKilled
}

type crashingBlobs struct {
	blob.Store
	*crashInjector
}

func (b crashingBlobs) Put(ctx context.Context, key string, content io.WriterTo) (file blob.File, err error) {
	if b.remainingWrites.Load() == 0 {
		content = strings.NewReader("cut short")
	} else if b.remainingWrites.Load() < 0 {
		return file, errKilled
	}
	file, err = b.Store.Put(ctx, key, content)
	return file, b.tryWrite(func() error { return err })
}

func (b crashingBlobs) Delete(ctx context.Context, key string) error {
	return b.tryWrite(func() error { return b.Store.Delete(ctx, key) })
}

// runUntilCrash runs work in another Indexer that crashes after the given number of writes, and reports whether it
// crashed.
func (s *testStore) runUntilCrash(writes int, work func(*indexer.Indexer) error) bool {
	s.t.Helper()
	dataDir, err := schema.Open(s.dir)
	must(s.t, err)
	defer dataDir.Close()
	f, st := new(crashInjector), storage.Unwrap(dataDir)
	f.remainingWrites.Store(int64(writes))
	st.Catalog, st.Blobs = crashingCatalog{st.Catalog, f}, crashingBlobs{st.Blobs, f}
	if err := work(indexer.New(dataDir, indexer.Options{})); !errors.Is(err, errKilled) {
		must(s.t, err)
	}
	return f.remainingWrites.Load() < 0
}
