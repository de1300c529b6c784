// Package schema defines what Tessera stores, and opens the store. The tables are defined in the directory
// migrations, and their row types in package record. Packages auth, indexer, search and mcpserver all take a
// [Folder].
package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
	"tessera/internal/store/monitor"
	"tessera/internal/store/scratch"
	"tessera/internal/store/sqlite"
	"tessera/internal/util/pathutil"
)

const catalogFile = "global.db"

// Errors that [Open] returns for a global.db that it does not modify.
var (
	ErrLost    = catalog.ErrLost    // missing, corrupt or replaced; see [Team.Restore]
	ErrForeign = catalog.ErrForeign // another program's file
	ErrNewer   = catalog.ErrNewer   // a newer format than this release supports
)

// A Folder is an open data directory. It is safe for concurrent use by multiple goroutines and processes.
type Folder struct{ handle }

type handle = store.Handle

// DefaultDir returns $TESSERA_HOME, or else .tessera in the home directory.
func DefaultDir() (string, error) {
	if dir := os.Getenv("TESSERA_HOME"); dir != "" {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("no data directory: %w; set TESSERA_HOME", err)
	}
	return filepath.Join(home, ".tessera"), nil
}

// Open opens the data directory dir, creating or migrating it as needed.
func Open(dir string) (*Folder, error) {
	dir, err := makeDir(dir)
	if err != nil {
		return nil, err
	}
	db, err := sqlite.Open(filepath.Join(dir, catalogFile), loadMigrations("sqlite"))
	if err != nil {
		return nil, err
	}
	s := &store.Store{Catalog: db, Blobs: blob.NewDirStore(dir), Locks: lock.NewDirLocker(dir), Monitor: new(monitor.Monitor), Dir: dir, HostDir: dir}
	if scratch.RemoveStale(dir) { // a backup or a restore was killed
		_ = s.DeleteOrphanShards(context.Background()) // the next restore deletes any that remain
	}
	return &Folder{s.NewHandle()}, nil
}

// makeDir creates dir if necessary, and returns its path with symbolic links resolved.
func makeDir(dir string) (string, error) {
	err := os.MkdirAll(dir, 0o700)
	dir, resolveErr := pathutil.Resolve(dir)
	if err == nil && isEmpty(dir) {
		// The permissions of a directory with other content, such as /tmp, must not be changed.
		_ = os.Chmod(dir, 0o700) // another user may own it; the files in it are private regardless
	}
	if err := cmp.Or(err, resolveErr); err != nil {
		return "", fmt.Errorf("data directory %s is not usable: %w; make it writable, or set TESSERA_HOME to another directory", dir, err)
	}
	return dir, nil
}

func isEmpty(name string) bool {
	dir, err := os.Open(name)
	if err != nil {
		return false
	}
	defer dir.Close()
	_, err = dir.Readdirnames(1)
	return errors.Is(err, io.EOF)
}

// Dir returns the absolute path of the data directory, with symbolic links resolved.
func (f *Folder) Dir() string { return store.Unwrap(f).Dir }

// Close closes the store. Close all values that were created from it first.
func (f *Folder) Close() error { return store.Unwrap(f).Catalog.Close() }
