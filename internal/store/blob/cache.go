package blob

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
)

// A Cache is a size-limited directory of blob copies. Any number of processes share it, and its files may be deleted
// at any time. They are not fsynced, so a reader must verify them.
type Cache struct {
	dir          string
	limit        int64
	hits, misses atomic.Int64

	mu sync.Mutex
	// size is the total from the last directory scan, plus addedBytes. Scans are repeated because other processes
	// also add files.
	size, addedBytes int64
	isScanned        bool
}

// NewCache returns a cache of at most limit bytes in dir.
func NewCache(dir string, limit int64) *Cache { return &Cache{dir: dir, limit: limit} }

// Limit returns the maximum size in bytes.
func (c *Cache) Limit() int64 { return c.limit }

// Stat implements [Store].
func (c *Cache) Stat(key string) (File, error) { return dirStore(c.dir).Stat(key) }

// Discard deletes the cached copy of a blob, if there is one.
func (c *Cache) Discard(key string) {
	path := dirStore(c.dir).resolvePath(key)
	// Windows cannot delete a mapped file, but can rename it. A later scan deletes it as a partial file.
	if ignoreNotExist(os.Remove(path)) != nil && !strings.HasSuffix(key, partialSuffix) {
		_ = os.Rename(path, path+"."+rand.Text()+partialSuffix) // a later eviction retries
	}
}

// Touch records an access to a blob in the mtime of its directory. Readers treat a change to the file's own mtime as
// possible corruption.
func (c *Cache) Touch(key string) {
	_ = os.Chtimes(filepath.Dir(dirStore(c.dir).resolvePath(key)), time.Time{}, time.Now()) // on failure, the blob is evicted early
}

// partialSuffix marks a file that is still being written.
const partialSuffix = ".part"

// addEntry calls writeContent with a temporary file, and then atomically renames that to key.
func (c *Cache) addEntry(key string, writeContent func(*os.File) error) (File, error) {
	name := dirStore(c.dir).resolvePath(key)
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return File{}, c.wrapFileError(err)
	}
	f, err := os.CreateTemp(filepath.Dir(name), "*"+partialSuffix)
	if err != nil {
		return File{}, c.wrapFileError(err)
	}
	defer os.Remove(f.Name()) //nolint:errcheck // after the rename it no longer exists
	if err := cmp.Or(writeContent(f), f.Close()); err != nil {
		return File{}, c.wrapFileError(err)
	}
	// Another process may have cached and mapped the same blob. Windows cannot replace a mapped file.
	if file, err := c.Stat(key); err == nil {
		return file, nil
	}
	renameErr := os.Rename(f.Name(), name)
	file, err := c.Stat(key)
	if err != nil {
		return File{}, c.wrapFileError(cmp.Or(renameErr, err))
	}
	c.recordAddition(file.Size, key)
	return file, nil
}

// wrapFileError turns a file system error into ErrUnavailable, so that a missing local file is not mistaken for a
// missing blob.
func (c *Cache) wrapFileError(err error) error {
	_, isPathError := errors.AsType[*fs.PathError](err)
	if _, isLinkError := errors.AsType[*os.LinkError](err); !isPathError && !isLinkError {
		return err
	}
	return errkind.Errorf(catalog.ErrUnavailable, "this host's cache cannot be written (%s); check its disk, and try again", fmt.Sprint(errors.Unwrap(err)))
}

// recordAddition adds size to the total. Above the limit, it evicts the least recently used entries other than key.
func (c *Cache) recordAddition(size int64, key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.size, c.addedBytes = c.size+size, c.addedBytes+size
	if c.isScanned && c.size <= c.limit && c.addedBytes <= c.limit/10 {
		return
	}
	entries := c.scanDir()
	if c.size <= c.limit {
		return
	}
	slices.SortFunc(entries, func(a, b CacheEntry) int { return cmp.Or(a.usedAt.Compare(b.usedAt), a.StoredAt.Compare(b.StoredAt)) })
	for _, entry := range entries {
		if c.size > c.limit/10*9 && entry.Key != key {
			c.Discard(entry.Key)
			c.size -= entry.size
		}
	}
}

// A CacheEntry is a cached blob.
type CacheEntry struct {
	Key              string
	StoredAt, usedAt time.Time
	size             int64
}

// ListEntries returns all cached blobs.
func (c *Cache) ListEntries() []CacheEntry {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.scanDir()
}

// scanDir measures the directory, and deletes the partial files of killed processes.
func (c *Cache) scanDir() (entries []CacheEntry) {
	const maxPartialAge = time.Hour
	c.size, c.addedBytes, c.isScanned = 0, 0, true
	dirModTimes := map[string]time.Time{}
	_ = fs.WalkDir(os.DirFS(c.dir), ".", func(key string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		switch {
		case err != nil: // deleted concurrently
		case info.IsDir():
			dirModTimes[filepath.Clean(key)] = info.ModTime()
		case !strings.HasSuffix(key, partialSuffix):
			entries = append(entries, CacheEntry{Key: key, StoredAt: info.ModTime(), usedAt: dirModTimes[filepath.Dir(key)], size: info.Size()})
			c.size += info.Size()
		case time.Since(info.ModTime()) > maxPartialAge:
			c.Discard(key)
		}
		return nil
	})
	return entries
}

// CacheStats contains the size of a cache, and this process's hit and miss counts.
type CacheStats struct{ Bytes, Limit, Hits, Misses int64 }

// Stats returns the statistics as of this process's last scan.
func (c *Cache) Stats() CacheStats {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.isScanned {
		c.scanDir()
	}
	return CacheStats{c.size, c.limit, c.hits.Load(), c.misses.Load()}
}
