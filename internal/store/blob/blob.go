// Package blob stores immutable files under keys, which are relative paths with forward slashes.
package blob

import (
	"context"
	"io"
)

// A Store contains blobs. It is safe for concurrent use by multiple processes.
type Store interface {
	// Put stores content durably under a new key. On failure it may leave a partial blob for garbage collection.
	Put(ctx context.Context, key string, content io.WriterTo) (File, error)
	// Fetch returns a blob as a local file, downloading it if necessary. It returns fs.ErrNotExist only if the blob
	// is missing from the store, never for a cache miss.
	Fetch(ctx context.Context, key string) (File, error)
	// Stat is like Fetch, but returns fs.ErrNotExist instead of downloading.
	Stat(key string) (File, error)
	// List returns the sorted keys at any depth below prefix, which must end with a slash.
	List(ctx context.Context, prefix string) ([]string, error)
	// Delete deletes a blob. A missing blob is not an error.
	Delete(ctx context.Context, key string) error
}

// A File is a blob's local file, which can be memory-mapped.
type File struct {
	Path string
	// The times are in Unix nanoseconds. A writer can reset ModTime, but not ChangeTime.
	Size, ModTime, ChangeTime int64
}
