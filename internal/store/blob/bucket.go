package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"tessera/internal/store/catalog"
	"tessera/internal/store/s3"
	"tessera/internal/util/errkind"
)

// A Bucket is a [Store] in S3, with a local [Cache] on each host.
type Bucket struct {
	*Cache
	client          *s3.Client
	catalogID       string
	isOwnerVerified atomic.Bool
	downloads       singleflight.Group
}

// NewBucket returns the Store of the catalog with catalogID.
func NewBucket(client *s3.Client, catalogID string, cache *Cache) *Bucket {
	return &Bucket{Cache: cache, client: client, catalogID: catalogID}
}

// CheckOwner returns an error unless the bucket is reachable and belongs to this catalog.
func (b *Bucket) CheckOwner(ctx context.Context) error {
	owner, err := Markers{b.client}.ReadOwner(ctx)
	if err == nil && owner != b.catalogID {
		err = errkind.Errorf(catalog.ErrUnavailable, "the bucket %s does not contain this database's shards; "+
			"correct TESSERA_SHARD_URL, or if the bucket was lost, run `tessera restore`", b.client)
	}
	b.isOwnerVerified.Store(err == nil)
	return err
}

func (b *Bucket) checkOwnerOnce(ctx context.Context) error {
	if b.isOwnerVerified.Load() {
		return nil
	}
	return b.CheckOwner(ctx)
}

// String returns s3://BUCKET/PREFIX/.
func (b *Bucket) String() string { return b.client.String() }

// Put implements [Store]. It also caches the blob, because the writer is about to read it.
func (b *Bucket) Put(ctx context.Context, key string, content io.WriterTo) (File, error) {
	if err := b.checkOwnerOnce(ctx); err != nil {
		return File{}, err
	}
	return b.addEntry(key, func(f *os.File) error {
		size, err := content.WriteTo(f)
		if err != nil {
			return err
		}
		return b.client.Put(ctx, key, f, size)
	})
}

// Fetch implements [Store]. The download continues after ctx is done, so that a retry finds the blob cached.
func (b *Bucket) Fetch(ctx context.Context, key string) (File, error) {
	if !filepath.IsLocal(key) {
		return File{}, fmt.Errorf("%q is not a valid blob key", key)
	}
	if file, err := b.Stat(key); err == nil {
		b.hits.Add(1)
		return file, nil
	}
	results := b.downloads.DoChan(key, func() (any, error) { return b.download(context.WithoutCancel(ctx), key) })
	select {
	case result := <-results:
		return result.Val.(File), result.Err
	case <-ctx.Done():
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return File{}, errkind.Errorf(catalog.ErrUnavailable, "timed out downloading shards from the bucket %s; "+
			"try again shortly, or query fewer projects", b.client)
	}
	return File{}, ctx.Err()
}

func (b *Bucket) download(ctx context.Context, key string) (File, error) {
	b.misses.Add(1)
	content, err := b.client.Get(ctx, key)
	if errors.Is(err, fs.ErrNotExist) {
		if err := b.CheckOwner(ctx); err != nil {
			return File{}, err
		}
	}
	if err != nil {
		return File{}, err
	}
	defer content.Close()
	return b.addEntry(key, func(f *os.File) error {
		_, err := io.CopyBuffer(struct{ io.Writer }{f}, content, make([]byte, 256<<10)) // File.ReadFrom would use a small buffer
		return err
	})
}

// List implements [Store].
func (b *Bucket) List(ctx context.Context, prefix string) (keys []string, err error) {
	objects, err := b.client.List(ctx, prefix)
	for _, object := range objects {
		keys = append(keys, object.Key)
	}
	return keys, err
}

// ListOlderThan returns the keys of the blobs that are at least age old. It returns none if the bucket was assigned
// to its catalog more recently, because that restore may still be reverted.
func (b *Bucket) ListOlderThan(ctx context.Context, age time.Duration) (keys []string, err error) {
	objects, err := b.client.List(ctx, "")
	objects = slices.DeleteFunc(objects, func(o s3.Object) bool { return time.Since(o.ModTime) < age })
	if !slices.ContainsFunc(objects, func(o s3.Object) bool { return o.Key == ownerKey }) {
		return nil, err
	}
	for _, object := range objects {
		keys = append(keys, object.Key)
	}
	return keys, b.CheckOwner(ctx)
}

// Delete implements [Store].
func (b *Bucket) Delete(ctx context.Context, key string) error {
	if err := b.checkOwnerOnce(ctx); err != nil {
		return err
	}
	b.Discard(key)
	return b.client.Delete(ctx, key)
}
